//! Harwell-Boeing and Rutherford-Boeing: compressed columns, in fields whose Fortran formats the header gives.

use super::assembler::{Assembler, Pointers, Sparse, check_shape};
use super::cards::Fields;
use super::number::{first_whole, from_one, quoted, whole};
use super::text::{Text, words};
use super::{Flaw, Parsed, Purpose, Reading, refuse};
use crate::comm::Threads;

/// Which of the lines gives the type and the sizes: the third, unless the title is blank.
fn type_line(opening: &[String]) -> Option<usize> {
    (1..=2).find(|&at| match opening.get(at..=at + 1) {
        Some([line, formats]) => {
            let is_type =
                matches!(line.as_bytes(), [b'a'..=b'z', b'a'..=b'z', b'a' | b'e', b' ' | b'\t', ..]);
            is_type && formats.starts_with('(')
        }
        _ => false,
    })
}

pub(super) fn recognises(opening: &[String]) -> bool {
    type_line(opening).is_some()
}

pub(super) fn read(mut text: Text, purpose: Purpose, threads: &Threads) -> Reading<Sparse> {
    if type_line(&text.opening()) == Some(2) {
        text.next("its title")?;
    }
    let has_loads = words(text.next("its line counts")?).nth(4).is_some_and(|count| whole(count) != Ok(0));
    let line = text.next("its type")?.to_ascii_uppercase();
    let (is_symmetric, [rows, columns, entries]) = kind_and_sizes(&line).map_err(Flaw::at(text.line))?;
    text.capacity.check(text.line, columns as u128 + 2 * entries as u128, 1, "numbers")?;
    check_shape(text.line, [rows, columns], entries, purpose)?;
    let line = text.next("its formats")?.to_ascii_uppercase();
    let [of_pointers, of_rows, of_values] = formats(&line).map_err(Flaw::at(text.line))?;
    if has_loads {
        text.next("the type of its loads")?;
    }

    let (mut pointers, mut indices, mut assembler) =
        (Pointers::default(), Vec::new(), Assembler::new(is_symmetric));
    of_pointers.read(
        (&mut text, threads),
        (columns + 1, "its last pointer"),
        first_whole,
        |pointer, _| pointers.push(pointer, 1, columns + 1, entries),
    )?;
    of_rows.read((&mut text, threads), (entries, "its last row index"), first_whole, |row, _| {
        from_one(row, rows, "row").map(|row| indices.push(row as u32))
    })?;
    let mut entry = 0;
    of_values.read(
        (&mut text, threads),
        (entries, "its last value"),
        |rest| of_values.first_value(rest),
        |value, line| {
            assembler.push((indices[entry], pointers.owner(entry) as u32, value), line);
            entry += 1;
            Ok(())
        },
    )?;
    drop(indices);
    if let Some((line, _)) = text.peek()?.filter(|_| !has_loads) {
        refuse!(line, "there are more values than the {entries} of the header");
    }
    text.parse_rest(threads, |_, _| Ok(()), |(), _| Ok(()))?;
    assembler.finish([rows, columns], threads)
}

/// Whether one triangle is stored, and the numbers of rows, columns and entries.
fn kind_and_sizes(line: &[u8]) -> Parsed<(bool, [usize; 3])> {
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
    let sizes = words.take(3).map(whole).collect::<Parsed<Vec<_>>>()?;
    match sizes[..] {
        [rows, columns, entries] if rows == columns || !is_symmetric => {
            Ok((is_symmetric, [rows, columns, entries]))
        }
        _ => Err(format!("expected the rows, columns and entries of this type, not {}", quoted(line))),
    }
}

fn formats(line: &[u8]) -> Parsed<[Fields; 3]> {
    let spelt: String = String::from_utf8_lossy(line).split_whitespace().collect();
    let formats = spelt.split(")(").take(3).map(Fields::new).collect::<Option<Vec<_>>>();
    let refusal = || format!("expected three formats such as (16I5) and (1P,4E20.12), not {}", quoted(line));
    formats.and_then(|formats| formats.try_into().ok()).ok_or_else(refusal)
}
