//! Restarted conjugate gradients for a positive definite system, whose convergence is confirmed by the true residual.
//!
//! In floating point, the residual that the recurrence updates drifts away from the true residual f − K x. So the
//! iteration consists of runs. A run starts from the true residual of the caller's x, and builds a correction in the
//! system's own layout. When the updated residual passes the convergence test, the correction is added to x and the
//! test is repeated on the true residual. If that fails, the iteration restarts with another run.

use super::control::{ConvergenceControl, Criteria, Ending, Norm, Request, Verdict};
use super::forecast::Forecast;
use super::gmres::gmres;
use super::layout::Layout;
use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::recurrence::{Definiteness, Recurrence};
use super::tuning::{DIVERGENCE, MAX_FAILED_RESTARTS, RESTART_PROGRESS, UNBALANCED_RESIDUAL};
use crate::comm::Team;
use crate::error::{Cause, error, fail};
use crate::memory::Aligned;
use crate::sparse::vector::{combine, dot};
use crate::sparse::{Constraints, floating, stalled_floating};
use crate::{Error, Result};

/// The solver's side of one solve: what the recurrence works with, and what the set-up has found out about K.
pub(crate) struct System<'a> {
    /// The layout of the vectors that `operator` and `preconditioner` work on.
    pub(crate) layout: Layout<'a>,
    pub(crate) operator: &'a dyn Operator,
    pub(crate) preconditioner: &'a mut dyn Preconditioner,
    /// Whether the preconditioner contains a smoother of the caller's, which may not be positive definite.
    pub(crate) has_callers_smoother: bool,
    /// The recurrence is restarted when r · M r has fallen by this factor.
    pub(crate) restart_reduction: f64,
    pub(crate) constraints: &'a Constraints,
    /// Whether K has rigid-body modes or mechanisms that no support holds.
    pub(crate) is_floating: bool,
    pub(crate) is_symmetric: bool,
}

impl<'a> System<'a> {
    /// Improves the guess `x` by conjugate gradients, or by GMRES if K is not symmetric, until the request's
    /// convergence control or `review` stops the iteration. The iterations are counted from `first`. Collective.
    pub(crate) fn solve(
        self,
        team: &'a Team,
        request: Request<'a>,
        load: &'a [f64],
        x: &'a mut [f64],
        first: usize,
        review: Option<Review>,
    ) -> Result<Ending> {
        if self.is_symmetric {
            Iteration::new(team, self, request, load, x).solve(first, review)
        } else {
            gmres(team, self, request, load, x, first, review)
        }
    }
}

/// Is told the estimated number of remaining steps, and says whether to stop for a stronger preconditioner.
pub(crate) type Review<'a> = &'a mut dyn FnMut(f64) -> Result<bool>;

/// One solve of K x = f.
pub(crate) struct Iteration<'a> {
    team: &'a Team,
    recurrence: Recurrence<'a>,
    layout: Layout<'a>,
    has_callers_smoother: bool,
    restart_reduction: f64,
    constraints: &'a Constraints,
    is_floating: bool,
    /// The caller's operator, with which the true residual is computed.
    operator: &'a dyn Operator,
    criteria: Criteria,
    control: &'a mut dyn ConvergenceControl,
    load: &'a [f64],
    x: &'a mut [f64],
    /// Scratch space in the order of the rows.
    by_row: Vec<f64>,
    /// What the present run adds to x.
    correction: Aligned,
    /// The present value of the norm that is tested.
    norm: f64,
    /// `None` until the first step after a restart.
    run: Option<Run>,
}

/// The values of r · M r since the last restart.
#[derive(Clone, Copy)]
struct Run {
    first_rho: f64,
    least_rho: f64,
}

impl<'a> Iteration<'a> {
    /// Prepares to improve the guess `x`. The request's smoother is not used here: the solver takes it out, and
    /// makes it a part of the system's preconditioner.
    pub(crate) fn new(
        team: &'a Team,
        system: System<'a>,
        request: Request<'a>,
        load: &'a [f64],
        x: &'a mut [f64],
    ) -> Self {
        Self {
            team,
            recurrence: Recurrence::new(team, system.layout, system.operator, system.preconditioner),
            layout: system.layout,
            has_callers_smoother: system.has_callers_smoother,
            restart_reduction: system.restart_reduction,
            constraints: system.constraints,
            is_floating: system.is_floating,
            operator: request.operator,
            criteria: request.criteria,
            control: request.control,
            load,
            by_row: vec![0.0; x.len()],
            x,
            correction: system.layout.vector(),
            norm: 0.0,
            run: None,
        }
    }

