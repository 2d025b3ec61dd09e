//! The blocks of HᵀKH: how they are spread over the ranks, and how they are built from the folded sector.

use std::ops::Range;

use super::group::{Element, Harmonic};
use super::orbits::Orbits;
use super::sector::Sector;
use crate::comm::{Team, Threads};
use crate::memory::offsets;
use crate::sparse::small::add_product;
use crate::sparse::{Csr, Matrix, MatrixBuilder, Nodes};

/// A diagonal block of HᵀKH, which belongs to one harmonic of the orbits of one level.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) level: usize,
    pub(super) harmonic: Harmonic,
    /// The rank that has it.
    pub(super) owner: usize,
    pub(super) size: usize,
}

/// What the solvers of the blocks amount to, on all ranks.
pub(super) struct Totals {
    /// The blocks that have a solver of their own. Twins count once.
    pub(super) distinct: usize,
    /// The null pivots, which belong to rigid-body modes.
    pub(super) null_pivots: usize,
    pub(super) negative_pivots: usize,
    /// The bytes that are kept.
    pub(super) bytes: usize,
}

/// All the diagonal blocks, in the order of their ranks and then of their levels.
pub(super) struct Layout {
    pub(super) blocks: Vec<Block>,
    /// Where each block's rows start, followed by their total.
    pub(super) starts: Vec<usize>,
    /// The index of a block, by its level and the number of its harmonic.
    index: Vec<Vec<usize>>,
}

impl Layout {
    /// Blocks that are coupled or are twins form a family, which goes to one rank. The largest families are
    /// assigned first, each to the rank with the fewest rows so far.
    pub(super) fn new(orbits: &Orbits, ranks: usize) -> Self {
        let base = orbits.levels[0].group;
        let family = |level: usize, harmonic| {
            let root = orbits.levels[level].group.restrict(harmonic, base).0;
            base.number(Harmonic { odd: root.odd && base.dimension(root) == 1, ..root })
        };
        let mut blocks = Vec::new();
        for (index, level) in orbits.levels.iter().enumerate() {
            let size = |harmonic| level.orbits.len() * level.group.dimension(harmonic) * orbits.width;
            blocks.extend(level.group.harmonics().map(|harmonic| Block {
                level: index,
                harmonic,
                owner: 0,
                size: size(harmonic),
            }));
        }
        let mut families: Vec<(usize, usize)> =
            base.harmonics().map(|harmonic| (0, base.number(harmonic))).collect();
        blocks.iter().for_each(|block| families[family(block.level, block.harmonic)].0 += block.size);
        families.sort_by(|a, b| b.cmp(a));
        let (mut loads, mut owners) = (vec![0; ranks], vec![0; families.len()]);
        for (size, family) in families {
            owners[family] = (0..ranks).min_by_key(|&rank| loads[rank]).unwrap_or(0);
            loads[owners[family]] += size;
        }
        blocks.iter_mut().for_each(|block| block.owner = owners[family(block.level, block.harmonic)]);
        blocks.sort_by_key(|block| block.owner);
        let mut index: Vec<Vec<usize>> =
            orbits.levels.iter().map(|level| vec![0; level.group.harmonics().count()]).collect();
        for (at, block) in blocks.iter().enumerate() {
            index[block.level][orbits.levels[block.level].group.number(block.harmonic)] = at;
        }
        Self { starts: offsets(blocks.iter().map(|block| block.size)), blocks, index }
    }

    pub(super) fn start_of(&self, orbits: &Orbits, level: usize, harmonic: Harmonic) -> usize {
        self.starts[self.index[level][orbits.levels[level].group.number(harmonic)]]
    }

    pub(super) fn owned_by(&self, rank: usize) -> Range<usize> {
        self.blocks.partition_point(|block| block.owner < rank)
            ..self.blocks.partition_point(|block| block.owner <= rank)
    }

    /// The rows of a rank's blocks.
    pub(super) fn rows_of(&self, rank: usize) -> Range<usize> {
        let owned = self.owned_by(rank);
        self.starts[owned.start]..self.starts[owned.end]
    }
}

/// Builds the blocks. Every orbit has the same number of unknowns in a harmonic, so that all blocks of a level
/// share a sparsity pattern. The combinations of them that a node on a mirror or on the axis lacks are decoupled.
#[derive(Clone, Copy)]
pub(super) struct Builder<'a> {
    pub(super) orbits: &'a Orbits,
    pub(super) sector: &'a Sector,
}

