//! Matrix Market.

use std::io::{self, Write};

use super::assembler::{Assembler, check_shape};
use super::number::{quoted, reals, sizes, triplet};
use super::text::Text;
use super::{Content, Flaw, Purpose, Reading, Table, Vectors, refuse};
use crate::comm::Threads;

fn is_banner(line: &str) -> bool {
    line.trim_start_matches(['%', ' ', '\t']).starts_with("matrixmarket") && line.starts_with('%')
}

pub(super) fn recognises(opening: &[String]) -> bool {
    opening.iter().take_while(|line| line.starts_with(['%', '#'])).any(|line| is_banner(line))
}

pub(super) fn read(mut text: Text, purpose: Purpose, threads: &Threads) -> Reading<Content> {
    let mut banner = String::new();
    while !is_banner(&banner) {
        banner = String::from_utf8_lossy(text.next("its banner")?.trim_ascii()).to_lowercase();
    }
    let words: Vec<&str> = banner.trim_start_matches('%').split_whitespace().collect();
    let ["matrixmarket", "matrix", layout @ ("coordinate" | "array"), field, symmetry, ..] = words[..] else {
        refuse!(
            text.line,
            "expected '%%MatrixMarket matrix coordinate|array FIELD SYMMETRY', not {}",
            quoted(banner.as_bytes())
        );
    };
    if !matches!(field, "real" | "double" | "integer" | "unsigned-integer") {
        refuse!(
            text.line,
            "the field is {}, but the solvers need real or integer values",
            quoted(field.as_bytes())
        );
    }
    let is_symmetric = match symmetry {
        "general" => false,
        "symmetric" | "hermitian" => true,
        _ => refuse!(
            text.line,
            "the matrix is {}, but must be general or symmetric",
            quoted(symmetry.as_bytes())
        ),
    };
    if layout == "coordinate" {
        read_entries(text, is_symmetric, purpose, threads)
    } else {
        read_array(text, is_symmetric, purpose, threads)
    }
}

fn read_entries(mut text: Text, is_symmetric: bool, purpose: Purpose, threads: &Threads) -> Reading<Content> {
    let header = sizes(text.next_data("its sizes")?, "the numbers of rows, columns and entries");
    let [rows, columns, entries] = header.map_err(Flaw::at(text.line))?;
    text.capacity.check(text.line, entries as u128, "1 1 1\n".len() as u128, "entries")?;
    check_sizes(text.line, [rows, columns], entries, is_symmetric, purpose)?;

    let (mut assembler, mut count) = (Assembler::new(is_symmetric), Count::new(entries, text.line));
    let parse =
        |line: &[u8], items: &mut Vec<_>| triplet(line, [rows, columns]).map(|entry| items.push(entry));
    text.parse_rest(threads, parse, |entry, line| count.add().map(|()| assembler.push(entry, line)))?;
    count.check_end(text.line)?;
    assembler.finish([rows, columns], threads).map(Content::Sparse)
}

fn read_array(mut text: Text, is_symmetric: bool, purpose: Purpose, threads: &Threads) -> Reading<Content> {
    let header = sizes(text.next_data("its sizes")?, "the numbers of rows and columns");
    let [rows, columns] = header.map_err(Flaw::at(text.line))?;
    let all = rows as u128 * columns as u128;
    let entries = if is_symmetric { (all + rows as u128) / 2 } else { all };
    text.capacity.check(text.line, entries, "1\n".len() as u128, "entries")?;
    check_sizes(text.line, [rows, columns], entries as usize, is_symmetric, purpose)?;

    // Several values on a line could as well be meant for a row as for a part of a column.
    let (mut values, mut count, mut previous) = (Vec::new(), Count::new(entries as usize, text.line), 0);
    text.parse_rest(threads, reals, |value, line| {
        if std::mem::replace(&mut previous, line) == line && rows > 1 && columns > 1 {
            return Err("an array has one value a line, column after column: save rows as CSV instead".into());
        }
        count.add().map(|()| values.push(value))
    })?;
    count.check_end(text.line)?;
    if !is_symmetric {
        return Ok(Content::Dense(Table::by_columns(values, rows)));
    }
    let lower = |i: usize, j: usize| values[j * rows - j * (j + 1) / 2 + i];
    let whole = (0..rows).flat_map(|i| (0..rows).map(move |j| lower(i.max(j), i.min(j))));
    Ok(Content::Dense(Table::by_rows(whole.collect(), rows)))
}

fn check_sizes(
    line: usize,
    shape: [usize; 2],
    entries: usize,
    is_symmetric: bool,
    purpose: Purpose,
) -> Reading<()> {
    if is_symmetric && shape[0] != shape[1] {
        refuse!(line, "a symmetric matrix cannot have {} rows and {} columns", shape[0], shape[1]);
    }
    check_shape(line, shape, entries, purpose)
}

/// Holds a file to the number of entries that it has announced.
struct Count {
    found: usize,
    announced: usize,
    header_line: usize,
}

impl Count {
    fn new(announced: usize, header_line: usize) -> Self {
        Self { found: 0, announced, header_line }
    }

    #[inline]
    fn add(&mut self) -> super::Parsed<()> {
        self.found += 1;
        if self.found > self.announced {
            return Err(format!(
                "there are more entries than the {} of line {}",
                self.announced, self.header_line
            ));
        }
        Ok(())
    }

    fn check_end(&self, line: usize) -> Reading<()> {
        let Self { found, announced, header_line } = *self;
        if found < announced {
            refuse!(
                line,
                "the file ends after {found} of the {announced} entries of line {header_line}: it is cut short"
            );
        }
        Ok(())
    }
}

pub(super) fn write(out: &mut dyn Write, vectors: Vectors) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix array real general\n{} {}", vectors.rows, vectors.columns.len())?;
    vectors.columns.iter().flatten().try_for_each(|value| writeln!(out, "{value:e}"))
}
