//! Iterative refinement, which repeats a nearly exact solve until the true residual passes the caller's test.

use super::control::{Ending, Norm, Request, Verdict};
use super::iteration::stagnation;
use super::preconditioner::Preconditioner;
use super::tuning::{MAX_FAILED_RESTARTS, RESTART_PROGRESS};
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::sparse::vector::{combine, dot};

/// Adds `inverse` (f − K x) to x until the request's convergence control ends the iteration, whose steps are counted
/// from `first`. The operator may be indefinite. Collective.
pub(crate) fn refine(
    team: &Team,
    request: Request,
    inverse: &mut dyn Preconditioner,
    first: usize,
    load: &[f64],
    x: &mut [f64],
) -> Result<Ending> {
    let Request { operator, criteria, control, .. } = request;
    let root = |x: &[f64], y: &[f64]| team.sum([dot(&team.threads, x, y)])[0].abs().sqrt();
    let (mut correction, mut best, mut failures) = (vec![0.0; x.len()], f64::INFINITY, 0);
    let needs_correction = matches!(criteria.norm, Norm::Preconditioned | Norm::Natural);
    for iteration in first.. {
        let residual = operator.residual(team, load, x)?;
        if needs_correction {
            inverse.apply(&residual, &mut correction)?;
        }
        let norm = match criteria.norm {
            Norm::Residual | Norm::None => root(&residual, &residual),
            Norm::Preconditioned => root(&correction, &correction),
            Norm::Natural => root(&residual, &correction),
        };
        if !norm.is_finite() {
            fail!(Input, "the residual is NaN or infinite: check the initial guess and the operator");
        }
        if criteria.shows_iterates {
            control.show(x)?;
        }
        let verdict = control.test_convergence(iteration, norm)?;
        control.report(iteration, norm)?;
        if verdict != Verdict::Continue {
            return Ok(Ending::ByTest);
        }
        if iteration >= criteria.max_iterations {
            break;
        }
        failures = if norm < RESTART_PROGRESS * best { 0 } else { failures + 1 };
        best = best.min(norm);
        if failures == MAX_FAILED_RESTARTS && criteria.norm != Norm::None {
            return Err(stagnation(
                root(&residual, &residual) / root(load, load).max(f64::MIN_POSITIVE),
                false,
            ));
        }
        if !needs_correction {
            inverse.apply(&residual, &mut correction)?;
        }
        combine(&team.threads, x, 1.0, 1.0, &correction);
        operator.remove_null_space(x)?;
    }
    Ok(Ending::IterationLimit)
}
