//! The two phases of a set-up: the analysis of the pattern, and the work on the values.

use std::sync::Arc;

use super::Orientation;
use super::factor::{Factor, Inverse};
use super::precision::Budget;
use super::tuning::NULL_PIVOTS;
use crate::Result;
use crate::comm::Team;
use crate::factor::Tree;
use crate::krylov::{Assembled, Equilibration};
use crate::sparse::{Asymmetry, Constraints, Matrix, Nodes, RowSums, Symmetrised};

/// The ordering and the symbolic factorisation, which serve every matrix of one pattern.
pub(super) struct Analysis {
    pub(super) tree: Arc<Tree>,
    /// The entries of the matrix on all ranks.
    pub(super) matrix_entries: usize,
    pub(super) dofs_per_node: usize,
    /// Whether single precision has failed, or has cost too much, for a matrix of this pattern.
    pub(super) needs_double: bool,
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
        let tree = Arc::new(Tree::for_pivoting(team, matrix, &nodes));
        let matrix_entries = team.total(matrix.local_entries());
        Ok(Self {
            tree,
            matrix_entries,
            dofs_per_node: nodes.width,
            needs_double: false,
            fingerprint,
            block_size,
        })
    }
}

/// The result of a successful set-up.
pub(super) struct Ready {
    pub(super) factor: Factor,
    /// It is `None` if the factor is in double precision.
    pub(super) budget: Option<Budget>,
    pub(super) constraints: Constraints,
    pub(super) equilibration: Equilibration,
    /// Where the matrix is not symmetric, if it is not.
    pub(super) asymmetry: Option<Asymmetry>,
    /// The rows on this rank.
    pub(super) rows: usize,
}

impl Ready {
    /// With a `budget`, single precision is tried first. Collective.
    pub(super) fn new(
        team: &Team,
        analysis: &mut Analysis,
        matrix: &Matrix,
        null_pivot: Option<f64>,
        budget: Option<Budget>,
    ) -> Result<Self> {
        let row_sums = &RowSums::of_finite(team, matrix)?;
        let symmetric = Symmetrised::of(team, matrix, row_sums);
        symmetric.asymmetry.map_or(Ok(()), |_| matrix.require_both_triangles(team))?;
        let equilibration = Equilibration::new(team, matrix, row_sums);
        let mut single = None;
        if budget.is_some() && symmetric.asymmetry.is_none() {
            single = factor_in_single(team, &analysis.tree, matrix, row_sums, &equilibration)?;
            analysis.needs_double = single.is_none();
        }
        Ok(Self {
            budget: budget.filter(|_| single.is_some()),
            factor: match single {
                Some(factor) => factor,
                None => {
                    factor_in_double(team, &analysis.tree, matrix, &symmetric, &equilibration, null_pivot)?
                }
            },
            constraints: Constraints::new(team, row_sums, matrix.first),
            equilibration,
            asymmetry: symmetric.asymmetry,
            rows: matrix.local_rows(),
        })
    }
}

/// The factor in single precision, if refinement with it converges. That also shows that the matrix is positive
/// definite, which the pivots cannot tell in this precision. Collective.
fn factor_in_single(
    team: &Team,
    tree: &Arc<Tree>,
    matrix: &Matrix,
    row_sums: &RowSums,
    equilibration: &Equilibration,
) -> Result<Option<Factor>> {
    let Some(factor) = Factor::single(team, tree.clone(), matrix, row_sums) else { return Ok(None) };
    let inverse = &mut Inverse { team, factor: &factor, orientation: Orientation::Plain };
    let converges =
        equilibration.refinement_converges(team, &Assembled::new(team, matrix), inverse, matrix.first)?;
    Ok(converges.then_some(factor))
}

/// Without a given `null_pivot`, the tolerance is raised until no null pivot is missed. Collective.
fn factor_in_double(
    team: &Team,
    tree: &Arc<Tree>,
    matrix: &Matrix,
    symmetric: &Symmetrised,
    equilibration: &Equilibration,
    null_pivot: Option<f64>,
) -> Result<Factor> {
    let factorise = |tolerance| Factor::new(team, tree.clone(), matrix, symmetric, tolerance);
    let mut factor = factorise(null_pivot.unwrap_or(NULL_PIVOTS[0]))?;
    for &tolerance in &NULL_PIVOTS[1..] {
        if null_pivot.is_some() || !factor.has_missed_null_pivots(team, equilibration, matrix.first)? {
            break;
        }
        drop(factor);
        factor = factorise(tolerance)?;
    }
    Ok(factor)
}
