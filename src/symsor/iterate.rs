//! Conjugate gradients to the accuracy of a direct solver, which is measured by the backward error.
//!
//! With an exact symmetry the preconditioner is K⁻¹, and the iteration amounts to iterative refinement. K may be
//! indefinite, as in a shift-and-invert eigensolver, so a breakdown only leads to a restart from the true residual.

use super::set_up::{Inverse, Ready};
use super::tuning::{
    ACCEPTED_BACKWARD_ERROR, MAX_RELATIVE_RESIDUAL, MAX_STEPS_PER_RESTART, RECURRENCE_BACKWARD_ERROR,
    RESTART_PROGRESS, TARGET_BACKWARD_ERROR,
};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{Cause, Watch, error};
use crate::krylov::{Definiteness, Layout, Operator, Recurrence};
use crate::sparse::stalled_floating;
use crate::sparse::vector::{combine, dot};

/// Solves `operator` · `x` = `load`, whatever `x` holds, and returns the iterations. Collective.
pub(super) fn iterate(
    team: &Team,
    ready: &mut Ready,
    operator: &dyn Operator,
    watch: Watch,
    load: &[f64],
    x: &mut [f64],
) -> Result<usize> {
    let (threads, is_floating) = (&team.threads, ready.is_floating());
    let Ready { method, constraints, unsuitable_for_cg, row_sizes, .. } = ready;
    constraints.check_load(team, load)?;
    x.fill(0.0);
    constraints.impose(team, load, x);
    // Each row is divided by its absolute sum, so that penalty rows do not hide the others.
    let scaled_norm =
        |v: &[f64]| team.sum([v.iter().zip(&*row_sizes).map(|(v, size)| (v / size).powi(2)).sum()])[0].sqrt();
    let load_norm = scaled_norm(load);
    let backward_error = |r: &[f64], x: &[f64]| {
        scaled_norm(r) / (team.sum([dot(threads, x, x)])[0].sqrt() + load_norm).max(f64::MIN_POSITIVE)
    };
    let preconditioner = &mut Inverse { team, method, must_be_symmetric: true };
    let mut recurrence = Recurrence::new(team, Layout::Rows(load.len()), operator, preconditioner);
    let (mut iterations, mut previous_error) = (0, f64::INFINITY);
    loop {
        let r = recurrence.restart();
        operator.apply(team, x, r)?;
        combine(threads, r, -1.0, 1.0, load);
        let error = backward_error(r, x);
        if error <= TARGET_BACKWARD_ERROR || error.is_nan() || error > RESTART_PROGRESS * previous_error {
            if error <= ACCEPTED_BACKWARD_ERROR && scaled_norm(r) <= MAX_RELATIVE_RESIDUAL * load_norm {
                return Ok(iterations);
            }
            if is_floating && unsuitable_for_cg.is_none() {
                return Err(stalled_floating(scaled_norm(r) / load_norm));
            }
            let failure = error!(NoConvergence, "the solve stalls at the backward error {error:.1e}");
            let cause = if is_floating { Cause::Floating } else { Cause::Other };
            return Err(failure
                .because(cause)
                .cure("look for a missing support")
                .cure(Advice::CheckSymmetry));
        }
        previous_error = error;
        for _ in 0..MAX_STEPS_PER_RESTART {
            if recurrence.step(Definiteness::Indefinite, x)?.is_none() {
                break;
            }
            iterations += 1;
            let error = backward_error(recurrence.residual(), x);
            watch(iterations, error)?;
            if error <= RECURRENCE_BACKWARD_ERROR {
                break;
            }
        }
    }
}
