//! Subdomains whose size is the solver's to choose, and what it takes to make them anew.

use super::level::Problem;
use super::motions::{Model, Motions, Source};
use super::sizing::{Finer, Sizing};
use super::stage::Stage;
use super::subdomains::Partition;
use crate::comm::Team;
use crate::sparse::{Matrix, Nodes, RowSums};

pub(super) struct Resizing {
    nodes: Nodes,
    motions: Motions,
    sizing: Sizing,
    /// Translations alone gain nothing from smaller subdomains.
    has_rotations: bool,
    /// The size after a stall.
    finer: Option<usize>,
}

impl Resizing {
    /// Collective.
    pub(super) fn new(team: &Team, matrix: &Matrix, model: Model, finer: Option<usize>) -> Self {
        let Model { nodes, motions, source, .. } = model;
        let [entries, count] = [matrix.local_entries(), nodes.len()].map(|own| team.total(own));
        let rank = motions.rank(team).max(1);
        let has_rotations =
            matches!(source, Source::NearNullspace | Source::Coordinates) && rank > nodes.width.min(3);
        let sizing = Sizing::new(rank, entries, count, nodes.width);
        Self { nodes, motions, sizing, has_rotations, finer }
    }

    /// The nodes of a subdomain.
    pub(super) fn size(&self) -> usize {
        self.finer.unwrap_or_else(|| self.sizing.first())
    }

    pub(super) fn shrink(&mut self, size: usize) {
        self.finer = Some(size);
    }

    /// The problem of the cycle with the present subdomains, or with `finer` ones. Collective.
    pub(super) fn problem<'a>(
        &'a self,
        team: &Team,
        (matrix, row_sums): (&'a Matrix, &'a RowSums),
        finer: Option<usize>,
    ) -> Problem<'a> {
        Problem {
            matrix,
            row_sums,
            nodes: &self.nodes,
            motions: &self.motions,
            partition: Partition::Grown(finer.unwrap_or_else(|| self.size())),
            overlap: false,
            exact_coarse: finer.or(self.finer).is_some(),
            budget: team.total(matrix.local_entries()),
        }
    }

    /// Tells what smaller subdomains promise when so many iterations remain. Nothing, unless the `coarse`
    /// problem of the present ones is factored.
    pub(super) fn outlook(&self, coarse: &Stage) -> impl Fn(f64) -> Option<Finer> + use<> {
        let (sizing, size, tree) = (self.sizing, self.size(), coarse.direct().tree());
        let factor = (self.has_rotations && coarse.is_exact()).then(|| [tree.entries() as f64, tree.flops()]);
        move |remaining| sizing.finer(size, factor?, remaining)
    }
}
