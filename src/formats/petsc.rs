//! What PETSc's binary viewer writes: big-endian objects one after another, with indices of 32 or 64 bits.
//!
//! A matrix is its class, rows, columns and entries, then the length of each row, the columns from 0, and the
//! values. A dense one has −1 entries and its values by rows. A vector is its class, its length and its values.

use std::io::{self, Write};

use super::assembler::Assembler;
use super::binary::{Binary, finite};
use super::content::Content;
use super::error::{FileError, FileResult, NO_LINE, refuse};
use super::expected::{Expected, Role, Shape};
use super::number::Triplet;
use super::pointers::Pointers;
use super::table::Table;
use super::vectors::Vectors;
use crate::comm::Threads;

const MATRIX: i32 = 1_211_216;
const VECTOR: i32 = 1_211_214;
const DENSE: i64 = -1;

pub(super) fn recognises(head: &[u8]) -> bool {
    let head = head.strip_prefix(&[0; 4]).unwrap_or(head);
    [MATRIX, VECTOR].iter().any(|class| head.starts_with(&class.to_be_bytes()))
}

/// A file may have one matrix, and vectors of one length. If it has both, `expected` chooses.
pub(super) fn read(binary: Binary, expected: Expected, threads: &Threads) -> FileResult<Content> {
    let (mut file, mut matrix, mut vectors, mut length) =
        (File { binary, has_64_bit_indices: false }, None, Vec::new(), None);
    while !file.binary.has_ended()? {
        match file.class()? {
            MATRIX if matrix.is_none() => matrix = Some(file.matrix(expected, threads)?),
            MATRIX => {
                refuse!(NO_LINE, "the file holds more than one matrix: write each to a file of its own")
            }
            VECTOR => {
                let own = file.size()?;
                if *length.get_or_insert(own) != own || own == 0 {
                    refuse!(NO_LINE, "the file holds an empty vector, or vectors of different lengths");
                }
                file.values(own as u128, &mut vectors)?;
            }
            _ => refuse!(
                NO_LINE,
                "the file goes on with what is neither a matrix nor a vector: it is damaged, or was not written \
                 with real scalars in double precision"
            ),
        }
    }
    match (matrix, length) {
        (Some(matrix), length) if expected.role == Role::Matrix || length.is_none() => Ok(matrix),
        (_, Some(length)) if expected.role != Role::Matrix => {
            Ok(Content::Dense(Table::by_columns(vectors, length)))
        }
        _ => refuse!(NO_LINE, "the file holds vectors, where a matrix is expected"),
    }
}

struct File {
    binary: Binary,
    has_64_bit_indices: bool,
}

impl File {
    fn class(&mut self) -> FileResult<i32> {
        let first = i32::from_be_bytes(self.binary.take()?);
        self.has_64_bit_indices = first == 0;
        if self.has_64_bit_indices { self.binary.take().map(i32::from_be_bytes) } else { Ok(first) }
    }

    #[inline]
    fn integer(&mut self) -> FileResult<i64> {
        Ok(if self.has_64_bit_indices {
            i64::from_be_bytes(self.binary.take()?)
        } else {
            i32::from_be_bytes(self.binary.take()?).into()
        })
    }

    #[inline]
    fn size(&mut self) -> FileResult<usize> {
        self.integer().and_then(non_negative)
    }

    #[inline]
    fn value(&mut self, at: usize) -> FileResult<f64> {
        finite(f64::from_be_bytes(self.binary.take()?), at)
    }

    fn values(&mut self, count: u128, values: &mut Vec<f64>) -> FileResult<()> {
        self.binary.capacity.check(NO_LINE, count, 8, "values in double precision")?;
        (0..count as usize).try_for_each(|at| self.value(at).map(|value| values.push(value)))
    }

    fn matrix(&mut self, expected: Expected, threads: &Threads) -> FileResult<Content> {
        let (rows, width, entries) = (self.size()?, self.size()?, self.integer()?);
        let shape = Shape { rows, columns: width };
        if entries == DENSE {
            let mut values = Vec::new();
            self.values(rows as u128 * width as u128, &mut values)?;
            shape.check(NO_LINE, values.len(), expected)?;
            return Ok(Content::Dense(Table::by_rows(values, width)));
        }
        let entries = non_negative(entries)?;
        self.binary.capacity.check(NO_LINE, rows as u128, 4, "rows")?;
        self.binary.capacity.check(NO_LINE, entries as u128, 12, "entries in double precision")?;
        shape.check(NO_LINE, entries, expected)?;

        let (mut pointers, mut start, mut columns) = (Pointers::default(), 0_usize, Vec::new());
        for row in 0..=rows {
            start = start.saturating_add(if row == 0 { 0 } else { self.size()? });
            let wrong =
                |_| format!("the lengths of the rows do not add up to the header's {entries} entries");
            pointers.push(start, 0, rows + 1, entries).map_err(wrong).map_err(FileError::at(NO_LINE))?;
        }
        for at in 1..=entries {
            match self.size()? {
                column if column < width => columns.push(column as u32),
                column => refuse!(
                    NO_LINE,
                    "entry {at} is in column {column}, but there are {width}: the file is damaged"
                ),
            }
        }
        let mut assembler = Assembler::new(false);
        for (at, column) in columns.into_iter().enumerate() {
            assembler
                .push(Triplet { row: pointers.owner(at) as u32, column, value: self.value(at)? }, NO_LINE);
        }
        assembler.finish(shape, threads).map(Content::Sparse)
    }
}

#[inline]
fn non_negative(integer: i64) -> FileResult<usize> {
    let Ok(size) = usize::try_from(integer) else {
        refuse!(NO_LINE, "a size or an index is {integer}: the file is damaged");
    };
    Ok(size)
}

/// One vector after another, as `VecLoad` reads them with 32-bit indices.
pub(super) fn write(out: &mut dyn Write, vectors: Vectors) -> io::Result<()> {
    let header = [VECTOR, vectors.rows.try_into().map_err(io::Error::other)?].map(i32::to_be_bytes);
    for column in vectors.columns {
        out.write_all(header.as_flattened())?;
        column.iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    }
    Ok(())
}
