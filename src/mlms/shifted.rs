//! The factor of K + σM, with σ ≥ 0 large enough to make it definite.

use super::pencil::{INFINITE, Pencil};
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::factor::Cholesky;
use crate::sparse::Panel;
use crate::sparse::small::NULL_PIVOT;

/// The least shift, relative to the pencil's scale, that stands clear of the rounding in K.
pub(super) const LEAST_SHIFT: f64 = 1e-12;

pub(super) struct Shifted<'a> {
    pub(super) pencil: &'a Pencil,
    pub(super) factor: Cholesky,
    pub(super) shift: f64,
    /// Whether K has negative eigenvalues, which then decide the shift.
    pub(super) indefinite: bool,
}

impl<'a> Shifted<'a> {
    /// Starts from `shift`, and raises it while the factorisation fails. Collective.
    pub(super) fn new(team: &Team, pencil: &'a Pencil, shift: f64) -> Result<Self> {
        let attempt = |shift: f64| {
            let terms = [(1.0, &pencil.stiffness.matrix), (shift, &pencil.mass.matrix)];
            let factor = Cholesky::new(team, pencil.tree.clone(), &terms, NULL_PIVOT);
            Self { pencil, factor, shift, indefinite: false }
        };
        let defects = |of: &Self| (of.factor.defects.negative.len(), of.factor.defects.null.len());
        let mut trial = attempt(shift);
        let mut too_low = None;
        while defects(&trial) != (0, 0) {
            let (shift, before) = (trial.shift, defects(&trial));
            if let Some(&position) =
                trial.factor.defects.negative.first().filter(|_| shift > INFINITE * pencil.scale)
            {
                let row = pencil.tree.shuffle.original_rows(team, pencil.first, &[position])[0];
                fail!(
                    Input,
                    "no K + σM is positive definite, as shows at row {row}: M is indefinite, or K is so where \
                     there is no mass. Use Krylov-Schur"
                );
            }
            drop(trial);
            trial = attempt(100.0 * shift);
            if before.0 > 0 {
                too_low = Some(shift);
            } else if defects(&trial) == before {
                // These motions have neither stiffness nor mass, and stay at rest.
                break;
            }
        }
        let Some(mut low) = too_low else { return Ok(trial) };

        // The nearer −σ is to the lowest eigenvalue, the faster the modes converge.
        let (mut high, allowed) = (trial.shift, defects(&trial));
        drop(trial);
        while high > 1.1 * low {
            let middle = (low * high).sqrt();
            if defects(&attempt(middle)) == allowed { high = middle } else { low = middle }
        }
        Ok(Self { indefinite: true, ..attempt(1.02 * high) })
    }

    /// The least θ of a finite eigenvalue.
    pub(super) fn least_theta(&self) -> f64 {
        (INFINITE * self.pencil.scale + self.shift).recip()
    }

    pub(super) fn eigenvalue(&self, theta: f64) -> f64 {
        theta.recip() - self.shift
    }

    /// (K + σM)⁻¹ M x
    pub(super) fn invert(&self, team: &Team, x: &Panel) -> Panel {
        let mut y = self.pencil.mass.times(team, x);
        self.factor.solve(team, y.width, &mut y.values);
        y
    }

    /// x = L⁻ᵀ y: displacements, from the coordinates in which K + σM is the identity.
    pub(super) fn displacements(&self, team: &Team, mut y: Panel) -> Panel {
        self.factor.backward(team, y.width, &mut y.values);
        y
    }

    /// A y = L⁻¹ M L⁻ᵀ y
    pub(super) fn standard(&self, team: &Team, y: Panel) -> Panel {
        let mut z = self.pencil.mass.times(team, &self.displacements(team, y));
        self.factor.forward(team, z.width, &mut z.values);
        z
    }
}
