//! The choice between point sweeps, smaller subdomains, patches and a direct solve.
//!
//! Costs are counted in iterations with point sweeps, and come from sizes alone, never from a clock, so
//! that a run can be repeated.

use std::sync::Arc;

use super::Method;
use super::sizing::Finer;
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::factor::{Direct, Pivots, Tree};
use crate::krylov::Operator;
use crate::sparse::{Matrix, Nodes, RowSums};

/// A factorisation does this many operations in the time that an iteration spends on one entry of K.
pub(super) const FLOPS_AN_ENTRY: f64 = 25.0;

/// What it takes to dissect and permute the matrix.
const ANALYSIS: f64 = 150.0;

/// What a solve with patches takes, with their set-up, and what one of its iterations takes.
const PATCHES: f64 = 1000.0;
const PATCH_ITERATION: f64 = 6.0;

/// The bytes of the patches' factors, for each entry of K.
const PATCH_BYTES: usize = 64;

/// The bytes that it takes to make a factor, for each of its entries and each of the matrix.
const FACTOR_BYTES: [usize; 2] = [14, 12];

/// Nodes with this many unknowns have rotations. Point sweeps fail on thin shells and beams, so these are
/// factored at once if that costs no more than this.
const WITH_ROTATIONS: usize = 5;
const PLAINLY_CHEAP: f64 = 400.0;

/// A pivot below this share of its diagonal belongs to a rigid motion.
const NULL_PIVOT: f64 = 1e-13;

pub(super) fn factor(team: &Team, tree: Arc<Tree>, matrix: &Matrix, row_sums: &RowSums) -> Direct {
    Direct::new(team, tree, matrix, row_sums, Pivots::Positive(NULL_PIVOT))
}

/// A stronger method for an iteration that has stalled.
pub(super) enum Upgrade {
    /// Smaller subdomains, of so many nodes.
    Subdomains(usize),
    Patches,
    Factor(Arc<Tree>),
}

/// What has been chosen for a pattern, and what has been learnt about it.
pub(super) struct Choice {
    fingerprint: u64,
    nodes: Nodes,
    /// Of K, on this rank and on all.
    entries: (usize, usize),
    allowed: Method,
    /// One of the three that do the work.
    chosen: Method,
    tree: Option<Arc<Tree>>,
    /// The nodes of a subdomain, once a stall has shown that the first size is too large.
    pub(super) finer: Option<usize>,
    /// How many motions the coarse space had then.
    motions: usize,
}

impl Choice {
    /// Keeps `previous` if it was made for this pattern, and else calls `announce`. Collective.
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
        let entries = (matrix.local_entries(), team.total(matrix.local_entries()));
        let mut choice = Self {
            fingerprint,
            nodes: nodes.clone(),
            entries,
            allowed,
            chosen: Method::Point,
            tree: None,
            finer: None,
            motions: 0,
        };
        let has_rotations = nodes.width >= WITH_ROTATIONS;
        if allowed == Method::Direct || (allowed == Method::Auto && has_rotations) {
            choice.dissect(team, matrix);
        }
        choice.chosen = match (allowed, choice.factor_cost(team)) {
            (Method::Direct, None) => {
                fail!(Memory, "the factor does not fit in memory: let the solver choose its method")
            }
            (Method::Auto, Some(cost)) if cost <= PLAINLY_CHEAP => Method::Direct,
            (Method::Auto | Method::Iterative, None) if has_rotations && choice.patches_fit(team) => {
                Method::Patches
            }
            (Method::Auto | Method::Iterative, _) => Method::Point,
            (fixed, _) => fixed,
        };
        Ok(choice)
    }

    /// Forgets a size that was learnt with another number of `motions`.
    pub(super) fn expect_motions(&mut self, motions: usize) {
        if std::mem::replace(&mut self.motions, motions) != motions {
            self.finer = None;
        }
    }

    fn dissect(&mut self, team: &Team, matrix: &Matrix) {
        self.tree = Some(Arc::new(Tree::new(team, &[matrix], &self.nodes)));
    }

    /// `None` if there is no dissection, or the factor and the work on it do not fit in memory. Collective.
    fn factor_cost(&self, team: &Team) -> Option<f64> {
        let tree = self.tree.as_ref()?;
        let cost = tree.flops() / (FLOPS_AN_ENTRY * self.entries.1.max(1) as f64);
        self.factor_fits(team, tree.owned_entries()).then_some(cost)
    }

    fn factor_fits(&self, team: &Team, own_entries: usize) -> bool {
        team.has_room(FACTOR_BYTES[0] * own_entries + FACTOR_BYTES[1] * self.entries.0)
    }

    fn patches_fit(&self, team: &Team) -> bool {
        team.has_room(PATCH_BYTES * self.entries.0)
    }

    /// Proposes a stronger method, if one beats `remaining` more iterations. `own_coarse` are this rank's
    /// entries of the coarse factor. Collective.
    pub(super) fn review(
        &mut self,
        team: &Team,
        operator: &dyn Operator,
        (finer, own_coarse): (Option<Finer>, usize),
        remaining: f64,
    ) -> Result<Option<Upgrade>> {
        let with_points = self.chosen == Method::Point;
        let going_on = remaining * if with_points { 1.0 } else { PATCH_ITERATION };
        if !matches!(self.allowed, Method::Auto | Method::Iterative) || going_on <= ANALYSIS {
            return Ok(None);
        }
        let finer = finer.filter(|finer| {
            with_points && self.factor_fits(team, (finer.growth * own_coarse as f64) as usize)
        });
        let mut ways = vec![(going_on, None)];
        ways.extend(finer.map(|finer| (finer.cost, Some(Upgrade::Subdomains(finer.size)))));
        ways.extend((with_points && self.patches_fit(team)).then_some((PATCHES, Some(Upgrade::Patches))));
        // A factor costs about as much again as its analysis, or more.
        if self.allowed == Method::Auto
            && self.tree.is_none()
            && ways.iter().all(|way| way.0 > 2.0 * ANALYSIS)
        {
            operator.lend_matrix(&mut |matrix| self.dissect(team, matrix))?;
        }
        ways.extend(self.factor_cost(team).map(|cost| (cost, self.tree.clone().map(Upgrade::Factor))));
        Ok(ways.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).and_then(|way| way.1))
    }

    /// Records an upgrade that has been set up, so that later matrices of this pattern start with it.
    pub(super) fn adopt(&mut self, upgrade: &Upgrade) {
        match upgrade {
            Upgrade::Subdomains(size) => self.finer = Some(*size),
            Upgrade::Patches => self.chosen = Method::Patches,
            Upgrade::Factor(_) => self.chosen = Method::Direct,
        }
    }

    pub(super) fn tree_to_factor(&self) -> Option<Arc<Tree>> {
        self.tree.clone().filter(|_| self.chosen == Method::Direct)
    }

    pub(super) fn takes_patches(&self) -> bool {
        self.chosen == Method::Patches
    }
}
