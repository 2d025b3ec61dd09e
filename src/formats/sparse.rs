//! A sparse matrix as a file holds it, which need not be square.

use crate::sparse::{Csr, Matrix};

/// Compressed rows with ascending, distinct columns. Stored zeros stay, since their pattern shows the DOFs per node.
pub(crate) struct Sparse {
    pub(super) csr: Csr<'static>,
    /// The number of columns.
    pub(super) width: usize,
    /// DOFs per node, if the file states them.
    pub(crate) block_size: Option<usize>,
}

impl Sparse {
    pub(crate) fn rows(&self) -> usize {
        self.csr.starts.len() - 1
    }

    /// Whether it looks like a stiffness matrix: symmetric to the six digits that a file may have, and not diagonal.
    pub(super) fn is_symmetric_and_coupled(&self) -> bool {
        let entry = |row: usize, column: usize| {
            self.csr.columns(row).binary_search(&(column as u32)).map_or(0.0, |at| self.csr.values(row)[at])
        };
        let mut couplings = (0..self.rows())
            .flat_map(|row| self.csr.entries(row).map(move |(column, value)| (row, column, value)))
            .filter(|&(row, column, value)| row != column && value != 0.0)
            .peekable();
        self.rows() == self.width
            && couplings.peek().is_some()
            && couplings.all(|(row, column, value)| {
                (value - entry(column, row)).abs() <= 1e-6 * (value.abs() + entry(row, row).abs())
            })
    }

    /// The matrix, all on one rank.
    pub(crate) fn into_matrix(self) -> Matrix<'static> {
        let rows = self.rows();
        Matrix {
            ranges: vec![0, rows],
            first: 0,
            own: self.csr,
            remote: Csr::empty(rows),
            ghosts: Vec::new(),
        }
    }
}
