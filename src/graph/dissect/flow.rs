//! The minimum cuts through a band around a separator.
//!
//! By Menger's theorem, the fewest vertices that separate the two rims of the band are as many as the most disjoint
//! paths between the rims. These paths are a bipartite matching. Each vertex has an exit and an entry. An exit is
//! matched with the entry of the next vertex on its path, or with its own if it is on none. The first rim has only
//! exits and the second only entries. The push-relabel method finds a maximum matching.
//!
//! The cuts have the fewest vertices, whatever their weights.

use std::collections::VecDeque;

use super::bisection::{Bisection, SEPARATOR, Search, Weighted};
use crate::graph::tuning::MIN_SHARE_BEYOND_BAND;
use crate::graph::{Graph, NONE};

/// The distance of an entry from which no alternating path leads to an unmatched one.
const UNREACHED: u32 = u32::MAX;

/// Minimum cuts through a wide band around the separator: the one of the lowest cost, and those nearest to the rims.
/// The latter tend to lie at junctions, where they may cut off several pieces at once.
pub(super) fn minimum_cuts(weighted: &Weighted, bisection: &Bisection) -> Vec<Bisection> {
    let mut band = Band::new(weighted, bisection);
    band.maximise_matching();
    band.cuts(weighted, bisection)
}

struct Band<'a> {
    graph: &'a Graph,
    /// The vertices between the rims.
    inner: Vec<u32>,
    rims: [Vec<u32>; 2],
    /// The entry with which each exit is matched, or [`NONE`].
    next: Vec<u32>,
    /// The exit with which each entry is matched, or [`NONE`].
    previous: Vec<u32>,
    /// For each entry, a lower bound on the steps of an alternating path to an unmatched entry.
    distances: Vec<u32>,
}

impl<'a> Band<'a> {
    fn new(weighted: &'a Weighted, bisection: &Bisection) -> Self {
        let graph = &weighted.graph;
        let separator = bisection.vertices(SEPARATOR);
        let mut unreached = bisection.labels.clone();
        let mut inner = separator.clone();
        let rims = [0, 1].map(|side| {
            // A breadth-first search of the side. The vertices that it reaches but does not expand are the rim.
            let mut room = bisection.sizes.sides[side as usize]
                - MIN_SHARE_BEYOND_BAND * bisection.sizes.sides.iter().sum::<f64>();
            let mut reached = separator.clone();
            let mut next = 0;
            while next < reached.len() && (next < separator.len() || room > 0.0) {
                for &other in graph.neighbours(reached[next] as usize) {
                    if unreached[other as usize] == side {
                        unreached[other as usize] = SEPARATOR;
                        room -= f64::from(weighted.loads[other as usize]);
                        reached.push(other);
                    }
                }
                next += 1;
            }
            inner.extend(&reached[separator.len()..next]);
            reached.split_off(next)
        });
        let mut next = vec![NONE; graph.len()];
        inner.iter().for_each(|&vertex| next[vertex as usize] = vertex);
        Self { graph, inner, rims, previous: next.clone(), next, distances: vec![UNREACHED; graph.len()] }
    }

    /// Makes the distances exact, by a breadth-first search from the unmatched entries.
    fn measure_distances(&mut self) {
        let (distances, rim) = (&mut self.distances, &self.rims[1]);
        self.inner.iter().chain(rim).for_each(|&entry| distances[entry as usize] = UNREACHED);
        let mut queue = Vec::with_capacity(self.inner.len() + rim.len());
        queue.extend(rim.iter().filter(|&&entry| self.previous[entry as usize] == NONE));
        queue.iter().for_each(|&entry: &u32| distances[entry as usize] = 0);
        let mut at = 0;
        while let Some(&entry) = queue.get(at) {
            let distance = distances[entry as usize] + 1;
            let mut visit = |exit: u32| {
                let mate = self.next[exit as usize];
                if let Some(old @ &mut UNREACHED) = distances.get_mut(mate as usize) {
                    *old = distance;
                    queue.push(mate);
                }
            };
            visit(entry);
            self.graph.neighbours(entry as usize).iter().for_each(|&exit| visit(exit));
            at += 1;
        }
    }

