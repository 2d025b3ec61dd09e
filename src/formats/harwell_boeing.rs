//! Harwell-Boeing and Rutherford-Boeing: compressed columns, in fields whose Fortran formats the header gives.

use super::assembler::Assembler;
use super::content::Content;
use super::error::{FileError, FileResult, NO_LINE, ParseResult, refuse};
use super::expected::{Expected, LARGEST_ORDER, Role, Shape};
use super::fortran::Fields;
use super::number::{Triplet, first_integer, from_one, integer, quoted};
use super::pointers::Pointers;
use super::table::Table;
use super::text::{Text, words};
use crate::comm::Threads;

/// What a header states of a matrix in compressed columns.
#[derive(Clone, Copy)]
struct Sizes {
    shape: Shape,
    entries: usize,
    /// Whether one triangle is stored.
    is_symmetric: bool,
}

/// The Fortran formats of a matrix in compressed columns.
#[derive(Clone, Copy)]
struct Formats {
    pointers: Fields,
    rows: Fields,
    values: Fields,
}

/// How the right-hand sides are stored.
enum Loads {
    /// Type F: so many full vectors.
    Full(usize),
    /// Type M: compressed columns, like the matrix.
    Sparse(Sizes),
}

/// Which of the lines gives the type and the sizes: the third, unless the title is blank.
fn type_line(first_lines: &[String]) -> Option<usize> {
    (1..=2).find(|&at| match first_lines.get(at..=at + 1) {
        Some([line, formats]) => {
            let is_type =
                matches!(line.as_bytes(), [b'a'..=b'z', b'a'..=b'z', b'a' | b'e', b' ' | b'\t', ..]);
            is_type && formats.starts_with('(')
        }
        _ => false,
    })
}

pub(super) fn recognises(first_lines: &[String]) -> bool {
    type_line(first_lines).is_some()
}

/// The matrix, or the right-hand sides that follow it if loads are wanted and the file has some.
pub(super) fn read(mut text: Text, expected: Expected, threads: &Threads) -> FileResult<Content> {
    if type_line(&text.first_lines()) == Some(2) {
        text.next("its title")?;
    }
    let has_loads = words(text.next("its line counts")?).nth(4).is_some_and(|count| integer(count) != Ok(0));
    let line = text.next("its type")?.to_ascii_uppercase();
    let sizes = type_and_sizes(&line).map_err(FileError::at(text.line))?;
    let Sizes { shape, entries, is_symmetric } = sizes;
    if expected.role == Role::Loads && is_symmetric && !has_loads {
        refuse!(
            NO_LINE,
            "the file holds a symmetric matrix and no load: write it with its right-hand side, as ANSYS's HBMAT does \
             when Rhs is YES, or name the file that has the load"
        );
    }
    text.capacity.check(text.line, shape.columns as u128 + 2 * entries as u128, 1, "numbers")?;
    shape.check(text.line, entries, expected)?;
    let spelt = text.next("its formats")?.to_ascii_uppercase();
    let formats_line = text.line;
    let [pointers, rows, values] = formats(&spelt).map_err(FileError::at(formats_line))?;
    let of_matrix = Formats { pointers, rows, values };
    let description = has_loads.then(|| text.next("the type of its loads").map(<[u8]>::to_ascii_uppercase));
    let (description, description_line) = (description.transpose()?, text.line);

    let matrix = read_columns(&mut text, threads, of_matrix, sizes)?;
    if let Some(line) = text.peek()?.filter(|_| !has_loads) {
        refuse!(line.number, "there are more values than the {entries} of the header");
    }
    let content = match description.filter(|_| expected.role == Role::Loads) {
        None => Content::Sparse(matrix.finish(shape, threads)?),
        Some(description) => {
            drop(matrix);
            let [.., values] = formats::<4>(&spelt).map_err(FileError::at(formats_line))?;
            Content::Dense(
                match loads(&description, shape.rows).map_err(FileError::at(description_line))? {
                    Loads::Full(count) => {
                        let mut all = Vec::new();
                        read_values(&mut text, threads, values, shape.rows * count, |value, _| {
                            all.push(value)
                        })?;
                        Table::by_columns(all, shape.rows)
                    }
                    Loads::Sparse(sizes) => {
                        sizes.shape.check(description_line, sizes.entries, expected)?;
                        let loads = read_columns(&mut text, threads, Formats { values, ..of_matrix }, sizes)?;
                        Table::from_sparse(&loads.finish(sizes.shape, threads)?, expected.order)?
                    }
                },
            )
        }
    };
    // Initial guesses and solutions may follow.
    text.parse_rest(threads, |_, _| Ok(()), |(), _| Ok(()))?;
    Ok(content)
}

