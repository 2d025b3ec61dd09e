//! Linear combinations of sparse rows.

use std::ops::Add;

use crate::graph::Marks;

/// Sums sparse rows in a dense array, in a time that is proportional to their entries.
pub(super) struct Accumulator<V> {
    sums: Vec<V>,
    seen: Marks,
    indices: Vec<usize>,
}

impl<V: Copy + Default + Add<Output = V>> Accumulator<V> {
    /// For rows whose indices are below `len`.
    pub(super) fn new(len: usize) -> Self {
        Self { sums: vec![V::default(); len], seen: Marks::new(len), indices: Vec::new() }
    }

    pub(super) fn add(&mut self, row: impl Iterator<Item = (usize, V)>) {
        for (index, value) in row {
            if self.seen.insert(index) {
                self.indices.push(index);
            }
            self.sums[index] = self.sums[index] + value;
        }
    }

    /// Returns the sum, with its indices ascending, and starts a new one.
    pub(super) fn take(&mut self) -> Vec<(usize, V)> {
        self.seen.clear();
        self.indices.sort_unstable();
        self.indices.drain(..).map(|index| (index, std::mem::take(&mut self.sums[index]))).collect()
    }
}

/// Sorts a row by its indices, and adds up the terms that have the same index.
pub(super) fn merged<V: Copy + Default + Add<Output = V>>(mut terms: Vec<(usize, V)>) -> Vec<(usize, V)> {
    terms.sort_by_key(|&(index, _)| index);
    let total = |same: &[(usize, V)]| same.iter().fold(V::default(), |sum, term| sum + term.1);
    terms.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, total(same))).collect()
}
