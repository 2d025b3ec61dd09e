//! K in the symmetry-adapted basis, ready to solve with.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::blocks::{Builder, Layout, Unit};
use super::confirm::{Confirmed, EXACT, FreePart};
use super::orbits::Orbits;
use super::sector::Sector;
use super::sor::{BlockSystem, Diagonal};
use super::transform::Transform;
use super::{Inner, Options, Sweep};
use crate::comm::{Team, Threads};
use crate::factor::{Cholesky, Pivots, Tree};
use crate::memory::bytes;
use crate::sparse::{Matrix, MatrixBuilder, sorted_set};

/// A pivot below this share of its diagonal belongs to a rigid motion.
pub(super) const NULL_PIVOT: f64 = 1e-12;

/// Dissections, by the fingerprint of their pattern.
pub(super) type Trees = BTreeMap<u64, Arc<Tree>>;

pub(super) struct Adapted {
    pub(super) orbits: Arc<Orbits>,
    sector: Sector,
    pub(super) layout: Layout,
    pub(super) transform: Transform,
    system: BlockSystem,
    /// The local rows that are set aside, with their diagonal entries.
    fixed: Vec<(usize, f64)>,
    pub(super) relaxation: (Sweep, usize, f64),
    /// The least dominance φ and the coupling ‖K̂⁻¹‖∞ ‖Q‖∞, if the blocks are coupled.
    pub(super) figures: Option<[f64; 2]>,
    /// Over all ranks: the blocks that have a solver of their own, their null pivots and their
    /// negative ones, and the bytes kept.
    pub(super) distinct: usize,
    pub(super) defects: [usize; 2],
    pub(super) bytes: usize,
}

impl Adapted {
    /// `trees` holds those of the previous set-up, and is left with this one's. Collective.
    pub(super) fn new(
        team: &Team,
        part: &FreePart,
        confirmed: &Confirmed,
        orbits: Orbits,
        options: &Options,
        trees: &mut Trees,
    ) -> Self {
        let orbits = Arc::new(orbits);
        let sector = Sector::new(team, part, &orbits, confirmed.deviation <= EXACT);
        let (layout, builder) =
            (Layout::new(&orbits, team.size()), Builder { orbits: &orbits, sector: &sector });
        let ranges: Vec<usize> =
            (0..=team.size()).map(|rank| layout.starts[layout.owned_by(rank).start]).collect();
        let (units, first) = (&layout.units[layout.owned_by(team.rank())], ranges[team.rank()]);
        let transform = Transform::new(
            team,
            part.matrix,
            orbits.clone(),
            |level, harmonic| layout.start_of(&orbits, level, harmonic),
            ranges,
        );

        let is_twin = |a: &Unit, b: &Unit| {
            (a.level, a.harmonic.wave) == (b.level, b.harmonic.wave)
                && orbits.levels[a.level].group.dimension(a.harmonic) == 2
        };
        let twins: Vec<&[Unit]> = units.chunk_by(is_twin).collect();
        let solvers = solvers(
            &team.threads,
            builder,
            &twins.iter().map(|twins| twins[0]).collect::<Vec<_>>(),
            options.inner,
            trees,
        );
        let count = |list: fn(&Cholesky) -> usize| {
            let of = |(solver, twins): (&Arc<Diagonal>, &&[Unit])| {
                if let Diagonal::Factored(factor) = &**solver { list(factor) * twins.len() } else { 0 }
            };
            team.total(solvers.iter().zip(&twins).map(of).sum())
        };
        let defects =
            [count(|factor| factor.defects.null.len()), count(|factor| factor.defects.negative.len())];
        let shared = solvers
            .iter()
            .zip(&twins)
            .flat_map(|(solver, twins)| twins.iter().map(|unit| (solver.clone(), unit.level, unit.size)));
        let coupling_of = |&unit: &Unit| {
            let start = layout.start_of(&orbits, unit.level, unit.harmonic) - first;
            builder
                .couplings(unit, &layout)
                .into_iter()
                .map(move |(row, column, value)| (start + row, column - first, value))
        };
        let system =
            BlockSystem::new(shared.collect(), &units.iter().flat_map(coupling_of).collect::<Vec<_>>());

        let is_coupled = team.any(!system.coupling.values.is_empty());
        let omega = options.omega.unwrap_or_else(|| match options.sweep {
            Sweep::Forward if is_coupled => {
                2.0 / (1.0 + (1.0 - team.max(system.jacobi_radius(&team.threads)).min(0.999).powi(2)).sqrt())
            }
            _ => 1.0,
        });
        let figures = is_coupled.then(|| {
            let sums = |block: Matrix| {
                (0..block.local_rows())
                    .map(|row| block.own.values(row).iter().map(|value| value.abs()).sum())
                    .collect::<Vec<f64>>()
            };
            let of_twins = |twins: &&[Unit]| sums(builder.diagonal(twins[0])).repeat(twins.len());
            let [dominance, inverse, coupling] =
                system.figures(&twins.iter().flat_map(of_twins).collect::<Vec<_>>());
            [-team.max(-dominance), team.max(inverse) * team.max(coupling)]
        });
        let fixed = (0..part.matrix.local_rows()).filter(|row| !part.is_free[part.matrix.first + row]);
        let diagonal = |row: usize| {
            Some(part.row_sums.diagonal[row]).filter(|&entry| entry != 0.0).unwrap_or(sector.stiffness)
        };
        let kept = solvers.iter().map(|solver| solver.bytes()).sum::<usize>()
            + bytes(&system.coupling.values) * 3 / 2
            + sector.bytes();
        Self {
            fixed: fixed.map(|row| (row, diagonal(row))).collect(),
            relaxation: (options.sweep, options.sweeps, omega),
            distinct: team.total(solvers.len()),
            bytes: team.total(kept),
            orbits,
            sector,
            layout,
            transform,
            system,
            figures,
            defects,
        }
    }

