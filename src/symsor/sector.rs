//! K folded onto one sector of the structure, which is all that the diagonal blocks are built from.
//!
//! A block K_ij between the nodes i = g·q and j = h·p becomes T(g)ᵀ K_ij T(h), and is stored under the orbits q and
//! p and the element h⁻¹g. If K has the symmetry exactly, the rows of each orbit's first node are enough. Otherwise
//! all rows are averaged, which gives the symmetrised matrix.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::confirm::FreePart;
use super::group::Element;
use super::orbits::Orbits;
use super::tuning::FOLDING_GRAIN;
use crate::comm::Team;
use crate::graph::NONE;
use crate::memory::offsets;
use crate::sparse::small::add_product;
use crate::sparse::vector::add_scaled;

/// A folded block that couples an orbit q with the `other` orbit p, of the same level or an earlier one.
pub(super) struct Coupling<'a> {
    pub(super) other: usize,
    /// The element h⁻¹g, in the group of q.
    pub(super) element: Element,
    pub(super) block: &'a [f64],
    /// The index of the block among all of the sector.
    pub(super) index: usize,
}

/// The folded blocks, which are the same on every rank.
pub(super) struct Sector {
    /// The keys (q, p, index of the element), in ascending order.
    keys: Vec<[u32; 3]>,
    /// The block of each key, by rows.
    blocks: Vec<f64>,
    /// Where the keys of each orbit q start.
    starts: Vec<usize>,
    /// The median diagonal entry. Unknowns that take no part, such as constrained ones, get it as their own.
    pub(super) stiffness: f64,
}

impl Sector {
    /// Collective.
    pub(super) fn new(team: &Team, part: &FreePart, orbits: &Orbits, exact: bool) -> Self {
        let free = (0..part.matrix.local_rows()).filter(|row| part.is_free[part.matrix.first + row]);
        let diagonal: Vec<f64> = free.map(|row| part.row_sums.diagonal[row].abs()).collect();
        let stiffness = team.quantile(&diagonal, 0.5).filter(|median| median.is_normal()).unwrap_or(1.0);
        let shares = team.threads.map(team.threads.split(orbits.len(), FOLDING_GRAIN), |range| {
            let mut builder = SectorBuilder {
                part,
                orbits,
                stiffness,
                slots: vec![NONE; orbits.places.len()],
                row: NodeRow::default(),
                keys: Vec::new(),
                blocks: Vec::new(),
            };
            range.for_each(|orbit| builder.fold(orbit, exact && orbits.levels.len() == 1));
            (builder.keys, builder.blocks)
        });
        let (keys, blocks): (Vec<_>, Vec<_>) = shares.into_iter().unzip();
        let (all_keys, all_blocks, size) =
            (team.gather(&keys.concat()), team.gather(&blocks.concat()), orbits.width.pow(2));

        let mut order: Vec<usize> = (0..all_keys.len()).collect();
        order.sort_by_key(|&at| all_keys[at]);
        let (mut keys, mut blocks, mut counts) = (Vec::new(), Vec::new(), vec![0; orbits.len()]);
        for same in order.chunk_by(|&a, &b| all_keys[a] == all_keys[b]) {
            keys.push(all_keys[same[0]]);
            counts[all_keys[same[0]][0] as usize] += 1;
            blocks.resize(keys.len() * size, 0.0);
            same.iter().for_each(|&at| {
                add_scaled(&mut blocks[(keys.len() - 1) * size..], 1.0, &all_blocks[at * size..])
            });
        }
        Self { keys, blocks, starts: offsets(counts), stiffness }
    }

    /// The couplings of the orbit q, by ascending p.
    pub(super) fn couplings<'a>(
        &'a self,
        orbits: &'a Orbits,
        orbit: usize,
    ) -> impl Iterator<Item = Coupling<'a>> {
        let group = orbits.level(orbit).group;
        (self.starts[orbit]..self.starts[orbit + 1]).map(move |at| Coupling {
            other: self.keys[at][1] as usize,
            element: group.element(self.keys[at][2] as usize),
            block: self.block(at, orbits.width),
            index: at,
        })
    }

    pub(super) fn block(&self, index: usize, width: usize) -> &[f64] {
        &self.blocks[index * width * width..][..width * width]
    }

    /// A hash of the sparsity pattern, and of what the `orbits` add to its meaning.
    pub(super) fn fingerprint(&self, orbits: &Orbits) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.keys.as_flattened(), &orbits.stabilisers, orbits.width, orbits.places.len()).hash(&mut hasher);
        hasher.finish()
    }

    pub(super) fn bytes(&self) -> usize {
        crate::memory::bytes(&self.keys) + crate::memory::bytes(&self.blocks)
    }
}