    /// Improves x until the convergence control or `review` stops the iteration. The iterations are counted from
    /// `first`. Collective.
    pub(crate) fn solve(mut self, first: usize, mut review: Option<Review>) -> Result<Ending> {
        let (team, criteria) = (self.team, self.criteria);
        self.constraints.check_load(team, self.load)?;
        let effective_load =
            self.constraints.effective_load(team, |x, y| self.operator.apply(team, x, y), self.load)?;
        self.restart()?;
        let mut forecast = Forecast::new(self.norm * criteria.tolerance);
        // Once the true residual has refuted the updated one, the next test waits for a clearly smaller norm.
        let mut test_below = f64::INFINITY;
        let (mut best_residual, mut failed_restarts, mut needs_restart) = (f64::INFINITY, 0, false);
        for iteration in first.. {
            let (mut verdict, is_last) = (Verdict::Continue, iteration == criteria.max_iterations);
            if self.norm <= test_below || is_last {
                verdict = self.test_convergence(iteration, effective_load)?;
            }
            let seems_converged = matches!(verdict, Verdict::RelativelySmall | Verdict::Converged);
            let is_final = seems_converged || (is_last && criteria.norm != Norm::None);
            if self.run.is_some() && (needs_restart || (is_final && criteria.confirms_residual)) {
                self.restart()?;
                verdict = self.test_convergence(iteration, effective_load)?;
                let residual = effective_load.map_or(self.norm, |_| self.weighted_residual());
                failed_restarts =
                    if residual < RESTART_PROGRESS * best_residual { 0 } else { failed_restarts + 1 };
                best_residual = best_residual.min(residual);
                if failed_restarts == MAX_FAILED_RESTARTS {
                    // Rounding keeps the weighted residual where it is, so the caller's test alone decides.
                    verdict = self.test_convergence(iteration, None)?;
                }
                test_below =
                    self.norm * RESTART_PROGRESS.powi(1 + failed_restarts.min(MAX_FAILED_RESTARTS) as i32);
            }
            self.control.report(iteration, self.norm)?;
            if verdict != Verdict::Continue || is_last {
                self.end_run()?;
                return Ok(if verdict == Verdict::Continue {
                    Ending::IterationLimit
                } else {
                    Ending::ByTest
                });
            }
            if failed_restarts == MAX_FAILED_RESTARTS && criteria.norm != Norm::None {
                return Err(self.stagnation()?);
            }
            needs_restart = !self.step()?;
            if let Some((review, run)) = review.as_mut().zip(self.run)
                && iteration + 1 < criteria.max_iterations
                && let Some(remaining) =
                    forecast.remaining_steps(iteration + 1 - first, run.least_rho, self.norm)
                && review(remaining)?
            {
                self.end_run()?;
                return Ok(Ending::Stalled(iteration + 1));
            }
        }
        Ok(Ending::IterationLimit)
    }

    /// Asks the convergence control. If constraints inflate the right-hand side, `effective_load` is its norm
    /// without them, and a relative tolerance must also hold against that.
    fn test_convergence(&mut self, iteration: usize, effective_load: Option<f64>) -> Result<Verdict> {
        let verdict = self.control.test_convergence(iteration, self.norm)?;
        let is_premature = verdict == Verdict::RelativelySmall
            && effective_load.is_some_and(|load| self.weighted_residual() > self.criteria.tolerance * load);
        Ok(if is_premature { Verdict::Continue } else { verdict })
    }

    /// The norm of the residual in which penalty rows weigh like their neighbours.
    fn weighted_residual(&mut self) -> f64 {
        self.layout.export(self.team, self.recurrence.residual(), &mut self.by_row);
        self.constraints.weighted_norm(self.team, &self.by_row)
    }

    /// Adds the run's correction to x.
    fn end_run(&mut self) -> Result<()> {
        if self.run.take().is_some() {
            self.layout.export(self.team, &self.correction, &mut self.by_row);
            combine(&self.team.threads, self.x, 1.0, 1.0, &self.by_row);
            self.correction.fill(0.0);
            self.operator.remove_null_space(self.x)?;
        }
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.end_run()?;
        let square = self.take_true_residual()?;
        self.update_norm(square)
    }

