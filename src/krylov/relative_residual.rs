//! The usual stopping test: the true residual is a given fraction of the right-hand side.

use super::control::{ConvergenceControl, Criteria, Ending, Norm, Request, Verdict};
use super::operator::Operator;
use crate::comm::Team;
use crate::error::{Cure, Watch, error};
use crate::sparse::vector::inner;
use crate::{Error, Result};

/// How a solve went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The steps of conjugate gradients, or of GMRES.
    pub iterations: usize,
    /// ‖f − K u‖ before each step and after the last. The last is the true residual.
    pub residuals: Vec<f64>,
    /// Whether the matrix is not symmetric, so that GMRES has solved it with its symmetric part's preconditioner.
    pub is_unsymmetric: bool,
}

/// A solve that ends when ‖f − K x‖ ≤ `tolerance` · ‖f‖.
pub(crate) struct RelativeResidual<'a> {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    /// The advice for a solve that reaches `max_iterations`.
    pub(crate) cures: Vec<Cure>,
    /// Is told each iteration and its relative residual.
    pub(crate) watch: Watch<'a>,
}

impl RelativeResidual<'_> {
    /// Solves `operator` · `x` = `load` with a solver's `iterate`, from the guess in `x`. Collective.
    pub(crate) fn solve(
        self,
        team: &Team,
        operator: &dyn Operator,
        load: &[f64],
        x: &mut [f64],
        iterate: impl FnOnce(Request, &[f64], &mut [f64]) -> Result<Ending>,
    ) -> Result<Report> {
        let Self { tolerance, max_iterations, cures, watch } = self;
        let load_norm = team.sum([inner(load, load)])[0].sqrt();
        let mut history = History { load_norm, target: tolerance * load_norm, watch, norms: Vec::new() };
        if history.target == 0.0 && tolerance > 0.0 {
            x.fill(0.0);
        }
        let criteria = Criteria {
            norm: Norm::Residual,
            tolerance,
            max_iterations,
            confirms_residual: true,
            shows_iterates: false,
            allows_gmres: true,
        };
        let request =
            Request { operator, operator_differs: false, smoother: None, criteria, control: &mut history };
        if iterate(request, load, x)? == Ending::IterationLimit {
            let reached = history.norms[max_iterations] / load_norm;
            let failure = error!(
                NoConvergence,
                "the relative residual is {reached:.2e} after {max_iterations} iterations"
            );
            return Err(cures.into_iter().fold(failure, Error::cure));
        }
        Ok(Report { iterations: history.norms.len() - 1, residuals: history.norms, is_unsymmetric: false })
    }
}

/// The control that compares each norm with a target, and records it.
struct History<'a> {
    load_norm: f64,
    target: f64,
    watch: Watch<'a>,
    norms: Vec<f64>,
}

impl ConvergenceControl for History<'_> {
    fn test_convergence(&mut self, _: usize, norm: f64) -> Result<Verdict> {
        Ok(if norm <= self.target { Verdict::RelativelySmall } else { Verdict::Continue })
    }

    fn report(&mut self, iteration: usize, norm: f64) -> Result<()> {
        self.norms.push(norm);
        (self.watch)(iteration, norm / self.load_norm.max(f64::MIN_POSITIVE))
    }
}
