//! The two phases of a set-up: the analysis of the pattern, and the work on the values.

use std::sync::Arc;

use super::factor::Factor;
use super::tuning::NULL_PIVOTS;
use crate::Result;
use crate::comm::Team;
use crate::factor::Tree;
use crate::krylov::Equilibration;
use crate::sparse::{Asymmetry, Constraints, Matrix, Nodes, RowSums, Symmetrised};

/// The ordering and the symbolic factorisation, which serve every matrix of one pattern.
pub(super) struct Analysis {
    pub(super) tree: Arc<Tree>,
    /// The entries of the matrix on all ranks.
    pub(super) matrix_entries: usize,
    fingerprint: u64,
    block_size: Option<usize>,
}

impl Analysis {
    /// Returns `previous` if it was made for this pattern. Otherwise it calls `announce` and analyses anew.
    /// Collective.
    pub(super) fn new(
        team: &Team,
        matrix: &Matrix,
        block_size: Option<usize>,
        previous: Option<Self>,
        announce: impl FnOnce(),
    ) -> Result<Self> {
        let (fingerprint, block_size) = (matrix.fingerprint(), block_size.filter(|&size| size > 1));
        let is_same = |old: &Self| (old.fingerprint, old.block_size) == (fingerprint, block_size);
        if let Some(previous) = team.unanimous(previous.filter(is_same)) {
            return Ok(previous);
        }
        matrix.require_room_to_set_up(team)?;
        announce();
        let nodes =
            block_size.map_or_else(|| Nodes::infer(team, matrix), |size| Nodes::uniform(matrix, size));
        let tree = Arc::new(Tree::new(team, &[matrix], &nodes));
        Ok(Self { tree, matrix_entries: team.total(matrix.local_entries()), fingerprint, block_size })
    }
}

/// The result of a successful set-up.
pub(super) struct Ready {
    pub(super) factor: Factor,
    pub(super) constraints: Constraints,
    pub(super) equilibration: Equilibration,
    /// Where the matrix is not symmetric, if it is not.
    pub(super) asymmetry: Option<Asymmetry>,
    /// The rows on this rank.
    pub(super) rows: usize,
}

impl Ready {
    /// Collective.
    pub(super) fn new(
        team: &Team,
        analysis: &Analysis,
        matrix: &Matrix,
        null_pivot: Option<f64>,
    ) -> Result<Self> {
        let row_sums = &RowSums::of_finite(team, matrix)?;
        let symmetric = Symmetrised::of(team, matrix, row_sums);
        symmetric.asymmetry.map_or(Ok(()), |_| matrix.require_both_triangles(team))?;
        let equilibration = Equilibration::new(team, matrix, row_sums);
        let factorise = |tolerance| Factor::new(team, analysis.tree.clone(), matrix, &symmetric, tolerance);
        let mut factor = factorise(null_pivot.unwrap_or(NULL_PIVOTS[0]))?;
        for &tolerance in &NULL_PIVOTS[1..] {
            if null_pivot.is_some() || !factor.has_missed_null_pivots(team, &equilibration, matrix.first)? {
                break;
            }
            drop(factor);
            factor = factorise(tolerance)?;
        }
        Ok(Self {
            factor,
            constraints: Constraints::new(team, row_sums, matrix.first),
            equilibration,
            asymmetry: symmetric.asymmetry,
            rows: matrix.local_rows(),
        })
    }
}
