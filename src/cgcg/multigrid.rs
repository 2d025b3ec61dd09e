//! The multigrid preconditioner as a whole: its levels, and the patches that may replace the finest level's smoother.

use super::Form;
use super::combination::Combination;
use super::level::{CoarseSolver, Level};
use super::patches::Patches;
use super::resizing::Resizing;
use crate::Result;
use crate::comm::Team;
use crate::krylov::Preconditioner;
use crate::memory::Aligned;

pub(super) struct Multigrid {
    /// The finest level, which owns the others.
    pub(super) level: Level,
    pub(super) patches: Option<Patches>,
    pub(super) summary: Summary,
    /// `None` if the caller has chosen the subdomains or their size.
    pub(super) resizing: Option<Resizing>,
    /// The input and the output of [`Self::apply`] in the level's layout, which are allocated on first use.
    work: Option<[Aligned; 2]>,
}

impl Multigrid {
    /// Collective.
    pub(super) fn new(
        team: &Team,
        level: Level,
        patches: Option<Patches>,
        resizing: Option<Resizing>,
    ) -> Self {
        Self { summary: Summary::new(team, &level), level, patches, resizing, work: None }
    }

    /// Collective.
    pub(super) fn replace_level(&mut self, team: &Team, level: Level) {
        (self.summary, self.level, self.work) = (Summary::new(team, &level), level, None);
    }

    /// Computes z = M r with the symmetric version of `form`, for vectors in the order of the rows. Collective.
    pub(super) fn apply(&mut self, team: &Team, form: Form, r: &[f64], z: &mut [f64]) -> Result<()> {
        let Self { level, patches, work, .. } = self;
        let [input, output] =
            work.get_or_insert_with(|| std::array::from_fn(|_| level.matrix.pattern.vector()));
        level.matrix.pattern.import(team, r, input);
        Combination::symmetric(team, level, patches.as_mut(), form).apply(input, output)?;
        level.matrix.pattern.export(team, output, z);
        Ok(())
    }
}

/// Sizes over all ranks. They are gathered at set-up, so that printing them needs no communication.
pub(super) struct Summary {
    /// The coarse space of each level, starting with the finest.
    pub(super) levels: Vec<CoarseSize>,
    pub(super) nodes: usize,
    /// The bytes that the levels and the iteration keep.
    pub(super) bytes: usize,
    /// The bytes that an iteration with the cycle reads and writes.
    pub(super) traffic: usize,
}

#[derive(Clone, Copy)]
pub(super) struct CoarseSize {
    pub(super) subdomains: usize,
    pub(super) unknowns: usize,
}

impl Summary {
    /// Collective.
    fn new(team: &Team, finest: &Level) -> Self {
        let levels = std::iter::successors(Some(finest), |level| match &level.coarse {
            CoarseSolver::Nested { level, .. } => Some(level),
            CoarseSolver::Factored(_) => None,
        });
        let coarse_size = |level: &Level| CoarseSize {
            subdomains: team.total(level.basis.subdomains.len()),
            unknowns: team.total(level.basis.len()),
        };
        // Conjugate gradients keep four vectors, and pass over a vector nine times in a step.
        let vector = 8 * finest.matrix.pattern.len();
        Self {
            levels: levels.map(coarse_size).collect(),
            nodes: team.total(finest.matrix.pattern.nodes()),
            bytes: team.total(finest.bytes() + 4 * vector),
            traffic: team.total(finest.cycle_traffic() + finest.matrix.product_traffic() + 9 * vector),
        }
    }
}
