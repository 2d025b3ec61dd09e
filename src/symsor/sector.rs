//! K folded onto one sector: all that the blocks are built from.
//!
//! A block K_ij between nodes i = g·q and j = h·p becomes T(g)ᵀ K_ij T(h), filed under the orbits q
//! and p and the element h⁻¹g. If K is exactly symmetric, the rows of each orbit's first node say
//! everything. Otherwise all rows are averaged, which gives the symmetrised operator.

use super::confirm::FreePart;
use super::group::Element;
use super::orbits::Orbits;
use crate::comm::Team;
use crate::graph::NONE;
use crate::memory::offsets;
use crate::sparse::small::add_product;
use crate::sparse::vector::add_scaled;

/// A folded block of orbit q, with an orbit p of the same level or a lower one.
pub(super) struct Coupling<'a> {
    pub(super) other: usize,
    /// In q's group.
    pub(super) element: Element,
    pub(super) block: &'a [f64],
}

/// The same on every rank.
pub(super) struct Sector {
    /// Ascending (q, p, index of the element), and their blocks by rows.
    keys: Vec<[u32; 3]>,
    blocks: Vec<f64>,
    starts: Vec<usize>,
    /// A usual diagonal entry, which unknowns that do not really take part are given.
    pub(super) stiffness: f64,
}

impl Sector {
    /// Collective.
    pub(super) fn new(team: &Team, part: &FreePart, orbits: &Orbits, exact: bool) -> Self {
        let free = (0..part.matrix.local_rows()).filter(|row| part.is_free[part.matrix.first + row]);
        let diagonal: Vec<f64> = free.map(|row| part.row_sums.diagonal[row].abs()).collect();
        let stiffness = team.quantile(&diagonal, 0.5).filter(|median| median.is_normal()).unwrap_or(1.0);
        let shares = team.threads.map(team.threads.split(orbits.len(), 16), |range| {
            let mut folder = Folder {
                part,
                orbits,
                stiffness,
                slots: vec![NONE; orbits.places.len()],
                row: Row::default(),
                keys: Vec::new(),
                blocks: Vec::new(),
            };
            range.for_each(|orbit| folder.fold(orbit, exact && orbits.levels.len() == 1));
            (folder.keys, folder.blocks)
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

    /// Those of orbit q, by ascending p.
    pub(super) fn couplings<'a>(
        &'a self,
        orbits: &'a Orbits,
        orbit: usize,
    ) -> impl Iterator<Item = Coupling<'a>> {
        let (group, size) = (orbits.level(orbit).group, orbits.width.pow(2));
        (self.starts[orbit]..self.starts[orbit + 1]).map(move |at| Coupling {
            other: self.keys[at][1] as usize,
            element: group.element(self.keys[at][2] as usize),
            block: &self.blocks[at * size..][..size],
        })
    }

    pub(super) fn bytes(&self) -> usize {
        crate::memory::bytes(&self.keys) + crate::memory::bytes(&self.blocks)
    }
}

/// The blocks of one node's rows.
#[derive(Default)]
struct Row {
    nodes: Vec<usize>,
    blocks: Vec<f64>,
}

struct Folder<'a> {
    part: &'a FreePart<'a>,
    orbits: &'a Orbits,
    stiffness: f64,
    /// Where each node stands in `row`.
    slots: Vec<u32>,
    row: Row,
    keys: Vec<[u32; 3]>,
    blocks: Vec<f64>,
}

impl Folder<'_> {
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
                    3 => add_turned(sums, left, block, right, &mut turned, 3),
                    _ => add_turned(sums, left, block, right, &mut turned, width),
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
fn add_turned(sums: &mut [f64], left: &[f64], block: &[f64], right: &[f64], work: &mut [f64], n: usize) {
    work[..n * n].fill(0.0);
    add_product(work, (n, n, n), |i, k| block[i * n + k], |at| right[at]);
    add_product(sums, (n, n, n), |i, k| left[k * n + i], |at| work[at]);
}
