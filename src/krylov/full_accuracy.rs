//! A solve to full accuracy, which ends when the backward error is that of rounding.
//!
//! A step solves for the residual with the preconditioner, for all loads at once. With a good factor the first step
//! is the only one. Where the steps converge slowly, as they do with the factor of the symmetric part of an
//! unsymmetric matrix, GMRES takes over, load by load.

use super::arnoldi::Arnoldi;
use super::backward_error::{Accuracy, Equilibration};
use super::gmres::too_unsymmetric;
use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::tuning::{
    ACCEPTED_BACKWARD_ERROR, BALANCED_RESIDUAL, MAX_RELATIVE_RESIDUAL, REFINEMENT_PROGRESS, RESTART_PROGRESS,
    TARGET_BACKWARD_ERROR,
};
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{Cause, Watch, error, fail};
use crate::sparse::vector::combine;
use crate::sparse::{Constraints, Panel};
use crate::{Error, Result};

/// One solve of K X = F. Its methods are collective.
pub(crate) struct FullAccuracy<'a> {
    pub(crate) team: &'a Team,
    pub(crate) operator: &'a dyn Operator,
    pub(crate) preconditioner: &'a mut dyn Preconditioner,
    pub(crate) constraints: &'a Constraints,
    pub(crate) equilibration: &'a Equilibration,
    pub(crate) is_symmetric: bool,
    /// Makes the error for a load that is out of balance by a relative residual. It is `None` unless the
    /// preconditioner has found the matrix singular.
    pub(crate) unbalanced: Option<&'a dyn Fn(f64) -> Error>,
    /// Whether a small backward error is enough even if the matrix is singular to working precision. Inverse iteration
    /// wants the huge solution that this gives.
    pub(crate) may_be_nearly_singular: bool,
    /// The most iterations for one load.
    pub(crate) max_iterations: usize,
    /// Is told each iteration and its backward error.
    pub(crate) watch: Watch<'a>,
}

/// The result of a refinement.
pub(crate) struct Refined {
    pub(crate) solutions: Panel,
    /// The most steps that a load has taken, the first solve included.
    pub(crate) iterations: usize,
    /// The largest backward error.
    pub(crate) backward_error: f64,
}

