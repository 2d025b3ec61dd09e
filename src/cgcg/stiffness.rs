//! A stiffness matrix together with the sums of its rows.

use std::sync::Arc;

use super::tuning::NULL_PIVOT;
use crate::comm::Team;
use crate::factor::{Direct, Pivots, Tree};
use crate::sparse::{Matrix, RowSums, Symmetrised};

/// The matrix K, or the coarse matrix that takes its place on a further level.
#[derive(Clone, Copy)]
pub(super) struct Stiffness<'a> {
    pub(super) matrix: &'a Matrix<'a>,
    /// They tell which rows are constrained.
    pub(super) row_sums: &'a RowSums,
}

impl<'a> Stiffness<'a> {
    pub(super) fn of(symmetric: &'a Symmetrised<'a>) -> Self {
        Self { matrix: &symmetric.matrix, row_sums: &symmetric.row_sums }
    }

    /// The symmetric part, if the matrix is not symmetric. Collective.
    pub(super) fn symmetrised(self, team: &Team) -> Symmetrised<'a> {
        Symmetrised::of(team, self.matrix, self.row_sums)
    }

    /// The factor that preconditions by itself, and so must leave no DOF out. Unless the caller's matrix
    /// `is_symmetric`, this is its symmetric part, which a slight asymmetry makes indefinite if K is ill-conditioned.
    /// Collective.
    pub(super) fn factor_whole(self, team: &Team, tree: Arc<Tree>, is_symmetric: bool) -> Direct {
        let rule = if is_symmetric { Pivots::Positive(NULL_PIVOT) } else { Pivots::Stable(NULL_PIVOT) };
        Direct::new(team, tree, self.matrix, self.row_sums, rule)
    }

    /// The Cholesky factor, in the elimination order of `tree`. Collective.
    pub(super) fn factor(self, team: &Team, tree: Arc<Tree>) -> Direct {
        Direct::new(team, tree, self.matrix, self.row_sums, Pivots::Positive(NULL_PIVOT))
    }
}
