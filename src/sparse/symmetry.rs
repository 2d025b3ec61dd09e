//! A test of symmetry in one pass over the matrix.
//!
//! The test compares K v with Kᵀ v, or with the product of one mirrored triangle, for a random probe vector
//! v.

use super::{Matrix, RowSums, random};
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{Cause, error};
use crate::{Error, ErrorKind, Result};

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
        let ghost_probe = halo.ghosts_of(team, &probe);
        for (row, &own_probe) in probe.iter().enumerate() {
            let mut product = 0.0;
            for (part, probe, differences) in [
                (&matrix.own, &probe, &mut differences),
                (&matrix.remote, &ghost_probe, &mut ghost_differences),
            ] {
                for (column, value) in part.entries(row) {
                    product += value * probe[column];
                    differences[column] -= value * own_probe;
                }
            }
            differences[row] += product;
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

    /// What a solver's description says of the matrix.
    pub(crate) fn solved_by_gmres(self) -> Error {
        self.error("the matrix", "Its symmetric part makes the preconditioner, for GMRES")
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
    /// Whether there are nonzero entries on one side of the diagonal only. Collective.
    pub(crate) fn is_one_triangle(&self, team: &Team) -> bool {
        let has_triangle = |is_beyond: fn(&usize, &usize) -> bool| {
            team.any((0..self.local_rows()).any(|row| {
                self.row(row).any(|(column, value)| value != 0.0 && is_beyond(&column, &(self.first + row)))
            }))
        };
        has_triangle(usize::lt) != has_triangle(usize::gt)
    }

    /// Fails for one triangle of a symmetric matrix, which GMRES would solve as it stands. Collective.
    pub(crate) fn require_both_triangles(&self, team: &Team) -> Result<()> {
        if !self.is_one_triangle(team) {
            return Ok(());
        }
        Err(error!(Input, "the matrix is not symmetric, as it has one triangle only")
            .cure(Advice::GiveBothTriangles))
    }
}
