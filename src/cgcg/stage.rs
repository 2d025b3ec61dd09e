//! The solver of a coarse problem: a sparse Cholesky factor, or a further level where that would
//! cost too much.

use std::sync::Arc;

use super::level::{Level, Plan, Problem, knob};
use super::motions::Motions;
use super::subdomains::Partition;
use crate::Result;
use crate::comm::Team;
use crate::factor::{Direct, Tree};
use crate::sparse::vector::combine;
use crate::sparse::{Matrix, Nodes, Survey, WIDEST};

/// A coarse pivot below this share of its diagonal is dropped: it belongs to a floating body or to
/// dependent vectors. Dropping a true pivot that small costs an iteration or two.
const NULL_COARSE_PIVOT: f64 = 1e-11;

pub(super) enum Stage {
    /// With the fingerprint of the pattern that its tree was made for.
    Factored(Direct, u64),
    /// With three vectors to work in.
    Nested(Box<Level>, [Vec<f64>; 3]),
}

/// The part of a stage that holds for as long as the pattern does.
#[derive(Clone)]
pub(super) enum Symbolic {
    Tree(Arc<Tree>, u64),
    Plan(Plan),
}

impl Stage {
    /// For the coarse `matrix` of a level with `fine_order` unknowns, whose subdomains have `sizes`
    /// coarse unknowns. Collective.
    pub(super) fn coarse(
        team: &Team,
        matrix: &Matrix,
        sizes: impl Iterator<Item = usize> + Clone,
        motions: &Motions,
        fine_order: usize,
        previous: Option<Symbolic>,
    ) -> Result<Self> {
        let survey = Survey::unchecked(team, matrix);
        let width = team.max(sizes.clone().fold(1, usize::max).min(WIDEST) as f64) as usize;
        let nodes = Nodes::of_groups(sizes, width);
        if matrix.order() <= knob("DIRECT", 1e9) as usize || 3 * matrix.order() > 2 * fine_order {
            let key = matrix.fingerprint();
            let kept = match previous {
                Some(Symbolic::Tree(tree, old)) if old == key => Some(tree),
                _ => None,
            };
            let tree = match (team.any(kept.is_none()), kept) {
                (false, Some(tree)) => tree,
                _ => Arc::new(Tree::new(team, &[matrix], &nodes)),
            };
            return Ok(Self::Factored(Direct::new(team, tree, matrix, &survey, NULL_COARSE_PIVOT), key));
        }
        let partition = Partition::Grown(knob("SIZE2", 8.0) as usize);
        let problem = Problem { matrix, survey: &survey, nodes: &nodes, motions, partition, overlap: false };
        let previous = if let Some(Symbolic::Plan(plan)) = previous { Some(plan) } else { None };
        let (level, _) = Level::new(team, &problem, Plan::new(team, &problem, previous).0)?;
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
                let (c0, c1) = (knob("C0", 2.0), knob("C1", 1.0));
                level.matrix.pattern.import(team, b, r);
                level.cycle(team, r, z);
                if c1 > 0.0 {
                level.matrix.multiply(team, z, y);
                combine(&team.threads, r, c0, -c1, y);
                level.cycle(team, r, z);
                }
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
