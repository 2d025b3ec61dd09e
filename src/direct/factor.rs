//! The factor as the inverse of the caller's matrix.
//!
//! `MatZeroRows` leaves K = [D 0; B A], where D is diagonal and A is symmetric. Only D and A are factored, and the
//! few entries of B are kept beside them.

use std::sync::Arc;

use super::Orientation;
use super::tuning::{NULL_EIGENVALUE, SINGLE_NULL_PIVOT};
use crate::Result;
use crate::comm::{Halo, Team};
use crate::error::fail;
use crate::factor::{self, Direct, Pivots, Real, Tree};
use crate::krylov::{Equilibration, Preconditioner};
use crate::sparse::vector::combine;
use crate::sparse::{Matrix, MatrixBuilder, Panel, RowSums, Symmetrised};

/// How many eigenvalues of a symmetric matrix have each sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inertia {
    /// The negative eigenvalues: one for each Lagrange multiplier, and one for each unstable mode.
    pub negative: usize,
    /// The null pivots: rigid-body modes, mechanisms, redundant constraints and empty rows.
    pub zero: usize,
    /// The positive eigenvalues.
    pub positive: usize,
}

/// The factorisation of a matrix, or of its symmetric part. Its counts are those of all ranks.
pub(super) struct Factor {
    entries: Entries,
    /// The global rows of the null pivots.
    pub(super) null_rows: Vec<usize>,
    /// Whether there are null pivots other than those of empty rows.
    pub(super) is_singular: bool,
    /// Whether a pivot that was accepted is small enough to be rounding error.
    has_small_pivots: bool,
    left_columns: Option<LeftColumns>,
    pub(super) inertia: Inertia,
    pub(super) delayed_pivots: usize,
    pub(super) bytes: usize,
}

enum Entries {
    Double(Direct),
    Single(Direct<f32>),
}

impl Factor {
    /// Factors the `symmetric` form of `matrix`. Collective.
    pub(super) fn new(
        team: &Team,
        tree: Arc<Tree>,
        matrix: &Matrix,
        symmetric: &Symmetrised,
        null_pivot: f64,
    ) -> Result<Self> {
        if !team.has_room(tree.peak_bytes()) {
            let megabytes = team.total(tree.peak_bytes()).div_ceil(1_000_000);
            fail!(
                Memory,
                "the factorisation needs about {megabytes} MB, which does not fit in memory: use cgcg, or more \
                 machines"
            );
        }
        let Symmetrised { matrix: part, row_sums, .. } = symmetric;
        let direct = Direct::new(team, tree, part, row_sums, Pivots::Stable(null_pivot));
        Ok(Self::of(team, matrix, row_sums, direct, Entries::Double))
    }

    /// The factor in single precision of a symmetric `matrix`, if that is positive definite to this precision.
    /// Collective.
    pub(super) fn single(team: &Team, tree: Arc<Tree>, matrix: &Matrix, row_sums: &RowSums) -> Option<Self> {
        let is_positive = |row: usize| row_sums.diagonal[row] > 0.0 || row_sums.is_decoupled(row);
        if team.any(!(0..matrix.local_rows()).all(is_positive)) || !team.has_room(tree.peak_bytes() / 2) {
            return None;
        }
        let direct = Direct::in_precision(team, tree, matrix, row_sums, Pivots::Positive(SINGLE_NULL_PIVOT));
        let factor = Self::of(team, matrix, row_sums, direct, Entries::Single);
        (factor.inertia.negative == 0 && !factor.is_singular).then_some(factor)
    }

    fn of<T: Real>(
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        direct: Direct<T>,
        entries: fn(Direct<T>) -> Entries,
    ) -> Self {
        let factor::Inertia { negative, null: zero, small } = direct.inertia();
        Self {
            null_rows: direct.null_rows.clone(),
            is_singular: direct.zero_energy_modes > 0,
            has_small_pivots: small > zero,
            left_columns: LeftColumns::of(team, matrix, row_sums),
            inertia: Inertia { negative, zero, positive: matrix.order() - negative - zero },
            delayed_pivots: direct.delayed_pivots(),
            bytes: team.total(direct.bytes()),
            entries: entries(direct),
        }
    }