/// The pointers, the row indices and the values of compressed columns.
fn read_columns(text: &mut Text, threads: &Threads, formats: Formats, sizes: Sizes) -> FileResult<Assembler> {
    let Sizes { shape: Shape { rows, columns }, entries, is_symmetric } = sizes;
    let (mut pointers, mut indices, mut assembler) =
        (Pointers::default(), Vec::new(), Assembler::new(is_symmetric));
    formats.pointers.read(text, threads, columns + 1, "its last pointer", first_integer, |pointer, _| {
        pointers.push(pointer, 1, columns + 1, entries)
    })?;
    formats.rows.read(text, threads, entries, "its last row index", first_integer, |row, _| {
        from_one(row, rows, "row").map(|row| indices.push(row as u32))
    })?;
    let mut entry = 0;
    read_values(text, threads, formats.values, entries, |value, line| {
        assembler.push(Triplet { row: indices[entry], column: pointers.owner(entry) as u32, value }, line);
        entry += 1;
    })?;
    Ok(assembler)
}

fn read_values(
    text: &mut Text,
    threads: &Threads,
    fields: Fields,
    count: usize,
    mut take: impl FnMut(f64, usize),
) -> FileResult<()> {
    let take = |value, line| {
        take(value, line);
        Ok(())
    };
    fields.read(text, threads, count, "its last value", |rest| fields.first_value(rest), take)
}

/// Parses the line with the type and the number of the right-hand sides, each of which has so many `rows`.
fn loads(line: &[u8], rows: usize) -> ParseResult<Loads> {
    let sizes: Vec<usize> = words(line).filter_map(|word| integer(word).ok()).collect();
    match (line.trim_ascii_start().first(), &sizes[..]) {
        (Some(b'F'), &[count @ 1..=LARGEST_ORDER, ..]) => Ok(Loads::Full(count)),
        (Some(b'M'), &[columns, entries]) => {
            Ok(Loads::Sparse(Sizes { shape: Shape { rows, columns }, entries, is_symmetric: false }))
        }
        _ => Err(format!("expected the type of the loads, F or M, and their number, not {}", quoted(line))),
    }
}

/// Parses the line with the matrix's type, such as RSA, and its numbers of rows, columns and entries.
fn type_and_sizes(line: &[u8]) -> ParseResult<Sizes> {
    let mut words = words(line);
    let is_symmetric = match words.next().unwrap_or_default() {
        [b'R' | b'I', b'S' | b'H', b'A'] => true,
        [b'R' | b'I', b'U' | b'R', b'A'] => false,
        kind => {
            return Err(format!(
                "the type is {}, but the solvers need an assembled real matrix: RSA or RUA",
                quoted(kind)
            ));
        }
    };
    let sizes = words.take(3).map(integer).collect::<ParseResult<Vec<_>>>()?;
    match sizes[..] {
        [rows, columns, entries] if rows == columns || !is_symmetric => {
            Ok(Sizes { shape: Shape { rows, columns }, entries, is_symmetric })
        }
        _ => Err(format!("expected the rows, columns and entries of this type, not {}", quoted(line))),
    }
}

/// The first `N` Fortran formats of a line: those of the pointers, the row indices, the values and the right-hand
/// sides.
fn formats<const N: usize>(line: &[u8]) -> ParseResult<[Fields; N]> {
    let spelt: String = String::from_utf8_lossy(line).split_whitespace().collect();
    let formats = spelt.split(")(").take(N).map(Fields::new).collect::<Option<Vec<_>>>();
    let count = if N == 3 { "three" } else { "four" };
    let refusal =
        || format!("expected {count} formats such as (16I5) and (1P,4E20.12), not {}", quoted(line));
    formats.and_then(|formats| formats.try_into().ok()).ok_or_else(refusal)
}
