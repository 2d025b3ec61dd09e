//! Constrained rows, which prescribe their own DOF: Dirichlet rows without couplings, penalty rows, and the
//! empty rows of unused nodes.
//!
//! Their right-hand sides can dwarf all others, as a penalty of 10³⁰ times a displacement does, and a
//! relative residual would then say nothing about the free DOFs. These rows are therefore solved first, and
//! are scaled down in the residual norm to the size of their neighbours.

use super::RowSums;
use crate::comm::Team;
use crate::error::{Cause, error, fail};
use crate::{Error, Result};

/// A row whose diagonal entry exceeds the typical one by this factor may belong to a penalty that is applied
/// through a boundary's mass matrix, and so is not diagonally dominant.
pub(crate) const STIFF_RATIO: f64 = 1e3;

/// The quantile of the free rows' diagonal entries that counts as typical. It lies above the median, so that
/// in a shell it is that of a displacement and not of a rotation.
pub(crate) const TYPICAL_QUANTILE: f64 = 0.6;

struct Constraint {
    row: usize,
    diagonal: f64,
    /// Its weight in the residual norm: the absolute sum of its other entries, over the diagonal entry.
    weight: f64,
}

impl Constraint {
    fn is_decoupled(&self) -> bool {
        self.weight == 0.0
    }
}

/// The diagonal entry of a row that is solved by itself, and the index of that row's DOF in a vector.
#[derive(Clone, Copy)]
pub(crate) struct DiagonalEntry {
    pub(crate) index: usize,
    pub(crate) value: f64,
}

/// A row that is far stiffer than the typical one, but cannot be solved by itself.
struct StiffRow {
    row: usize,
    /// Its weight in the residual norm: the typical diagonal entry over its own.
    weight: f64,
}

/// This rank's constrained rows.
#[derive(Default)]
pub(crate) struct Constraints {
    first: usize,
    rows: Vec<Constraint>,
    stiff: Vec<StiffRow>,
}

impl Constraints {
    /// `first` is the rank's first global row. Collective.
    pub(crate) fn new(team: &Team, row_sums: &RowSums, first: usize) -> Self {
        let constraint = |row: usize| {
            let diagonal = row_sums.diagonal[row];
            let weight = if diagonal != 0.0 { row_sums.coupling[row] / diagonal.abs() } else { 0.0 };
            Constraint { row, diagonal, weight }
        };
        let (constrained, free): (Vec<usize>, Vec<usize>) =
            (0..row_sums.diagonal.len()).partition(|&row| row_sums.is_constrained(row));
        let typical = team
            .quantile(&free.iter().map(|&row| row_sums.diagonal[row]).collect::<Vec<_>>(), TYPICAL_QUANTILE)
            .unwrap_or(0.0);
        let stiff = free.into_iter().filter(|&row| row_sums.diagonal[row] > STIFF_RATIO * typical);
        Self {
            first,
            rows: constrained.into_iter().map(constraint).collect(),
            stiff: stiff.map(|row| StiffRow { row, weight: typical / row_sums.diagonal[row] }).collect(),
        }
    }

    /// The diagonal entry of each constrained row.
    pub(crate) fn diagonals(&self) -> impl Iterator<Item = DiagonalEntry> {
        self.rows.iter().map(|constraint| DiagonalEntry { index: constraint.row, value: constraint.diagonal })
    }

    /// Each row that has no entry off its diagonal, with its diagonal entry.
    pub(crate) fn decoupled(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows
            .iter()
            .filter(|constraint| constraint.is_decoupled())
            .map(|constraint| (constraint.row, constraint.diagonal))
    }

