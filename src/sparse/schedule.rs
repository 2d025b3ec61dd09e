//! An order of the nodes in which a true Gauss-Seidel sweep runs on many threads and ranks.
//!
//! A row holds its couplings to earlier nodes. Within a rank the nodes are bisected recursively, and each
//! separator comes after its two halves, so two threads can sweep the halves at once. The ranks are coloured
//! so that neighbours differ, and the nodes that are coupled to a rank of lower colour come last. The sweep
//! then equals a serial Gauss-Seidel sweep in some order, so it does not degrade towards block Jacobi as
//! ranks are added.

use std::ops::Range;

use super::{Matrix, sorted_set};
use crate::comm::{Team, Threads};
use crate::graph::{Graph, positions};
use crate::memory::range_of;

/// Fewer nodes than this are not shared between threads.
const MIN_PARALLEL_NODES: usize = 2048;

/// A tree of row ranges: `rows` are swept after the two independent `halves`, if there are any.
pub(crate) struct Schedule {
    halves: Option<Box<[Schedule; 2]>>,
    rows: Range<usize>,
}

impl Schedule {
    /// Appends `nodes` to `order`, arranged for `threads` threads.
    pub(crate) fn new(graph: &Graph, nodes: Vec<u32>, threads: usize, order: &mut Vec<u32>) -> Self {
        let (mut halves, mut rest) = (None, nodes);
        if threads > 1 && rest.len() >= MIN_PARALLEL_NODES {
            let (left, right) = rest.split_at(rest.len() * (threads / 2) / threads);
            let in_left = positions(left, graph.len());
            let touches_left = |&node: &u32| {
                graph.neighbours(node as usize).iter().any(|&other| in_left[other as usize] != u32::MAX)
            };
            let (separator, right) = right.iter().copied().partition(touches_left);
            let left = Self::new(graph, left.to_vec(), threads / 2, order);
            halves = Some(Box::new([left, Self::new(graph, right, threads - threads / 2, order)]));
            rest = separator;
        }
        order.extend(&rest);
        Self { halves, rows: order.len() - rest.len()..order.len() }
    }

    /// The end of the scheduled rows, which start at 0.
    pub(crate) fn end(&self) -> usize {
        self.rows.end
    }

    /// Calls `sweep` on ranges of rows, each after those that it depends on, and sums the results.
    pub(crate) fn forward(&self, threads: &Threads, sweep: &(impl Fn(Range<usize>) -> f64 + Sync)) -> f64 {
        self.both(threads, |half| half.forward(threads, sweep)) + sweep(self.rows.clone())
    }

    /// The reverse of [`Self::forward`].
    pub(crate) fn backward(&self, threads: &Threads, sweep: &(impl Fn(Range<usize>) -> f64 + Sync)) -> f64 {
        sweep(self.rows.clone()) + self.both(threads, |half| half.backward(threads, sweep))
    }

    fn both(&self, threads: &Threads, visit: impl Fn(&Self) -> f64 + Sync) -> f64 {
        let Some([left, right]) = self.halves.as_deref() else { return 0.0 };
        let (left, right) = threads.join(|| visit(left), || visit(right));
        left + right
    }
}

/// The nodes in their given order if that has a small bandwidth, and otherwise in breadth-first order.
pub(crate) fn local_order(graph: &Graph) -> Vec<u32> {
    let sample = (0..graph.len()).step_by(16);
    let spans =
        sample.flat_map(|node| graph.neighbours(node).iter().map(move |&to| node.abs_diff(to as usize)));
    let (sum, count) = spans.fold((0, 0), |(sum, count), span| (sum + span, count + 1));
    // In a cube of n nodes in its natural order, neighbours are about 0.7 n^⅔ apart on average.
    let banded = sum as f64 <= 2.0 * count as f64 * (graph.len() as f64).powf(2.0 / 3.0);
    if banded { (0..graph.len() as u32).collect() } else { graph.banded_order() }
}

/// For each ghost column of `matrix`, whether its rank has a lower colour than this one. Collective.
pub(crate) fn earlier_ghosts(team: &Team, matrix: &Matrix) -> Vec<bool> {
    let owners: Vec<usize> = matrix.ghosts.iter().map(|&ghost| range_of(&matrix.ranges, ghost)).collect();
    let pair = |other: usize| [other.max(team.rank()), other.min(team.rank())];
    let pairs = sorted_set(team.gather(&sorted_set(owners.iter().map(|&owner| pair(owner)))));
    let mut colours = vec![0; team.size()];
    for neighbours in pairs.chunk_by(|a, b| a[0] == b[0]) {
        let taken = |colour: &usize| neighbours.iter().any(|pair| colours[pair[1]] == *colour);
        colours[neighbours[0][0]] = (0..).take_while(taken).count();
    }
    owners.iter().map(|&owner| colours[owner] < colours[team.rank()]).collect()
}
