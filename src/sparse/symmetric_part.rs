//! The symmetric part (K + Kᵀ) / 2, from which the preconditioner of a mildly unsymmetric matrix is made.

use std::borrow::Cow;

use super::{Asymmetry, Matrix, MatrixBuilder, RowSums};
use crate::comm::Team;
use crate::memory::{offsets, range_of, zeroed};

/// What a solver factors in place of a matrix: the matrix itself if it is symmetric, and else its symmetric part.
pub(crate) struct Symmetrised<'a> {
    pub(crate) matrix: Cow<'a, Matrix<'a>>,
    pub(crate) row_sums: Cow<'a, RowSums>,
    /// Where the given matrix is not symmetric. The columns that `MatZeroRows` leaves behind do not count.
    pub(crate) asymmetry: Option<Asymmetry>,
}

impl<'a> Symmetrised<'a> {
    /// Collective.
    pub(crate) fn of(team: &Team, matrix: &'a Matrix<'a>, row_sums: &'a RowSums) -> Self {
        let is_decoupled = |row| row_sums.is_decoupled(row);
        let Some(asymmetry) = Asymmetry::of(team, matrix, row_sums, is_decoupled) else {
            return Self {
                matrix: Cow::Borrowed(matrix),
                row_sums: Cow::Borrowed(row_sums),
                asymmetry: None,
            };
        };
        let part = matrix.symmetric_part_without(team, is_decoupled);
        let row_sums = Cow::Owned(RowSums::unchecked(team, &part));
        Self { matrix: Cow::Owned(part), row_sums, asymmetry: Some(asymmetry) }
    }
}

impl Matrix<'_> {
    /// (A + Aᵀ) / 2. Collective.
    pub(crate) fn symmetric_part(&self, team: &Team) -> Matrix<'static> {
        self.symmetric_part_without(team, |_| false)
    }

    /// The symmetric part, with zeros off the diagonal in the rows and columns that are `decoupled`. Collective.
    fn symmetric_part_without(&self, team: &Team, decoupled: impl Fn(usize) -> bool) -> Matrix<'static> {
        let flags: Vec<u8> = (0..self.local_rows()).map(|row| decoupled(row).into()).collect();
        let ghost_flags = self.halo(team).ghosts_of(team, &flags);
        let is_decoupled = |index: usize| match flags.get(index.wrapping_sub(self.first)) {
            Some(&flag) => flag > 0,
            None => self.ghosts.binary_search(&index).is_ok_and(|ghost| ghost_flags[ghost] > 0),
        };
        let transposed = Transpose::of(team, self);
        let mut builder = MatrixBuilder::new(team, self.ranges.clone(), self.local_entries());
        let mut entries = Vec::new();
        for row in 0..self.local_rows() {
            entries.clear();
            entries.extend(transposed.row(row).chain(self.row(row)));
            entries.sort_by_key(|&(column, _)| column);
            builder.push_row(entries.chunk_by(|a, b| a.0 == b.0).map(|same| {
                let column = same[0].0;
                let is_dropped = column != self.first + row && (decoupled(row) || is_decoupled(column));
                (column, if is_dropped { 0.0 } else { same.iter().map(|entry| 0.5 * entry.1).sum() })
            }));
        }
        builder.finish()
    }
}

/// This rank's rows of Aᵀ, in compressed form with global columns.
struct Transpose {
    starts: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl Transpose {
    /// Collective.
    fn of(team: &Team, matrix: &Matrix) -> Self {
        let (first, rows) = (matrix.first, matrix.local_rows());
        // An entry in another rank's column goes there, as its column, its row and the bits of its value.
        let mut messages = vec![Vec::new(); team.size()];
        for row in 0..rows {
            for (ghost, value) in matrix.remote.entries(row) {
                let column = matrix.ghosts[ghost];
                let entry = [column as u64, (first + row) as u64, value.to_bits()];
                messages[range_of(&matrix.ranges, column)].push(entry);
            }
        }
        let received = team.deliver(messages);
        let entries =
            || {
                let own = (0..rows).flat_map(|row| {
                    matrix.own.entries(row).map(move |(column, value)| (column, first + row, value))
                });
                own.chain(received.iter().flatten().map(|&[row, column, bits]| {
                    (row as usize - first, column as usize, f64::from_bits(bits))
                }))
            };
        let mut lengths = vec![0; rows];
        entries().for_each(|(row, ..)| lengths[row] += 1);
        let starts = offsets(lengths);
        let (mut columns, mut values, mut next) =
            (zeroed(starts[rows]), zeroed(starts[rows]), starts.clone());
        entries().for_each(|(row, column, value)| {
            (columns[next[row]], values[next[row]]) = (column, value);
            next[row] += 1;
        });
        Self { starts, columns, values }
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[row]..self.starts[row + 1]).map(|at| (self.columns[at], self.values[at]))
    }
}