impl Builder<'_> {
    /// The pattern that a level's blocks of one size share, and its nodes: one for the cosine part and one for the
    /// sine part of each orbit. The two parts are coupled only at the sector's edges, which keeps the factor small.
    pub(super) fn pattern(&self, level: usize, size: usize) -> (Matrix<'static>, Nodes) {
        let (orbits, range) = (self.orbits, self.orbits.levels[level].orbits.clone());
        let (width, parts) = (orbits.width, size / range.len() / orbits.width);
        let mixing: Vec<bool> = range.clone().map(|orbit| orbits.is_mixing(orbit)).collect();
        let mut pattern = MatrixBuilder::new(&Team::alone(&Threads::ONE), vec![0, size], 0);
        for (at, a) in (0..range.len()).flat_map(|at| (0..parts).map(move |a| (at, a))) {
            let within =
                self.sector.couplings(orbits, range.start + at).filter(|to| range.contains(&to.other));
            let others =
                within.map(|to| (to.other - range.start, to.element.turns != 0)).chain([(at, false)]);
            pattern.push_row(others.flat_map(|(other, turned)| {
                let mixes = turned || mixing[at] || mixing[other];
                (0..parts).filter(move |&b| mixes || a == b).map(move |b| ((other * parts + b) * width, 0.0))
            }));
            (1..width).for_each(|_| pattern.push_row([]));
        }
        (pattern.finish(), Nodes::of_groups(vec![width; size / width], width))
    }

    /// The matrix of the diagonal block `target`, without its zeros.
    pub(super) fn diagonal(&self, target: Block) -> Matrix<'static> {
        let range = self.orbits.levels[target.level].orbits.clone();
        let size = target.size / range.len();
        let room =
            range.clone().map(|orbit| self.sector.couplings(self.orbits, orbit).count() + 1).sum::<usize>()
                * size
                * size;
        let mut builder = MatrixBuilder::new(&Team::alone(&Threads::ONE), vec![0, target.size], room);
        let mut harmonics = HarmonicPair::new(self, target, target.level);
        let mut row = BlockRow::default();
        for orbit in range.clone() {
            harmonics.block_row(orbit, |other| range.contains(&other), &mut row);
            if let Some(projector) = &harmonics.projectors[0][orbit - range.start] {
                let complement =
                    |at: usize| self.sector.stiffness * (f64::from(at / size == at % size) - projector[at]);
                row.others.push(orbit);
                row.blocks.extend((0..size * size).map(complement));
            }
            for i in 0..size {
                let blocks = row.others.iter().zip(row.blocks.chunks_exact(size * size));
                builder.push_row(
                    blocks
                        .flat_map(|(&other, block)| {
                            ((other - range.start) * size..).zip(block[i * size..][..size].iter().copied())
                        })
                        .filter(|entry| entry.1 != 0.0),
                );
            }
        }
        builder.finish()
    }

    /// The matrix that all diagonal blocks make up, with this rank's `coupling` between its own. Collective.
    pub(super) fn whole(&self, team: &Team, layout: &Layout, coupling: &Csr) -> Matrix<'static> {
        let (owned, rows) = (layout.owned_by(team.rank()), layout.rows_of(team.rank()));
        let mut whole = MatrixBuilder::new(team, team.ranges(rows.len()), 0);
        for (&block, &start) in layout.blocks[owned.clone()].iter().zip(&layout.starts[owned]) {
            let matrix = self.diagonal(block);
            for row in 0..block.size {
                let coupled = coupling
                    .entries(start - rows.start + row)
                    .map(|(column, value)| (rows.start + column, value));
                whole.push_row(matrix.row(row).map(|(column, value)| (start + column, value)).chain(coupled));
            }
        }
        whole.finish()
    }

    /// The entries (row within `target`, global column, value) that couple a diagonal block with those of earlier
    /// levels.
    pub(super) fn couplings(&self, target: Block, layout: &Layout) -> Vec<(usize, usize, f64)> {
        let (level, mut entries, mut row) =
            (&self.orbits.levels[target.level], Vec::new(), BlockRow::default());
        let height = target.size / level.orbits.len();
        for (index, below) in self.orbits.levels[..target.level].iter().enumerate() {
            let touches = |orbit| {
                self.sector
                    .couplings(self.orbits, orbit)
                    .any(|coupling| below.orbits.contains(&coupling.other))
            };
            if !level.orbits.clone().any(touches) {
                continue;
            }
            let mut harmonics = HarmonicPair::new(self, target, index);
            let (first, size) = (layout.start_of(self.orbits, index, harmonics.below), harmonics.columns);
            for (at, orbit) in level.orbits.clone().enumerate() {
                harmonics.block_row(orbit, |other| below.orbits.contains(&other), &mut row);
                for (&other, block) in row.others.iter().zip(row.blocks.chunks_exact(height * size)) {
                    let column = first + (other - below.orbits.start) * size;
                    entries.extend(
                        block
                            .iter()
                            .enumerate()
                            .map(|(k, &value)| (at * height + k / size, column + k % size, value)),
                    );
                }
            }
        }
        entries
    }
}

