//! The backward error of a solution: by what fraction K and f must change for it to be exact.
//!
//! It is measured in the equilibrated system, so that it does not depend on units. Displacements, rotations and
//! Lagrange multipliers then count alike, and the rows of penalties do not hide the others.

use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::tuning::{PENALTY_INFLATION, PROBE_MOTIONS, PROBE_REDUCTION, PROBE_STEPS};
use crate::Result;
use crate::comm::Team;
use crate::sparse::vector::combine;
use crate::sparse::{Matrix, Panel, RowSums, STIFF_RATIO, TYPICAL_QUANTILE, random};

/// The scaling of a matrix's rows and unknowns. Decoupled rows have no weight, as a division solves them exactly.
pub(crate) struct Equilibration {
    /// What each unknown is multiplied by: about the root of its stiffness.
    unknowns: Vec<f64>,
    /// What each row is multiplied by: the reciprocal of its absolute sum in the scaled unknowns.
    pub(super) rows: Vec<f64>,
    /// Whether each row balances forces. The others prescribe displacements, as penalties and multipliers do.
    has_forces: Vec<bool>,
    /// The scaling in which no unknown is far stiffer than the typical one, if some are.
    capped: Option<Box<Self>>,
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
        let stiffness = |row: usize| match row {
            _ if row_sums.is_constrained(row) => row_sums.coupling[row],
            _ if row_sums.has_weak_diagonal(row) => 0.0,
            _ => row_sums.diagonal[row].abs(),
        };
        let stiffnesses: Vec<f64> = (0..matrix.local_rows()).map(stiffness).collect();
        let positive: Vec<f64> = stiffnesses.iter().copied().filter(|&stiffness| stiffness > 0.0).collect();
        let typical = team.quantile(&positive, TYPICAL_QUANTILE).unwrap_or(1.0);
        let up_to = |limit: f64| {
            let unknowns = stiffnesses.iter().map(|stiffness| stiffness.min(limit).sqrt()).collect();
            let is_free = |row: usize| !row_sums.is_constrained(row) && !row_sums.has_weak_diagonal(row);
            let has_forces =
                (0..stiffnesses.len()).map(|row| is_free(row) && stiffnesses[row] <= limit).collect();
            Self::with_scales(team, matrix, row_sums, unknowns, has_forces, typical)
        };
        let limit = STIFF_RATIO * typical;
        let capped =
            team.any(positive.iter().any(|&stiffness| stiffness > limit)).then(|| Box::new(up_to(limit)));
        Self { capped, ..up_to(f64::INFINITY) }
    }

    /// Completes the scales of the `unknowns`, which are zero where the diagonal is weak. Collective.
    fn with_scales(
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        mut unknowns: Vec<f64>,
        has_forces: Vec<bool>,
        typical_stiffness: f64,
    ) -> Self {
        let RowSums { diagonal, coupling } = row_sums;
        let halo = matrix.halo(team);
        let reciprocal = |value: f64| if value > 0.0 { value.recip() } else { 0.0 };
        let scaled_sums = |unknowns: &[f64]| {
            matrix.absolute_product(
                team,
                &halo,
                &unknowns.iter().copied().map(reciprocal).collect::<Vec<_>>(),
            )
        };
        let weak: Vec<usize> =
            (0..matrix.local_rows()).filter(|&row| row_sums.has_weak_diagonal(row)).collect();
        if team.any(!weak.is_empty()) {
            // A multiplier takes its scale from the DOFs that it constrains.
            let sums = scaled_sums(&unknowns);
            for &row in &weak {
                unknowns[row] = if sums[row] > 0.0 {
                    sums[row].max(diagonal[row].abs().sqrt())
                } else {
                    coupling[row].sqrt()
                };
            }
        }
        let mut rows: Vec<f64> = scaled_sums(&unknowns).into_iter().map(reciprocal).collect();
        for row in weak {
            // A constraint on decoupled DOFs alone may contradict their values, so it must have a weight too.
            if rows[row] == 0.0 {
                rows[row] = typical_stiffness.sqrt() / coupling[row];
            }
        }
        Self { unknowns, rows, has_forces, capped: None }
    }

    /// The scaling in which to measure the solutions of these `loads`. A penalty that is applied through a boundary's
    /// mass matrix is not diagonally dominant, and shows only in that its rows are very stiff and bear nearly all of the
    /// load. Stiff inclusions and ties keep their full weight, as the imbalance of a free body may show in their rows.
    /// Collective.
    pub(super) fn for_loads(&self, team: &Team, loads: &Panel) -> &Self {
        let Some(capped) = self.capped.as_deref() else { return self };
        let mut norms = self.norms(team, loads, loads).into_iter().zip(capped.norms(team, loads, loads));
        if norms.any(|([_, whole], [_, rest])| whole > PENALTY_INFLATION * rest) { capped } else { self }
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

    /// The norms of each column of `loads` and of `residuals`, in the rows that balance forces. Collective.
    pub(super) fn force_norms(&self, team: &Team, loads: &Panel, residuals: &Panel) -> Vec<[f64; 2]> {
        let weight = |row: usize| if self.has_forces[row] { self.rows[row] } else { 0.0 };
        weighted_norms(team, [loads, residuals], |row| [weight(row); 2])
    }

    /// The norms of each column of `solutions` and of `residuals`, in that order. Collective.
    pub(super) fn norms(&self, team: &Team, solutions: &Panel, residuals: &Panel) -> Vec<[f64; 2]> {
        weighted_norms(team, [solutions, residuals], |row| [self.unknowns[row], self.rows[row]])
    }
}

/// The norms of each column of two panels, whose rows have the given `weights`. Collective.
fn weighted_norms(
    team: &Team,
    panels: [&Panel; 2],
    weights: impl Fn(usize) -> [f64; 2] + Sync,
) -> Vec<[f64; 2]> {
    let squares = panels[0].sums::<2>(team, |row, sums| {
        for (which, sums) in sums.into_iter().enumerate() {
            let (weight, values) = (weights(row)[which], panels[which].row(row));
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += (weight * value).powi(2));
        }
    });
    squares.into_iter().map(|squares| squares.map(f64::sqrt)).collect()
}
