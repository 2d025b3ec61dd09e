//! Dense arrays: loads and coordinates.

use super::assembler::{Assembler, Sparse};
use super::{NOWHERE, Reading, refuse};
use crate::comm::Threads;

/// A sparse file may become a table of so many values for each of its entries, and of so many in any case,
/// but of at least this many columns.
const VALUES_AN_ENTRY: usize = 100;
const VALUES_IN_ANY_CASE: usize = 1 << 27;
const COLUMNS_IN_ANY_CASE: usize = 16;

/// At least one row and one column of finite numbers.
#[derive(Debug, PartialEq)]
pub(crate) struct Table {
    /// By rows.
    pub(crate) values: Vec<f64>,
    pub(crate) width: usize,
    /// Whether a header row says that the first column numbers the rows.
    pub(crate) is_numbered: bool,
}

impl Table {
    pub(crate) fn by_rows(values: Vec<f64>, width: usize) -> Self {
        Self { values, width, is_numbered: false }
    }

    pub(super) fn by_columns(values: Vec<f64>, rows: usize) -> Self {
        Self::by_rows(values, rows).transposed()
    }

    pub(crate) fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    pub(crate) fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.values.iter().copied().skip(column).step_by(self.width)
    }

    pub(crate) fn transposed(self) -> Self {
        Self::by_rows((0..self.width).flat_map(|column| self.column(column)).collect(), self.rows())
    }

    /// The first column, and the others, of which there must be one.
    pub(crate) fn split_first(self) -> (Vec<f64>, Self) {
        let rest = self.values.chunks_exact(self.width).flat_map(|row| &row[1..]).copied().collect();
        (self.column(0).collect(), Self::by_rows(rest, self.width - 1))
    }

    pub(super) fn from_sparse(sparse: &Sparse) -> Reading<Self> {
        let (rows, width, entries) = (sparse.rows(), sparse.width, sparse.csr.values.len());
        let is_vouched_for = rows * width <= VALUES_IN_ANY_CASE.max(VALUES_AN_ENTRY * entries);
        if width > COLUMNS_IN_ANY_CASE && !is_vouched_for {
            refuse!(
                NOWHERE,
                "a sparse matrix of {rows} rows and {width} columns is too large to be read as vectors"
            );
        }
        let mut values = vec![0.0; rows * width];
        for (row, values) in values.chunks_exact_mut(width).enumerate() {
            sparse.csr.entries(row).for_each(|(column, value)| values[column] = value);
        }
        Ok(Self::by_rows(values, width))
    }

    pub(super) fn to_sparse(&self, threads: &Threads) -> Reading<Sparse> {
        let mut assembler = Assembler::new(false);
        for (at, &value) in self.values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            assembler.push(((at / self.width) as u32, (at % self.width) as u32, value), NOWHERE);
        }
        assembler.finish([self.rows(), self.width], threads)
    }
}
