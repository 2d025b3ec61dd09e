//! The subdomains, which are the aggregates of the multigrid method: which nodes make up each of them.

use super::tuning::{AGGREGATION_GRAIN, NODE_GRAIN};
use crate::comm::Team;
use crate::graph::{Aggregates, Graph, NONE, aggregate};
use crate::memory::{pieces, zeroed};
use crate::sparse::{Pattern, RowSums, Triangle, sorted_set};

/// This rank's subdomains, over the nodes of a pattern.
pub(super) struct Subdomains {
    /// The subdomains of each node. A node that is shared has an equal weight in each of them, which makes a
    /// partition of unity.
    pub(super) of_node: Graph,
    /// The nodes of each subdomain.
    pub(super) members: Graph,
    /// For each edge of `members`, the index of the opposite edge in `of_node`.
    pub(super) member_edges: Vec<u32>,
}

/// How nodes get their subdomain.
#[derive(Clone, Copy, Hash)]
pub(super) enum Partition<'a> {
    /// Aggregates of about this many nodes.
    Grown(usize),
    /// The caller's label of each row.
    Given(&'a [usize]),
}

impl Subdomains {
    /// With `overlap`, neighbouring subdomains share a layer of nodes, as they do when a mesh is partitioned by
    /// elements. Aggregation leaves out the nodes whose DOFs are all constrained.
    pub(super) fn new(
        team: &Team,
        matrix: &Triangle,
        row_sums: &RowSums,
        partition: Partition,
        overlap: bool,
    ) -> Self {
        let pattern = &*matrix.pattern;
        let Aggregates { labels, count } = match partition {
            Partition::Grown(size) => {
                let is_free = |node| pattern.components(node).any(|(_, row)| !row_sums.is_constrained(row));
                let active: Vec<bool> = (0..pattern.nodes()).map(is_free).collect();
                let (graph, strengths) = strength_graph(team, matrix);
                let parts = team.threads.split(pattern.nodes(), AGGREGATION_GRAIN * size);
                aggregate(&team.threads, &graph, &strengths, &active, &parts, size)
            }
            Partition::Given(labels) => given_labels(pattern, labels),
        };
        let later = overlap.then(|| pattern.lower.reversed(pattern.nodes()).0);
        let mut of_node = Graph::default();
        for (node, &label) in labels.iter().enumerate() {
            match &later {
                _ if label == NONE => of_node.push([]),
                None => of_node.push([label]),
                Some(later) => {
                    let neighbours = pattern.lower.neighbours(node).iter().chain(later.neighbours(node));
                    let beside = neighbours.filter_map(|&other| labels.get(other as usize).copied());
                    of_node.push(sorted_set(beside.filter(|&other| other < label).chain([label])));
                }
            }
        }
        let (members, member_edges) = of_node.reversed(count);
        Self { of_node, members, member_edges }
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    /// The weight of `node` in each of its subdomains.
    pub(super) fn weight(&self, node: usize) -> f64 {
        (self.of_node.edges(node).len() as f64).recip()
    }
}

/// The subdomains of the nodes by the caller's labels, which are renumbered from 0.
fn given_labels(pattern: &Pattern, of_row: &[usize]) -> Aggregates {
    let first_label = |node| pattern.components(node).next().map_or(0, |(_, row)| of_row[row]);
    let labels: Vec<usize> = (0..pattern.nodes()).map(first_label).collect();
    let distinct = sorted_set(labels.iter().copied());
    Aggregates {
        labels: labels.iter().map(|label| distinct.partition_point(|other| other < label) as u32).collect(),
        count: distinct.len(),
    }
}

/// The graph of this rank's nodes, and the strength of connection of each edge: the Frobenius norm of its block in
/// D^-½ K D^-½, where D is the diagonal of K.
fn strength_graph(team: &Team, matrix: &Triangle) -> (Graph, Vec<f32>) {
    let Pattern { width, stride, ref lower, .. } = *matrix.pattern;
    let count = lower.len();
    let flexibility = |slot: usize| match slot % stride < width {
        true if matrix.diagonal_entry(slot) > 0.0 => matrix.diagonal_entry(slot).recip(),
        _ => 0.0,
    };
    let flexibility: Vec<f64> = (0..count * stride).map(flexibility).collect();
    let mut of_edge: Vec<f32> = zeroed(lower.targets.len());
    let ranges = team.threads.split(count, NODE_GRAIN);
    let shares =
        pieces(&mut of_edge, ranges.iter().map(|nodes| lower.starts[nodes.end] - lower.starts[nodes.start]));
    team.threads.map(ranges.into_iter().zip(shares), |(nodes, share)| {
        let first = lower.starts[nodes.start];
        for node in nodes {
            for edge in lower.edges(node).filter(|&edge| (lower.targets[edge] as usize) < count) {
                let (rows, columns) =
                    (&flexibility[node * stride..], &flexibility[lower.targets[edge] as usize * stride..]);
                let block = &matrix.exact[edge * width * width..];
                share[edge - first] = match width {
                    3 => scaled_norm(block, rows, columns, 3),
                    _ => scaled_norm(block, rows, columns, width),
                };
            }
        }
    });

    let (later, later_edges) = lower.reversed(count);
    let (mut graph, mut strengths) = (Graph::default(), Vec::with_capacity(2 * of_edge.len()));
    graph.targets.reserve(2 * of_edge.len());
    for node in 0..count {
        for edge in lower.edges(node).filter(|&edge| (lower.targets[edge] as usize) < count) {
            graph.targets.push(lower.targets[edge]);
            strengths.push(of_edge[edge]);
        }
        graph.push(later.neighbours(node).iter().copied());
        strengths.extend(later_edges[later.edges(node)].iter().map(|&edge| of_edge[edge as usize]));
    }
    (graph, strengths)
}

#[inline(always)]
fn scaled_norm(block: &[f64], rows: &[f64], columns: &[f64], width: usize) -> f32 {
    let (block, rows, columns) = (&block[..width * width], &rows[..width], &columns[..width]);
    let row = |a: usize| (0..width).map(|c| block[a * width + c].powi(2) * columns[c]).sum::<f64>() * rows[a];
    ((0..width).map(row).sum::<f64>() as f32).sqrt()
}
