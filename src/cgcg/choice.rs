//! The choice between Gauss-Seidel smoothing, smaller subdomains, patches and a direct solve.
//!
//! Costs are counted in iterations with the Gauss-Seidel smoother. They are estimated from sizes and never from a
//! clock, so that a run can be repeated.

use std::sync::Arc;

use super::Method;
use super::sizing::Finer;
use super::tuning::{
    ANALYSIS_COST, BYTES_PER_FACTOR_ENTRY, BYTES_PER_MATRIX_ENTRY, CHEAP_FACTOR_COST, DOFS_WITH_ROTATIONS,
    FLOPS_PER_ENTRY, LEAST_DIRECT_COST, PATCH_BYTES_PER_ENTRY, PATCH_ITERATION_COST, PATCH_SOLVE_COST,
};
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::factor::Tree;
use crate::krylov::Operator;
use crate::sparse::{Matrix, Nodes};

/// A stronger method for an iteration that has stalled.
pub(super) enum Upgrade {
    /// Smaller subdomains, of this many nodes.
    Subdomains(usize),
    Patches,
    Factor(Arc<Tree>),
}

/// The method that has been chosen for a sparsity pattern. It is kept from one set-up to the next, so that after a
/// stall has led to a stronger method, later matrices of the same pattern start with that method.
pub(super) struct Choice {
    fingerprint: u64,
    nodes: Nodes,
    /// The entries of K on this rank.
    own_entries: usize,
    /// The entries of K on all ranks.
    total_entries: usize,
    /// The method that the options allow.
    allowed: Method,
    /// The method in use, which is `Point`, `Patches` or `Direct`.
    chosen: Method,
    /// The elimination tree of K, if K has been dissected.
    tree: Option<Arc<Tree>>,
    /// The nodes per subdomain, once a stall has shown that the first size is too large.
    pub(super) finer: Option<usize>,
    /// The number of modes for which `finer` was found.
    modes: usize,
}

impl Choice {
    /// Returns `previous` if it was made for this pattern. Otherwise it calls `announce` and chooses anew.
    /// Collective.
    pub(super) fn new(
        team: &Team,
        matrix: &Matrix,
        nodes: &Nodes,
        allowed: Method,
        previous: Option<Self>,
        announce: impl FnOnce(),
    ) -> Result<Self> {
        let fingerprint = matrix.fingerprint();
        let is_same =
            |old: &Self| (old.fingerprint, &old.nodes, old.allowed) == (fingerprint, nodes, allowed);
        if let Some(previous) = team.unanimous(previous.filter(is_same)) {
            return Ok(previous);
        }
        announce();
        let mut choice = Self {
            fingerprint,
            nodes: nodes.clone(),
            own_entries: matrix.local_entries(),
            total_entries: team.total(matrix.local_entries()),
            allowed,
            chosen: Method::Point,
            tree: None,
            finer: None,
            modes: 0,
        };
        let has_rotations = nodes.width >= DOFS_WITH_ROTATIONS;
        if allowed == Method::Direct || (allowed == Method::Auto && has_rotations) {
            choice.dissect(team, matrix);
        }
        choice.chosen = match (allowed, choice.factor_cost(team)) {
            (Method::Direct, None) => {
                fail!(Memory, "the factor does not fit in memory: let the solver choose its method")
            }
            (Method::Auto, Some(cost)) if cost <= CHEAP_FACTOR_COST => Method::Direct,
            (Method::Auto | Method::Iterative, None) if has_rotations && choice.patches_fit(team) => {
                Method::Patches
            }
            (Method::Auto | Method::Iterative, _) => Method::Point,
            (fixed, _) => fixed,
        };
        Ok(choice)
    }

    /// Forgets a subdomain size that was found for another number of `modes`.
    pub(super) fn expect_modes(&mut self, modes: usize) {
        if std::mem::replace(&mut self.modes, modes) != modes {
            self.finer = None;
        }
    }

    fn dissect(&mut self, team: &Team, matrix: &Matrix) {
        self.tree = Some(Arc::new(Tree::for_pivoting(team, matrix, &self.nodes)));
    }

    /// The cost of factoring K. It is `None` if K has not been dissected, or if the factorisation does not fit in
    /// memory. Collective.
    fn factor_cost(&self, team: &Team) -> Option<f64> {
        let tree = self.tree.as_ref()?;
        let cost = tree.flops() / (FLOPS_PER_ENTRY * self.total_entries.max(1) as f64);
        self.factor_fits(team, tree.owned_entries()).then_some(cost)
    }

    fn factor_fits(&self, team: &Team, own_factor_entries: usize) -> bool {
        team.has_room(BYTES_PER_FACTOR_ENTRY * own_factor_entries + BYTES_PER_MATRIX_ENTRY * self.own_entries)
    }

    fn patches_fit(&self, team: &Team) -> bool {
        team.has_room(PATCH_BYTES_PER_ENTRY * self.own_entries)
    }

    /// Proposes a stronger method, if one costs less than `remaining` more iterations. `finer` is the best choice
    /// of smaller subdomains, if there is any. Collective.
    pub(super) fn review(
        &mut self,
        team: &Team,
        operator: &dyn Operator,
        finer: Option<Finer>,
        remaining: f64,
    ) -> Result<Option<Upgrade>> {
        let uses_sweeps = self.chosen == Method::Point;
        let cost_to_continue = remaining * if uses_sweeps { 1.0 } else { PATCH_ITERATION_COST };
        if !matches!(self.allowed, Method::Auto | Method::Iterative) || cost_to_continue <= ANALYSIS_COST {
            return Ok(None);
        }
        let finer = finer.filter(|finer| uses_sweeps && self.factor_fits(team, finer.own_factor_entries));
        let mut candidates = vec![(cost_to_continue, None)];
        candidates.extend(finer.map(|finer| (finer.cost, Some(Upgrade::Subdomains(finer.size)))));
        candidates.extend(
            (uses_sweeps && self.patches_fit(team)).then_some((PATCH_SOLVE_COST, Some(Upgrade::Patches))),
        );
        // The dissection is worth its cost only if a direct solve has a chance to be the cheapest.
        if self.allowed == Method::Auto
            && self.tree.is_none()
            && candidates.iter().all(|(cost, _)| *cost > LEAST_DIRECT_COST)
        {
            operator.lend_matrix(&mut |matrix| self.dissect(team, matrix))?;
        }
        candidates.extend(self.factor_cost(team).map(|cost| (cost, self.tree.clone().map(Upgrade::Factor))));
        Ok(candidates.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).and_then(|(_, upgrade)| upgrade))
    }

    /// Records an upgrade that has been set up, so that later matrices of this pattern start with it.
    pub(super) fn adopt(&mut self, upgrade: &Upgrade) {
        match upgrade {
            Upgrade::Subdomains(size) => self.finer = Some(*size),
            Upgrade::Patches => self.chosen = Method::Patches,
            Upgrade::Factor(_) => self.chosen = Method::Direct,
        }
    }

    /// The elimination tree of K, if the direct solve has been chosen.
    pub(super) fn tree_to_factor(&self) -> Option<Arc<Tree>> {
        self.tree.clone().filter(|_| self.chosen == Method::Direct)
    }

    pub(super) fn takes_patches(&self) -> bool {
        self.chosen == Method::Patches
    }
}
