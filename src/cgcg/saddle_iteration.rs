//! The choice of iteration for a system with Lagrange multipliers.

use super::Form;
use super::iterate::iterate;
use super::reduced_iteration::iterate_reduced;
use super::saddle_point::{ConstraintPreconditioner, Reduced, SaddlePoint};
use super::set_up::{Inverse, Ready};
use super::tuning::UNBALANCED_NULL_ROW;

use crate::comm::Team;
use crate::error::{Cause, fail};
use crate::factor::Direct;
use crate::krylov::{Ending, Layout, RESTART_REDUCTION, Request, Substitution, System, refine};
use crate::multipliers::Mismatch;
use crate::sparse::vector::inner;
use crate::{Error, ErrorKind, Result};

/// Improves the guess `x` until the request's convergence control ends the iteration. Collective.
pub(super) fn iterate_saddle_point(
    team: &Team,
    saddle_point: &SaddlePoint,
    ready: &mut Ready,
    form: Form,
    request: Request,
    load: &[f64],
    x: &mut [f64],
) -> Result<Ending> {
    match (saddle_point, &mut ready.inverse) {
        (SaddlePoint::Reduced(reduced), _) => {
            reduced.check_load(team, load)?;
            let tolerance = request.criteria.tolerance;
            let iterate = if reduced.asymmetry.is_some() { gmres_on_whole_system } else { iterate_reduced };
            iterate(team, reduced, ready, form, request, load, x)
                .map_err(|error| blame_mismatch(team, reduced, tolerance, load, error))
        }
        (SaddlePoint::Factored(_), Inverse::Factor(factor)) if ready.asymmetry.is_none() => {
            ready.constraints.check_load(team, load)?;
            refine_with_factor(team, factor, request, load, x)
        }
        // GMRES does not mind that the factor is indefinite.
        (SaddlePoint::Factored(_), _) => iterate(team, ready, form, request, load, x),
    }
}

/// Names a redundant constraint in place of the `error`, if its residual alone is above the `tolerance`.
fn blame_mismatch(team: &Team, reduced: &Reduced, tolerance: f64, load: &[f64], error: Error) -> Error {
    if error.kind() != ErrorKind::NoConvergence {
        return error;
    }
    let target = tolerance * team.sum([inner(load, load)])[0].sqrt();
    reduced
        .mismatches(team, load)
        .iter()
        .find(|mismatch| mismatch.residual > target)
        .map_or(error, Mismatch::error)
}

fn gmres_on_whole_system(
    team: &Team,
    reduced: &Reduced,
    ready: &mut Ready,
    form: Form,
    mut request: Request,
    load: &[f64],
    x: &mut [f64],
) -> Result<Ending> {
    request.criteria.tolerance *= reduced.tightening(team, load)?;
    let system = System {
        layout: Layout::Rows(x.len()),
        operator: request.operator,
        is_floating: ready.is_floating(),
        preconditioner: &mut ConstraintPreconditioner { team, reduced, ready, form },
        has_callers_smoother: false,
        restart_reduction: RESTART_REDUCTION,
        constraints: &reduced.constraints,
        is_symmetric: false,
    };
    system.solve(team, request.reborrow(), load, x, 0, None)
}

/// If the matrix is singular and the load does not suit it, the residual stays in the rows of the null pivots, of which
/// the error names one.
fn refine_with_factor(
    team: &Team,
    factor: &mut Direct,
    request: Request,
    load: &[f64],
    x: &mut [f64],
) -> Result<Ending> {
    let operator = request.operator;
    let outcome = refine(team, request, &mut Substitution { team, factor: &mut *factor }, 0, load, x);
    if outcome.as_ref().is_err_and(|error| error.cause() == Cause::RoundingFloor) {
        let (residual, first) = (operator.residual(team, load, x)?, team.ranges(x.len())[team.rank()]);
        let limit = UNBALANCED_NULL_ROW * team.sum([inner(load, load)])[0].sqrt();
        let is_unbalanced =
            |&&row: &&usize| residual.get(row.wrapping_sub(first)).is_some_and(|r| r.abs() > limit);
        team.agree(factor.null_rows.iter().find(is_unbalanced).map_or(Ok(()), |&row| {
            fail!(
                Input,
                Row(row),
                "the matrix is singular at row {row}, and the right-hand side does not suit that: look for \
                 constraints that contradict each other, or for a missing support"
            )
        }))?;
    }
    outcome
}