impl FullAccuracy<'_> {
    /// Solves for `loads`, which [`Constraints::check_load`] has passed.
    pub(crate) fn solve(mut self, loads: &Panel) -> Result<Refined> {
        let threads = &self.team.threads;
        let (mut solutions, mut residuals) = self.prescribe(loads)?;
        self.equilibration = self.equilibration.for_loads(self.team, &residuals);
        let norms = self.equilibration.norms(self.team, &solutions, &residuals);
        let mut accuracies: Vec<_> = norms
            .iter()
            .map(|&[solution, residual]| Accuracy { load: residual, solution, residual })
            .collect();
        // The first step is always taken, since the rows without weight may have a residual too.
        let (mut steps, mut is_fast) = (0, true);
        while steps == 0 || (is_fast && !accuracies.iter().all(is_at_rounding) && steps < self.max_iterations)
        {
            self.preconditioner.apply_block(&mut residuals)?;
            combine(threads, &mut solutions.values, 1.0, 1.0, &residuals.values);
            let previous = accuracies.clone();
            residuals = self.measure(loads, &solutions, &mut accuracies)?;
            is_fast = accuracies.iter().zip(previous).all(|(accuracy, previous)| {
                is_at_rounding(accuracy) || accuracy.residual < REFINEMENT_PROGRESS * previous.residual
            });
            steps += 1;
            (self.watch)(steps, largest_backward_error(&accuracies))?;
        }

        let mut iterations = steps;
        // No iteration removes the part of a load that is out of balance.
        let may_improve = !self.is_symmetric || self.unbalanced.is_none();
        for (column, accuracy) in accuracies.iter_mut().enumerate() {
            let mut taken = steps;
            if may_improve && !is_at_rounding(accuracy) {
                let [load, mut x, residual] =
                    [loads, &solutions, &residuals].map(|panel| panel.select(threads, &[column]));
                self.run_gmres(&load, &mut x, residual, accuracy, &mut taken)?;
                solutions.update(threads, |row, values| values[column] = x.values[row]);
            }
            let mut imbalance = 0.0;
            if self.unbalanced.is_some() && accuracy.backward_error() > ACCEPTED_BACKWARD_ERROR {
                let [load, x] = [loads, &solutions].map(|panel| panel.select(threads, &[column]));
                imbalance = self.imbalance(&load, &x, *accuracy)?;
            }
            self.judge(*accuracy, imbalance, taken)?;
            iterations = iterations.max(taken);
        }
        Ok(Refined { solutions, iterations, backward_error: largest_backward_error(&accuracies) })
    }

    /// The solutions that hold only the prescribed values of the decoupled DOFs, and their residuals.
    fn prescribe(&self, loads: &Panel) -> Result<(Panel, Panel)> {
        let (mut solutions, mut is_zero) = (Panel::zeroed(loads.rows(), loads.width), true);
        for (row, diagonal) in self.constraints.decoupled().filter(|&(_, diagonal)| diagonal != 0.0) {
            for (x, load) in solutions.values[row * loads.width..].iter_mut().zip(loads.row(row)) {
                *x = load / diagonal;
                is_zero &= *x == 0.0;
            }
        }
        let residuals =
            if self.team.any(!is_zero) { self.residuals(loads, &solutions)? } else { loads.clone() };
        Ok((solutions, residuals))
    }

    fn residuals(&self, loads: &Panel, solutions: &Panel) -> Result<Panel> {
        let mut residuals = self.operator.apply_block(self.team, solutions)?;
        combine(&self.team.threads, &mut residuals.values, -1.0, 1.0, &loads.values);
        Ok(residuals)
    }

    /// Updates the `accuracies` of the `solutions`, and returns their residuals.
    fn measure(&self, loads: &Panel, solutions: &Panel, accuracies: &mut [Accuracy]) -> Result<Panel> {
        let residuals = self.residuals(loads, solutions)?;
        let norms = self.equilibration.norms(self.team, solutions, &residuals);
        for (accuracy, [solution, residual]) in accuracies.iter_mut().zip(norms) {
            if !(solution + residual).is_finite() {
                fail!(Input, "the solution is beyond the range of double precision: check the units");
            }
            *accuracy = Accuracy { solution, residual, ..*accuracy };
        }
        Ok(residuals)
    }

    /// Improves the solution `x` of one load by cycles of GMRES, as long as they reduce its true `residual`.
    fn run_gmres(
        &mut self,
        load: &Panel,
        x: &mut Panel,
        mut residual: Panel,
        accuracy: &mut Accuracy,
        iterations: &mut usize,
    ) -> Result<()> {
        let mut previous = f64::INFINITY;
        while !is_at_rounding(accuracy)
            && accuracy.residual < RESTART_PROGRESS * previous
            && *iterations < self.max_iterations
        {
            previous = accuracy.residual;
            self.constraints.decoupled().for_each(|(row, _)| residual.values[row] = 0.0);
            let mut cycle = Arnoldi::new(self.team, Some(&self.equilibration.rows), residual.values);
            let mut estimate = accuracy.backward_error();
            while estimate > RESTART_PROGRESS * TARGET_BACKWARD_ERROR
                && !cycle.is_exhausted()
                && *iterations < self.max_iterations
            {
                cycle.step(self.operator, self.preconditioner)?;
                *iterations += 1;
                estimate = Accuracy { residual: cycle.residual_norm(), ..*accuracy }.backward_error();
                (self.watch)(*iterations, estimate)?;
            }
            cycle.correct(self.preconditioner, &mut x.values)?;
            residual = self.measure(load, x, std::slice::from_mut(accuracy))?;
        }
        Ok(())
    }

    /// The fraction of the applied forces that the solution `x` of one `load` leaves unbalanced, beyond rounding. The
    /// relative residual does not show this, as prescribed displacements can make the load far larger than those forces.
    fn imbalance(&self, load: &Panel, x: &Panel, accuracy: Accuracy) -> Result<f64> {
        let [applied, left] = self.equilibration.force_norms(self.team, load, &self.residuals(load, x)?)[0];
        let rounding = ACCEPTED_BACKWARD_ERROR * (accuracy.solution + accuracy.load);
        Ok(if left <= rounding { 0.0 } else { left / applied.max(left) })
    }

    /// Fails unless a solution that has taken these `iterations` is accurate enough.
    fn judge(&self, accuracy: Accuracy, imbalance: f64, iterations: usize) -> Result<()> {
        let (backward_error, residual) =
            (accuracy.backward_error(), accuracy.relative_residual().max(imbalance));
        let may_be_huge = self.may_be_nearly_singular && self.unbalanced.is_none();
        if backward_error <= ACCEPTED_BACKWARD_ERROR && (may_be_huge || residual <= MAX_RELATIVE_RESIDUAL) {
            return Ok(());
        }
        Err(match self.unbalanced {
            Some(_) if residual <= BALANCED_RESIDUAL => return Ok(()),
            Some(unbalanced) if self.is_symmetric || iterations < self.max_iterations => unbalanced(residual),
            _ if iterations >= self.max_iterations && backward_error > ACCEPTED_BACKWARD_ERROR => {
                error!(NoConvergence, "the backward error is {backward_error:.1e} after {iterations} iterations")
                    .cure(Advice::MoreIterations)
                    .cure("use an LU factorisation if the matrix is far from symmetric")
            }
            _ if !self.is_symmetric => too_unsymmetric(residual),
            _ => error!(
                NoConvergence,
                "the relative residual stays at {residual:.2e}, as the matrix is singular to working precision"
            )
            .because(Cause::Floating)
            .cure("look for a missing support or a mechanism")
            .cure("turn the refinement off if the structure is only very slender"),
        })
    }
}

fn is_at_rounding(accuracy: &Accuracy) -> bool {
    accuracy.backward_error() <= TARGET_BACKWARD_ERROR
}

fn largest_backward_error(accuracies: &[Accuracy]) -> f64 {
    accuracies.iter().map(|accuracy| accuracy.backward_error()).fold(0.0, f64::max)
}
