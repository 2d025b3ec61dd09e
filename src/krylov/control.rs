//! What the caller of an iteration supplies: the operator, and the control of convergence.

use super::operator::Operator;
use super::preconditioner::Preconditioner;
use crate::Result;

/// The quantity that convergence is tested on, for the residual r and the preconditioner M.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Norm {
    /// ‖r‖
    Residual,
    /// ‖M r‖
    Preconditioned,
    /// √(r · M r)
    Natural,
    /// No norm is tested, and a fixed number of iterations is run.
    None,
}

/// The result of a convergence test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Continue,
    /// The norm is small relative to the right-hand side. Penalty constraints inflate the right-hand side, so the
    /// iteration checks this verdict in a norm that discounts them.
    RelativelySmall,
    /// The iteration has converged by any other criterion.
    Converged,
    /// The caller stops the iteration for a reason of its own.
    Stop,
}

/// How an iteration ended, if not with an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The convergence test ended it, with a [`Verdict`] other than `Continue`.
    ByTest,
    IterationLimit,
    /// It stopped before this iteration, so that a stronger preconditioner can take over.
    Stalled(usize),
}

/// What an iteration must know about the caller's convergence test.
#[derive(Clone, Copy)]
pub(crate) struct Criteria {
    pub(crate) norm: Norm,
    /// The relative tolerance that the test applies.
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    /// Whether convergence is confirmed with the true residual f − K x. This is false for an operator made of finite
    /// differences, whose noise makes that residual less accurate than the one that the recurrence updates.
    pub(crate) confirms_residual: bool,
    /// Whether [`ConvergenceControl::show`] is called with every iterate.
    pub(crate) shows_iterates: bool,
    /// Whether GMRES may take the place of conjugate gradients if the matrix is not symmetric. A host that has a
    /// GMRES of its own does not allow it.
    pub(crate) allows_gmres: bool,
}

/// The convergence test and the monitor of an iteration. All methods are collective.
pub(crate) trait ConvergenceControl {
    /// Receives the iterate that the next verdict and report are about, in the order of the rows.
    fn show(&mut self, _x: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Tests a norm. It is called again for the same iteration when the true residual has replaced the updated one.
    fn test_convergence(&mut self, iteration: usize, norm: f64) -> Result<Verdict>;

    /// Is called once for each iteration, with its final norm.
    fn report(&mut self, iteration: usize, norm: f64) -> Result<()>;
}

/// The caller's side of one solve. All its vectors are in the order of the rows.
pub(crate) struct Request<'a> {
    /// The operator K, with which the true residual is computed.
    pub(crate) operator: &'a dyn Operator,
    /// Whether `operator` is another than the matrix that was set up, so that a solver may not multiply by its own
    /// copy of that matrix.
    pub(crate) operator_differs: bool,
    /// A preconditioner of the caller's, which replaces the solver's smoother.
    pub(crate) smoother: Option<&'a mut dyn Preconditioner>,
    pub(crate) criteria: Criteria,
    pub(crate) control: &'a mut dyn ConvergenceControl,
}

impl Request<'_> {
    /// A copy that borrows from this request. An iteration consumes its request, so a solve that changes its
    /// preconditioner passes such a copy to each iteration.
    pub(crate) fn reborrow(&mut self) -> Request<'_> {
        Request {
            operator: self.operator,
            operator_differs: self.operator_differs,
            smoother: self.smoother.as_mut().map(|smoother| &mut **smoother as &mut dyn Preconditioner),
            criteria: self.criteria,
            control: self.control,
        }
    }
}
