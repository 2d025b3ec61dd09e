//! One cycle of GMRES with right preconditioning. Stopping and restarting are left to its users.

use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::tuning::{GMRES_BREAKDOWN, GMRES_RESTART};
use crate::Result;
use crate::comm::Team;
use crate::sparse::vector::{combine, dot};

/// The Arnoldi process for K M, from a residual r. It finds the correction M V y that minimises ‖W (r − K M V y)‖
/// over its basis V, for a diagonal weight W. All methods that take an argument are collective.
pub(super) struct Arnoldi<'a> {
    team: &'a Team,
    /// The diagonal of W, or `None` for the identity.
    weights: Option<&'a [f64]>,
    /// Orthonormal in the weighted inner product.
    basis: Vec<Vec<f64>>,
    /// The columns of the Hessenberg matrix, which Givens rotations have made upper triangular.
    triangle: Vec<Vec<f64>>,
    /// The cosine and the sine of each rotation.
    rotations: Vec<(f64, f64)>,
    /// ‖W r‖ e₁ after those rotations. Its last entry is the norm of the residual, up to its sign.
    projected_residual: Vec<f64>,
}

impl<'a> Arnoldi<'a> {
    pub(super) fn new(team: &'a Team, weights: Option<&'a [f64]>, residual: Vec<f64>) -> Self {
        let (basis, triangle, rotations) = Default::default();
        let mut cycle = Self { team, weights, basis, triangle, rotations, projected_residual: Vec::new() };
        let norm = cycle.norm(&residual);
        cycle.projected_residual.push(norm);
        if norm > 0.0 {
            cycle.extend_basis(residual, norm);
        }
        cycle
    }

    /// The weighted norm that the residual has after the steps so far, in exact arithmetic.
    pub(super) fn residual_norm(&self) -> f64 {
        self.projected_residual[self.triangle.len()].abs()
    }

    /// Whether no further step can be taken, because the basis is full or K M maps its span into itself.
    pub(super) fn is_exhausted(&self) -> bool {
        self.basis.len() == self.triangle.len()
    }

    /// Takes a step, unless the cycle is exhausted.
    pub(super) fn step(
        &mut self,
        operator: &dyn Operator,
        preconditioner: &mut dyn Preconditioner,
    ) -> Result<()> {
        let steps = self.triangle.len();
        let Some(newest) = self.basis.get(steps) else { return Ok(()) };
        let (mut preconditioned, mut next) = (vec![0.0; newest.len()], vec![0.0; newest.len()]);
        preconditioner.apply(newest, &mut preconditioned)?;
        operator.apply(self.team, &preconditioned, &mut next)?;
        let mut column = self.orthogonalise(&mut next);
        let remainder = self.norm(&next);
        let negligible = GMRES_BREAKDOWN * column.iter().fold(remainder, |norm, &entry| norm.hypot(entry));

        for (at, &(cos, sin)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[at], column[at + 1]);
            (column[at], column[at + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        }
        let pivot = column[steps].hypot(remainder);
        if pivot.is_nan() || pivot <= negligible {
            // K M is singular on the basis, so the newest vector cannot reduce the residual.
            self.basis.pop();
            return Ok(());
        }
        let (cos, sin, residual) = (column[steps] / pivot, remainder / pivot, self.projected_residual[steps]);
        column[steps] = pivot;
        self.projected_residual.splice(steps.., [cos * residual, -sin * residual]);
        self.rotations.push((cos, sin));
        self.triangle.push(column);
        if remainder > negligible && self.triangle.len() < GMRES_RESTART {
            self.extend_basis(next, remainder);
        }
        Ok(())
    }

    /// Adds the cycle's correction to `x`.
    pub(super) fn correct(self, preconditioner: &mut dyn Preconditioner, x: &mut [f64]) -> Result<()> {
        let (threads, mut y) = (&self.team.threads, self.projected_residual);
        let (mut sum, mut correction) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        for (at, column) in self.triangle.iter().enumerate().rev() {
            let coefficient = y[at] / column[at];
            y[..at].iter_mut().zip(column).for_each(|(y, entry)| *y -= coefficient * entry);
            combine(threads, &mut sum, 1.0, coefficient, &self.basis[at]);
        }
        preconditioner.apply(&sum, &mut correction)?;
        combine(threads, x, 1.0, 1.0, &correction);
        Ok(())
    }

    /// Makes `vector` orthogonal to the basis, and returns its coefficients in it. Classical Gram-Schmidt needs one
    /// reduction for all of them, and is as accurate as the modified process if it is done twice.
    fn orthogonalise(&self, vector: &mut [f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.basis.len()];
        for _ in 0..2 {
            let coefficients = self.inner_products(vector, self.basis.iter().map(Vec::as_slice));
            for ((member, coefficient), total) in self.basis.iter().zip(coefficients).zip(&mut totals) {
                combine(&self.team.threads, vector, 1.0, -coefficient, member);
                *total += coefficient;
            }
        }
        totals
    }

    fn inner_products<'b>(&self, vector: &[f64], others: impl Iterator<Item = &'b [f64]>) -> Vec<f64> {
        let weigh = |weights: &[f64]| vector.iter().zip(weights).map(|(v, w)| v * w * w).collect::<Vec<_>>();
        let weighted = self.weights.map(weigh);
        let vector = weighted.as_deref().unwrap_or(vector);
        let mut products: Vec<f64> = others.map(|other| dot(&self.team.threads, vector, other)).collect();
        self.team.sum_each(&mut products);
        products
    }

    fn norm(&self, vector: &[f64]) -> f64 {
        self.inner_products(vector, std::iter::once(vector))[0].sqrt()
    }

    fn extend_basis(&mut self, mut vector: Vec<f64>, norm: f64) {
        vector.iter_mut().for_each(|value| *value /= norm);
        self.basis.push(vector);
    }
}
