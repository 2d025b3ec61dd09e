//! K in the symmetry-adapted basis, with a solver for each diagonal block.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::blocks::{Block, Builder, Layout, Totals};
use super::confirm::{Confirmed, FreePart};
use super::orbits::Orbits;
use super::sector::Sector;
use super::sor::{BlockSolver, BlockSystem, CouplingFigures, Relaxation, StagedBlock};
use super::transform::Transform;
use super::tuning::{MAX_JACOBI_RADIUS, MIN_BLOCKS_PER_THREAD, NULL_PIVOT};
use super::{Inner, Options, Sweep};
use crate::comm::{Team, Threads};
use crate::factor::{Cholesky, Pivots, Tree};
use crate::memory::bytes;
use crate::sparse::{DiagonalEntry, Matrix, sorted_set};

/// Elimination trees, by the fingerprint of their sparsity pattern.
pub(super) type Trees = BTreeMap<u64, Arc<Tree>>;

pub(super) struct Adapted {
    pub(super) orbits: Arc<Orbits>,
    sector: Sector,
    layout: Layout,
    pub(super) transform: Transform,
    system: BlockSystem,
    /// This rank's constrained rows, which are solved apart from the blocks.
    constrained: Vec<DiagonalEntry>,
    pub(super) relaxation: Relaxation,
    /// How strongly the blocks of all ranks are coupled, if they are.
    pub(super) figures: Option<CouplingFigures>,
    pub(super) totals: Totals,
}

impl Adapted {
    /// Builds and factors this rank's blocks. `trees` holds the elimination trees of the previous set-up, and is
    /// left with this one's. Collective.
    pub(super) fn new(
        team: &Team,
        part: &FreePart,
        confirmed: &Confirmed,
        orbits: Orbits,
        options: &Options,
        trees: &mut Trees,
    ) -> Self {
        let orbits = Arc::new(orbits);
        let sector = Sector::new(team, part, &orbits, confirmed.is_exact());
        let (layout, builder) =
            (Layout::new(&orbits, team.size()), Builder { orbits: &orbits, sector: &sector });
        let ranges: Vec<usize> =
            (0..=team.size()).map(|rank| layout.starts[layout.owned_by(rank).start]).collect();
        let (blocks, first) = (&layout.blocks[layout.owned_by(team.rank())], ranges[team.rank()]);
        let transform = Transform::new(
            team,
            part.matrix,
            orbits.clone(),
            |level, harmonic| layout.start_of(&orbits, level, harmonic),
            ranges,
        );

        let is_twin = |a: &Block, b: &Block| {
            (a.level, a.harmonic.wave) == (b.level, b.harmonic.wave)
                && orbits.levels[a.level].group.dimension(a.harmonic) == 2
        };
        let twins: Vec<&[Block]> = blocks.chunk_by(is_twin).collect();
        let solvers = solvers(
            &team.threads,
            builder,
            &twins.iter().map(|twins| twins[0]).collect::<Vec<_>>(),
            options.inner,
            trees,
        );
        let count = |list: fn(&Cholesky) -> usize| {
            let of = |(solver, twins): (&Arc<BlockSolver>, &&[Block])| {
                if let BlockSolver::Factored(factor) = &**solver { list(factor) * twins.len() } else { 0 }
            };
            team.total(solvers.iter().zip(&twins).map(of).sum())
        };
        let [null_pivots, negative_pivots] =
            [count(|factor| factor.defects.null.len()), count(|factor| factor.defects.negative.len())];
        let shared = solvers.iter().zip(&twins).flat_map(|(solver, twins)| {
            twins.iter().map(|block| StagedBlock {
                solver: solver.clone(),
                stage: block.level,
                size: block.size,
            })
        });
        let coupling_of = |&block: &Block| {
            let start = layout.start_of(&orbits, block.level, block.harmonic) - first;
            builder
                .couplings(block, &layout)
                .into_iter()
                .map(move |(row, column, value)| (start + row, column - first, value))
        };
        let system =
            BlockSystem::new(shared.collect(), &blocks.iter().flat_map(coupling_of).collect::<Vec<_>>());

        let is_coupled = team.any(!system.coupling.values.is_empty());
        let omega = options.omega.unwrap_or_else(|| match options.sweep {
            Sweep::Forward if is_coupled => {
                2.0 / (1.0
                    + (1.0 - team.max(system.jacobi_radius(&team.threads)).min(MAX_JACOBI_RADIUS).powi(2))
                        .sqrt())
            }
            _ => 1.0,
        });
        let figures = is_coupled.then(|| {
            let sums = |block: Matrix| {
                (0..block.local_rows())
                    .map(|row| block.own.values(row).iter().map(|value| value.abs()).sum())
                    .collect::<Vec<f64>>()
            };
            let of_twins = |twins: &&[Block]| sums(builder.diagonal(twins[0])).repeat(twins.len());
            let own = system.figures(&twins.iter().flat_map(of_twins).collect::<Vec<_>>());
            CouplingFigures {
                dominance: -team.max(-own.dominance),
                inverse_norm: team.max(own.inverse_norm),
                coupling_norm: team.max(own.coupling_norm),
            }
        });
        let kept = solvers.iter().map(|solver| solver.bytes()).sum::<usize>()
            + bytes(&system.coupling.values) * 3 / 2
            + sector.bytes();
        Self {
            constrained: part.constrained(sector.stiffness),
            relaxation: Relaxation { sweep: options.sweep, sweeps: options.sweeps, omega },
            totals: Totals {
                distinct: team.total(solvers.len()),
                null_pivots,
                negative_pivots,
                bytes: team.total(kept),
            },
            orbits,
            sector,
            layout,
            transform,
            system,
            figures,
        }
    }

