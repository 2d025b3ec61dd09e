//! Subdomains whose size the solver chooses, and what it keeps in order to make them smaller during a solve.

use super::level::CoarseSolver;
use super::modes::{Model, Modes, Source};
use super::plan::Problem;
use super::sizing::{FactorSize, Finer, Sizing};
use super::stiffness::Stiffness;
use super::subdomains::Partition;
use crate::comm::Team;
use crate::sparse::{Matrix, Nodes};

/// In the methods, `finer` is the subdomain size that a stall has led to, if there has been one.
pub(super) struct Resizing {
    nodes: Nodes,
    modes: Modes,
    sizing: Sizing,
    /// Whether the modes include rotations. Translations alone gain nothing from smaller subdomains.
    has_rotations: bool,
}

impl Resizing {
    /// Collective.
    pub(super) fn new(team: &Team, matrix: &Matrix, model: Model) -> Self {
        let Model { nodes, modes, source, .. } = model;
        let [entries, count] = [matrix.local_entries(), nodes.len()].map(|own| team.total(own));
        let rank = modes.rank(team).max(1);
        let has_rotations =
            matches!(source, Source::NearNullspace | Source::Coordinates) && rank > nodes.width.min(3);
        let sizing = Sizing::new(rank, entries, count, nodes.width);
        Self { nodes, modes, sizing, has_rotations }
    }

    /// The nodes per subdomain.
    pub(super) fn size(&self, finer: Option<usize>) -> usize {
        finer.unwrap_or_else(|| self.sizing.first())
    }

    /// The finest level's problem for the multigrid cycle. After a stall its coarse matrix is always factored, since
    /// a further level would undo the gain. Collective.
    pub(super) fn problem<'a>(
        &'a self,
        team: &Team,
        stiffness: Stiffness<'a>,
        finer: Option<usize>,
    ) -> Problem<'a> {
        Problem {
            stiffness,
            nodes: &self.nodes,
            modes: &self.modes,
            partition: Partition::Grown(self.size(finer)),
            overlap: false,
            exact_coarse: finer.is_some(),
            budget: team.total(stiffness.matrix.local_entries()),
        }
    }

    /// Returns a function that takes the number of remaining iterations, and proposes smaller subdomains. It proposes
    /// none unless the present `coarse` matrix is factored.
    pub(super) fn finer_size_rule(
        &self,
        coarse: &CoarseSolver,
        finer: Option<usize>,
    ) -> impl Fn(f64) -> Option<Finer> + use<> {
        let (sizing, size, tree) = (self.sizing, self.size(finer), coarse.direct().tree());
        let factor = (self.has_rotations && coarse.is_exact()).then(|| FactorSize {
            entries: tree.entries() as f64,
            own_entries: tree.owned_entries() as f64,
            flops: tree.flops(),
        });
        move |remaining| sizing.finer(size, factor?, remaining)
    }
}