    /// Whether a small pivot that was accepted belongs to a zero eigenvalue. `first` is the rank's first row.
    /// Collective.
    pub(super) fn has_missed_null_pivots(
        &self,
        team: &Team,
        equilibration: &Equilibration,
        first: usize,
    ) -> Result<bool> {
        let inverse = &mut Inverse { team, factor: self, orientation: Orientation::Plain };
        Ok(self.has_small_pivots
            && equilibration.smallest_eigenvalue(team, inverse, first)? <= NULL_EIGENVALUE)
    }

    /// Replaces a block of right-hand sides by their solutions. Collective.
    pub(super) fn solve(&self, team: &Team, orientation: Orientation, block: &mut Panel) {
        let Some(LeftColumns { scaled, halo }) = &self.left_columns else {
            return self.entries.solve(team, block);
        };
        // K = (I + B D⁻¹) diag(D, A), and the inverse of the first factor is I − B D⁻¹.
        let forces = match orientation {
            Orientation::Plain => scaled.multiply_panel(team, halo, block),
            Orientation::Transposed => {
                self.entries.solve(team, block);
                scaled.multiply_panel_transposed(team, halo, block)
            }
        };
        combine(&team.threads, &mut block.values, 1.0, -1.0, &forces.values);
        if orientation == Orientation::Plain {
            self.entries.solve(team, block);
        }
    }
}

impl Entries {
    fn solve(&self, team: &Team, block: &mut Panel) {
        match self {
            Self::Double(direct) => direct.solve_block(team, block),
            Self::Single(direct) => direct.solve_block(team, block),
        }
    }
}

/// The columns that `MatZeroRows` has left behind.
struct LeftColumns {
    /// B D⁻¹
    scaled: Matrix<'static>,
    halo: Halo,
}

impl LeftColumns {
    /// Returns `None` if B is zero. Collective.
    fn of(team: &Team, matrix: &Matrix, row_sums: &RowSums) -> Option<Self> {
        let rows = 0..matrix.local_rows();
        let own: Vec<f64> = rows
            .clone()
            .map(|row| if row_sums.is_decoupled(row) { row_sums.diagonal[row] } else { 0.0 })
            .collect();
        if !team.any(own.iter().any(|&diagonal| diagonal != 0.0)) {
            return None;
        }
        let remote = matrix.halo(team).ghosts_of(team, &own);
        let mut builder = MatrixBuilder::new(team, matrix.ranges.clone(), 0);
        for row in rows {
            let near = matrix.own.entries(row).map(|(at, value)| (matrix.first + at, value, own[at]));
            let far = matrix.remote.entries(row).map(|(at, value)| (matrix.ghosts[at], value, remote[at]));
            let left = near.chain(far).filter(|&(column, value, diagonal)| {
                diagonal != 0.0 && value != 0.0 && column != matrix.first + row
            });
            builder.push_row(left.map(|(column, value, diagonal)| (column, value / diagonal)));
        }
        let scaled = builder.finish();
        team.any(scaled.local_entries() > 0).then(|| Self { halo: scaled.halo(team), scaled })
    }
}

/// A factor as a preconditioner.
pub(super) struct Inverse<'a> {
    pub(super) team: &'a Team,
    pub(super) factor: &'a Factor,
    pub(super) orientation: Orientation,
}

impl Preconditioner for Inverse<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let mut block = Panel { width: 1, values: r.to_vec() };
        self.apply_block(&mut block)?;
        z.copy_from_slice(&block.values);
        Ok(())
    }

    fn apply_block(&mut self, block: &mut Panel) -> Result<()> {
        self.factor.solve(self.team, self.orientation, block);
        Ok(())
    }
}
