//! What the caller expects of a file, and the check of a header's sizes against that.

use super::error::{FileResult, refuse};

/// The most rows or columns of a matrix.
pub(super) const LARGEST_ORDER: usize = i32::MAX as usize;

/// A matrix may have this many rows for each of its entries, or [`ROWS_ALWAYS_ALLOWED`]. A header that states more is
/// taken for damaged, since the rows would take memory that no data accounts for.
const MOST_ROWS_PER_ENTRY: usize = 100;
const ROWS_ALWAYS_ALLOWED: usize = 1_000_000;

/// It decides how a file without a header is read, and which part of a file with a matrix and vectors.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    pub(super) role: Role,
    /// The number of DOFs of the model, or 0 if no earlier file has told it.
    pub(super) order: usize,
}

/// What the file is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Matrix,
    Loads,
    Coordinates,
}

/// The numbers of rows and columns of a matrix.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) rows: usize,
    pub(super) columns: usize,
}

impl Shape {
    pub(super) const fn square(order: usize) -> Self {
        Self { rows: order, columns: order }
    }

    /// Refuses a shape, stated at `line`, that is empty, too large to index, or too large for so few `entries`.
    pub(super) fn check(self, line: usize, entries: usize, expected: Expected) -> FileResult<()> {
        let Self { rows, columns } = self;
        let side = rows.max(columns);
        if rows == 0 || columns == 0 {
            refuse!(line, "the matrix is empty: it has {rows} rows and {columns} columns");
        }
        if side > LARGEST_ORDER {
            refuse!(
                line,
                "{rows} rows and {columns} columns are more than the {LARGEST_ORDER} that can be read"
            );
        }
        if side > entries.saturating_mul(MOST_ROWS_PER_ENTRY).max(ROWS_ALWAYS_ALLOWED).max(expected.order) {
            refuse!(
                line,
                "{rows} rows and {columns} columns are far more than {entries} entries could fill: the file is damaged"
            );
        }
        Ok(())
    }
}