/// The small dense blocks that couple an orbit with the `others`, each by rows.
#[derive(Default)]
struct BlockRow {
    others: Vec<usize>,
    blocks: Vec<f64>,
}

/// The harmonic of a diagonal block, and the one that it couples with on its own level or an earlier one.
struct HarmonicPair<'a> {
    builder: &'a Builder<'a>,
    target: Block,
    below: Harmonic,
    overlaps: [[f64; 2]; 2],
    /// The rows of a block between two orbits.
    rows: usize,
    /// The columns of such a block.
    columns: usize,
    /// The projectors of the orbits of the two levels.
    projectors: [Vec<Option<Vec<f64>>>; 2],
    /// The first orbit of each of the two levels.
    firsts: [usize; 2],
    /// The element that was last met and its weights ρᵀ J, which are kept because most couplings share a few
    /// elements.
    last: Option<(Element, [[f64; 2]; 2])>,
}

impl<'a> HarmonicPair<'a> {
    fn new(builder: &'a Builder<'a>, target: Block, lower: usize) -> Self {
        let orbits = builder.orbits;
        let (level, lower) = (&orbits.levels[target.level], &orbits.levels[lower]);
        let (below, overlaps) = level.group.restrict(target.harmonic, lower.group);
        let projectors = [(level, target.harmonic), (lower, below)].map(|(level, harmonic)| {
            level.orbits.clone().map(|orbit| orbits.projector(orbit, harmonic)).collect()
        });
        let (rows, columns) = (
            level.group.dimension(target.harmonic) * orbits.width,
            lower.group.dimension(below) * orbits.width,
        );
        Self {
            builder,
            target,
            below,
            overlaps,
            rows,
            columns,
            projectors,
            firsts: [level.orbits.start, lower.orbits.start],
            last: None,
        }
    }

    /// Fills `row` for the orbit q. Its block with each `wanted` orbit p is Π_q (Σ (ρ(f)ᵀ J) ⊗ B) Π_p, where the
    /// sum is over their folded blocks B with the elements f.
    fn block_row(&mut self, orbit: usize, wanted: impl Fn(usize) -> bool, row: &mut BlockRow) {
        let (Builder { orbits, sector }, rows, columns) = (*self.builder, self.rows, self.columns);
        let (group, width) = (orbits.levels[self.target.level].group, orbits.width);
        row.others.clear();
        row.blocks.clear();
        for coupling in sector.couplings(orbits, orbit).filter(|coupling| wanted(coupling.other)) {
            if row.others.last() != Some(&coupling.other) {
                row.others.push(coupling.other);
                row.blocks.resize(row.others.len() * rows * columns, 0.0);
            }
            let weights = self.last.filter(|(element, _)| *element == coupling.element).map_or_else(
                || {
                    let (rho, j) = (group.represent(self.target.harmonic, coupling.element), self.overlaps);
                    [0, 1].map(|a| [0, 1].map(|b| rho[0][a] * j[0][b] + rho[1][a] * j[1][b]))
                },
                |(_, weights)| weights,
            );
            self.last = Some((coupling.element, weights));
            let block = &mut row.blocks[(row.others.len() - 1) * rows * columns..];
            for (sums, weights) in block.chunks_exact_mut(width * columns).zip(weights) {
                for (sums, terms) in sums.chunks_exact_mut(columns).zip(coupling.block.chunks_exact(width)) {
                    for (sums, weight) in sums.chunks_exact_mut(width).zip(weights) {
                        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
                    }
                }
            }
        }
        for (&other, block) in row.others.iter().zip(row.blocks.chunks_exact_mut(rows * columns)) {
            if let Some(left) = &self.projectors[0][orbit - self.firsts[0]] {
                let old: Vec<f64> = block.iter_mut().map(std::mem::take).collect();
                add_product(block, (rows, rows, columns), |i, k| left[i * rows + k], |at| old[at]);
            }
            if let Some(right) = &self.projectors[1][other - self.firsts[1]] {
                let old: Vec<f64> = block.iter_mut().map(std::mem::take).collect();
                add_product(block, (rows, columns, columns), |i, k| old[i * columns + k], |at| right[at]);
            }
        }
    }
}
