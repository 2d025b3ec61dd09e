//! Conjugate gradients on the system that remains when Lagrange multipliers have been eliminated.
//!
//! The caller sees only its own system. The reduced residual has the same norm as the caller's, so it goes to the
//! caller's convergence test and monitors. The last word has the true residual of the caller's system.

use super::Form;
use super::iterate::iterate;
use super::saddle_point::{Reduced, dwarfs};
use super::set_up::Ready;
use super::tuning::CORRECTION_TOLERANCE;
use crate::comm::Team;
use crate::error::{Cause, UNWATCHED};
use crate::krylov::{
    ConvergenceControl, Criteria, Ending, Norm, Operator, Preconditioner, RelativeResidual, Request, Verdict,
    refine,
};
use crate::multipliers::Reduction;
use crate::sparse::Matrix;
use crate::sparse::vector::inner;
use crate::{ErrorKind, Result};

/// Improves the guess `x` until the request's convergence control ends the iteration. Collective.
pub(super) fn iterate_reduced(
    team: &Team,
    reduced: &Reduced,
    ready: &mut Ready,
    form: Form,
    mut request: Request,
    load: &[f64],
    x: &mut [f64],
) -> Result<Ending> {
    let (criteria, reduction, operator_differs) =
        (request.criteria, &reduced.reduction, request.operator_differs);
    let system = ReducedSystem { team, reduction, full: request.operator };
    let mut corrector =
        Corrector { system, ready, form, operator_differs, max_iterations: criteria.max_iterations };

    // A host may take the first norm as that of the load. So a zero guess is iteration 0, and the step from there
    // that satisfies the constraints is iteration 1.
    let first =
        usize::from(criteria.norm == Norm::Residual && !team.any(x.iter().any(|&value| value != 0.0)));
    if first == 1 {
        let test_only =
            Request { criteria: Criteria { max_iterations: 0, ..criteria }, ..request.reborrow() };
        let ending = refine(team, test_only, &mut corrector, 0, load, x)?;
        if ending == Ending::ByTest || criteria.max_iterations == 0 {
            return Ok(ending);
        }
    }

    let reduced_load = &mut reduction.reduce_load(team, system.full, load)?;
    let [load_norm, reduced_norm] =
        team.sum([inner(load, load), inner(reduced_load, reduced_load)]).map(f64::sqrt);
    drop_loads_on_empty_rows(corrector.ready, reduced_load, criteria.tolerance * reduced_norm);
    let mut y = if reduced_norm > 0.0 { reduction.masters_of(x) } else { vec![0.0; reduced_load.len()] };
    let Request { control, smoother, .. } = request.reborrow();
    let mut relay = Relay {
        system,
        control,
        criteria,
        load,
        load_norm,
        reduced_norm,
        first,
        verdict: Verdict::Continue,
        unreported: None,
    };
    let mut smoother = smoother.map(|full| ReducedSmoother { reduction, full });
    let inner_request = Request {
        operator: &system,
        operator_differs,
        smoother: smoother.as_mut().map(|smoother| smoother as &mut dyn Preconditioner),
        criteria: Criteria { max_iterations: criteria.max_iterations - first, ..criteria },
        control: &mut relay,
    };
    let outcome = iterate(team, corrector.ready, form, inner_request, reduced_load, &mut y);
    let is_done = match &outcome {
        Ok(ending) => *ending == Ending::ByTest && relay.verdict != Verdict::Stop,
        Err(error) if error.cause() == Cause::RoundingFloor => true,
        Err(error) if error.kind() == ErrorKind::Cancelled => return outcome,
        Err(_) => false,
    };
    system.expand(&y, load, x)?;
    match relay.unreported {
        Some((iteration, _)) if is_done && criteria.norm == Norm::Residual && criteria.confirms_residual => {
            refine(team, request, &mut corrector, iteration, load, x)
        }
        _ => relay.flush().and(outcome.map_err(|error| reduction.in_callers_rows(error))),
    }
}

/// Zeroes the reduced `load` where it is at most `limit` in a row without stiffness. Such a row is a free motion of a
/// rigid part, on which balanced forces leave their rounding error.
fn drop_loads_on_empty_rows(ready: &Ready, load: &mut [f64], limit: f64) {
    for (row, diagonal) in ready.constraints.decoupled() {
        if diagonal == 0.0 && load[row].abs() <= limit {
            load[row] = 0.0;
        }
    }
}

/// The operator TᵀK T, by way of the caller's operator.
#[derive(Clone, Copy)]
struct ReducedSystem<'a> {
    team: &'a Team,
    reduction: &'a Reduction,
    full: &'a dyn Operator,
}

impl ReducedSystem<'_> {
    /// Computes the caller's unknowns `x` from the masters `y`.
    fn expand(&self, y: &[f64], load: &[f64], x: &mut [f64]) -> Result<()> {
        self.reduction.expand(self.team, self.full, y, load, x)?;
        self.full.remove_null_space(x)
    }
}