    /// z ≈ K⁻¹ r, with sweeps in the given order. Collective.
    pub(super) fn apply(&self, team: &Team, relaxation: (Sweep, usize, f64), r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(r);
        self.fixed.iter().for_each(|&(row, _)| z[row] = 0.0);
        let solved = self.system.solve(&team.threads, &self.transform.forward(team, z), relaxation);
        self.transform.backward(team, &solved, z);
        self.fixed.iter().for_each(|&(row, diagonal)| z[row] = r[row] / diagonal);
    }

    /// The matrix that the blocks make up. Collective.
    pub(super) fn matrix(&self, team: &Team) -> Matrix<'static> {
        let (owned, builder) =
            (self.layout.owned_by(team.rank()), Builder { orbits: &self.orbits, sector: &self.sector });
        let first = self.layout.starts[owned.start];
        let mut whole = MatrixBuilder::new(team, team.ranges(self.layout.starts[owned.end] - first), 0);
        for (&unit, &start) in self.layout.units[owned.clone()].iter().zip(&self.layout.starts[owned]) {
            let block = builder.diagonal(unit);
            for row in 0..unit.size {
                let coupled = self
                    .system
                    .coupling
                    .entries(start - first + row)
                    .map(|(column, value)| (first + column, value));
                whole.push_row(block.row(row).map(|(column, value)| (start + column, value)).chain(coupled));
            }
        }
        whole.finish()
    }
}

/// A solver for each of `units`. Those of one level and size have one pattern, and so one dissection.
fn solvers(
    threads: &Threads,
    builder: Builder,
    units: &[Unit],
    inner: Inner,
    trees: &mut Trees,
) -> Vec<Arc<Diagonal>> {
    let old = std::mem::take(trees);
    if let Inner::Sor(sweeps) = inner {
        return threads.map(units, |&unit| Arc::new(Diagonal::relaxed(builder.diagonal(unit), sweeps)));
    }
    let mut dissect = |(level, size): (usize, usize)| {
        let (team, (pattern, nodes)) = (Team::alone(threads), builder.pattern(level, size));
        let key = pattern.fingerprint() ^ builder.orbits.width as u64;
        let tree = old.get(&key).cloned().unwrap_or_else(|| Arc::new(Tree::new(&team, &[&pattern], &nodes)));
        ((level, size), trees.entry(key).or_insert(tree).clone())
    };
    let of_shape: BTreeMap<_, _> =
        sorted_set(units.iter().map(|unit| (unit.level, unit.size))).into_iter().map(&mut dissect).collect();
    let within = threads.when(units.len() < 2 * threads.count());
    threads.map(units, |&unit| {
        let tree = of_shape[&(unit.level, unit.size)].clone();
        let block = tree.permutation.matrix(&Team::alone(within), &builder.diagonal(unit), true, |_| None);
        Arc::new(Diagonal::Factored(Cholesky::new(
            &Team::alone(within),
            tree,
            &[(1.0, &block)],
            Pivots::Signed(NULL_PIVOT),
        )))
    })
}
