//! Rows that prescribe their unknown: decoupled rows, penalties, and the empty rows of unused nodes.
//!
//! Their loads can dwarf all others, as 10³⁰ times a displacement does. They are solved first, and
//! then weigh in the residual no more than their neighbours.

use super::RowSums;
use crate::comm::Team;
use crate::error::fail;
use crate::{Error, ErrorKind, Result};

/// A row whose diagonal exceeds the usual one by this factor may be a penalty that is spread over a
/// boundary's mass matrix.
const STIFF: f64 = 1e3;

struct Restraint {
    row: usize,
    diagonal: f64,
    /// The rest of the row, relative to the diagonal.
    weight: f64,
}

/// This rank's restrained rows.
#[derive(Default)]
pub(crate) struct Restraints {
    first: usize,
    rows: Vec<Restraint>,
    /// Far stiffer rows that cannot be solved by themselves, with their weights.
    stiff: Vec<(usize, f64)>,
}

impl Restraints {
    /// `first` is the rank's first global row. Collective.
    pub(crate) fn new(team: &Team, row_sums: &RowSums, first: usize) -> Self {
        let restraint = |row: usize| {
            let diagonal = row_sums.diagonal[row];
            let weight = if diagonal != 0.0 { row_sums.coupling[row] / diagonal.abs() } else { 0.0 };
            Restraint { row, diagonal, weight }
        };
        let (held, free): (Vec<usize>, Vec<usize>) =
            (0..row_sums.diagonal.len()).partition(|&row| row_sums.is_held(row));
        // Above the median, so that a shell's displacements are usual and not its rotations.
        let usual = team
            .quantile(&free.iter().map(|&row| row_sums.diagonal[row]).collect::<Vec<_>>(), 0.6)
            .unwrap_or(0.0);
        let stiff = free.into_iter().filter(|&row| row_sums.diagonal[row] > STIFF * usual);
        Self {
            first,
            rows: held.into_iter().map(restraint).collect(),
            stiff: stiff.map(|row| (row, usual / row_sums.diagonal[row])).collect(),
        }
    }

    /// Each restrained row, with its diagonal entry.
    pub(crate) fn diagonals(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows.iter().map(|held| (held.row, held.diagonal))
    }

    /// Each row that has no entry off its diagonal, with its diagonal entry.
    pub(crate) fn decoupled(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows.iter().filter(|held| held.weight == 0.0).map(|held| (held.row, held.diagonal))
    }

    /// Collective.
    pub(crate) fn check_load(&self, team: &Team, load: &[f64]) -> Result<()> {
        let check = || {
            if let Some(row) = load.iter().position(|value| !value.is_finite()) {
                fail!(
                    Input,
                    Row(self.first + row),
                    "the load is NaN or infinite in row {}",
                    self.first + row
                );
            }
            if let Some(empty) = self.rows.iter().find(|held| held.diagonal == 0.0 && load[held.row] != 0.0) {
                fail!(
                    Input,
                    Row(self.first + empty.row),
                    "row {} is empty but has a load: connect its node to an element, or remove the load",
                    self.first + empty.row
                );
            }
            Ok(())
        };
        team.agree(check())
    }

    /// Solves each restrained row for its own unknown, given the residual. Says whether that moved
    /// anything on any rank. Collective.
    pub(crate) fn solve_for_own_unknowns(&self, team: &Team, residual: &[f64], x: &mut [f64]) -> bool {
        let mut moved = false;
        for &Restraint { row, diagonal, .. } in &self.rows {
            let settled = if diagonal != 0.0 { x[row] + residual[row] / diagonal } else { 0.0 };
            moved |= std::mem::replace(&mut x[row], settled) != settled;
        }
        team.any(moved)
    }

    /// Gives the unknowns of decoupled rows their values. Says whether any changed. Collective.
    pub(crate) fn impose(&self, team: &Team, load: &[f64], x: &mut [f64]) -> bool {
        let mut moved = false;
        for held in self.rows.iter().filter(|held| held.weight == 0.0) {
            let value = if held.diagonal != 0.0 { load[held.row] / held.diagonal } else { 0.0 };
            moved |= std::mem::replace(&mut x[held.row], value) != value;
        }
        team.any(moved)
    }

    /// Clears what is only the rounding of a large load.
    pub(crate) fn drop_rounding(&self, load: &[f64], residual: &mut [f64]) {
        for &Restraint { row, .. } in &self.rows {
            if residual[row].abs() <= 4.0 * f64::EPSILON * load[row].abs() {
                residual[row] = 0.0;
            }
        }
    }

    /// The norm in which a restrained row weighs like its neighbours. Collective.
    pub(crate) fn weighted_norm(&self, team: &Team, vector: &[f64]) -> f64 {
        let mut weighted = vector.to_vec();
        self.rows.iter().for_each(|held| weighted[held.row] *= held.weight);
        self.stiff.iter().for_each(|&(row, weight)| weighted[row] *= weight);
        team.sum([weighted.iter().map(|value| value * value).sum()])[0].sqrt()
    }

    /// The share of the load's norm that is left when penalties weigh like their neighbours. Collective.
    pub(crate) fn share_without_penalties(&self, team: &Team, load: &[f64]) -> f64 {
        let mut coupled = load.to_vec();
        self.rows.iter().filter(|held| held.weight == 0.0).for_each(|held| coupled[held.row] = 0.0);
        let whole = team.sum([coupled.iter().map(|value| value * value).sum()])[0].sqrt();
        Some(self.weighted_norm(team, load) / whole)
            .filter(|&share| share > 0.0 && share < 0.5)
            .unwrap_or(1.0)
    }

    /// The size of the load that the free unknowns feel, if the restrained rows make the norm of
    /// `load` much larger than that. Collective.
    pub(crate) fn effective_load(
        &self,
        team: &Team,
        multiply: impl FnOnce(&[f64], &mut [f64]) -> Result<()>,
        load: &[f64],
    ) -> Result<Option<f64>> {
        let mut rows = self.rows.iter().map(|held| held.row).chain(self.stiff.iter().map(|stiff| stiff.0));
        if !team.any(rows.any(|row| load[row] != 0.0)) {
            return Ok(None);
        }
        let (mut settled, mut rest) = (vec![0.0; load.len()], vec![0.0; load.len()]);
        self.solve_for_own_unknowns(team, load, &mut settled);
        multiply(&settled, &mut rest)?;
        rest.iter_mut().zip(load).for_each(|(rest, load)| *rest = load - *rest);
        let felt = self.weighted_norm(team, &rest).max(self.weighted_norm(team, load));
        let whole = team.sum([load.iter().map(|value| value * value).sum()])[0].sqrt();
        Ok((felt > 0.0 && felt < 0.5 * whole).then_some(felt))
    }
}

/// The error for a structure with motions of no energy, on which an iteration has failed.
pub(crate) fn floating() -> Error {
    let cause = "a part of the structure floats, and its load is not balanced: add the missing support";
    Error::new(ErrorKind::Input, cause)
}
