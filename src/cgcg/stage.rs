//! The solver of a coarse problem: a sparse Cholesky factor, or a further level where that would
//! cost too much.

use std::sync::Arc;

use super::level::{Level, Plan, Problem};
use super::motions::Motions;
use super::subdomains::Partition;
use crate::Result;
use crate::comm::Team;
use crate::factor::{Direct, Pivots, Tree};
use crate::memory::Aligned;
use crate::sparse::vector::combine;
use crate::sparse::{Matrix, Nodes, RowSums, WIDEST};

/// A coarse pivot below this share of its diagonal is dropped: it belongs to a floating body or to
/// dependent vectors. Dropping a true pivot that small costs an iteration or two.
const NULL_COARSE_PIVOT: f64 = 1e-11;

/// A coarse matrix is factored if that takes at most this many operations for each entry of the
/// budget, and the factor has at most this share of its entries. Beyond that, the third or so
/// more iterations that a further level brings are cheaper.
const FACTOR_FLOPS: f64 = 250.0;
const FACTOR_ENTRIES: f64 = 0.35;

/// A coarse matrix of at most this order is always factored.
const SMALL_ORDER: usize = 1500;

/// A coarse graph of more nodes than this is not even dissected.
const MOST_DISSECTED: usize = 12_000;

/// Subdomains in a group of the next level.
const GROUP_SIZE: usize = 7;

/// A nested solve is (c₀ − c₁ M E) M: two cycles with Chebyshev's weights for [⅓, 1]. It maps a
/// spectrum of M E in (0, 1.07] into the same interval, so it is definite at any depth.
const CHEBYSHEV: [f64; 2] = [3.2, 2.4];

pub(super) enum Stage {
    /// With the fingerprint of the pattern that its tree was made for.
    Factored(Direct, u64),
    /// With three vectors to work in.
    Nested(Box<Level>, [Aligned; 3]),
}

/// The part of a stage that holds for as long as the pattern does.
#[derive(Clone)]
pub(super) enum Symbolic {
    Tree(Arc<Tree>, u64),
    Plan(Plan),
}

impl Stage {
    /// For the coarse `matrix` of the problem `fine`, whose subdomains have `sizes`
    /// coarse unknowns. Collective.
    pub(super) fn coarse(
        team: &Team,
        matrix: &Matrix,
        sizes: impl Iterator<Item = usize> + Clone,
        motions: &Motions,
        fine: &Problem,
        previous: Option<Symbolic>,
    ) -> Result<Self> {
        let row_sums = RowSums::unchecked(team, matrix);
        let width = team.max(sizes.clone().fold(1, usize::max).min(WIDEST) as f64) as usize;
        let nodes = Nodes::of_groups(sizes, width);
        // The forms that project need E⁻¹ itself, and coarsening that has stalled must end.
        let forced = fine.exact_coarse
            || matrix.order() <= SMALL_ORDER
            || 3 * matrix.order() > 2 * fine.matrix.order();
        let was_nested = matches!(previous, Some(Symbolic::Plan(_)));
        if forced || (!was_nested && team.total(nodes.len()) <= MOST_DISSECTED) {
            let key = matrix.fingerprint();
            let kept = match &previous {
                Some(Symbolic::Tree(tree, old)) if *old == key => Some(tree.clone()),
                _ => None,
            };
            let tree = team.unanimous(kept).unwrap_or_else(|| Arc::new(Tree::new(team, &[matrix], &nodes)));
            let budget = fine.budget as f64;
            if forced
                || (tree.flops() <= FACTOR_FLOPS * budget && tree.entries() as f64 <= FACTOR_ENTRIES * budget)
            {
                return Ok(Self::Factored(
                    Direct::new(team, tree, matrix, &row_sums, Pivots::Positive(NULL_COARSE_PIVOT)),
                    key,
                ));
            }
        }
        let problem = Problem {
            matrix,
            row_sums: &row_sums,
            nodes: &nodes,
            motions,
            partition: Partition::Grown(GROUP_SIZE),
            overlap: false,
            exact_coarse: false,
            // It is visited twice.
            budget: fine.budget / 4,
        };
        let previous = if let Some(Symbolic::Plan(plan)) = previous { Some(plan) } else { None };
        let (level, _) = Level::new(team, &problem, Plan::new(team, &problem, previous, || {}))?;
        let work = std::array::from_fn(|_| level.matrix.pattern.vector());
        Ok(Self::Nested(Box::new(level), work))
    }

    pub(super) fn symbolic(&self) -> Symbolic {
        match self {
            Self::Factored(direct, key) => Symbolic::Tree(direct.tree().clone(), *key),
            Self::Nested(level, _) => Symbolic::Plan(level.plan()),
        }
    }

    /// x ≈ E⁻¹ b, by a fixed symmetric positive definite operator. Collective.
    pub(super) fn solve(&mut self, team: &Team, b: &[f64], x: &mut [f64]) {
        match self {
            Self::Factored(direct, _) => direct.solve(team, b, x),
            Self::Nested(level, [r, z, y]) => {
                level.matrix.pattern.import(team, b, r);
                level.cycle(team, r, z);
                level.matrix.multiply(team, z, y);
                combine(&team.threads, r, CHEBYSHEV[0], -CHEBYSHEV[1], y);
                level.cycle(team, r, z);
                level.matrix.pattern.export(team, z, x);
            }
        }
    }

    pub(super) fn is_exact(&self) -> bool {
        matches!(self, Self::Factored(..))
    }

    /// The factor at the bottom of the levels.
    pub(super) fn direct(&self) -> &Direct {
        match self {
            Self::Factored(direct, _) => direct,
            Self::Nested(level, _) => level.coarse.direct(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Factored(direct, _) => direct.bytes(),
            Self::Nested(level, work) => level.bytes() + 3 * 8 * work[0].len(),
        }
    }

    /// The bytes that a solve reads and writes on this rank.
    pub(super) fn traffic(&self) -> usize {
        match self {
            Self::Factored(direct, _) => 2 * direct.bytes(),
            Self::Nested(level, _) => 2 * level.cycle_traffic() + level.matrix.product_traffic(),
        }
    }
}
