//! The symbolic factorisation: the assembly tree of fronts, and the elimination order.

use std::ops::Range;
use std::sync::Arc;

use super::permutation::Permutation;
use crate::comm::Team;
use crate::graph::{DissectionNode, Graph, Marks, dissect, positions};
use crate::memory::offsets;
use crate::sparse::{Matrix, Nodes};

/// Consecutive boundary DOFs of a child that are also consecutive in its parent's front, so that the
/// extend-add can treat them as one range.
#[derive(Clone, Copy)]
pub(crate) struct IndexRun {
    /// Where the run starts in the child's boundary.
    pub(crate) in_child: usize,
    /// Where it starts in the parent's front, which lists the pivots and then the boundary. No run spans
    /// both.
    pub(crate) in_parent: usize,
    pub(crate) len: usize,
}

/// A separator or a leaf of the dissection, whose DOFs are eliminated together as one supernode.
#[derive(Clone)]
pub(crate) struct Front {
    /// The positions of its own DOFs in the elimination order.
    pub(crate) pivots: Range<usize>,
    /// The number of its boundary DOFs: those of its ancestors that are coupled to its subtree.
    pub(crate) boundary_len: usize,
    /// The positions of the boundary DOFs, ascending. They are stored only on the ranks that own the front or
    /// its parent.
    pub(crate) boundary: Vec<u32>,
    /// Where the boundary DOFs lie in the parent's front. They are stored only on the rank that owns the
    /// parent.
    pub(crate) runs: Vec<IndexRun>,
    pub(crate) children: Vec<usize>,
    pub(crate) parent: Option<usize>,
    /// The first front of its subtree, which consists of the fronts from that one up to itself.
    pub(crate) first: usize,
    /// The rank that factors it.
    pub(crate) owner: usize,
    /// The number of entries of the factor in its subtree.
    pub(crate) subtree_entries: usize,
}

impl Front {
    /// The number of entries in its columns of the factor.
    pub(crate) fn entries(&self) -> usize {
        self.pivots.len() * (self.pivots.len() + self.boundary_len)
    }

    /// The floating-point operations that its elimination takes.
    pub(crate) fn flops(&self) -> usize {
        let (p, b) = (self.pivots.len(), self.boundary_len);
        p * p * p / 3 + p * b * (p + b)
    }
}

/// The assembly tree of a sparsity pattern. Every rank knows all fronts, and owns a consecutive range of them
/// and of the elimination order.
pub(crate) struct Tree {
    /// All fronts, in postorder.
    pub(crate) fronts: Vec<Front>,
    /// The fronts of this rank.
    pub(crate) owned: Range<usize>,
    /// Moves rows between the caller's order and the elimination order.
    pub(crate) permutation: Arc<Permutation>,
}

/// An assembly tree in which whole subtrees have been merged into single fronts.
pub(crate) struct PrunedTree {
    pub(crate) tree: Tree,
    /// For each front of `tree`, the front of the full tree that it is, or whose subtree it replaces.
    pub(crate) original_fronts: Vec<usize>,
}

impl Tree {
    /// Orders the union of the patterns of `matrices` by nested dissection. The matrices must have the same
    /// rows on each rank. Collective.
    pub(crate) fn new(team: &Team, matrices: &[&Matrix], nodes: &Nodes) -> Self {
        let first_node = team.ranges(nodes.len())[team.rank()];
        let weights =
            team.gather(&(0..nodes.len()).map(|node| nodes.rows(node).len() as u32).collect::<Vec<_>>());
        let graph = whole_graph(team, matrices, nodes, first_node, weights.len());
        let dissection = dissect(team, graph.clone(), &weights);

        let order: Vec<u32> = dissection.iter().flat_map(|part| part.vertices.iter().copied()).collect();
        let place = positions(&order, order.len());
        let starts = offsets(order.iter().map(|&node| weights[node as usize] as usize));
        let fronts = fronts(&dissection, &graph, &place, &starts, team.rank());

        let first_of = |rank: usize| fronts.partition_point(|front| front.owner < rank);
        let start_of =
            |rank| fronts.get(first_of(rank)).map_or(starts[order.len()], |front| front.pivots.start);
        let destinations = (0..nodes.len()).flat_map(|node| {
            let start = starts[place[first_node + node] as usize];
            (start..start + nodes.rows(node).len()).map(|position| position as u32)
        });
        let permutation =
            Permutation::new(team, destinations.collect(), (0..=team.size()).map(start_of).collect());
        Self {
            owned: first_of(team.rank())..first_of(team.rank() + 1),
            fronts,
            permutation: Arc::new(permutation),
        }
    }

    /// A copy in which subtrees are merged into single fronts. A subtree is merged if it belongs to one rank,
    /// and `is_leaf` holds for its depth and its number of DOFs.
    pub(crate) fn pruned(&self, is_leaf: impl Fn(usize, usize) -> bool) -> PrunedTree {
        let (mut kept, mut waiting) = (Vec::new(), vec![(self.fronts.len() - 1, 0)]);
        while let Some((index, depth)) = waiting.pop() {
            let front = &self.fronts[index];
            let is_merged = self.fronts[front.first].owner == front.owner
                && is_leaf(depth, self.subtree_pivots(index).len());
            waiting.extend(front.children.iter().filter(|_| !is_merged).map(|&child| (child, depth + 1)));
            kept.push((index, is_merged));
        }
        kept.reverse();
        let new = |old: usize| kept.partition_point(|&(index, _)| index < old);
        let prune = |&(index, is_merged): &(usize, bool)| {
            let front = self.fronts[index].clone();
            Front {
                pivots: if is_merged { self.subtree_pivots(index) } else { front.pivots },
                children: front.children.iter().filter(|_| !is_merged).map(|&child| new(child)).collect(),
                parent: front.parent.map(new),
                first: new(front.first),
                ..front
            }
        };
        let owned = new(self.owned.start)..new(self.owned.end);
        let tree =
            Self { fronts: kept.iter().map(prune).collect(), owned, permutation: self.permutation.clone() };
        PrunedTree { tree, original_fronts: kept.iter().map(|&(index, _)| index).collect() }
    }

