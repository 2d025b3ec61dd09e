//! The skeleton of a graph: what is left to order once its dominated vertices are set aside.
//!
//! A vertex dominates a neighbour if it is adjacent to all other neighbours of that one. The corners of a quadratic
//! element dominate the mid-side nodes between them, and of several vertices with equal rows the first dominates the
//! rest. A dominated vertex is eliminated in the front of the first of its dominators. It adds no edge to that front,
//! so every assembly tree of the skeleton is one of the whole graph. For ten-node tetrahedra the skeleton has a
//! seventh of the vertices and a fourteenth of the edges.

use std::cmp::Reverse;

use super::bisection::Weighted;
use crate::graph::tuning::{DOMINATED_SHARE_IN_SEPARATOR, MAX_DOMINATOR_DOFS};
use crate::graph::{Graph, Marks};

pub(super) struct Skeleton {
    /// The graph of the vertices that are kept, in breadth-first order for the sake of the cache.
    pub(super) weighted: Weighted,
    /// For each of them, its vertex in the whole graph and then the vertices that it dominates.
    pub(super) members: Graph,
}

impl Skeleton {
    pub(super) fn new(graph: &Graph, dofs: &[u32]) -> Self {
        let found = find_members(graph, dofs);
        let kept: Vec<u32> = (0..found.len()).map(|vertex| found.neighbours(vertex)[0]).collect();
        let unordered = graph.induced(&kept);
        let (order, _) = unordered.components();
        let mut members = Graph::default();
        order.iter().for_each(|&vertex| members.push(found.neighbours(vertex as usize).iter().copied()));

        let mut dominators = vec![0_u32; graph.len()];
        members.targets.iter().for_each(|&member| dominators[member as usize] += 1);
        let share = |&member: &u32| dofs[member as usize] as f32 / dominators[member as usize] as f32;
        // A vertex with several dominators is in a separator only if all of them are.
        let weight = |member: &u32| match dominators[*member as usize] {
            1 => share(member),
            _ => DOMINATED_SHARE_IN_SEPARATOR * share(member),
        };
        let lists = || (0..members.len()).map(|vertex| members.neighbours(vertex).iter());
        let weighted = Weighted {
            graph: unordered.induced(&order),
            weights: lists().map(|list| list.map(weight).sum::<f32>().round().max(1.0) as u32).collect(),
            loads: lists().map(|list| list.map(share).sum::<f32>().max(1.0)).collect(),
        };
        Self { weighted, members }
    }
}

/// A list for each vertex that is kept: that vertex, and then those that it dominates.
fn find_members(graph: &Graph, dofs: &[u32]) -> Graph {
    // A signature has a bit for each vertex of a neighbourhood, so it rules out most pairs in one step.
    let bit = |vertex: u32| 1_u64 << (vertex.wrapping_mul(0x9E37_79B1) >> 26);
    let signature =
        |vertex| graph.neighbours(vertex as usize).iter().fold(bit(vertex), |all, &to| all | bit(to));
    let signatures: Vec<u64> = (0..graph.len() as u32).map(signature).collect();

    // Dominators come before the vertices that they dominate.
    let mut by_degree: Vec<u32> = (0..graph.len() as u32).collect();
    by_degree.sort_by_key(|&vertex| Reverse(graph.degree(vertex as usize)));
    let (mut members, mut candidates) = (Graph::default(), Vec::new());
    let (mut is_kept, mut is_dominated) = (vec![false; graph.len()], vec![false; graph.len()]);
    let mut around = Marks::new(graph.len());
    for vertex in by_degree.into_iter().map(|vertex| vertex as usize) {
        if is_dominated[vertex] {
            continue;
        }
        is_kept[vertex] = true;
        let neighbours = graph.neighbours(vertex);
        let mut count = 0;
        candidates.resize(neighbours.len(), 0);
        for &other in neighbours {
            candidates[count] = other;
            count += usize::from(signatures[other as usize] & !signatures[vertex] == 0);
        }
        candidates.truncate(count);
        members.targets.push(vertex as u32);
        if !candidates.is_empty() {
            around.start_with(vertex);
            neighbours.iter().for_each(|&to| _ = around.insert(to as usize));
        }
        let is_small = neighbours.len() * dofs[vertex] as usize <= MAX_DOMINATOR_DOFS;
        let dominates = |&other: &u32| {
            let list = graph.neighbours(other as usize);
            !is_kept[other as usize]
                && (is_small || list.len() == neighbours.len())
                && list.iter().all(|&to| around.contains(to as usize))
        };
        members.push(
            candidates
                .iter()
                .copied()
                .filter(dominates)
                .inspect(|&other| is_dominated[other as usize] = true),
        );
    }
    members
}