impl Operator for ReducedSystem<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        let mut forces = vec![0.0; self.reduction.full_rows()];
        self.full.apply(team, &self.reduction.displacements(team, 1, x, None), &mut forces)?;
        y.copy_from_slice(&self.reduction.condense(team, forces));
        Ok(())
    }

    fn lend_matrix(&self, user: &mut dyn FnMut(&Matrix)) -> Result<()> {
        let mut outcome = Ok(());
        self.full.lend_matrix(&mut |full| {
            outcome = self.reduction.stiffness(self.team, full).map(|reduced| user(&reduced));
        })?;
        outcome
    }
}

/// The masters' part of a smoother for the caller's system.
struct ReducedSmoother<'a> {
    reduction: &'a Reduction,
    full: &'a mut dyn Preconditioner,
}

impl Preconditioner for ReducedSmoother<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let mut smoothed = vec![0.0; self.reduction.full_rows()];
        self.full.apply(&self.reduction.extend(r), &mut smoothed)?;
        z.copy_from_slice(&self.reduction.masters_of(&smoothed));
        Ok(())
    }
}

/// A rough solve of the caller's system, for the iterative refinement that removes the rounding of the elimination.
struct Corrector<'a> {
    system: ReducedSystem<'a>,
    ready: &'a mut Ready,
    form: Form,
    operator_differs: bool,
    max_iterations: usize,
}

impl Preconditioner for Corrector<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let Self { system, form, operator_differs, max_iterations, .. } = *self;
        let mut load = system.reduction.reduce_load(system.team, system.full, r)?;
        drop_loads_on_empty_rows(self.ready, &mut load, f64::INFINITY);
        let mut y = vec![0.0; load.len()];
        let test = RelativeResidual {
            tolerance: CORRECTION_TOLERANCE,
            max_iterations,
            cures: Vec::new(),
            watch: UNWATCHED,
        };
        let outcome = test.solve(system.team, &system, &load, &mut y, |request, load, y| {
            iterate(system.team, self.ready, form, Request { operator_differs, ..request }, load, y)
        });
        match outcome {
            // The load is mere rounding, which a floating structure cannot bear. The refinement finds no progress.
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::NoConvergence) => y.fill(0.0),
            Err(error) => return Err(error),
            Ok(_) => {}
        }
        system.reduction.expand(system.team, system.full, &y, r, z)
    }
}

/// Passes the reduced iteration on to the caller's convergence control.
struct Relay<'a> {
    system: ReducedSystem<'a>,
    control: &'a mut dyn ConvergenceControl,
    criteria: Criteria,
    /// The caller's right-hand side.
    load: &'a [f64],
    load_norm: f64,
    /// The norm of the reduced right-hand side, which does not depend on the scale of the multipliers.
    reduced_norm: f64,
    /// The caller's number for the reduced iteration 0.
    first: usize,
    /// The caller's last verdict.
    verdict: Verdict,
    /// An iteration and its norm. Each report waits for the next iteration, so that the last can be left to the
    /// caller's true residual.
    unreported: Option<(usize, f64)>,
}

impl Relay<'_> {
    fn flush(&mut self) -> Result<()> {
        self.unreported.take().map_or(Ok(()), |(iteration, norm)| self.control.report(iteration, norm))
    }
}

impl ConvergenceControl for Relay<'_> {
    fn show(&mut self, y: &[f64]) -> Result<()> {
        self.flush()?;
        let mut x = vec![0.0; self.load.len()];
        self.system.expand(y, self.load, &mut x)?;
        self.control.show(&x)
    }

    fn test_convergence(&mut self, iteration: usize, norm: f64) -> Result<Verdict> {
        self.flush()?;
        let (iteration, is_residual) = (self.first + iteration, self.criteria.norm == Norm::Residual);
        // Constraints in a small scale make the load tiny beside the forces that it causes, which is no divergence.
        if is_residual && iteration > 0 && dwarfs(self.reduced_norm, self.load_norm) && norm > self.load_norm
        {
            return Ok(Verdict::Continue);
        }
        self.verdict = self.control.test_convergence(iteration, norm)?;
        // Those in a large scale inflate the load, so a relative tolerance must also hold without them.
        let is_premature = is_residual
            && self.verdict == Verdict::RelativelySmall
            && dwarfs(self.load_norm, self.reduced_norm)
            && norm > self.criteria.tolerance * self.reduced_norm;
        Ok(if is_premature { Verdict::Continue } else { self.verdict })
    }

    fn report(&mut self, iteration: usize, norm: f64) -> Result<()> {
        self.flush()?;
        self.unreported = Some((self.first + iteration, norm));
        Ok(())
    }
}
