//! The backward error of a solution: by what fraction K and f must change for it to be exact.
//!
//! It is measured in the equilibrated system, so that it does not depend on units. Displacements, rotations and
//! Lagrange multipliers then count alike, and the rows of penalties do not hide the others.

use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::tuning::{PROBE_MOTIONS, PROBE_REDUCTION, PROBE_STEPS, WEAK_DIAGONAL};
use crate::Result;
use crate::comm::Team;
use crate::sparse::vector::combine;
use crate::sparse::{Matrix, Panel, RowSums, random};

/// The scaling of a matrix's rows and unknowns. Decoupled rows have no weight, as a division solves them exactly.
pub(crate) struct Equilibration {
    /// What each unknown is multiplied by: about the root of its stiffness.
    unknowns: Vec<f64>,
    /// What each row is multiplied by: the reciprocal of its absolute sum in the scaled unknowns.
    pub(super) rows: Vec<f64>,
}

/// The norms of a solution x and of its residual r in the equilibrated system.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    /// The norm of the load on the free DOFs, with the forces that prescribed displacements cause.
    pub(super) load: f64,
    pub(super) solution: f64,
    pub(super) residual: f64,
}

impl Accuracy {
    /// ‖r‖ / (‖K‖ ‖x‖ + ‖f‖), where ‖K‖ is 1.
    pub(super) fn backward_error(self) -> f64 {
        self.residual / (self.solution + self.load).max(f64::MIN_POSITIVE)
    }

    pub(super) fn relative_residual(self) -> f64 {
        self.residual / self.load.max(f64::MIN_POSITIVE)
    }
}

impl Equilibration {
    /// Collective.
    pub(crate) fn new(team: &Team, matrix: &Matrix, row_sums: &RowSums) -> Self {
        let RowSums { diagonal, coupling } = row_sums;
        let (halo, rows) = (matrix.halo(team), 0..matrix.local_rows());
        let reciprocals = |values: &[f64]| -> Vec<f64> {
            values.iter().map(|&value| if value > 0.0 { value.recip() } else { 0.0 }).collect()
        };
        let is_weak = |row: usize| diagonal[row].abs() < WEAK_DIAGONAL * coupling[row];
        let stiffness = |row: usize| match row {
            _ if row_sums.is_constrained(row) => coupling[row],
            _ if is_weak(row) => 0.0,
            _ => diagonal[row].abs(),
        };
        let mut unknowns: Vec<f64> = rows.clone().map(|row| stiffness(row).sqrt()).collect();
        if team.any(rows.clone().any(is_weak)) {
            // A multiplier takes its scale from the DOFs that it constrains.
            let sums = matrix.absolute_product(team, &halo, &reciprocals(&unknowns));
            for row in rows.filter(|&row| is_weak(row)) {
                unknowns[row] = if sums[row] > 0.0 {
                    sums[row].max(diagonal[row].abs().sqrt())
                } else {
                    coupling[row].sqrt()
                };
            }
        }
        Self { rows: reciprocals(&matrix.absolute_product(team, &halo, &reciprocals(&unknowns))), unknowns }
    }

    /// Estimates the magnitude of the equilibrated matrix's smallest eigenvalue from above, by two steps of inverse
    /// iteration with its `inverse`. `first` is the rank's first row. Collective.
    pub(crate) fn smallest_eigenvalue(
        &self,
        team: &Team,
        inverse: &mut dyn Preconditioner,
        first: usize,
    ) -> Result<f64> {
        let (rows, scales) = (self.unknowns.len(), &self.unknowns);
        let mut x = Panel::from_fn(rows, 1, |row, _| scales[row] * random((first + row) as u64));
        inverse.apply_block(&mut x)?;
        let forces = Panel::from_fn(rows, 1, |row, _| scales[row].powi(2) * x.values[row]);
        inverse.apply(&forces.values, &mut x.values)?;
        let [motion, force] = self.norms(team, &x, &forces)[0];
        Ok(force / motion)
    }

    /// Whether refinement with an approximate, positive definite `inverse` removes the errors in the softest motions
    /// quickly. It cannot if the `operator` has a zero or negative eigenvalue. Collective.
    pub(crate) fn refinement_converges(
        &self,
        team: &Team,
        operator: &dyn Operator,
        inverse: &mut dyn Preconditioner,
        first: usize,
    ) -> Result<bool> {
        let force = |row: usize, motion: usize| {
            self.unknowns[row] * random((PROBE_MOTIONS * (first + row) + motion) as u64)
        };
        let mut errors = Panel::from_fn(self.unknowns.len(), PROBE_MOTIONS, force);
        inverse.apply_block(&mut errors)?;
        let size =
            |errors: &Panel| self.norms(team, errors, errors).iter().map(|[motion, _]| motion).sum::<f64>();
        let target = PROBE_REDUCTION * size(&errors);
        for _ in 0..PROBE_STEPS {
            let mut corrections = operator.apply_block(team, &errors)?;
            inverse.apply_block(&mut corrections)?;
            combine(&team.threads, &mut errors.values, 1.0, -1.0, &corrections.values);
            if size(&errors) <= target {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The norms of each column of `solutions` and of `residuals`, in that order. Collective.
    pub(super) fn norms(&self, team: &Team, solutions: &Panel, residuals: &Panel) -> Vec<[f64; 2]> {
        let squares = solutions.sums(team, |row, [of_solutions, of_residuals]| {
            for (sums, panel, scale) in
                [(of_solutions, solutions, self.unknowns[row]), (of_residuals, residuals, self.rows[row])]
            {
                sums.iter_mut().zip(panel.row(row)).for_each(|(sum, value)| *sum += (scale * value).powi(2));
            }
        });
        squares.into_iter().map(|squares| squares.map(f64::sqrt)).collect()
    }
}
