//! The rows that take part in constraints, whose values every rank holds.

use std::ops::Range;

use crate::comm::Team;
use crate::sparse::{Matrix, sorted_set};

/// The multipliers, and the DOFs that their constraints act on. The index of a row among them is its *place*.
pub(super) struct Interface {
    /// The global rows, ascending.
    pub(super) rows: Vec<usize>,
    /// The places of this rank's rows.
    pub(super) own: Range<usize>,
    /// This rank's first global row.
    first: usize,
}

impl Interface {
    /// `rows` are global rows of `matrix`, and are the same on every rank.
    pub(super) fn new(matrix: &Matrix, rows: impl IntoIterator<Item = usize>) -> Self {
        let (rows, first) = (sorted_set(rows), matrix.first);
        let [start, end] =
            [first, first + matrix.local_rows()].map(|at| rows.partition_point(|&row| row < at));
        Self { rows, own: start..end, first }
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    /// The place of a global row, if it has one.
    pub(super) fn place(&self, row: usize) -> Option<usize> {
        self.rows.binary_search(&row).ok()
    }

    /// The (place, local row) pairs of this rank.
    pub(super) fn own_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        self.own.clone().map(|place| (place, self.rows[place] - self.first))
    }

    /// The `width` values at each place, from each rank's `values` for its local rows. Collective.
    pub(super) fn gather(&self, team: &Team, width: usize, values: &[f64]) -> Vec<f64> {
        let own = self.own_rows().flat_map(|(_, row)| &values[row * width..][..width]);
        team.gather(&own.copied().collect::<Vec<_>>())
    }

    /// Copies the `gathered` values of the `chosen` places back to this rank's `values`.
    pub(super) fn scatter(
        &self,
        width: usize,
        gathered: &[f64],
        values: &mut [f64],
        chosen: impl Fn(usize) -> bool,
    ) {
        for (place, row) in self.own_rows().filter(|&(place, _)| chosen(place)) {
            values[row * width..][..width].copy_from_slice(&gathered[place * width..][..width]);
        }
    }
}