    /// Fails if the right-hand side is not finite, or is not zero in an empty row. Collective.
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
            if let Some(empty) =
                self.rows.iter().find(|constraint| constraint.diagonal == 0.0 && load[constraint.row] != 0.0)
            {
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

    /// Does a Jacobi step on the constrained rows alone, given the `residual` of x. Returns whether x changed
    /// on any rank. Collective.
    pub(crate) fn solve_constrained_rows(&self, team: &Team, residual: &[f64], x: &mut [f64]) -> bool {
        let mut changed = false;
        for &Constraint { row, diagonal, .. } in &self.rows {
            let prescribed = if diagonal != 0.0 { x[row] + residual[row] / diagonal } else { 0.0 };
            changed |= std::mem::replace(&mut x[row], prescribed) != prescribed;
        }
        team.any(changed)
    }

    /// Sets the DOFs of decoupled rows to their prescribed values. Returns whether x changed on any rank.
    /// Collective.
    pub(crate) fn impose(&self, team: &Team, load: &[f64], x: &mut [f64]) -> bool {
        let mut changed = false;
        for constraint in self.rows.iter().filter(|constraint| constraint.is_decoupled()) {
            let value =
                if constraint.diagonal != 0.0 { load[constraint.row] / constraint.diagonal } else { 0.0 };
            changed |= std::mem::replace(&mut x[constraint.row], value) != value;
        }
        team.any(changed)
    }

    /// Zeroes the residual of each constrained row in which it is no more than the rounding error of the
    /// right-hand side.
    pub(crate) fn drop_rounding(&self, load: &[f64], residual: &mut [f64]) {
        for &Constraint { row, .. } in &self.rows {
            if residual[row].abs() <= 4.0 * f64::EPSILON * load[row].abs() {
                residual[row] = 0.0;
            }
        }
    }

    /// The Euclidean norm after scaling constrained and very stiff rows down to the size of their neighbours.
    /// Collective.
    pub(crate) fn weighted_norm(&self, team: &Team, vector: &[f64]) -> f64 {
        let mut weighted = vector.to_vec();
        self.rows.iter().for_each(|constraint| weighted[constraint.row] *= constraint.weight);
        self.stiff.iter().for_each(|&StiffRow { row, weight }| weighted[row] *= weight);
        norm(team, &weighted)
    }

    /// The weighted norm of the right-hand side over its plain norm without the decoupled rows, if penalties make
    /// that ratio less than a half. Otherwise 1. Collective.
    pub(crate) fn weighted_norm_ratio(&self, team: &Team, load: &[f64]) -> f64 {
        let mut coupled = load.to_vec();
        self.rows
            .iter()
            .filter(|constraint| constraint.is_decoupled())
            .for_each(|constraint| coupled[constraint.row] = 0.0);
        let whole = norm(team, &coupled);
        Some(self.weighted_norm(team, load) / whole)
            .filter(|&share| share > 0.0 && share < 0.5)
            .unwrap_or(1.0)
    }

    /// The norm of the right-hand side that acts on the free DOFs: the applied loads, and the forces that the
    /// prescribed displacements cause. A relative tolerance should refer to it. Returns `None` unless
    /// constrained rows make the plain norm of `load` more than twice as large. `multiply` applies the matrix.
    /// Collective.
    pub(crate) fn effective_load(
        &self,
        team: &Team,
        multiply: impl FnOnce(&[f64], &mut [f64]) -> Result<()>,
        load: &[f64],
    ) -> Result<Option<f64>> {
        let mut rows =
            self.rows.iter().map(|constraint| constraint.row).chain(self.stiff.iter().map(|stiff| stiff.row));
        if !team.any(rows.any(|row| load[row] != 0.0)) {
            return Ok(None);
        }
        let (mut prescribed, mut rest) = (vec![0.0; load.len()], vec![0.0; load.len()]);
        self.solve_constrained_rows(team, load, &mut prescribed);
        multiply(&prescribed, &mut rest)?;
        rest.iter_mut().zip(load).for_each(|(rest, load)| *rest = load - *rest);
        let effective = self.weighted_norm(team, &rest).max(self.weighted_norm(team, load));
        let whole = norm(team, load);
        Ok((effective > 0.0 && effective < 0.5 * whole).then_some(effective))
    }
}

/// The Euclidean norm of a distributed vector. Collective.
fn norm(team: &Team, vector: &[f64]) -> f64 {
    team.sum([vector.iter().map(|value| value * value).sum()])[0].sqrt()
}

const FLOATS: &str = "a part of the structure floats, and its load is not balanced";
const ADD_SUPPORT: &str = "add the missing support";

/// The error for an iteration that has broken down on a structure with zero-energy modes.
pub(crate) fn floating() -> Error {
    error!(Input, "{FLOATS}").cure(ADD_SUPPORT)
}

/// The error for an iteration that has stalled on such a structure, at this relative `residual`.
pub(crate) fn stalled_floating(residual: f64) -> Error {
    error!(NoConvergence, "the relative residual stays at {residual:.2e}, because {FLOATS}")
        .because(Cause::Floating)
        .cure(ADD_SUPPORT)
}