/// The blocks of one node's rows.
#[derive(Default)]
struct NodeRow {
    nodes: Vec<usize>,
    blocks: Vec<f64>,
}

struct SectorBuilder<'a> {
    part: &'a FreePart<'a>,
    orbits: &'a Orbits,
    stiffness: f64,
    /// The index of each node in `row`, or `NONE`.
    slots: Vec<u32>,
    row: NodeRow,
    keys: Vec<[u32; 3]>,
    blocks: Vec<f64>,
}

impl SectorBuilder<'_> {
    /// Folds this rank's rows of an orbit, or only those of its first node.
    fn fold(&mut self, orbit: usize, first_only: bool) {
        let (orbits, matrix, first_key) = (self.orbits, self.part.matrix, self.keys.len());
        let (level, width, size) = (orbits.level(orbit), orbits.width, orbits.width.pow(2));
        let copies = if first_only { level.group.size() / orbits.stabilisers[orbit] } else { 1 };
        let nodes = orbits.nodes(orbit).take(if first_only { 1 } else { usize::MAX });
        let (mut known, mut turned) = (std::collections::BTreeMap::new(), vec![0.0; size]);
        for node in
            nodes.filter(|node| (matrix.first..matrix.first + matrix.local_rows()).contains(&(node * width)))
        {
            self.read_row(node);
            let g = level.group.element(orbits.places[node].1 as usize);
            for (&other, block) in self.row.nodes.iter().zip(self.row.blocks.chunks_exact(size)) {
                let (other, index) = orbits.places[other];
                let below = orbits.level(other as usize);
                if below.group.order > level.group.order {
                    continue;
                }
                let h = below.group.element(index as usize);
                let key =
                    [orbit as u32, other, level.group.index(level.group.relative(g, h, below.group)) as u32];
                let at = *known.entry(key).or_insert(self.keys.len());
                if at == self.keys.len() {
                    self.keys.push(key);
                    self.blocks.resize(self.keys.len() * size, 0.0);
                }
                let (left, right, sums) = (level.action(g), below.action(h), &mut self.blocks[at * size..]);
                match width {
                    3 => add_transformed(sums, left, block, right, &mut turned, 3),
                    _ => add_transformed(sums, left, block, right, &mut turned, width),
                }
            }
        }
        for (key, block) in
            self.keys[first_key..].iter().zip(self.blocks[first_key * size..].chunks_exact_mut(size))
        {
            let stabilisers = (orbits.stabilisers[orbit] * orbits.stabilisers[key[1] as usize]) as f64;
            let weight =
                copies as f64 * stabilisers.sqrt() / orbits.level(key[1] as usize).group.size() as f64;
            block.iter_mut().for_each(|entry| *entry *= weight);
        }
    }

    /// Gathers a node's rows into `row`. A constrained row is replaced by a diagonal entry.
    fn read_row(&mut self, node: usize) {
        let (width, Self { part, slots, row, stiffness, .. }) = (self.orbits.width, self);
        row.nodes.drain(..).for_each(|other| slots[other] = NONE);
        row.blocks.clear();
        let mut add = |a: usize, column: usize, value: f64| {
            let (other, c) =
                if width == 3 { (column / 3, column % 3) } else { (column / width, column % width) };
            if slots[other] == NONE {
                slots[other] = row.nodes.len() as u32;
                row.nodes.push(other);
                row.blocks.resize(row.nodes.len() * width * width, 0.0);
            }
            row.blocks[(slots[other] as usize * width + a) * width + c] += value;
        };
        for (a, index) in (node * width..(node + 1) * width).enumerate() {
            if part.is_free[index] {
                let entries = part.matrix.row(index - part.matrix.first);
                entries
                    .filter(|&(column, _)| part.is_free[column])
                    .for_each(|(column, value)| add(a, column, value));
            } else {
                add(a, index, *stiffness);
            }
        }
    }
}

/// sums += leftᵀ · block · right
#[inline(always)]
fn add_transformed(sums: &mut [f64], left: &[f64], block: &[f64], right: &[f64], work: &mut [f64], n: usize) {
    work[..n * n].fill(0.0);
    add_product(work, (n, n, n), |i, k| block[i * n + k], |at| right[at]);
    add_product(sums, (n, n, n), |i, k| left[k * n + i], |at| work[at]);
}
