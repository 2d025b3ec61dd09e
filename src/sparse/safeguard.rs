//! Checks that a preconditioner offers to the host's Krylov method, so that constraints, asymmetry or missing
//! supports do not lead to a wrong answer.

use super::{Constraints, Matrix, RowSums, floating};
use crate::comm::Team;
use crate::{Error, Result};

/// What a preconditioner has learnt about its matrix during the set-up.
pub(crate) struct Safeguard<'a> {
    pub(crate) team: &'a Team,
    pub(crate) constraints: &'a mut Constraints,
    /// Why the matrix does not suit conjugate gradients, if it does not.
    pub(crate) unsuitable_for_cg: Option<Error>,
    /// Whether the matrix has zero-energy modes, such as those of an unsupported part.
    pub(crate) is_floating: bool,
}

/// All methods are collective.
impl Safeguard<'_> {
    /// Finds the constrained rows anew in the Krylov method's `operator`, where that is not the matrix that
    /// the preconditioner was set up for.
    pub(crate) fn follow_operator(self, operator: &Matrix) -> Result<()> {
        *self.constraints =
            Constraints::new(self.team, &RowSums::of_symmetric(self.team, operator)?, operator.first);
        Ok(())
    }

    /// Checks the right-hand side, and sets the decoupled DOFs of x to their prescribed values. After that,
    /// the columns that `MatZeroRows` leaves behind do not spoil the symmetry. Returns whether x changed.
    pub(crate) fn prepare(self, needs_definite: bool, load: &[f64], x: &mut [f64]) -> Result<bool> {
        self.unsuitable_for_cg.filter(|_| needs_definite).map_or(Ok(()), Err)?;
        self.constraints.check_load(self.team, load)?;
        Ok(self.constraints.impose(self.team, load, x))
    }

    /// The factor by which a relative tolerance on the unweighted residual must be multiplied, so that the
    /// right-hand sides of penalty rows do not hide the residual of all other rows.
    pub(crate) fn tightening(self, load: &[f64]) -> f64 {
        self.constraints.weighted_norm_ratio(self.team, load)
    }

    /// Fails if the matrix has zero-energy modes. They are the likely cause when the method has not reached a
    /// small true residual.
    pub(crate) fn require_supports(self) -> Result<()> {
        if self.is_floating { Err(floating()) } else { Ok(()) }
    }
}
