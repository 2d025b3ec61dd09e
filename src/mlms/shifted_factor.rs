//! The factor of K + σM, with σ large enough to make it definite on the modes that are still sought.

use super::pencil::{Pencil, RIGID};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::factor::dense::PivotDefects;
use crate::factor::{Cholesky, Pivots};
use crate::krylov::{Preconditioner, Substitution};
use crate::sparse::small::NULL_PIVOT;
use crate::sparse::vector::{combine, inner};
use crate::sparse::{Panel, random};

/// The negative eigenvalues that rounding gives to rigid-body modes lie within this share of the pencil's scale,
/// even if K was printed with ten digits.
const ROUNDED_ZERO: f64 = 1e-8;

pub(super) struct Shifted<'a> {
    pub(super) pencil: &'a Pencil,
    pub(super) factor: Cholesky,
    pub(super) shift: f64,
    /// Whether the lowest eigenvalue has decided the shift.
    pub(super) tight: bool,
}

impl<'a> Shifted<'a> {
    /// The first factor of a solve, whose pivots show whether the pencil has idle motions to hold. Collective.
    pub(super) fn first(team: &Team, pencil: &'a mut Pencil, shift: f64) -> Result<Self> {
        let mut factor = Shifted::attempt(team, pencil, shift, &[]).factor;
        let diagonal = |row: usize| pencil.stiffness.diagonal[row].abs() + shift * pencil.mass.diagonal[row];
        if pencil.idle_motions.is_none() && factor.has_small_pivots(team, diagonal) {
            drop(factor);
            pencil.hold_idle_motions(team);
            factor = Shifted::attempt(team, pencil, shift, &[]).factor;
        }
        Self { pencil, factor, shift, tight: false }.raised(team, &[])
    }

    /// Starts from `shift`, and raises it until no eigenvalues lie below −σ but `locked` ones. Collective.
    pub(super) fn new(team: &Team, pencil: &'a Pencil, shift: f64, locked: &[f64]) -> Result<Self> {
        Self::attempt(team, pencil, shift, locked).raised(team, locked)
    }

    fn raised(mut self, team: &Team, locked: &[f64]) -> Result<Self> {
        let (pencil, mut too_low) = (self.pencil, None);
        let largest = RIGID * pencil.scale.max(self.shift);
        while !self.is_sound(locked) {
            let (shift, PivotDefects { null, negative }) = (self.shift, &self.factor.defects);
            if shift > largest {
                let position = negative.iter().chain(null).next().copied().unwrap_or(0);
                let row = pencil.tree.permutation.original_rows(team, pencil.first, &[position])[0];
                let refusal = error!(
                    Input,
                    Row(row),
                    "no K + σM is positive definite, as shows at row {row}. M is indefinite, or DOFs without \
                     mass have a negative stiffness, or a tie so stiff that rounding hides their other springs"
                );
                return Err(refusal.cure("check the elements there").cure(Advice::OtherEigensolver));
            }
            too_low = Some(shift).filter(|_| !negative.is_empty()).or(too_low);
            drop(self);
            self = Self::attempt(team, pencil, shift * if locked.is_empty() { 100.0 } else { 4.0 }, locked);
        }
        Ok(match too_low.filter(|&low| locked.is_empty() && low > ROUNDED_ZERO * pencil.scale) {
            Some(low) => self.tightened(team, low, 0.1 * low),
            None => self,
        })
    }

    /// Lowers the shift, to within about `resolution` of the least that keeps the matrix definite; `low`
    /// does not. The nearer −σ is to the lowest eigenvalue, the faster the modes converge. Collective.
    pub(super) fn tightened(self, team: &Team, mut low: f64, resolution: f64) -> Self {
        let (pencil, mut high) = (self.pencil, self.shift);
        drop(self);
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            if high - low > resolution {
                let is_definite = Self::attempt(team, pencil, middle, &[]).is_sound(&[]);
                *(if is_definite { &mut high } else { &mut low }) = middle;
            }
        }
        Self { tight: true, ..Self::attempt(team, pencil, high + 0.2 * (high - low), &[]) }
    }

    fn attempt(team: &Team, pencil: &'a Pencil, shift: f64, locked: &[f64]) -> Self {
        let terms = [(1.0, &pencil.stiffness.matrix), (shift, &pencil.mass.matrix)];
        let rule = if passed(locked, shift) > 0 { Pivots::Signed } else { Pivots::Positive };
        let factor = Cholesky::new(team, pencil.tree.clone(), &terms, rule(NULL_PIVOT));
        Self { pencil, factor, shift, tight: false }
    }

    /// Whether the `locked` eigenvalues account for every pivot that is not positive.
    fn is_sound(&self, locked: &[f64]) -> bool {
        let PivotDefects { null, negative } = &self.factor.defects;
        null.is_empty() && negative.len() == passed(locked, self.shift)
    }

    /// The least θ that the synthesis works with. Modes beyond it are left to the refinement, at a later shift.
    pub(super) fn least_theta(&self) -> f64 {
        (RIGID * self.pencil.scale + self.shift).recip()
    }

    pub(super) fn eigenvalue(&self, theta: f64) -> f64 {
        theta.recip() - self.shift
    }

    /// (K + σM) x and M x.
    pub(super) fn forms(&self, team: &Team, x: &Panel) -> (Panel, Panel) {
        let (mut stiffness, mass) = (self.pencil.stiffness.times(team, x), self.pencil.mass.times(team, x));
        combine(&team.threads, &mut stiffness.values, 1.0, self.shift, &mass.values);
        (stiffness, mass)
    }

    /// (K + σM)⁻¹ M x
    pub(super) fn invert(&self, team: &Team, x: &Panel) -> Panel {
        let mut y = self.pencil.mass.times(team, x);
        // A factor with negative pivots was made without exchanges, so it needs a step of iterative refinement.
        let load = (!self.factor.defects.negative.is_empty()).then(|| y.clone());
        let mut inverse = Substitution { team, factor: &self.factor };
        let Ok(()) = inverse.apply_block(&mut y);
        if let Some(mut residual) = load {
            combine(&team.threads, &mut residual.values, 1.0, -1.0, &self.forms(team, &y).0.values);
            let Ok(()) = inverse.apply_block(&mut residual);
            combine(&team.threads, &mut y.values, 1.0, 1.0, &residual.values);
        }
        y
    }

    /// An estimate of the condition number of K + σM, scaled to a unit diagonal, by two steps of inverse iteration.
    /// Collective.
    pub(super) fn condition_number(&self, team: &Team) -> f64 {
        let (pencil, first) = (self.pencil, self.pencil.stiffness.matrix.first);
        let root =
            |row: usize| (pencil.row_stiffness(row) + self.shift.abs() * pencil.mass.diagonal[row]).sqrt();
        let mut x: Vec<f64> = (0..pencil.rows()).map(|row| random((first + row) as u64)).collect();
        let [once, twice] = [(); 2].map(|()| {
            x.iter_mut().enumerate().for_each(|(row, x)| *x *= root(row));
            self.factor.solve(team, 1, &mut x);
            x.iter_mut().enumerate().for_each(|(row, x)| *x *= root(row));
            team.sum([inner(&x, &x)])[0].sqrt()
        });
        twice / once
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

/// How many of the eigenvalues lie below −σ.
fn passed(eigenvalues: &[f64], shift: f64) -> usize {
    eigenvalues.iter().filter(|&&value| value < -shift).count()
}
