//! The operator of the refinement: (K + σM)⁻¹ M, on the motions that are still sought.

use std::convert::Infallible;

use crate::comm::Team;
use crate::krylov::Operator;
use crate::mlms::block::Block;
use crate::mlms::subspace::Eigenproblem;
use crate::mlms::convergence::Mode;
use crate::mlms::shifted_factor::Shifted;
use crate::sparse::Panel;
use crate::sparse::vector::combine;

pub(super) struct Inverse<'a> {
    pub(super) shifted: Shifted<'a>,
    pub(super) locked: Locked,
    /// Whether zero modes are removed, by a second factor (K + σM)⁻¹ K. It is near 1 for modes well above σ.
    pub(super) removes_zeros: bool,
}

/// Converged modes that have left the block, because the shift has moved on from them.
pub(super) struct Locked {
    pub(super) vectors: Block,
    pub(super) modes: Vec<Mode>,
}

impl Locked {
    pub(super) fn values(&self) -> Vec<f64> {
        self.modes.iter().map(|mode| mode.pair.value).collect()
    }
}

impl Inverse<'_> {
    /// Makes x M-orthogonal to the locked modes. Collective.
    pub(super) fn deflate(&self, team: &Team, x: &mut Panel) {
        let Locked { vectors, modes } = &self.locked;
        let masses: Vec<f64> = modes.iter().map(|mode| mode.pair.mass).collect();
        // A second pass removes the rounding of the first, which is large if x was mostly made of these modes.
        for _ in (0..2).filter(|_| !modes.is_empty()) {
            vectors.project_out(team, &masses, x, self.weigh(team, x));
        }
    }
}

impl Operator<Infallible> for Inverse<'_> {
    fn apply_block(&self, team: &Team, x: &Panel) -> Result<Panel, Infallible> {
        let mut y = self.shifted.invert(team, x);
        if self.removes_zeros {
            let again = self.shifted.invert(team, &y);
            combine(&team.threads, &mut y.values, 1.0, -self.shifted.shift, &again.values);
        }
        self.deflate(team, &mut y);
        Ok(y)
    }
}

impl Eigenproblem for Inverse<'_> {
    fn forms(&self, team: &Team, x: &Panel) -> (Option<Panel>, Panel) {
        let (stiffness, mass) = self.shifted.forms(team, x);
        (Some(stiffness), mass)
    }

    fn weigh(&self, team: &Team, x: &Panel) -> Option<Panel> {
        Some(self.shifted.pencil.mass.times(team, x))
    }

    fn balance(&self, team: &Team, noise: &mut Panel) {
        self.shifted.pencil.balance(team, noise);
        self.deflate(team, noise);
    }
}
