//! Restarted GMRES for a mildly unsymmetric system, whose convergence is confirmed by the true residual.
//!
//! It takes the place of conjugate gradients, with the same system and the same request. The preconditioner is that
//! of the matrix's symmetric part, and the norm that is tested is always ‖f − K x‖.

use super::arnoldi::Arnoldi;
use super::control::{Ending, Request, Verdict};
use super::forecast::Forecast;
use super::iteration::{Review, System, stagnation};
use super::layout::ByRows;
use super::tuning::{GMRES_PROGRESS, MAX_FAILED_RESTARTS, MAX_HIDDEN_RESIDUAL, RESTART_PROGRESS};
use crate::comm::Team;
use crate::error::{error, fail};
use crate::sparse::vector::dot;
use crate::{Error, Result};

/// Improves `x` until the request's convergence control or `review` stops the iteration. The iterations are counted
/// from `first`. Collective.
pub(super) fn gmres(
    team: &Team,
    system: System,
    request: Request,
    load: &[f64],
    x: &mut [f64],
    first: usize,
    mut review: Option<Review>,
) -> Result<Ending> {
    let System { layout, preconditioner, constraints, is_floating, .. } = system;
    let Request { operator, criteria, control, .. } = request;
    let preconditioner = &mut ByRows::new(team, layout, preconditioner);
    let norm_of = |vector: &[f64]| team.sum([dot(&team.threads, vector, vector)])[0].sqrt();
    let true_residual = |x: &[f64]| operator.residual(team, load, x);
    constraints.check_load(team, load)?;
    // If constraints inflate the right-hand side, the tolerance must also hold without them.
    let effective_load = constraints.effective_load(team, |x, y| operator.apply(team, x, y), load)?;
    let load_norm = norm_of(load);
    let free_load = effective_load.unwrap_or(load_norm);
    let target = criteria.tolerance * free_load;
    constraints.solve_constrained_rows(team, &true_residual(x)?, x);

    let (mut iteration, mut forecast) = (first, Forecast::new(target));
    let (mut best_residual, mut failed_restarts, mut has_stalled) = (f64::INFINITY, 0, false);
    loop {
        let mut residual = true_residual(x)?;
        let norm = norm_of(&residual);
        if !norm.is_finite() {
            fail!(Input, "the residual is NaN or infinite: check the initial guess and the operator");
        }
        constraints.drop_rounding(load, &mut residual);
        let weighted = effective_load.map_or(norm, |_| constraints.weighted_norm(team, &residual));
        failed_restarts = if weighted < RESTART_PROGRESS * best_residual { 0 } else { failed_restarts + 1 };
        best_residual = best_residual.min(weighted);
        let is_at_floor = failed_restarts >= MAX_FAILED_RESTARTS;
        let verdict = control.test_convergence(iteration, norm)?;
        control.report(iteration, norm)?;
        match verdict {
            Verdict::Continue if is_at_floor => return Err(stagnation(weighted / free_load, is_floating)),
            Verdict::Continue => {}
            Verdict::RelativelySmall if weighted > target && !is_at_floor => {}
            Verdict::RelativelySmall if weighted > target.max(MAX_HIDDEN_RESIDUAL * free_load) => {
                return Err(stagnation(weighted / free_load, is_floating));
            }
            _ => return Ok(Ending::ByTest),
        }
        if iteration == criteria.max_iterations {
            return Ok(Ending::IterationLimit);
        } else if has_stalled && is_floating {
            return Err(stagnation(weighted / free_load, is_floating));
        } else if has_stalled {
            return Err(too_unsymmetric(weighted / free_load));
        }

        let mut cycle = Arnoldi::new(team, None, residual);
        let initial = cycle.residual_norm();
        let goal = target.min(RESTART_PROGRESS * initial);
        let estimate = loop {
            cycle.step(operator, preconditioner)?;
            iteration += 1;
            let estimate = cycle.residual_norm();
            if estimate <= goal || iteration == criteria.max_iterations {
                break estimate;
            }
            if let Some(review) = &mut review
                && let Some(remaining) =
                    forecast.remaining_steps(iteration - first, estimate.powi(2), estimate)
                && review(remaining)?
            {
                cycle.correct(preconditioner, x)?;
                return Ok(Ending::Stalled(iteration));
            }
            if cycle.is_exhausted() {
                break estimate;
            }
            control.report(iteration, estimate)?;
        };
        cycle.correct(preconditioner, x)?;
        if estimate > goal {
            // The cycle itself fell short, so rounding is not to blame for a true residual that does.
            (has_stalled, failed_restarts) = (estimate > GMRES_PROGRESS * initial, 0);
        }
    }
}

/// The error for GMRES that has stalled at this relative `residual`.
pub(super) fn too_unsymmetric(residual: f64) -> Error {
    error!(
        NoConvergence,
        "GMRES stalls at the relative residual {residual:.2e}, as the matrix is singular or too far from symmetric"
    )
    .cure("check the assembly and the supports")
    .cure("use an LU factorisation")
}
