//! What a preconditioner knows that protects a host's Krylov method from a wrong answer.

use super::{Matrix, Restraints, RowSums, floating};
use crate::comm::Team;
use crate::{Error, Result};

pub(crate) struct Safeguard<'a> {
    pub(crate) team: &'a Team,
    pub(crate) restraints: &'a mut Restraints,
    /// Why the matrix does not suit conjugate gradients, if it does not.
    pub(crate) objection: Option<Error>,
    /// Whether there are motions that cost no energy.
    pub(crate) is_floating: bool,
}

/// Methods are collective.
impl Safeguard<'_> {
    /// Takes the restrained rows from an operator other than the matrix that was set up.
    pub(crate) fn follow_operator(self, operator: &Matrix) -> Result<()> {
        *self.restraints =
            Restraints::new(self.team, &RowSums::of_symmetric(self.team, operator)?, operator.first);
        Ok(())
    }

    /// Checks the load, and gives decoupled unknowns their values, after which the rows of
    /// `MatZeroRows` no longer spoil symmetry. Says if x changed.
    pub(crate) fn prepare(self, needs_definite: bool, load: &[f64], x: &mut [f64]) -> Result<bool> {
        self.objection.filter(|_| needs_definite).map_or(Ok(()), Err)?;
        self.restraints.check_load(self.team, load)?;
        Ok(self.restraints.impose(self.team, load, x))
    }

    /// By how much a relative tolerance on the plain residual must fall, so that the loads of
    /// penalties do not hide all the others.
    pub(crate) fn tightening(self, load: &[f64]) -> f64 {
        self.restraints.share_without_penalties(self.team, load)
    }

    /// The likely cause, should the method not reach a small true residual.
    pub(crate) fn require_supports(self) -> Result<()> {
        if self.is_floating { Err(floating()) } else { Ok(()) }
    }
}
