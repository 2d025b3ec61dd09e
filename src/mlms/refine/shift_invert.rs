//! The operator of the refinement: the shift-and-invert operator (K + σM)⁻¹ M, with the locked modes
//! deflated.

use std::convert::Infallible;

use crate::comm::Team;
use crate::krylov::{Operator, apply_as_block};
use crate::mlms::block::Block;
use crate::mlms::convergence::Mode;
use crate::mlms::ritz::Products;
use crate::mlms::shifted_factor::ShiftedFactor;
use crate::mlms::subspace::Eigenproblem;
use crate::sparse::Panel;
use crate::sparse::vector::combine;

pub(super) struct ShiftInvert<'a> {
    pub(super) shifted: ShiftedFactor<'a>,
    pub(super) locked: Locked,
    /// Whether the operator has the second factor (K + σM)⁻¹ K, which is 0 for zero modes and near 1 for
    /// modes well above σ.
    pub(super) filters_null_space: bool,
}

/// Converged modes that have left the block, because they would lose accuracy at the present shift.
pub(super) struct Locked {
    pub(super) vectors: Block,
    pub(super) modes: Vec<Mode>,
}

impl Locked {
    pub(super) fn values(&self) -> Vec<f64> {
        self.modes.iter().map(|mode| mode.pair.value).collect()
    }
}

impl ShiftInvert<'_> {
    /// Makes x M-orthogonal to the locked modes. Collective.
    pub(super) fn deflate(&self, team: &Team, x: &mut Panel) {
        let Locked { vectors, modes } = &self.locked;
        let masses: Vec<f64> = modes.iter().map(|mode| mode.pair.mass).collect();
        // A second pass removes the rounding of the first, which is large if x was mostly made of these modes.
        for _ in (0..2).filter(|_| !modes.is_empty()) {
            vectors.project_out(team, &masses, x, self.times_t(team, x));
        }
    }
}

impl Operator<Infallible> for ShiftInvert<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<(), Infallible> {
        apply_as_block(self, team, x, y)
    }

    fn apply_block(&self, team: &Team, x: &Panel) -> Result<Panel, Infallible> {
        let mut y = self.shifted.shift_invert(team, x);
        if self.filters_null_space {
            let again = self.shifted.shift_invert(team, &y);
            combine(&team.threads, &mut y.values, 1.0, -self.shifted.shift, &again.values);
        }
        self.deflate(team, &mut y);
        Ok(y)
    }
}

impl Eigenproblem for ShiftInvert<'_> {
    fn products(&self, team: &Team, x: &Panel) -> Products {
        self.shifted.products(team, x)
    }

    fn times_t(&self, team: &Team, x: &Panel) -> Option<Panel> {
        Some(self.shifted.pencil.mass.times(team, x))
    }

    fn scale_random(&self, team: &Team, random: &mut Panel) {
        self.shifted.pencil.scale_by_mass(team, random);
        self.deflate(team, random);
    }
}