    /// An unmatched exit takes the entry next to it that is nearest to an unmatched entry, and displaces its mate.
    fn maximise_matching(&mut self) {
        let mut unmatched: VecDeque<u32> = self.rims[0].iter().copied().collect();
        // The distances are measured again whenever the pushes have cost about as much as a measurement.
        let interval = self.inner.len() + unmatched.len();
        self.measure_distances();
        while !unmatched.is_empty() {
            for _ in 0..interval {
                let Some(exit) = unmatched.pop_front() else { break };
                let key = |entry: u32| u64::from(self.distances[entry as usize]) << 32 | u64::from(entry);
                let (mut nearest, mut second) = (key(exit), u64::MAX);
                for key in self.graph.neighbours(exit as usize).iter().map(|&entry| key(entry)) {
                    (nearest, second) = (nearest.min(key), second.min(nearest.max(key)));
                }
                if (nearest >> 32) as u32 == UNREACHED {
                    continue;
                }
                let entry = nearest as u32;
                self.distances[entry as usize] = ((second >> 32) as u32).saturating_add(1);
                self.next[exit as usize] = entry;
                let displaced = std::mem::replace(&mut self.previous[entry as usize], exit);
                if displaced != NONE {
                    self.next[displaced as usize] = NONE;
                    unmatched.push_back(displaced);
                }
            }
            self.measure_distances();
        }
    }

    /// Sweeps through minimum cuts from the first rim to the second, and returns the first, the best and the last.
    ///
    /// Side 0 takes the vertices whose exits are unmatched. If it takes a vertex, it must take the mates of all entries
    /// next to it. Once that has ended, the separator is a minimum cut. The sweep goes on with any vertex of the
    /// separator from which no alternating path leads to an unmatched entry.
    fn cuts(&self, weighted: &Weighted, bisection: &Bisection) -> Vec<Bisection> {
        let mut cut = bisection.clone();
        self.inner.iter().for_each(|&vertex| cut.relabel(weighted, vertex as usize, 1));
        self.rims[0].iter().for_each(|&vertex| cut.relabel(weighted, vertex as usize, SEPARATOR));
        let exits = self.rims[0].iter().chain(&self.inner);
        let mut due: Vec<u32> = exits.copied().filter(|&exit| self.next[exit as usize] == NONE).collect();
        let mut separator: VecDeque<u32> = self.rims[0].iter().copied().collect();
        let mut search = Search::new(weighted, &mut cut);
        let mut cuts = Vec::new();
        loop {
            while let Some(vertex) = due.pop() {
                if search.label(vertex) == 0 {
                    continue;
                }
                if search.label(vertex) == 1 {
                    due.push(self.previous[vertex as usize]);
                }
                search.relabel(vertex, 0);
                for &entry in self.graph.neighbours(vertex as usize) {
                    if search.label(entry) == 1 {
                        search.relabel(entry, SEPARATOR);
                        separator.push_back(entry);
                        due.push(self.previous[entry as usize]);
                    }
                }
            }
            search.keep_if_best();
            if cuts.is_empty() {
                cuts.push(search.state().clone());
            }
            let is_free = |&exit: &u32| {
                search.label(exit) == SEPARATOR
                    && self.distances.get(self.next[exit as usize] as usize) == Some(&UNREACHED)
            };
            let Some(vertex) = std::iter::from_fn(|| separator.pop_front()).find(is_free) else { break };
            due.push(vertex);
        }
        let last = search.state().clone();
        search.return_to_best();
        cuts.extend([cut, last]);
        cuts.dedup_by(|a, b| a.labels == b.labels);
        cuts
    }
}
