//! The blocks of HᵀKH, from the folded sector.

use std::ops::Range;

use super::group::Harmonic;
use super::orbits::Orbits;
use super::sector::Sector;
use crate::comm::{Team, Threads};
use crate::memory::offsets;
use crate::sparse::small::add_product;
use crate::sparse::{Matrix, MatrixBuilder, Nodes};

/// A diagonal block: one harmonic of the orbits of one level.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    pub(super) level: usize,
    pub(super) harmonic: Harmonic,
    pub(super) owner: usize,
    pub(super) size: usize,
}

/// All the blocks, in the order of their ranks and then of their levels.
pub(super) struct Layout {
    pub(super) units: Vec<Unit>,
    pub(super) starts: Vec<usize>,
    /// For each level and the number of each of its harmonics.
    index: Vec<Vec<usize>>,
}

impl Layout {
    /// Blocks that are coupled or twins go to one rank; the largest such families are dealt out first.
    pub(super) fn new(orbits: &Orbits, ranks: usize) -> Self {
        let base = orbits.levels[0].group;
        let family = |level: usize, harmonic| {
            let root = orbits.levels[level].group.restrict(harmonic, base).0;
            base.number(Harmonic { odd: root.odd && base.dimension(root) == 1, ..root })
        };
        let mut units = Vec::new();
        for (index, level) in orbits.levels.iter().enumerate() {
            let size = |harmonic| level.orbits.len() * level.group.dimension(harmonic) * orbits.width;
            units.extend(level.group.harmonics().map(|harmonic| Unit {
                level: index,
                harmonic,
                owner: 0,
                size: size(harmonic),
            }));
        }
        let mut families: Vec<(usize, usize)> =
            base.harmonics().map(|harmonic| (0, base.number(harmonic))).collect();
        units.iter().for_each(|unit| families[family(unit.level, unit.harmonic)].0 += unit.size);
        families.sort_by(|a, b| b.cmp(a));
        let (mut loads, mut owners) = (vec![0; ranks], vec![0; families.len()]);
        for (size, family) in families {
            owners[family] = (0..ranks).min_by_key(|&rank| loads[rank]).unwrap_or(0);
            loads[owners[family]] += size;
        }
        units.iter_mut().for_each(|unit| unit.owner = owners[family(unit.level, unit.harmonic)]);
        units.sort_by_key(|unit| unit.owner);
        let mut index: Vec<Vec<usize>> =
            orbits.levels.iter().map(|level| vec![0; level.group.harmonics().count()]).collect();
        for (at, unit) in units.iter().enumerate() {
            index[unit.level][orbits.levels[unit.level].group.number(unit.harmonic)] = at;
        }
        Self { starts: offsets(units.iter().map(|unit| unit.size)), units, index }
    }

    pub(super) fn start_of(&self, orbits: &Orbits, level: usize, harmonic: Harmonic) -> usize {
        self.starts[self.index[level][orbits.levels[level].group.number(harmonic)]]
    }

    pub(super) fn owned_by(&self, rank: usize) -> Range<usize> {
        self.units.partition_point(|unit| unit.owner < rank)
            ..self.units.partition_point(|unit| unit.owner <= rank)
    }
}

/// Builds blocks. Every orbit has the same number of unknowns in a harmonic, so that all blocks of a
/// level share a pattern; the combinations of them that a node on a mirror or on the axis lacks are decoupled.
#[derive(Clone, Copy)]
pub(super) struct Builder<'a> {
    pub(super) orbits: &'a Orbits,
    pub(super) sector: &'a Sector,
}

