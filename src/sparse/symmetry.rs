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

/// What each row is divided by, so that all count equally: √|K_ii|, or Σ |K_ij| / √|K_jj| for a Lagrange multiplier.
/// It is zero in the rows to `ignore`, such as those whose columns `MatZeroRows` has left behind. Collective.
pub(super) fn row_scales(
    team: &Team,
    matrix: &Matrix,
    row_sums: &RowSums,
    ignore: impl Fn(usize) -> bool,
) -> Vec<f64> {
    let RowSums { diagonal, coupling } = row_sums;
    let rows = 0..matrix.local_rows();
    let is_multiplier = |row: usize| row_sums.lacks_stiffness(row) && row_sums.has_weak_diagonal(row);
    let own_scale =
        |row: usize| if ignore(row) || is_multiplier(row) { 0.0 } else { diagonal[row].abs().sqrt() };
    let mut scales: Vec<f64> = rows.clone().map(own_scale).collect();
    let multipliers: Vec<usize> = rows.filter(|&row| is_multiplier(row) && !ignore(row)).collect();
    if team.any(!multipliers.is_empty()) {
        let reciprocals: Vec<f64> =
            scales.iter().map(|&scale| if scale > 0.0 { scale.recip() } else { 0.0 }).collect();
        let sums = matrix.absolute_product(team, &matrix.halo(team), &reciprocals);
        for row in multipliers {
            scales[row] = if sums[row] > 0.0 {
                sums[row].max(diagonal[row].abs().sqrt())
            } else {
                coupling[row].sqrt()
            };
        }
    }
    scales
}

/// The random probe vector for these [`row_scales`]. It is zero where they are.
pub(super) fn probe(matrix: &Matrix, scales: &[f64]) -> Vec<f64> {
    let entry = |(row, &scale): (usize, &f64)| {
        let draw = random(row as u64);
        if scale > 0.0 { (draw + draw.signum()) / (2.0 * scale) } else { 0.0 }
    };
    (matrix.first..).zip(scales).map(entry).collect()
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
        let scales = row_scales(team, matrix, row_sums, ignore);
        let (probe, halo) = (probe(matrix, &scales), matrix.halo(team));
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
        Self::from_differences(team, matrix, &scales, differences.into_iter())
    }

    /// Finds the largest of the differences, row by row, of two products with the [`probe`]. Collective.
    pub(super) fn from_differences(
        team: &Team,
        matrix: &Matrix,
        scales: &[f64],
        differences: impl Iterator<Item = f64>,
    ) -> Self {
        let worse = |a: [f64; 2], b: [f64; 2]| if b[0] > a[0] { b } else { a };
        let coupled = differences.enumerate().filter(|&(row, _)| scales[row] > 0.0);
        let sizes =
            coupled.map(|(row, difference)| [difference.abs() / scales[row], (matrix.first + row) as f64]);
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
