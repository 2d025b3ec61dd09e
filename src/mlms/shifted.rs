//! The factor of K + σM, with σ large enough to make it definite.

use super::pencil::{INFINITE, Pencil};
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::factor::dense::Defects;
use crate::factor::{Cholesky, Pivots};
use crate::sparse::Panel;
use crate::sparse::small::NULL_PIVOT;

/// The least shift, relative to the pencil's scale, that stands clear of the rounding in K.
pub(super) const LEAST_SHIFT: f64 = 1e-12;

pub(super) struct Shifted<'a> {
    pub(super) pencil: &'a Pencil,
    pub(super) factor: Cholesky,
    pub(super) shift: f64,
    /// Whether the lowest eigenvalue has decided the shift.
    pub(super) tight: bool,
}

impl<'a> Shifted<'a> {
    /// Starts from `shift`, and raises it while the factorisation fails. Collective.
    pub(super) fn new(team: &Team, pencil: &'a Pencil, shift: f64) -> Result<Self> {
        let mut trial = Self::attempt(team, pencil, shift);
        if trial.defects() == (0, 0) {
            return Ok(trial);
        }
        // Pivots that are null under any shift belong to motions with neither stiffness nor mass, which stay at rest.
        let (_, allowed) = Self::attempt(team, pencil, 1e6 * pencil.scale).defects();
        let mut too_low = None;
        while trial.defects().0 > 0 || trial.defects().1 > allowed {
            let (shift, Defects { null, negative }) = (trial.shift, &trial.factor.defects);
            if let Some(&position) =
                negative.iter().chain(null).next().filter(|_| shift > INFINITE * pencil.scale)
            {
                let row = pencil.tree.shuffle.original_rows(team, pencil.first, &[position])[0];
                fail!(
                    Input,
                    "no K + σM is positive definite, as shows at row {row}: M is indefinite, or K is so where \
                     there is no mass. Use Krylov-Schur"
                );
            }
            too_low = Some(shift).filter(|_| !negative.is_empty()).or(too_low);
            drop(trial);
            trial = Self::attempt(team, pencil, 100.0 * shift);
        }
        Ok(match too_low {
            Some(low) => trial.tightened(team, low, 0.1 * low),
            None => trial,
        })
    }

    /// Lowers the shift, to within about `resolution` of the least that keeps the matrix definite; `low`
    /// does not. The nearer −σ is to the lowest eigenvalue, the faster the modes converge. Collective.
    pub(super) fn tightened(self, team: &Team, mut low: f64, resolution: f64) -> Self {
        let (pencil, mut high, allowed) = (self.pencil, self.shift, self.defects());
        drop(self);
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            if high - low > resolution {
                *(if Self::attempt(team, pencil, middle).defects() == allowed {
                    &mut high
                } else {
                    &mut low
                }) = middle;
            }
        }
        Self { tight: true, ..Self::attempt(team, pencil, high + 0.2 * (high - low)) }
    }

    fn attempt(team: &Team, pencil: &'a Pencil, shift: f64) -> Self {
        let terms = [(1.0, &pencil.stiffness.matrix), (shift, &pencil.mass.matrix)];
        let factor = Cholesky::new(team, pencil.tree.clone(), &terms, Pivots::Positive(NULL_PIVOT));
        Self { pencil, factor, shift, tight: false }
    }

    /// The numbers of negative and of null pivots.
    fn defects(&self) -> (usize, usize) {
        (self.factor.defects.negative.len(), self.factor.defects.null.len())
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
