//! What the iteration asks of the program that runs it.

use super::Report;
use crate::Error;
use crate::Result;
use crate::comm::Team;
use crate::error::{Cure, Watch, error};
use crate::sparse::Matrix;
use crate::sparse::vector::inner;

/// A part of the set-up that is about to begin.
#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Symbolic,
    Numeric,
}

/// The quantity that convergence is judged on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Norm {
    /// ‖r‖
    Residual,
    /// ‖M r‖
    Preconditioned,
    /// √(r · M r)
    Natural,
    /// Nothing: a fixed number of iterations.
    None,
}

/// A host's answer to a norm.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Continue,
    /// Small relative to the load, which penalties can fake.
    RelativelySmall,
    /// Converged by any other criterion.
    Converged,
    /// Stop for a reason of the host's own.
    Stop,
}

/// How an iteration ended, if not with an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The host's last verdict stands.
    Judged,
    IterationLimit,
    /// Before this iteration, for a stronger method to take over.
    Stalled(usize),
}

/// The terms of one solve.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(crate) norm: Norm,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    /// The operator is not the matrix that was set up, so every product is the host's.
    pub(crate) foreign_operator: bool,
    /// The operator is a finite difference, whose noise makes its residual less exact than the recurrence's.
    pub(crate) noisy_operator: bool,
    /// The host's preconditioner takes the place of the diagonal scaling.
    pub(crate) foreign_smoother: bool,
    /// The host wants to see every iterate.
    pub(crate) show_iterates: bool,
}

/// Vectors are in the order of the rows. Every call is collective.
pub(crate) trait Host {
    /// y = K x, with the operator that the answer is judged by.
    fn multiply(&mut self, x: &[f64], y: &mut [f64]) -> Result<()>;

    /// z = G r, if the request has a foreign smoother.
    fn smooth(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        z.copy_from_slice(r);
        Ok(())
    }

    /// Takes the operator's known null space out of x.
    fn remove_null_space(&mut self, _x: &mut [f64]) -> Result<()> {
        Ok(())
    }

    /// Calls `user` with the matrix that was set up, if the host has it.
    fn lend_matrix(&mut self, _user: &mut dyn FnMut(&Matrix)) -> Result<()> {
        Ok(())
    }

    /// Shows the iterate that the next verdict and report are about.
    fn show(&mut self, _x: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Asked again for the same iteration once the norm is that of the true residual.
    fn judge(&mut self, iteration: usize, norm: f64) -> Result<Verdict>;

    /// Called once an iteration, with its final norm.
    fn report(&mut self, iteration: usize, norm: f64) -> Result<()>;
}

/// y = K x
type Product<'a> = &'a dyn Fn(&[f64], &mut [f64]);

/// Runs `iterate` until the true residual is `tolerance` times the load. `cure` is the advice for a solve
/// that reaches `max_iterations`. Collective.
pub(crate) fn solve_plainly(
    team: &Team,
    (multiply, matrix): (Product, Option<&Matrix>),
    (tolerance, max_iterations, cures, watch): (f64, usize, &[Cure], Watch),
    load: &[f64],
    x: &mut [f64],
    iterate: impl FnOnce(&mut dyn Host, Request, &mut [f64]) -> Result<Ending>,
) -> Result<Report> {
    let size = team.sum([inner(load, load)])[0].sqrt();
    let (target, watch) =
        (tolerance * size, &|iteration, norm: f64| watch(iteration, norm / size.max(f64::MIN_POSITIVE)));
    if target == 0.0 && tolerance > 0.0 {
        x.fill(0.0);
    }
    let mut host = Plain { multiply, matrix, watch, target, history: Vec::new() };
    let request = Request {
        norm: Norm::Residual,
        tolerance,
        max_iterations,
        foreign_operator: false,
        noisy_operator: false,
        foreign_smoother: false,
        show_iterates: false,
    };
    if iterate(&mut host, request, x)? == Ending::IterationLimit {
        let reached = host.history[max_iterations] / size;
        let failure =
            error!(NoConvergence, "the relative residual is {reached:.2e} after {max_iterations} iterations");
        return Err(cures.iter().cloned().fold(failure, Error::cure));
    }
    Ok(Report { iterations: host.history.len() - 1, residuals: host.history })
}

struct Plain<'a> {
    multiply: Product<'a>,
    matrix: Option<&'a Matrix<'a>>,
    watch: Watch<'a>,
    target: f64,
    history: Vec<f64>,
}

impl Host for Plain<'_> {
    fn multiply(&mut self, x: &[f64], y: &mut [f64]) -> Result<()> {
        (self.multiply)(x, y);
        Ok(())
    }

    fn lend_matrix(&mut self, user: &mut dyn FnMut(&Matrix)) -> Result<()> {
        self.matrix.into_iter().for_each(user);
        Ok(())
    }

    fn judge(&mut self, _: usize, norm: f64) -> Result<Verdict> {
        Ok(if norm <= self.target { Verdict::RelativelySmall } else { Verdict::Continue })
    }

    fn report(&mut self, iteration: usize, norm: f64) -> Result<()> {
        self.history.push(norm);
        (self.watch)(iteration, norm)
    }
}