    /// Computes z ≈ K⁻¹ r: it transforms r, solves with the blocks by the given sweeps, and transforms back.
    /// Collective.
    pub(super) fn apply(&self, team: &Team, relaxation: Relaxation, r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(r);
        self.constrained.iter().for_each(|entry| z[entry.index] = 0.0);
        let solved = self.system.solve(&team.threads, &self.transform.forward(team, z), relaxation);
        self.transform.backward(team, &solved, z);
        self.constrained.iter().for_each(|entry| z[entry.index] = r[entry.index] / entry.value);
    }

    /// The matrix that the blocks make up. Collective.
    pub(super) fn matrix(&self, team: &Team) -> Matrix<'static> {
        Builder { orbits: &self.orbits, sector: &self.sector }.whole(
            team,
            &self.layout,
            &self.system.coupling,
        )
    }
}

/// A solver for each of `blocks`. Those of one level and size have the same pattern, and so share an elimination
/// tree.
fn solvers(
    threads: &Threads,
    builder: Builder,
    blocks: &[Block],
    inner: Inner,
    trees: &mut Trees,
) -> Vec<Arc<BlockSolver>> {
    let old = std::mem::take(trees);
    if let Inner::Sor(sweeps) = inner {
        return threads.map(blocks, |&block| Arc::new(BlockSolver::relaxed(builder.diagonal(block), sweeps)));
    }
    let mut dissect = |(level, size): (usize, usize)| {
        let (team, (pattern, nodes)) = (Team::alone(threads), builder.pattern(level, size));
        let key = pattern.fingerprint() ^ builder.orbits.width as u64;
        let tree = old.get(&key).cloned().unwrap_or_else(|| Arc::new(Tree::new(&team, &[&pattern], &nodes)));
        ((level, size), trees.entry(key).or_insert(tree).clone())
    };
    let of_shape: BTreeMap<_, _> = sorted_set(blocks.iter().map(|block| (block.level, block.size)))
        .into_iter()
        .map(&mut dissect)
        .collect();
    let within = threads.when(blocks.len() < MIN_BLOCKS_PER_THREAD * threads.count());
    threads.map(blocks, |&block| {
        let tree = of_shape[&(block.level, block.size)].clone();
        let matrix = tree.permutation.matrix(&Team::alone(within), &builder.diagonal(block), true, |_| None);
        Arc::new(BlockSolver::Factored(Cholesky::new(
            &Team::alone(within),
            tree,
            &[(1.0, &matrix)],
            Pivots::Signed(NULL_PIVOT),
        )))
    })
}