    /// Restarts the recurrence from f − K x, and returns this rank's part of its squared norm.
    fn take_true_residual(&mut self) -> Result<f64> {
        if self.team.any(self.x.iter().any(|&value| value != 0.0)) {
            self.operator.apply(self.team, self.x, &mut self.by_row)?;
            combine(&self.team.threads, &mut self.by_row, -1.0, 1.0, self.load);
        } else {
            self.by_row.copy_from_slice(self.load);
        }
        let square = dot(&self.team.threads, &self.by_row, &self.by_row);
        self.constraints.drop_rounding(self.load, &mut self.by_row);
        self.layout.import(self.team, &self.by_row, self.recurrence.restart());
        Ok(square)
    }

    /// Computes the norm that is tested, given this rank's part of r · r, and shows the iterate if that is asked for.
    fn update_norm(&mut self, square: f64) -> Result<()> {
        let square = match self.criteria.norm {
            Norm::Residual | Norm::None => self.team.sum([square])[0],
            Norm::Natural => self.recurrence.rho()?.abs(),
            Norm::Preconditioned => self.recurrence.preconditioned_square()?,
        };
        self.norm = square.sqrt();
        if !self.norm.is_finite() {
            fail!(Input, "the residual is NaN or infinite: check the initial guess and the operator");
        }
        if self.criteria.shows_iterates {
            self.layout.export(self.team, &self.correction, &mut self.by_row);
            combine(&self.team.threads, &mut self.by_row, 1.0, 1.0, self.x);
            self.control.show(&self.by_row)?;
        }
        Ok(())
    }

    /// Solves each constrained row for its own DOF, and takes the preconditioner's initial guess.
    fn begin_run(&mut self) -> Result<()> {
        self.layout.export(self.team, self.recurrence.residual(), &mut self.by_row);
        if self.constraints.solve_constrained_rows(self.team, &self.by_row, self.x) {
            self.take_true_residual()?;
        }
        self.recurrence.take_initial_guess(&mut self.correction)
    }

    /// Takes one step of conjugate gradients. Returns false, without a step, if the recurrence needs a restart.
    fn step(&mut self) -> Result<bool> {
        let is_first = self.run.is_none();
        if is_first {
            self.begin_run()?;
        }
        let rho = self.recurrence.rho()?;
        let Run { first_rho, least_rho } = self.run.unwrap_or(Run { first_rho: rho, least_rho: rho });
        self.run = Some(Run { first_rho, least_rho: least_rho.min(rho) });
        if self.has_callers_smoother && (rho.is_nan() || (rho < 0.0 && is_first)) {
            fail!(Input, "the preconditioner is not positive definite, or gave NaN: choose another");
        }
        if rho <= self.restart_reduction * first_rho || rho < f64::MIN_POSITIVE {
            let residual = self.recurrence.residual();
            self.update_norm(dot(&self.team.threads, residual, residual))?;
            return Ok(false);
        }
        if rho.is_nan() || rho > DIVERGENCE * least_rho {
            return Err(self.breakdown());
        }
        let square = self.recurrence.step(Definiteness::Positive, &mut self.correction)?;
        self.update_norm(square.ok_or_else(|| self.breakdown())?)?;
        Ok(true)
    }

    fn breakdown(&self) -> Error {
        if self.is_floating {
            return floating();
        }
        error!(
            Input,
            "the matrix is singular or not positive definite: look for a missing support, a mechanism or a \
             negative stiffness, or use an indefinite solver"
        )
    }

    /// The error for a residual that restarts no longer reduce. It quotes ‖f − K x‖ / ‖f‖, whatever norm was tested.
    fn stagnation(&mut self) -> Result<Error> {
        let squares = [self.take_true_residual()?, dot(&self.team.threads, self.load, self.load)];
        let [residual, load] = self.team.sum(squares).map(f64::sqrt);
        Ok(stagnation(residual / load.max(f64::MIN_POSITIVE), self.is_floating))
    }
}

/// The error for a `relative` residual that restarts no longer reduce.
pub(super) fn stagnation(relative: f64, is_floating: bool) -> Error {
    if is_floating && relative > UNBALANCED_RESIDUAL {
        return stalled_floating(relative);
    }
    let other_cause = if is_floating { ", or a floating part lacks a support" } else { "" };
    let failure = error!(
        NoConvergence,
        "the relative residual stays at {relative:.2e}, which is all that rounding allows for this matrix and \
         load{other_cause}"
    );
    failure.because(Cause::RoundingFloor).cure("ask for a looser tolerance")
}
