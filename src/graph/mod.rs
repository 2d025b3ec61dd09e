//! Graphs of mesh nodes, and their partitioning by aggregation, bisection and nested dissection.

mod aggregate;
mod bisect;
mod dissect;
mod metis;
mod tuning;

use std::ops::Range;

pub(crate) use aggregate::{Aggregates, aggregate};
pub(crate) use dissect::{DissectionNode, dissect, separate};

use crate::comm::Threads;
use crate::memory::{offsets, reserved};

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

    /// The undirected graph with the same edges.
    pub(crate) fn symmetrised(&self, threads: &Threads) -> Self {
        let (reversed, _) = self.reversed(self.len());
        let reversed = &reversed;
        Self::build(threads, self.len(), self.targets.len(), || {
            let mut seen = Marks::new(self.len());
            move |vertex, list: &mut Vec<u32>| {
                seen.start_with(vertex);
                let both = self.neighbours(vertex).iter().chain(reversed.neighbours(vertex));
                list.extend(both.filter(|&&other| seen.insert(other as usize)));
            }
        })
    }

    /// The subgraph on `vertices`, numbered in that order.
    pub(crate) fn induced(&self, vertices: &[u32]) -> Self {
        let new = positions(vertices, self.len());
        let mut part = Self::default();
        for &vertex in vertices {
            let list = self.neighbours(vertex as usize).iter().map(|&other| new[other as usize]);
            part.push(list.filter(|&other| other != NONE));
        }
        part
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

    /// Adds `index`, and returns whether it is new to the set.
    pub(crate) fn insert(&mut self, index: usize) -> bool {
        std::mem::replace(&mut self.stamps[index], self.stamp) != self.stamp
    }
}
