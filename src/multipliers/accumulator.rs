//! Linear combinations of sparse rows.

use super::Terms;
use crate::graph::Marks;

/// Sums sparse rows in a dense array, in a time that is proportional to their entries.
pub(super) struct Accumulator {
    sums: Vec<f64>,
    seen: Marks,
    indices: Vec<usize>,
}

impl Accumulator {
    /// For rows whose indices are below `len`.
    pub(super) fn new(len: usize) -> Self {
        Self { sums: vec![0.0; len], seen: Marks::new(len), indices: Vec::new() }
    }

    /// Adds `factor` times a row.
    pub(super) fn add(&mut self, factor: f64, row: &[(usize, f64)]) {
        for &(index, value) in row {
            if self.seen.insert(index) {
                self.indices.push(index);
            }
            self.sums[index] += factor * value;
        }
    }

    /// Returns the sum, with its indices ascending, and starts a new one.
    pub(super) fn take(&mut self) -> Terms {
        self.seen.clear();
        self.indices.sort_unstable();
        self.indices.drain(..).map(|index| (index, std::mem::take(&mut self.sums[index]))).collect()
    }
}

/// Sorts a row by its indices, and adds up the terms that have the same index.
pub(super) fn merged(mut terms: Terms) -> Terms {
    terms.sort_by_key(|&(index, _)| index);
    terms.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|term| term.1).sum())).collect()
}
