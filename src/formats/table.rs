//! Dense arrays: loads and coordinates.

use std::fmt::Display;

use super::assembler::Assembler;
use super::error::{FileResult, NO_LINE, refuse};
use super::expected::Shape;
use super::headings::Heading;
use super::number::Triplet;
use super::sparse::Sparse;
use crate::Result;
use crate::comm::Threads;
use crate::error::fail;

/// A sparse file is made dense only if that is cheap or plainly meant. Either the table has at most this many values
/// for each of the file's entries,
const MOST_VALUES_PER_ENTRY: usize = 100;
/// or one of its sides is the model's order, and the other exceeds the number of entries by at most this.
const MOST_EMPTY_VECTORS: usize = 16;

/// At least one row and one column of finite numbers.
#[derive(Debug, PartialEq)]
pub(crate) struct Table {
    /// Stored row after row.
    pub(crate) values: Vec<f64>,
    pub(crate) width: usize,
    /// The meanings of the first columns, as far as a header row gives them.
    pub(crate) headings: Vec<Heading>,
    /// The line that was taken for a header row, for messages.
    pub(super) header: Option<String>,
    /// Whether the first row is 0, 1, 2 … and alone in having whole numbers, as when pandas heads columns without
    /// names.
    pub(super) may_have_counting_header: bool,
}

impl Table {
    pub(crate) fn by_rows(values: Vec<f64>, width: usize) -> Self {
        Self { values, width, headings: Vec::new(), header: None, may_have_counting_header: false }
    }

    pub(super) fn by_columns(values: Vec<f64>, rows: usize) -> Self {
        Self::by_rows(values, rows).transposed()
    }

    pub(crate) fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    /// The size in words, for a message. It quotes the header, because a damaged first row is taken for one, and then
    /// shows only as one row too few.
    pub(crate) fn shape(&self) -> String {
        let header =
            self.header.as_ref().map_or(String::new(), |header| format!(" below a header ({header})"));
        format!("{} rows of {} values{header}", self.rows(), self.width)
    }

    pub(crate) fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.values.iter().copied().skip(column).step_by(self.width)
    }

    pub(crate) fn transposed(self) -> Self {
        Self::by_rows((0..self.width).flat_map(|column| self.column(column)).collect(), self.rows())
    }

    /// Splits off the first column. The table must have at least two.
    pub(crate) fn split_first(self) -> (Vec<f64>, Self) {
        let rest = self.values.chunks_exact(self.width).flat_map(|row| &row[1..]).copied().collect();
        let headings = self.headings.iter().skip(1).copied().collect();
        (
            self.column(0).collect(),
            Self { header: self.header, headings, ..Self::by_rows(rest, self.width - 1) },
        )
    }

    /// Whether a header row says that the first column numbers the rows.
    pub(crate) fn is_numbered(&self) -> bool {
        self.headings.first().is_some_and(|heading| heading.is_numbering())
    }

    /// The direction of each column but one that numbers the rows, if the headings give them all.
    pub(crate) fn directions(&self) -> Option<Vec<usize>> {
        let headings = self.headings.iter().skip(usize::from(self.is_numbered()));
        headings
            .map(|heading| heading.direction())
            .collect::<Option<_>>()
            .filter(|_| self.headings.len() == self.width)
    }

    /// Puts the columns in the order of their headings: the row numbers, x, y and z, and then the moments. Says
    /// whether that has moved any.
    ///
    /// # Errors
    /// If the directions are out of order, and one is repeated or a heading is not understood. `name` is the file's.
    pub(crate) fn sort_columns(&mut self, name: impl Display) -> Result<bool> {
        let mut order: Vec<usize> = (0..self.headings.len()).collect();
        order.sort_by_key(|&column| self.headings[column].direction());
        let sorted: Vec<Heading> = order.iter().map(|&column| self.headings[column]).collect();
        let ascend = |headings: &[Heading]| {
            headings.iter().filter_map(|heading| heading.direction()).is_sorted_by(|a, b| a < b)
        };
        let is_understood = (sorted.iter().enumerate())
            .all(|(at, heading)| heading.direction().is_some() || (at == 0 && heading.is_numbering()));
        let moves = is_understood && ascend(&sorted) && !order.is_sorted();
        if moves {
            self.values = (self.values.chunks_exact(self.width))
                .flat_map(|row| order.iter().map(|&column| row[column]))
                .collect();
            self.headings = sorted;
        } else if !ascend(&self.headings) {
            fail!(
                Input,
                "{name}: the headings do not give each column a direction of its own: keep only the columns that are \
                 meant, and head them x, y and z, or fx, fy, fz, mx, my and mz"
            );
        }
        Ok(moves)
    }

    /// Drops a first row that may be a header, and says whether there was one.
    pub(crate) fn drop_counting_header(&mut self) -> bool {
        if self.may_have_counting_header {
            self.values.drain(..self.width);
        }
        std::mem::take(&mut self.may_have_counting_header)
    }

    /// Makes the vectors of a sparse file dense, for a model of `order` DOFs.
    pub(super) fn from_sparse(sparse: &Sparse, order: usize) -> FileResult<Self> {
        let (rows, width, entries) = (sparse.rows(), sparse.width, sparse.csr.values.len());
        let are_vectors =
            |length: usize, count: usize| length == order && count <= entries + MOST_EMPTY_VECTORS;
        if !(are_vectors(rows, width)
            || are_vectors(width, rows)
            || rows * width <= order.max(MOST_VALUES_PER_ENTRY * entries))
        {
            refuse!(
                NO_LINE,
                "{entries} entries in {rows} rows and {width} columns are no vectors for a model of {order} unknowns"
            );
        }
        let mut values = vec![0.0; rows * width];
        for (row, values) in values.chunks_exact_mut(width).enumerate() {
            sparse.csr.entries(row).for_each(|(column, value)| values[column] = value);
        }
        Ok(Self::by_rows(values, width))
    }

    pub(super) fn to_sparse(&self, threads: &Threads) -> FileResult<Sparse> {
        let mut assembler = Assembler::new(false);
        for (at, &value) in self.values.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            assembler.push(
                Triplet { row: (at / self.width) as u32, column: (at % self.width) as u32, value },
                NO_LINE,
            );
        }
        assembler.finish(Shape { rows: self.rows(), columns: self.width }, threads)
    }
}
