//! The improvement of a separator by moves of single vertices, after Fiduccia and Mattheyses.
//!
//! A move takes a vertex from the separator to one side, and pulls its neighbours on the other side into the
//! separator. A pass moves vertices to one side only, the most profitable first. It goes on for a while when the cost
//! rises, so as to leave a local minimum, and then returns to the best state that it has seen.

use std::collections::BinaryHeap;

use super::bisection::{Bisection, SEPARATOR, Search, Weighted};
use crate::graph::tuning::{FRUITLESS_MOVES_PER_VERTEX, MAX_FRUITLESS_MOVES, MAX_PASSES};

/// Runs passes towards the two sides in turn, until neither lowers the cost.
pub(super) fn refine(weighted: &Weighted, bisection: &mut Bisection) {
    let lighter = usize::from(bisection.sizes.sides[1] < bisection.sizes.sides[0]);
    let mut mover = Mover {
        weighted,
        separator: bisection.vertices(SEPARATOR),
        search: Search::new(weighted, bisection),
        gains: vec![0; weighted.len()],
        queue: BinaryHeap::new(),
        risen: Vec::new(),
    };
    mover.search.keep_if_best();
    for pass in 0..MAX_PASSES {
        if !mover.pass(((lighter + pass) % 2) as u8) && pass > 0 {
            break;
        }
    }
}

struct Mover<'a> {
    weighted: &'a Weighted,
    search: Search<'a>,
    /// The separator at the start of the pass, and the vertices that have been pulled into it since.
    separator: Vec<u32>,
    /// For each vertex of the separator, the weight that its move would take off the separator.
    gains: Vec<i32>,
    /// Vertices by their gain. Gains only rise during a pass, so an outdated entry comes up after its vertex has moved.
    queue: BinaryHeap<i64>,
    /// Room for the neighbours of one vertex.
    risen: Vec<u32>,
}

impl Mover<'_> {
    /// Moves vertices to the side `to`, and returns whether that has lowered the cost.
    fn pass(&mut self, to: u8) -> bool {
        let Weighted { graph, weights, .. } = self.weighted;
        let from = 1 - to;
        self.queue.clear();
        for at in 0..self.separator.len() {
            let vertex = self.separator[at];
            let pulled = |&other: &u32| weights[other as usize] * u32::from(self.search.label(other) == from);
            let pulled: u32 = graph.neighbours(vertex as usize).iter().map(pulled).sum();
            self.gains[vertex as usize] = weights[vertex as usize] as i32;
            self.add_gain(vertex, -(pulled as i32));
        }
        let patience = MAX_FRUITLESS_MOVES.min(FRUITLESS_MOVES_PER_VERTEX * self.separator.len());
        let (mut fruitless, mut has_gained) = (0, false);
        while let Some(entry) = self.queue.pop().filter(|_| fruitless < patience) {
            let vertex = entry as u32;
            if self.search.label(vertex) != SEPARATOR {
                continue;
            }
            self.search.relabel(vertex, to);
            for &other in graph.neighbours(vertex as usize) {
                if self.search.label(other) == from {
                    self.pull(other, from);
                }
            }
            fruitless += 1;
            if self.search.keep_if_best() {
                (fruitless, has_gained) = (0, true);
            }
        }
        self.search.return_to_best();
        self.separator.retain(|&vertex| self.search.label(vertex) == SEPARATOR);
        has_gained
    }

    /// Takes `vertex` from its `side` into the separator.
    fn pull(&mut self, vertex: u32, side: u8) {
        let Weighted { graph, weights, .. } = self.weighted;
        let (neighbours, weight) = (graph.neighbours(vertex as usize), weights[vertex as usize] as i32);
        self.search.relabel(vertex, SEPARATOR);
        self.separator.push(vertex);
        self.risen.resize(self.risen.len().max(neighbours.len()), 0);
        let (mut pulled, mut risen) = (0, 0);
        for &other in neighbours {
            let label = self.search.label(other);
            pulled += weights[other as usize] * u32::from(label == side);
            self.risen[risen] = other;
            risen += usize::from(label == SEPARATOR);
        }
        (0..risen).for_each(|at| self.add_gain(self.risen[at], weight));
        self.gains[vertex as usize] = weight;
        self.add_gain(vertex, -(pulled as i32));
    }

    fn add_gain(&mut self, vertex: u32, gain: i32) {
        self.gains[vertex as usize] += gain;
        self.queue.push(i64::from(self.gains[vertex as usize]) << 32 | i64::from(vertex));
    }
}
