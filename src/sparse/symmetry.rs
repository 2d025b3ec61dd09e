//! A test of symmetry in one pass over the matrix, and the symmetric part of a matrix.
//!
//! The test compares K v with Kᵀ v, or with the product of one mirrored triangle, for a random probe vector
//! v.

use super::{Matrix, MatrixBuilder, RowSums, random};
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::Cause;
use crate::memory::range_of;
use crate::{Error, ErrorKind};

/// Differences below this, relative to √(K_ii K_jj), pass as the rounding of an assembly or a file.
const TOLERANCE: f64 = 1e-7;

/// The row where K and Kᵀ differ most.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Asymmetry {
    pub(crate) row: usize,
    /// The difference, relative to the diagonal.
    pub(crate) size: f64,
}

/// The random probe vector, scaled so that all rows count equally. It is zero at the rows to `ignore`, such
/// as those whose columns `MatZeroRows` has left behind.
pub(super) fn probe(matrix: &Matrix, row_sums: &RowSums, ignore: impl Fn(usize) -> bool) -> Vec<f64> {
    let entry = |row: usize| {
        let draw = random((matrix.first + row) as u64);
        if ignore(row) || row_scale(row_sums, row) == 0.0 {
            0.0
        } else {
            (draw + draw.signum()) / (2.0 * row_scale(row_sums, row))
        }
    };
    (0..matrix.local_rows()).map(entry).collect()
}

/// √|K_ii|, by which a row is scaled, or the root of its absolute sum if the diagonal entry is zero.
fn row_scale(row_sums: &RowSums, row: usize) -> f64 {
    let diagonal = row_sums.diagonal[row].abs();
    if diagonal > 0.0 { diagonal.sqrt() } else { row_sums.coupling[row].sqrt() }
}

impl Asymmetry {
    /// Compares the products of `matrix` and of its transpose, except in the rows to `ignore`. Returns the
    /// asymmetry if it is too large to be rounding. Collective.
    pub(crate) fn of(
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        ignore: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        Self::largest(team, matrix, row_sums, ignore).if_excessive()
    }

    /// Like [`Self::of`], but however small the difference is.
    pub(crate) fn largest(
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        ignore: impl Fn(usize) -> bool,
    ) -> Self {
        let (probe, halo) = (probe(matrix, row_sums, ignore), matrix.halo(team));
        let (mut differences, mut ghost_differences) =
            (vec![0.0; probe.len()], vec![0.0; matrix.ghosts.len()]);
        matrix.multiply(team, &halo, &probe, &mut differences);
        for (row, probe) in probe.iter().enumerate() {
            matrix.own.entries(row).for_each(|(column, value)| differences[column] -= value * probe);
            matrix.remote.entries(row).for_each(|(ghost, value)| ghost_differences[ghost] -= value * probe);
        }
        halo.accumulate(team, 1, &mut differences, &ghost_differences);
        Self::from_differences(team, matrix, row_sums, &probe, differences.into_iter())
    }

    /// Finds the largest of the differences, row by row, of two products with the [`probe`]. Collective.
    pub(super) fn from_differences(
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        probe: &[f64],
        differences: impl Iterator<Item = f64>,
    ) -> Self {
        let worse = |a: [f64; 2], b: [f64; 2]| if b[0] > a[0] { b } else { a };
        let coupled = differences.enumerate().filter(|&(row, _)| probe[row] != 0.0);
        let sizes = coupled.map(|(row, difference)| {
            [difference.abs() / row_scale(row_sums, row), (matrix.first + row) as f64]
        });
        let [size, row] = team.gather(&[sizes.fold([0.0; 2], worse)]).into_iter().fold([0.0; 2], worse);
        Self { row: row as usize, size }
    }

    /// Returns the asymmetry only if it is too large to be rounding.
    pub(crate) fn if_excessive(self) -> Option<Self> {
        (self.size > TOLERANCE).then_some(self)
    }

    /// The error with which conjugate gradients refuse the matrix.
    pub(crate) fn unsuitable_for_cg(self) -> Error {
        self.error("the matrix", "Conjugate gradients need symmetry").cure(Advice::CheckSymmetry)
    }

    /// The error for a method that needs the matrix called `name` to be symmetric. `explanation` is a
    /// sentence that says so.
    pub(crate) fn error(self, name: &str, explanation: &str) -> Error {
        let Self { row, size } = self;
        let cause = format!(
            "{name} is not symmetric: row {row} differs from its column by {size:.1e} of the diagonal"
        );
        Error::new(ErrorKind::Input, format!("{cause}. {explanation}")).because(Cause::Row(row))
    }
}

impl Matrix<'_> {
    /// (A + Aᵀ) / 2. Collective.
    pub(crate) fn symmetric_part(&self, team: &Team) -> Matrix<'static> {
        // Each entry goes to the owner of its column, as its column, its row and the bits of its value.
        let mut messages = vec![Vec::new(); team.size()];
        for row in 0..self.local_rows() {
            for (column, value) in self.row(row) {
                let entry = [column as u64, (self.first + row) as u64, value.to_bits()];
                messages[range_of(&self.ranges, column)].push(entry);
            }
        }
        let mut transposed = vec![Vec::new(); self.local_rows()];
        for [row, column, bits] in team.deliver(messages).into_iter().flatten() {
            transposed[row as usize - self.first].push((column as usize, f64::from_bits(bits)));
        }
        let mut builder = MatrixBuilder::new(team, self.ranges.clone(), self.local_entries());
        for (row, mut entries) in transposed.into_iter().enumerate() {
            entries.extend(self.row(row));
            entries.sort_by_key(|&(column, _)| column);
            let mean = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|entry| 0.5 * entry.1).sum());
            builder.push_row(entries.chunk_by(|a, b| a.0 == b.0).map(mean));
        }
        builder.finish()
    }
}
