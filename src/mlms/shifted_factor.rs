//! The factor of K + σM, with a shift σ large enough to make it positive definite on the modes that are still
//! sought.

use super::pencil::Pencil;
use super::ritz::Products;
use super::tuning::{
    BISECTION_MARGIN, MAX_BISECTIONS, PRINTED_ZERO_EIGENVALUE, RIGID_RATIO, SHIFT_GROWTH, SHIFT_GROWTH_LOCKED,
};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::factor::{Cholesky, PivotDefects, Pivots};
use crate::krylov::{Preconditioner, Substitution};
use crate::sparse::small::NULL_PIVOT;
use crate::sparse::vector::{combine, inner};
use crate::sparse::{Panel, random};

pub(super) struct ShiftedFactor<'a> {
    pub(super) pencil: &'a Pencil,
    pub(super) factor: Cholesky,
    pub(super) shift: f64,
    /// Whether the shift was sought so that −σ lies just below the lowest eigenvalue.
    pub(super) is_tightened: bool,
    /// Whether a negative eigenvalue has forced the shift up.
    pub(super) is_indefinite: bool,
}

impl<'a> ShiftedFactor<'a> {
    /// The first factor of a solve. If its pivots show that the pencil may have massless mechanisms, they are
    /// sought and supported. That search takes factorisations of its own, so the first factor is kept through
    /// it only if the solve `may_hold_two_factors`. Collective.
    pub(super) fn first(
        team: &Team,
        pencil: &'a mut Pencil,
        shift: f64,
        may_hold_two_factors: bool,
    ) -> Result<Self> {
        let raised = ShiftedFactor::factor_at(team, pencil, shift, &[]).raised_by_estimates(team)?;
        let ShiftedFactor { mut factor, shift: mut reached, mut is_indefinite, .. } = raised;
        if pencil.massless_mechanisms.is_none() && factor.defects.small > 0 {
            let mut kept = may_hold_two_factors.then_some(factor);
            if pencil.support_massless_mechanisms(team, &mut kept) {
                // The eigenvalue of a mechanism is arbitrary, and may have misled the estimates.
                (reached, is_indefinite) = (shift, false);
            }
            factor = kept.unwrap_or_else(|| ShiftedFactor::factor_at(team, pencil, reached, &[]).factor);
        }
        Self { pencil, factor, shift: reached, is_tightened: false, is_indefinite }
            .raised_until_definite(team, &[])
    }

    /// Starts from `shift`, and raises it until the only eigenvalues below −σ are `locked` ones. Collective.
    pub(super) fn new(team: &Team, pencil: &'a Pencil, shift: f64, locked: &[f64]) -> Result<Self> {
        Self::factor_at(team, pencil, shift, locked).raised_until_definite(team, locked)
    }

    fn raised_until_definite(mut self, team: &Team, locked: &[f64]) -> Result<Self> {
        let (pencil, largest) = (self.pencil, self.largest_shift());
        while !self.has_expected_inertia(locked) {
            if self.shift > largest {
                let row = self.failed_row(team);
                let refusal = error!(
                    Input,
                    Row(row),
                    "no K + σM is positive definite, as shows at row {row}. M is indefinite, or DOFs without \
                     mass have a negative stiffness, or a tie so stiff that rounding hides their other springs"
                );
                return Err(refusal.cure("check the elements there").cure(Advice::OtherEigensolver));
            }
            let growth = if locked.is_empty() { SHIFT_GROWTH } else { SHIFT_GROWTH_LOCKED };
            let (shift, is_indefinite) = (growth * self.shift, self.is_indefinite);
            drop(self);
            self = Self { is_indefinite, ..Self::factor_at(team, pencil, shift, locked) };
            if locked.is_empty() {
                self = self.raised_by_estimates(team)?;
            }
        }
        let is_tightened = self.is_indefinite && self.shift > PRINTED_ZERO_EIGENVALUE * pencil.scale;
        Ok(Self { is_tightened, ..self })
    }

    /// The search for a definite shift gives up beyond this.
    pub(super) fn largest_shift(&self) -> f64 {
        RIGID_RATIO * self.pencil.scale.max(self.shift)
    }

    /// The caller's row of a pivot that was not positive. Collective.
    pub(super) fn failed_row(&self, team: &Team) -> usize {
        let (pencil, PivotDefects { null, negative, .. }) = (self.pencil, &self.factor.defects);
        let position = negative.iter().chain(null).next().copied().unwrap_or(0);
        pencil.tree.permutation.original_rows(team, pencil.caller_rows.start, &[position])[0]
    }

    /// Lowers the shift by bisection, to within about `resolution` of the smallest that keeps the matrix
    /// positive definite. At the shift `low` it is not definite. The nearer −σ is to the lowest eigenvalue,
    /// the faster the modes converge. Collective.
    pub(super) fn tightened(self, team: &Team, mut low: f64, resolution: f64) -> Self {
        let (pencil, mut high) = (self.pencil, self.shift);
        drop(self);
        for _ in 0..MAX_BISECTIONS {
            let middle = (low + high) / 2.0;
            if high - low > resolution {
                let is_definite = Self::factor_at(team, pencil, middle, &[]).has_expected_inertia(&[]);
                *(if is_definite { &mut high } else { &mut low }) = middle;
            }
        }
        Self {
            is_tightened: true,
            ..Self::factor_at(team, pencil, high + BISECTION_MARGIN * (high - low), &[])
        }
    }