impl Builder<'_> {
    /// The pattern that a level's blocks of one size share, and its nodes: one for each part of each
    /// orbit. The two parts of a harmonic meet only at the sector's edges, which keeps the factor small.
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

    /// A diagonal block, without its zeros.
    pub(super) fn diagonal(&self, unit: Unit) -> Matrix<'static> {
        let range = self.orbits.levels[unit.level].orbits.clone();
        let size = unit.size / range.len();
        let room =
            range.clone().map(|orbit| self.sector.couplings(self.orbits, orbit).count() + 1).sum::<usize>()
                * size
                * size;
        let mut builder = MatrixBuilder::new(&Team::alone(&Threads::ONE), vec![0, unit.size], room);
        let mut harmonics = Harmonics::new(self, unit, unit.level);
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

    /// The entries (row in the unit, global column, value) that couple a unit with those of lower levels.
    pub(super) fn couplings(&self, unit: Unit, layout: &Layout) -> Vec<(usize, usize, f64)> {
        let (level, mut entries, mut row) =
            (&self.orbits.levels[unit.level], Vec::new(), BlockRow::default());
        let height = unit.size / level.orbits.len();
        for (index, below) in self.orbits.levels[..unit.level].iter().enumerate() {
            let touches = |orbit| {
                self.sector
                    .couplings(self.orbits, orbit)
                    .any(|coupling| below.orbits.contains(&coupling.other))
            };
            if !level.orbits.clone().any(touches) {
                continue;
            }
            let mut harmonics = Harmonics::new(self, unit, index);
            let (first, size) = (layout.start_of(self.orbits, index, harmonics.below), harmonics.shape.1);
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

/// An orbit's blocks with other orbits, each by rows.
#[derive(Default)]
struct BlockRow {
    others: Vec<usize>,
    blocks: Vec<f64>,
}

/// A unit's harmonic, and the one that it couples with on its own or a lower level.
struct Harmonics<'a> {
    builder: &'a Builder<'a>,
    unit: Unit,
    below: Harmonic,
    overlaps: [[f64; 2]; 2],
    /// The rows and columns of a block.
    shape: (usize, usize),
    /// Of the orbits of the two levels, and where each level's orbits start.
    projectors: [Vec<Option<Vec<f64>>>; 2],
    firsts: [usize; 2],
    /// The weights of the element that was last met, since most couplings share a few.
    last: Option<(super::group::Element, [[f64; 2]; 2])>,
}

impl<'a> Harmonics<'a> {
    fn new(builder: &'a Builder<'a>, unit: Unit, lower: usize) -> Self {
        let orbits = builder.orbits;
        let (level, lower) = (&orbits.levels[unit.level], &orbits.levels[lower]);
        let (below, overlaps) = level.group.restrict(unit.harmonic, lower.group);
        let projectors = [(level, unit.harmonic), (lower, below)].map(|(level, harmonic)| {
            level.orbits.clone().map(|orbit| orbits.projector(orbit, harmonic)).collect()
        });
        let shape = (
            level.group.dimension(unit.harmonic) * orbits.width,
            lower.group.dimension(below) * orbits.width,
        );
        Self {
            builder,
            unit,
            below,
            overlaps,
            shape,
            projectors,
            firsts: [level.orbits.start, lower.orbits.start],
            last: None,
        }
    }

    /// For each other orbit p that is `wanted`, Π_q (Σ (ρ(f)ᵀ J) ⊗ B) Π_p over its folded blocks B.
    fn block_row(&mut self, orbit: usize, wanted: impl Fn(usize) -> bool, row: &mut BlockRow) {
        let (Builder { orbits, sector }, (rows, columns)) = (*self.builder, self.shape);
        let (group, width) = (orbits.levels[self.unit.level].group, orbits.width);
        row.others.clear();
        row.blocks.clear();
        for coupling in sector.couplings(orbits, orbit).filter(|coupling| wanted(coupling.other)) {
            if row.others.last() != Some(&coupling.other) {
                row.others.push(coupling.other);
                row.blocks.resize(row.others.len() * rows * columns, 0.0);
            }
            let weights = self.last.filter(|(element, _)| *element == coupling.element).map_or_else(
                || {
                    let (rho, j) = (group.represent(self.unit.harmonic, coupling.element), self.overlaps);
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
