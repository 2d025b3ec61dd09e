//! Whether a matrix has negative eigenvalues beyond rounding, found without a factorisation where that is possible.
//!
//! Conjugate gradients on a random right-hand side decide the clear cases. A direction of negative energy proves
//! that the matrix is indefinite. Without one they reduce no part of the residual along a negative eigenvector, so
//! their convergence shows that there is none. A mass matrix is well conditioned, and takes a few dozen steps.

use super::pencil::{OrderedMatrix, Pencil};
use super::tuning::{DEFINITE_RESIDUAL, INDEFINITE_ENERGY, PROBE_STEPS};
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::factor::inertia;
use crate::sparse::vector::{combine, dot};
use crate::sparse::{MatrixBuilder, random};
use crate::{Error, Result};

/// What conjugate gradients have shown of a matrix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Definiteness {
    /// It is positive definite and well conditioned, but for its empty rows.
    Definite,
    Indefinite,
    /// It is ill-conditioned or singular, as a stiffness matrix is.
    Unknown,
}

impl OrderedMatrix {
    /// Runs conjugate gradients on the matrix, scaled to a unit diagonal, plus [`INDEFINITE_ENERGY`]. Collective.
    pub(super) fn probe(&self, team: &Team) -> Definiteness {
        let (matrix, threads, rows) = (&self.matrix, &team.threads, 0..self.diagonal.len());
        let is_indefinite = |row: usize| self.diagonal[row] <= 0.0 && matrix.row(row).next().is_some();
        if team.any(rows.clone().any(is_indefinite)) {
            return Definiteness::Indefinite;
        }
        let (weights, inner) =
            (self.unit_weights(), |x: &[f64], y: &[f64]| team.sum([dot(threads, x, y)])[0]);
        let draw = |row: usize| if weights[row] > 0.0 { random((matrix.first + row) as u64) } else { 0.0 };
        let mut residual: Vec<f64> = rows.map(draw).collect();
        let (mut direction, mut image) = (residual.clone(), vec![0.0; residual.len()]);
        let first = inner(&residual, &residual);
        let (mut square, goal) = (first, DEFINITE_RESIDUAL.powi(2) / matrix.order() as f64);
        for step in 0..=*PROBE_STEPS.end() {
            if square <= goal * first {
                return Definiteness::Definite;
            }
            let is_behind = square > goal.powf(step as f64 / *PROBE_STEPS.end() as f64) * first;
            if is_behind && PROBE_STEPS.contains(&step) {
                break;
            }
            let scaled: Vec<f64> =
                direction.iter().zip(&weights).map(|(value, weight)| value * weight).collect();
            matrix.multiply(team, &self.halo, &scaled, &mut image);
            image.iter_mut().zip(&weights).for_each(|(value, weight)| *value *= weight);
            combine(threads, &mut image, 1.0, INDEFINITE_ENERGY, &direction);
            let energy = inner(&direction, &image);
            if energy <= 0.0 {
                return Definiteness::Indefinite;
            }
            combine(threads, &mut residual, 1.0, -square / energy, &image);
            let before = std::mem::replace(&mut square, inner(&residual, &residual));
            combine(threads, &mut direction, square / before, 1.0, &residual);
        }
        Definiteness::Unknown
    }

    /// The factors that scale the local rows and columns to a unit diagonal, or 0 where that is not positive.
    pub(super) fn unit_weights(&self) -> Vec<f64> {
        self.diagonal.iter().map(|&entry| if entry > 0.0 { entry.sqrt().recip() } else { 0.0 }).collect()
    }

    /// The (global column, value) pairs of each local row, after rows and columns have been multiplied by their
    /// `weights`. Collective.
    pub(super) fn scaled_rows<'a>(
        &'a self,
        team: &Team,
        weights: &'a [f64],
    ) -> impl Iterator<Item = Vec<(usize, f64)>> + use<'a> {
        let (matrix, ghosts) = (&self.matrix, self.halo.ghosts_of(team, weights));
        weights.iter().enumerate().map(move |(row, weight)| {
            let near = matrix
                .own
                .entries(row)
                .map(|(column, entry)| (matrix.first + column, entry * weights[column]));
            let far = matrix
                .remote
                .entries(row)
                .map(|(ghost, entry)| (matrix.ghosts[ghost], entry * ghosts[ghost]));
            near.chain(far).map(|(column, entry)| (column, entry * weight)).collect()
        })
    }
}

impl Pencil {
    /// Fails unless M is positive semidefinite. Where the `probe` of M has not decided that, its inertia does, by
    /// the same threshold. The verdict therefore does not depend on the ranks. Collective.
    pub(super) fn require_semidefinite_mass(&self, team: &Team, probe: Definiteness) -> Result<()> {
        let has_negative_pivots = || {
            let (matrix, weights) = (&self.mass.matrix, self.mass.unit_weights());
            let mut builder =
                MatrixBuilder::new(team, matrix.ranges.clone(), matrix.local_entries() / 2 + 2 * self.rows());
            for (row, entries) in (matrix.first..).zip(self.mass.scaled_rows(team, &weights)) {
                let upper = entries.into_iter().filter(|&(column, _)| column >= row);
                builder.push_row(upper.chain([(row, INDEFINITE_ENERGY)]));
            }
            inertia(team, &self.tree, &builder.finish()).negative > 0
        };
        match probe == Definiteness::Indefinite || (probe == Definiteness::Unknown && has_negative_pivots()) {
            true => Err(with_cures_for_indefinite_mass(error!(Input, "M is not positive semidefinite"))),
            false => Ok(()),
        }
    }
}

pub(super) fn with_cures_for_indefinite_mass(refusal: Error) -> Error {
    refusal.cure("check the masses").cure(Advice::AskForBuckling).cure(Advice::OtherEigensolver)
}