    /// Factors K + σM at exactly this shift. Negative pivots are accepted if `locked` eigenvalues lie below
    /// −σ.
    pub(super) fn factor_at(team: &Team, pencil: &'a Pencil, shift: f64, locked: &[f64]) -> Self {
        let terms = [(1.0, &pencil.stiffness.matrix), (shift, &pencil.mass.matrix)];
        let rule = if count_below_minus_shift(locked, shift) > 0 { Pivots::Signed } else { Pivots::Positive };
        let factor = Cholesky::new(team, pencil.tree.clone(), &terms, rule(NULL_PIVOT));
        Self { pencil, factor, shift, is_tightened: false, is_indefinite: false }
    }

    /// Whether the `locked` eigenvalues account for every pivot that is not positive.
    pub(super) fn has_expected_inertia(&self, locked: &[f64]) -> bool {
        let PivotDefects { null, negative, .. } = &self.factor.defects;
        null.is_empty() && negative.len() == count_below_minus_shift(locked, self.shift)
    }

    /// Whether K + σM is positive definite, so that the standard form exists.
    pub(super) fn is_definite(&self) -> bool {
        self.factor.defects.negative.is_empty()
    }

    /// The smallest θ that the synthesis works with. Higher modes are left to the refinement, at a later
    /// shift.
    pub(super) fn min_theta(&self) -> f64 {
        (RIGID_RATIO * self.pencil.scale + self.shift).recip()
    }

    /// The eigenvalue λ that belongs to θ = 1 / (λ + σ).
    pub(super) fn eigenvalue(&self, theta: f64) -> f64 {
        theta.recip() - self.shift
    }

    /// (K + σM) x. `inertia` must be M x.
    pub(super) fn shifted_stiffness_times(&self, team: &Team, x: &Panel, inertia: &Panel) -> Panel {
        let mut forces = self.pencil.stiffness.times(team, x);
        combine(&team.threads, &mut forces.values, 1.0, self.shift, &inertia.values);
        forces
    }

    /// The products of x with S = K + σM and with T = M.
    pub(super) fn products(&self, team: &Team, x: &Panel) -> Products {
        let t_x = self.pencil.mass.times(team, x);
        Products { s_x: Some(self.shifted_stiffness_times(team, x, &t_x)), t_x }
    }

    /// The shift-and-invert operator: (K + σM)⁻¹ M x.
    pub(super) fn shift_invert(&self, team: &Team, x: &Panel) -> Panel {
        self.solve(team, self.pencil.mass.times(team, x))
    }

    /// (K + σM)⁻¹ y.
    pub(super) fn solve(&self, team: &Team, mut y: Panel) -> Panel {
        // A factor with negative pivots was computed without pivoting, so it needs a step of iterative
        // refinement.
        let rhs = (!self.factor.defects.negative.is_empty()).then(|| y.clone());
        let mut inverse = Substitution { team, factor: &self.factor };
        let Ok(()) = inverse.apply_block(&mut y);
        if let Some(mut residual) = rhs {
            let forces = self.shifted_stiffness_times(team, &y, &self.pencil.mass.times(team, &y));
            combine(&team.threads, &mut residual.values, 1.0, -1.0, &forces.values);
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
            |row: usize| (pencil.row_stiffness(row) + (self.shift * pencil.mass.diagonal[row]).abs()).sqrt();
        let mut x: Vec<f64> = (0..pencil.rows()).map(|row| random((first + row) as u64)).collect();
        let [once, twice] = [(); 2].map(|()| {
            x.iter_mut().enumerate().for_each(|(row, x)| *x *= root(row));
            self.factor.solve(team, 1, &mut x);
            x.iter_mut().enumerate().for_each(|(row, x)| *x *= root(row));
            team.sum([inner(&x, &x)])[0].sqrt()
        });
        twice / once
    }

    /// The displacements x = L⁻ᵀ y, from the coordinates y in which K + σM is the identity.
    pub(super) fn displacements(&self, team: &Team, mut y: Panel) -> Panel {
        self.factor.backward(team, y.width, &mut y.values);
        y
    }

    /// The operator of the standard eigenproblem: A y = L⁻¹ M L⁻ᵀ y.
    pub(super) fn apply_standard_form(&self, team: &Team, y: Panel) -> Panel {
        self.standard_image(team, &self.displacements(team, y))
    }

    /// A y for the displacements x = L⁻ᵀ y, which is L⁻¹ M x.
    pub(super) fn standard_image(&self, team: &Team, x: &Panel) -> Panel {
        let mut z = self.pencil.mass.times(team, x);
        self.factor.forward(team, z.width, &mut z.values);
        z
    }
}

/// How many of the eigenvalues lie below −σ.
fn count_below_minus_shift(eigenvalues: &[f64], shift: f64) -> usize {
    eigenvalues.iter().filter(|&&value| value < -shift).count()
}
