//! The forms of the preconditioner: the ways to combine a smoother G with the coarse correction Q = Z E⁻¹ Zᵀ.

use super::Form;
use super::level::Level;
use super::patches::Patches;
use super::tuning::PROJECTED_RESTART_REDUCTION;
use crate::Result;
use crate::comm::{Team, Threads};
use crate::krylov::{Preconditioner, RESTART_REDUCTION, map_by_rows};
use crate::sparse::vector::{combine, dot};
use crate::sparse::{Constraints, DiagonalEntry};

/// How the preconditioner M is formed. BNN, A-DEF2 and DEF2 are the usual names in the literature on deflation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rule {
    /// The multigrid cycle: a forward Gauss-Seidel sweep, Q, and a backward sweep.
    Cycle,
    /// BNN, the balancing preconditioner Q + (I − QK) G (I − KQ), which is symmetric for every residual.
    Balanced,
    /// A-DEF2, deflation with a coarse correction: Q + (I − QK) G, from the coarse initial guess. It equals the
    /// balancing preconditioner while Zᵀr = 0, and Q restores that condition against rounding.
    Corrected,
    /// DEF2, the patent's deflation: (I − QK) G, from the coarse initial guess.
    Projected,
}

/// The preconditioner of one level, on vectors in the layout of that level's pattern.
pub(super) struct Combination<'a> {
    team: &'a Team,
    level: &'a mut Level,
    patches: Option<&'a mut Patches>,
    /// The caller's preconditioner, which replaces the diagonal scaling.
    smoother: Option<&'a mut dyn Preconditioner>,
    rule: Rule,
    /// The constrained rows of an operator that differs from the level's matrix, indexed by their slots.
    constrained: Vec<DiagonalEntry>,
}

impl<'a> Combination<'a> {
    /// The preconditioner that is symmetric for every residual, as any Krylov method needs it.
    pub(super) fn symmetric(
        team: &'a Team,
        level: &'a mut Level,
        patches: Option<&'a mut Patches>,
        form: Form,
    ) -> Self {
        let rule = if form == Form::Cycle && patches.is_none() { Rule::Cycle } else { Rule::Balanced };
        Self { team, level, patches, smoother: None, rule, constrained: Vec::new() }
    }

    /// Adapts the preconditioner to an iteration that takes its initial guess. `smoother` is the caller's, if any.
    /// If the operator is not the level's matrix, `other_operator` holds its constrained rows.
    pub(super) fn for_iteration(
        self,
        form: Form,
        smoother: Option<&'a mut dyn Preconditioner>,
        other_operator: Option<&Constraints>,
    ) -> Self {
        let rule = match form {
            _ if self.patches.is_some() => Rule::Balanced,
            Form::Cycle if smoother.is_none() => Rule::Cycle,
            // Zᵀr stays zero only if E⁻¹ is exact for the operator.
            _ if other_operator.is_some() || !self.level.coarse.is_exact() => Rule::Balanced,
            Form::Paper => Rule::Projected,
            _ => Rule::Corrected,
        };
        let slots = &self.level.matrix.pattern.slots;
        let diagonals = other_operator.into_iter().flat_map(Constraints::diagonals);
        let constrained =
            diagonals.map(|entry| DiagonalEntry { index: slots[entry.index] as usize, ..entry }).collect();
        Self { smoother, rule, constrained, ..self }
    }

    /// By how much r · M r may fall before conjugate gradients must restart from the true residual.
    pub(super) fn restart_reduction(&self) -> f64 {
        if self.rule == Rule::Projected { PROJECTED_RESTART_REDUCTION } else { RESTART_REDUCTION }
    }

    /// Computes z = M r by the rule, and returns this rank's part of r · z.
    fn apply_rule(&mut self, r: &[f64], z: &mut [f64]) -> Result<f64> {
        let team = self.team;
        match self.rule {
            Rule::Cycle => return Ok(self.level.cycle(team, r, z)),
            Rule::Balanced => {
                let [mut coarse, mut rest] = std::array::from_fn(|_| self.level.matrix.pattern.vector());
                self.level.solve_coarse(team, r, &mut coarse);
                self.level.matrix.multiply(team, &mut coarse, &mut rest);
                combine(&team.threads, &mut rest, -1.0, 1.0, r);
                self.smooth(&rest, z)?;
                combine(&team.threads, z, 1.0, 1.0, &coarse);
            }
            Rule::Corrected | Rule::Projected => self.smooth(r, z)?,
        }
        self.level.project(team, (self.rule != Rule::Projected).then_some(r), z);
        Ok(dot(&team.threads, &r[..self.level.matrix.pattern.own_len()], z))
    }

    /// Computes z = G r.
    fn smooth(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let (team, pattern) = (self.team, &self.level.matrix.pattern);
        match (&mut self.patches, &mut self.smoother) {
            (Some(patches), _) => map_by_rows(team, pattern, r, z, |r, z| {
                patches.apply(team, r, z);
                Ok(())
            }),
            (None, Some(smoother)) => map_by_rows(team, pattern, r, z, |r, z| smoother.apply(r, z)),
            (None, None) => {
                self.level.scale_by_diagonal(team, r, z);
                Ok(())
            }
        }
    }
}

impl Preconditioner for Combination<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let team = self.team;
        self.apply_and_dot(&team.threads, r, z).map(drop)
    }

    fn apply_and_dot(&mut self, _: &Threads, r: &[f64], z: &mut [f64]) -> Result<f64> {
        if self.constrained.is_empty() {
            return self.apply_rule(r, z);
        }
        // The level may not know these constraints, so their rows are left out of it and solved by their diagonals.
        let mut free = self.level.matrix.pattern.vector();
        free.copy_from_slice(r);
        self.constrained.iter().for_each(|entry| free[entry.index] = 0.0);
        let mut product = self.apply_rule(&free, z)?;
        for &DiagonalEntry { index: slot, value: diagonal } in &self.constrained {
            z[slot] = if diagonal > 0.0 { r[slot] / diagonal } else { 0.0 };
            product += r[slot] * z[slot];
        }
        Ok(product)
    }

    fn write_initial_guess(&mut self, r: &[f64], x: &mut [f64]) -> bool {
        let is_needed = matches!(self.rule, Rule::Corrected | Rule::Projected);
        if is_needed {
            self.level.solve_coarse(self.team, r, x);
        }
        is_needed
    }
}
