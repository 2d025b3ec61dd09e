//! What a multigrid level is built from, and the symbolic part of its set-up.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::modes::Modes;
use super::stiffness::Stiffness;
use super::subdomains::{Partition, Subdomains};
use crate::comm::Team;
use crate::factor::Tree;
use crate::sparse::{Nodes, Pattern};

/// What a level is built from.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) stiffness: Stiffness<'a>,
    pub(super) nodes: &'a Nodes,
    pub(super) modes: &'a Modes,
    pub(super) partition: Partition<'a>,
    /// Whether neighbouring subdomains share their interface nodes.
    pub(super) overlap: bool,
    /// Whether the coarse matrix must be factored, whatever that costs.
    pub(super) exact_coarse: bool,
    /// The limits on the work and the size of this level's coarse factor are proportional to this number. On the
    /// finest level it is the number of entries of K, and each further level gets a fraction of it.
    pub(super) budget: usize,
}

/// The part of a level's set-up that can be reused for as long as the sparsity pattern stays the same.
#[derive(Clone)]
pub(super) struct Plan {
    /// A hash of all that the plan depends on.
    pub(super) key: u64,
    pub(super) pattern: Arc<Pattern>,
    /// Aggregation looks at the matrix's values, so this and `coarse` are `None` until a level has been built.
    pub(super) subdomains: Option<Arc<Subdomains>>,
    pub(super) coarse: Option<CoarsePlan>,
}

/// The reusable part of the set-up of a level's coarse solver.
#[derive(Clone)]
pub(super) enum CoarsePlan {
    /// The elimination tree of a factor, with the fingerprint of the pattern that it was made for.
    Factored { tree: Arc<Tree>, fingerprint: u64 },
    /// The plan of a further level.
    Nested(Box<Plan>),
}

impl Plan {
    /// Returns `previous` if it was made for the same pattern and partition. Otherwise it calls `announce` and makes
    /// a new plan. Collective.
    pub(super) fn new(
        team: &Team,
        problem: &Problem,
        previous: Option<Self>,
        announce: impl FnOnce(),
    ) -> Self {
        let (Stiffness { matrix, row_sums }, mut hasher) = (problem.stiffness, DefaultHasher::new());
        (matrix.fingerprint(), problem.nodes, problem.partition, problem.overlap).hash(&mut hasher);
        // The subdomains also depend on the constraints, since they leave out the constrained nodes.
        (0..matrix.local_rows())
            .filter(|&row| row_sums.is_constrained(row))
            .for_each(|row| row.hash(&mut hasher));
        let key = hasher.finish();
        team.unanimous(previous.filter(|plan| plan.key == key)).unwrap_or_else(|| {
            announce();
            let pattern = Arc::new(Pattern::new(team, matrix, problem.nodes));
            Self { key, pattern, subdomains: None, coarse: None }
        })
    }
}
