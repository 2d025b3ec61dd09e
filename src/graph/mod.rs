//! Graphs of mesh nodes, and their partitioning by aggregation and by nested dissection.

mod aggregate;
mod banded;
mod dissect;
mod tuning;

use std::num::Wrapping;
use std::ops::Range;

pub(crate) use aggregate::{Aggregates, aggregate};
pub(crate) use dissect::{DissectionNode, dissect, separate};

use crate::comm::Threads;
use crate::memory::{offsets, reserved, zeroed};

/// Marks the absence of a vertex or label.
pub(crate) const NONE: u32 = u32::MAX;

/// Adjacency lists in compressed form. The type also serves for any list of lists of indices.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) starts: Vec<usize>,
    pub(crate) targets: Vec<u32>,
}

impl Default for Graph {
    fn default() -> Self {
        Self { starts: vec![0], targets: Vec::new() }
    }
}

impl Graph {
    /// Builds `count` lists in parallel. Each thread calls `new_appender` once, to get a function that
    /// appends the list of a vertex. `edges` is an estimate of the total length.
    pub(crate) fn build<F: FnMut(usize, &mut Vec<u32>)>(
        threads: &Threads,
        count: usize,
        edges: usize,
        new_appender: impl Fn() -> F + Send + Sync,
    ) -> Self {
        let shares = threads.map(threads.split(count, tuning::MIN_VERTICES_PER_THREAD), |vertices| {
            let mut list = new_appender();
            let mut share = Self { starts: vec![0], targets: reserved(edges) };
            for vertex in vertices {
                list(vertex, &mut share.targets);
                share.starts.push(share.targets.len());
            }
            share
        });
        let join = |mut whole: Self, share: Self| {
            whole.starts.extend(share.starts[1..].iter().map(|start| start + whole.targets.len()));
            whole.targets.extend(share.targets);
            whole
        };
        let mut whole = shares.into_iter().reduce(join).unwrap_or_default();
        whole.targets.shrink_to_fit();
        whole
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where the list of `vertex` lies in `targets`.
    pub(crate) fn edges(&self, vertex: usize) -> Range<usize> {
        self.starts[vertex]..self.starts[vertex + 1]
    }

    pub(crate) fn neighbours(&self, vertex: usize) -> &[u32] {
        &self.targets[self.edges(vertex)]
    }

    fn degree(&self, vertex: usize) -> usize {
        self.starts[vertex + 1] - self.starts[vertex]
    }

    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.targets.extend(list);
        self.starts.push(self.targets.len());
    }

    /// The transposed graph of the first `count` targets: for each, the vertices that list it, ascending. The
    /// second result gives the index of each of its edges in this graph.
    pub(crate) fn reversed(&self, count: usize) -> (Self, Vec<u32>) {
        let mut lengths = vec![0; count];
        self.targets.iter().filter(|&&to| (to as usize) < count).for_each(|&to| lengths[to as usize] += 1);
        let starts = offsets(lengths);
        let mut next = starts.clone();
        let (mut targets, mut edges) = (vec![0; starts[count]], vec![0; starts[count]]);
        for from in 0..self.len() {
            for edge in self.edges(from) {
                if let Some(at) = next[..count].get_mut(self.targets[edge] as usize) {
                    (targets[*at], edges[*at]) = (from as u32, edge as u32);
                    *at += 1;
                }
            }
        }
        (Self { starts, targets }, edges)
    }

    /// The undirected graph with the same edges. No list may hold its own vertex, or another one twice.
    pub(crate) fn symmetrised(self, threads: &Threads) -> Self {
        if self.is_symmetric(threads) {
            return self;
        }
        let (graph, reversed) = (&self, &self.reversed(self.len()).0);
        Self::build(threads, self.len(), self.targets.len(), || {
            let mut seen = Marks::new(self.len());
            move |vertex, list: &mut Vec<u32>| {
                seen.start_with(vertex);
                let both = graph.neighbours(vertex).iter().chain(reversed.neighbours(vertex));
                list.extend(both.filter(|&&other| seen.insert(other as usize)));
            }
        })
    }

    /// Whether xᵀ A y = yᵀ A x modulo 2⁶⁴, for the adjacency matrix A and two random vectors. This is far cheaper than
    /// a transposition, and the chance that an unsymmetric A passes is below 10⁻¹⁷.
    fn is_symmetric(&self, threads: &Threads) -> bool {
        let random = |vertex: u64| [2 * vertex, 2 * vertex + 1].map(|seed| Wrapping(scramble(seed)));
        let vectors: Vec<_> = (0..self.len() as u64).map(random).collect();
        let difference = |vertex: usize| {
            let around = self.neighbours(vertex).iter().map(|&other| vectors[other as usize]);
            let [ax, ay] = around.fold([Wrapping(0); 2], |[ax, ay], [x, y]| [ax + x, ay + y]);
            vectors[vertex][0] * ay - vectors[vertex][1] * ax
        };
        let shares = threads.split(self.len(), tuning::MIN_VERTICES_PER_THREAD);
        let sums = threads.map(shares, |vertices| vertices.map(difference).sum::<Wrapping<u64>>());
        sums.into_iter().sum::<Wrapping<u64>>().0 == 0
    }

    /// The subgraph on `vertices`, numbered in that order.
    pub(crate) fn induced(&self, vertices: &[u32]) -> Self {
        let new = positions(vertices, self.len());
        let mut targets = zeroed(vertices.iter().map(|&vertex| self.degree(vertex as usize)).sum());
        let (mut starts, mut end) = (Vec::with_capacity(vertices.len() + 1), 0);
        starts.push(0);
        for &vertex in vertices {
            for &other in self.neighbours(vertex as usize) {
                // Writing each target and keeping only some avoids a branch that is hard to predict.
                targets[end] = new[other as usize];
                end += usize::from(targets[end] != NONE);
            }
            starts.push(end);
        }
        targets.truncate(end);
        Self { starts, targets }
    }
}

/// Where each of `count` indices stands in `order`, or [`NONE`].
pub(crate) fn positions(order: &[u32], count: usize) -> Vec<u32> {
    let mut positions = vec![NONE; count];
    for (position, &index) in order.iter().enumerate() {
        positions[index as usize] = position as u32;
    }
    positions
}

/// Random bits that depend only on `seed`, by the SplitMix64 generator.
pub(crate) fn scramble(seed: u64) -> u64 {
    let mut bits = seed.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}

/// A set of indices that is emptied in constant time.
pub(crate) struct Marks {
    stamps: Vec<u32>,
    stamp: u32,
}

impl Marks {
    pub(crate) fn new(count: usize) -> Self {
        Self { stamps: vec![0; count], stamp: 1 }
    }

    pub(crate) fn clear(&mut self) {
        self.stamp += 1;
    }

    /// Makes `index` the only member.
    pub(crate) fn start_with(&mut self, index: usize) {
        self.clear();
        self.insert(index);
    }

    fn contains(&self, index: usize) -> bool {
        self.stamps[index] == self.stamp
    }

    /// Adds `index`, and returns whether it is new to the set.
    pub(crate) fn insert(&mut self, index: usize) -> bool {
        std::mem::replace(&mut self.stamps[index], self.stamp) != self.stamp
    }
}
