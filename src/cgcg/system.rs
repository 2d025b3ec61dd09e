//! The forms of the preconditioner, as the system that conjugate gradients iterate on.

use super::Form;
use super::host::{Host, Request};
use super::iteration::System;
use super::level::Level;
use super::patches::Patches;
use crate::Result;
use crate::comm::Team;
use crate::memory::Aligned;
use crate::sparse::Restraints;
use crate::sparse::vector::{combine, dot};

/// How z = M r is formed, with Q = Z E⁻¹ Zᵀ.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rule {
    /// Gauss-Seidel sweeps around Q.
    Cycle,
    /// Q + (I − QK) G (I − KQ), which is symmetric for every r.
    Balanced,
    /// Q + (I − QK) G: the same while Zᵀr = 0, and Q restores that against rounding.
    Corrected,
    /// (I − QK) G, the paper's.
    Projected,
}

type Parts<'a> = (&'a mut Level, Option<&'a mut Patches>);

pub(super) struct Combination<'a> {
    team: &'a Team,
    level: &'a mut Level,
    patches: Option<&'a mut Patches>,
    rule: Rule,
    foreign_operator: bool,
    foreign_smoother: bool,
    /// The slots and diagonals of a foreign operator's restrained rows, which the level may not know.
    held: Vec<(usize, f64)>,
}

impl<'a> Combination<'a> {
    /// For any Krylov method.
    pub(super) fn symmetric(team: &'a Team, (level, patches): Parts<'a>, form: Form) -> Self {
        let rule = if form == Form::Cycle && patches.is_none() { Rule::Cycle } else { Rule::Balanced };
        Self {
            team,
            level,
            patches,
            rule,
            foreign_operator: false,
            foreign_smoother: false,
            held: Vec::new(),
        }
    }

    /// For an iteration that takes the coarse initial guess.
    pub(super) fn for_request(
        team: &'a Team,
        (level, patches): Parts<'a>,
        form: Form,
        request: Request,
        restraints: &Restraints,
    ) -> Self {
        let Request { foreign_operator, foreign_smoother, .. } = request;
        let rule = match form {
            _ if patches.is_some() => Rule::Balanced,
            Form::Cycle if !foreign_smoother => Rule::Cycle,
            // Zᵀr stays zero only if E⁻¹ is exact for the operator.
            _ if foreign_operator || !level.coarse.is_exact() => Rule::Balanced,
            Form::Paper => Rule::Projected,
            _ => Rule::Corrected,
        };
        let held = restraints.diagonals().filter(|_| foreign_operator);
        let held = held.map(|(row, diagonal)| (level.matrix.pattern.slots[row] as usize, diagonal)).collect();
        Self { team, level, patches, rule, foreign_operator, foreign_smoother, held }
    }

    /// z = M r. Returns this rank's part of r · z.
    pub(super) fn apply(&mut self, host: Option<&mut dyn Host>, r: &[f64], z: &mut [f64]) -> Result<f64> {
        let team = self.team;
        match self.rule {
            Rule::Cycle => return Ok(self.level.cycle(team, r, z)),
            Rule::Balanced => {
                let (mut coarse, mut rest) = (self.vector(), self.vector());
                self.level.solve_coarse(team, r, &mut coarse);
                self.level.matrix.multiply(team, &mut coarse, &mut rest);
                combine(&team.threads, &mut rest, -1.0, 1.0, r);
                self.smooth(host, &rest, z)?;
                combine(&team.threads, z, 1.0, 1.0, &coarse);
            }
            Rule::Corrected | Rule::Projected => self.smooth(host, r, z)?,
        }
        self.level.project(team, (self.rule != Rule::Projected).then_some(r), z);
        Ok(dot(&team.threads, &r[..self.own_len()], z))
    }

    /// z = G r
    fn smooth(&mut self, host: Option<&mut dyn Host>, r: &[f64], z: &mut [f64]) -> Result<()> {
        if let Some(patches) = self.patches.take() {
            let outcome = self.by_rows(r, z, |r, z| {
                patches.apply(self.team, r, z);
                Ok(())
            });
            self.patches = Some(patches);
            return outcome;
        }
        match host.filter(|_| self.foreign_smoother) {
            Some(host) => self.by_rows(r, z, |r, z| host.smooth(r, z)),
            None => {
                self.level.scale_by_diagonal(self.team, r, z);
                Ok(())
            }
        }
    }

    /// y = `operator` x, for an operator of the host's.
    fn by_rows(
        &self,
        x: &[f64],
        y: &mut [f64],
        operator: impl FnOnce(&[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let rows = self.level.matrix.pattern.slots.len();
        let (mut input, mut output) = (vec![0.0; rows], vec![0.0; rows]);
        self.export(x, &mut input);
        operator(&input, &mut output)?;
        self.import(&output, y);
        Ok(())
    }
}

impl System for Combination<'_> {
    fn vector(&self) -> Aligned {
        self.level.matrix.pattern.vector()
    }

    fn own_len(&self) -> usize {
        self.level.matrix.pattern.own_len()
    }

    fn import(&self, by_row: &[f64], vector: &mut [f64]) {
        self.level.matrix.pattern.import(self.team, by_row, vector);
    }

    fn export(&self, vector: &[f64], by_row: &mut [f64]) {
        self.level.matrix.pattern.export(self.team, vector, by_row);
    }

    fn multiply(&mut self, host: &mut dyn Host, x: &mut [f64], y: &mut [f64]) -> Result<f64> {
        if !self.foreign_operator {
            return Ok(self.level.matrix.multiply(self.team, x, y));
        }
        self.by_rows(x, y, |x, y| host.multiply(x, y))?;
        Ok(dot(&self.team.threads, &x[..self.own_len()], y))
    }

    fn precondition(&mut self, host: &mut dyn Host, r: &[f64], z: &mut [f64]) -> Result<f64> {
        if self.held.is_empty() {
            return self.apply(Some(host), r, z);
        }
        let mut free = self.vector();
        free.copy_from_slice(r);
        self.held.iter().for_each(|&(slot, _)| free[slot] = 0.0);
        let mut product = self.apply(Some(host), &free, z)?;
        for &(slot, diagonal) in &self.held {
            z[slot] = if diagonal > 0.0 { r[slot] / diagonal } else { 0.0 };
            product += r[slot] * z[slot];
        }
        Ok(product)
    }

    fn guess(&mut self, r: &[f64], x: &mut [f64]) -> bool {
        let needed = matches!(self.rule, Rule::Corrected | Rule::Projected);
        if needed {
            self.level.solve_coarse(self.team, r, x);
        }
        needed
    }

    fn longest_leg(&self) -> f64 {
        if self.rule == Rule::Projected { 1e-14 } else { 1e-40 }
    }

    fn is_floating(&self) -> bool {
        self.level.coarse.direct().null_motions > 0
    }
}
