//! Matrix Market.

use std::io::{self, Write};

use super::assembler::Assembler;
use super::content::Content;
use super::error::{FileError, FileResult, ParseResult, refuse};
use super::expected::{Expected, Shape};
use super::number::{quoted, reals, sizes, triplet};
use super::table::Table;
use super::text::Text;
use super::vectors::Vectors;
use crate::comm::Threads;

fn is_banner(line: &str) -> bool {
    line.trim_start_matches(['%', ' ', '\t']).starts_with("matrixmarket") && line.starts_with('%')
}

pub(super) fn recognises(first_lines: &[String]) -> bool {
    first_lines.iter().take_while(|line| line.starts_with(['%', '#'])).any(|line| is_banner(line))
}

pub(super) fn read(mut text: Text, expected: Expected, threads: &Threads) -> FileResult<Content> {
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
        read_entries(text, is_symmetric, expected, threads)
    } else {
        read_array(text, is_symmetric, expected, threads)
    }
}

fn read_entries(
    mut text: Text,
    is_symmetric: bool,
    expected: Expected,
    threads: &Threads,
) -> FileResult<Content> {
    let header = sizes(text.next_data("its sizes")?, "the numbers of rows, columns and entries");
    let [rows, columns, entries] = header.map_err(FileError::at(text.line))?;
    text.capacity.check(text.line, entries as u128, "1 1 1\n".len() as u128, "entries")?;
    let shape = Shape { rows, columns };
    check_sizes(text.line, shape, entries, is_symmetric, expected)?;

    let (mut assembler, mut count) = (Assembler::new(is_symmetric), EntryCount::new(entries, text.line));
    let parse = |line: &[u8], items: &mut Vec<_>| triplet(line, shape).map(|entry| items.push(entry));
    text.parse_rest(threads, parse, |entry, line| count.add().map(|()| assembler.push(entry, line)))?;
    count.check_end(text.line)?;
    assembler.finish(shape, threads).map(Content::Sparse)
}

fn read_array(
    mut text: Text,
    is_symmetric: bool,
    expected: Expected,
    threads: &Threads,
) -> FileResult<Content> {
    let header = sizes(text.next_data("its sizes")?, "the numbers of rows and columns");
    let [rows, columns] = header.map_err(FileError::at(text.line))?;
    let all = rows as u128 * columns as u128;
    let entries = if is_symmetric { (all + rows as u128) / 2 } else { all };
    text.capacity.check(text.line, entries, "1\n".len() as u128, "entries")?;
    check_sizes(text.line, Shape { rows, columns }, entries as usize, is_symmetric, expected)?;

    // Several values on a line could as well be meant for a row as for a part of a column.
    let (mut values, mut count, mut previous) = (Vec::new(), EntryCount::new(entries as usize, text.line), 0);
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
    let full = (0..rows).flat_map(|i| (0..rows).map(move |j| lower(i.max(j), i.min(j))));
    Ok(Content::Dense(Table::by_rows(full.collect(), rows)))
}

fn check_sizes(
    line: usize,
    shape: Shape,
    entries: usize,
    is_symmetric: bool,
    expected: Expected,
) -> FileResult<()> {
    if is_symmetric && shape.rows != shape.columns {
        refuse!(line, "a symmetric matrix cannot have {} rows and {} columns", shape.rows, shape.columns);
    }
    shape.check(line, entries, expected)
}

/// Checks the number of entries in a file against the number that its header states.
struct EntryCount {
    found: usize,
    announced: usize,
    header_line: usize,
}

impl EntryCount {
    fn new(announced: usize, header_line: usize) -> Self {
        Self { found: 0, announced, header_line }
    }

    #[inline]
    fn add(&mut self) -> ParseResult<()> {
        self.found += 1;
        if self.found > self.announced {
            return Err(format!(
                "there are more entries than the {} of line {}",
                self.announced, self.header_line
            ));
        }
        Ok(())
    }

    fn check_end(&self, line: usize) -> FileResult<()> {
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
