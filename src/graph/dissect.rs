//! Nested dissection, in which each rank dissects the subtrees that it will own.

use std::ops::Range;

use super::bisect::Bisection;
use super::tuning::{MAX_LEAF_DOFS, MIN_METIS_VERTICES};
use super::{Graph, metis};
use crate::comm::{Team, Threads};

/// A separator or a leaf of the dissection tree.
pub(crate) struct DissectionNode {
    /// The positions of its subtree's vertices in the elimination order; its own come last.
    pub(crate) subtree: Range<usize>,
    pub(crate) vertices: Vec<u32>,
    /// The last of the ranks that share its subtree. Owners therefore ascend in postorder.
    pub(crate) owner: usize,
}

/// Dissects `graph`, which every rank passes whole. `weights` are the DOFs of each vertex. Returns the nodes
/// of the dissection tree in postorder, on every rank. Collective.
pub(crate) fn dissect(team: &Team, graph: Graph, weights: &[u32]) -> Vec<DissectionNode> {
    let whole =
        Subgraph { global_ids: (0..graph.len() as u32).collect(), graph, start: 0, ranks: 0..team.size() };
    let mut message = Vec::new();
    for node in (Dissector { rank: team.rank(), threads: &team.threads, weights }).cut(whole) {
        let header = [node.subtree.start, node.subtree.end, node.owner, node.vertices.len()];
        message.extend(header.map(|number| number as u32));
        message.extend(node.vertices);
    }
    let (all, mut nodes) = (team.gather(&message), Vec::new());
    let mut rest = &all[..];
    while let Some((header, tail)) = rest.split_first_chunk::<4>() {
        let [start, end, owner, len] = header.map(|number| number as usize);
        nodes.push(DissectionNode { subtree: start..end, vertices: tail[..len].to_vec(), owner });
        rest = &tail[len..];
    }
    nodes
}

struct Subgraph {
    graph: Graph,
    /// Its vertices' numbers in the whole graph.
    global_ids: Vec<u32>,
    /// The position of its first vertex in the elimination order.
    start: usize,
    /// The ranks that share it.
    ranks: Range<usize>,
}

struct Dissector<'a> {
    rank: usize,
    threads: &'a Threads,
    weights: &'a [u32],
}

impl Dissector<'_> {
    /// Dissects `part`, and returns the tree nodes that this rank owns. All ranks that share a subgraph find
    /// the same separator.
    fn cut(&self, part: Subgraph) -> Vec<DissectionNode> {
        let (subtree, owner) = (part.start..part.start + part.global_ids.len(), part.ranks.end - 1);
        let to_global =
            |vertices: &[u32]| vertices.iter().map(|&v| part.global_ids[v as usize]).collect::<Vec<_>>();
        let (mut nodes, vertices) = match self.bisect(&part) {
            None => (Vec::new(), part.global_ids.clone()),
            Some(Bisection { sides: [left, right], separator }) => {
                let Range { start: first, end } = part.ranks;
                let middle = first + (end - first) / 2;
                let side = |vertices: &[u32], start, ranks: Range<usize>| {
                    if !ranks.contains(&self.rank) {
                        return Vec::new();
                    }
                    self.cut(Subgraph {
                        graph: part.graph.induced(vertices),
                        global_ids: to_global(vertices),
                        start,
                        ranks,
                    })
                };
                let (mut nodes, more) = self.threads.when(part.global_ids.len() > MIN_METIS_VERTICES).join(
                    || side(&left, part.start, first..middle.max(first + 1)),
                    || side(&right, part.start + left.len(), middle..end),
                );
                nodes.extend(more);
                (nodes, to_global(&separator))
            }
        };
        if owner == self.rank {
            nodes.push(DissectionNode { subtree, vertices, owner });
        }
        nodes
    }

    fn bisect(&self, part: &Subgraph) -> Option<Bisection> {
        let weights = || part.global_ids.iter().map(|&id| self.weights[id as usize]);
        if weights().map(|weight| weight as usize).sum::<usize>() <= MAX_LEAF_DOFS {
            return None;
        }
        let levels = Some(part.graph.bisect_by_levels()).filter(Bisection::is_proper);
        let good_enough =
            |cut: &Bisection| cut.separator.len() <= 1 || part.global_ids.len() < MIN_METIS_VERTICES;
        if levels.as_ref().is_some_and(good_enough) {
            return levels;
        }
        metis::bisect(&part.graph, weights()).filter(Bisection::is_proper).or(levels)
    }
}

/// The two sides of an undirected `graph` and a small separator between them, unless it has none.
pub(crate) fn separate(graph: &Graph) -> Option<([Vec<u32>; 2], Vec<u32>)> {
    let bisection = (graph.len() > 2).then(|| metis::bisect(graph, std::iter::repeat_n(1, graph.len())))?;
    bisection.filter(Bisection::is_proper).map(|cut| (cut.sides, cut.separator))
}
