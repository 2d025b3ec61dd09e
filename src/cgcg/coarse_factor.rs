//! The sparse Cholesky factor of a coarse matrix, and the decision whether it is worth its cost.

use std::sync::Arc;

use super::plan::{CoarsePlan, Problem};
use super::stiffness::Stiffness;
use super::tuning::{
    MAX_COARSE_ENTRIES, MAX_COARSE_FLOPS, MAX_DISSECTED_SUBDOMAINS, NULL_COARSE_PIVOT, SMALL_COARSE_ORDER,
    STALLED_COARSENING,
};
use crate::comm::Team;
use crate::factor::{Direct, Pivots, Tree};
use crate::sparse::Nodes;

pub(super) struct CoarseFactor {
    pub(super) direct: Direct,
    /// The fingerprint of the coarse matrix's pattern.
    fingerprint: u64,
}

impl CoarseFactor {
    /// Factors the `coarse` matrix of the problem `fine`, unless a further level is cheaper. Each subdomain is one of
    /// the `nodes`. Collective.
    pub(super) fn if_affordable(
        team: &Team,
        coarse: Stiffness,
        nodes: &Nodes,
        fine: &Problem,
        previous: Option<&CoarsePlan>,
    ) -> Option<Self> {
        let Stiffness { matrix, row_sums } = coarse;
        let is_required = fine.exact_coarse
            || matrix.order() <= SMALL_COARSE_ORDER
            || matrix.order() as f64 > STALLED_COARSENING * fine.stiffness.matrix.order() as f64;
        let was_nested = matches!(previous, Some(CoarsePlan::Nested(_)));
        if !is_required && (was_nested || team.total(nodes.len()) > MAX_DISSECTED_SUBDOMAINS) {
            return None;
        }
        let fingerprint = matrix.fingerprint();
        let kept = match previous {
            Some(CoarsePlan::Factored { tree, fingerprint: old }) if *old == fingerprint => {
                Some(tree.clone())
            }
            _ => None,
        };
        let tree = team.unanimous(kept).unwrap_or_else(|| Arc::new(Tree::new(team, &[matrix], nodes)));
        let budget = fine.budget as f64;
        let is_cheap =
            tree.flops() <= MAX_COARSE_FLOPS * budget && tree.entries() as f64 <= MAX_COARSE_ENTRIES * budget;
        (is_required || is_cheap).then(|| Self {
            direct: Direct::new(team, tree, matrix, row_sums, Pivots::Positive(NULL_COARSE_PIVOT)),
            fingerprint,
        })
    }

    pub(super) fn plan(&self) -> CoarsePlan {
        CoarsePlan::Factored { tree: self.direct.tree().clone(), fingerprint: self.fingerprint }
    }
}