    /// The positions of all the DOFs in a front's subtree.
    pub(crate) fn subtree_pivots(&self, front: usize) -> Range<usize> {
        self.fronts[self.fronts[front].first].pivots.start..self.fronts[front].pivots.end
    }

    pub(crate) fn owned_fronts(&self) -> &[Front] {
        &self.fronts[self.owned.clone()]
    }

    /// The number of entries in this rank's part of the factor.
    pub(crate) fn owned_entries(&self) -> usize {
        self.owned_fronts().iter().map(Front::entries).sum()
    }

    /// The floating-point operations of the whole factorisation.
    pub(crate) fn flops(&self) -> f64 {
        self.fronts.iter().map(|front| front.flops() as f64).sum()
    }

    /// The number of entries in the whole factor.
    pub(crate) fn entries(&self) -> usize {
        self.fronts.iter().map(Front::entries).sum()
    }
}

/// The undirected graph of all nodes, gathered on every rank. It is much smaller than the matrix: for a solid
/// it has one edge for nine entries.
fn whole_graph(team: &Team, matrices: &[&Matrix], nodes: &Nodes, first: usize, count: usize) -> Graph {
    let own: Vec<u32> = nodes.of_rows().iter().map(|node| node + first as u32).collect();
    let ghosts: Vec<_> = matrices.iter().map(|matrix| matrix.halo(team).ghosts_of(team, &own)).collect();
    let parts = matrices.iter().zip(&ghosts);
    let parts: Vec<_> =
        parts.flat_map(|(m, ghosts)| [(&m.own, &own[..]), (&m.remote, &ghosts[..])]).collect();
    let share = nodes.graph(&team.threads, &parts, first, count);
    let lengths: Vec<usize> = (0..share.len()).map(|node| share.edges(node).len()).collect();
    let whole = Graph { starts: offsets(team.gather(&lengths)), targets: team.gather(&share.targets) };
    whole.symmetrised(&team.threads)
}

/// Builds a front for each node of the `dissection`, links it to its children, and finds its boundary.
/// `place` gives each mesh node's place in the elimination order, and `starts` the position of each place's
/// first DOF.
fn fronts(
    dissection: &[DissectionNode],
    graph: &Graph,
    place: &[u32],
    starts: &[usize],
    rank: usize,
) -> Vec<Front> {
    let dofs_at = |places: &[u32]| {
        let of = |&at: &u32| starts[at as usize] as u32..starts[at as usize + 1] as u32;
        places.iter().flat_map(of).collect::<Vec<_>>()
    };
    let mut fronts: Vec<Front> = Vec::with_capacity(dissection.len());
    let mut without_parent: Vec<(usize, Vec<u32>)> = Vec::new();
    let mut seen = Marks::new(place.len());
    for (index, part) in dissection.iter().enumerate() {
        let end = part.subtree.end;
        let outside = without_parent
            .partition_point(|(front, _)| dissection[*front].subtree.start < part.subtree.start);
        let children = without_parent.split_off(outside);
        let reached = part.vertices.iter().flat_map(|&node| graph.neighbours(node as usize));
        let reached = reached.map(|&node| place[node as usize]);
        seen.clear();
        let mut boundary_nodes: Vec<u32> =
            (children.iter().flat_map(|(_, boundary_nodes)| boundary_nodes.iter().copied()).chain(reached))
                .filter(|&at| at as usize >= end && seen.insert(at as usize))
                .collect();
        boundary_nodes.sort_unstable();

        let mut front = Front {
            pivots: starts[end - part.vertices.len()]..starts[end],
            boundary_len: boundary_nodes
                .iter()
                .map(|&at| starts[at as usize + 1] - starts[at as usize])
                .sum(),
            boundary: if part.owner == rank { dofs_at(&boundary_nodes) } else { Vec::new() },
            runs: Vec::new(),
            children: children.iter().map(|(child, _)| *child).collect(),
            parent: None,
            first: children.first().map_or(index, |(child, _)| fronts[*child].first),
            owner: part.owner,
            subtree_entries: 0,
        };
        front.subtree_entries = front.entries();
        for (child, boundary_nodes) in children {
            let child = &mut fronts[child];
            child.parent = Some(index);
            front.subtree_entries += child.subtree_entries;
            if part.owner == rank {
                child.boundary = dofs_at(&boundary_nodes);
                child.runs = runs(&child.boundary, &front);
            }
        }
        fronts.push(front);
        without_parent.push((index, boundary_nodes));
    }
    fronts
}

/// Groups a child's `boundary` into runs of DOFs that are consecutive in its `parent`.
fn runs(boundary: &[u32], parent: &Front) -> Vec<IndexRun> {
    let pivots = parent.pivots.len();
    let (mut runs, mut passed) = (Vec::<IndexRun>::new(), 0);
    for (in_child, &position) in boundary.iter().enumerate() {
        let in_parent = if parent.pivots.contains(&(position as usize)) {
            position as usize - parent.pivots.start
        } else {
            passed += parent.boundary[passed..].iter().take_while(|&&other| other < position).count();
            pivots + passed
        };
        match runs.last_mut() {
            Some(run) if run.in_parent + run.len == in_parent && in_parent != pivots => run.len += 1,
            _ => runs.push(IndexRun { in_child, in_parent, len: 1 }),
        }
    }
    runs
}
