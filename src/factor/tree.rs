//! The symbolic factorisation: the assembly tree of fronts, and the elimination order.

use std::ops::Range;
use std::sync::Arc;

use super::mapping::{Schedule, assign_owners, ranks_of};
use super::permutation::Permutation;
use super::real::Real;
use super::share::Share;
use super::step::planned_len;
use super::tuning::LIVE_FRONTS;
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
    /// The positions of the boundary DOFs, ascending. They are stored only on the ranks that work on its
    /// parent or on itself.
    pub(crate) boundary: Vec<u32>,
    /// Where the boundary DOFs lie in the parent's front. They are stored only on the ranks that work on
    /// the parent.
    pub(crate) runs: Vec<IndexRun>,
    pub(crate) children: Vec<usize>,
    pub(crate) parent: Option<usize>,
    /// The first front of its subtree, which consists of the fronts from that one up to itself.
    pub(crate) first: usize,
    /// The rank that has its rows of vectors and matrices. It is the last of the ranks that factor it.
    pub(crate) owner: usize,
    /// The number of entries of the factor in its subtree.
    pub(crate) subtree_entries: usize,
}

impl Front {
    /// The order of its frontal matrix.
    pub(crate) fn order(&self) -> usize {
        self.pivots.len() + self.boundary_len
    }

    /// The number of entries in its columns of the factor.
    pub(crate) fn entries(&self) -> usize {
        self.pivots.len() * (self.pivots.len() + 1) / 2 + self.pivots.len() * self.boundary_len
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
    pub(super) schedule: Schedule,
    rank: usize,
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
        let dissection = dissect(team, &graph, &weights);

        let order: Vec<u32> = dissection.iter().flat_map(|part| part.vertices.iter().copied()).collect();
        let place = positions(&order, order.len());
        let starts = offsets(order.iter().map(|&node| weights[node as usize] as usize));
        let fronts = fronts(&dissection, &graph, &place, &starts, team);

        let first_of = |rank: usize| fronts.partition_point(|front| front.owner < rank);
        let start_of =
            |rank| fronts.get(first_of(rank)).map_or(starts[order.len()], |front| front.pivots.start);
        let destinations = (0..nodes.len()).flat_map(|node| {
            let start = starts[place[first_node + node] as usize];
            (start..start + nodes.rows(node).len()).map(|position| position as u32)
        });
        let permutation =
            Permutation::new(team, destinations.collect(), (0..=team.size()).map(start_of).collect());
        Self::of_fronts(fronts, team.rank(), Arc::new(permutation))
    }

    fn of_fronts(fronts: Vec<Front>, rank: usize, permutation: Arc<Permutation>) -> Self {
        let [start, end] = [rank, rank + 1].map(|rank| fronts.partition_point(|front| front.owner < rank));
        Self { owned: start..end, schedule: Schedule::new(&fronts, rank), fronts, permutation, rank }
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
        let tree = Self::of_fronts(kept.iter().map(prune).collect(), self.rank, self.permutation.clone());
        PrunedTree { tree, original_fronts: kept.iter().map(|&(index, _)| index).collect() }
    }

    /// The positions of all the DOFs in a front's subtree.
    pub(crate) fn subtree_pivots(&self, front: usize) -> Range<usize> {
        self.fronts[self.fronts[front].first].pivots.start..self.fronts[front].pivots.end
    }

    pub(crate) fn owned_fronts(&self) -> &[Front] {
        &self.fronts[self.owned.clone()]
    }

    /// The ranks that work on a front.
    pub(super) fn ranks(&self, front: usize) -> Range<usize> {
        ranks_of(&self.fronts, front)
    }

    /// Whether this rank works on a front.
    pub(super) fn holds(&self, front: usize) -> bool {
        self.ranks(front).contains(&self.rank)
    }

    /// The fronts that this rank works on: its own, and then those that it shares with their owner.
    pub(super) fn held(&self) -> impl Iterator<Item = usize> {
        self.owned.clone().chain(self.schedule.foreign.iter().copied())
    }

    /// Where a front stands in [`Self::held`].
    pub(super) fn slot(&self, front: usize) -> usize {
        match front.checked_sub(self.owned.end) {
            None => front - self.owned.start,
            Some(_) => self.owned.len() + self.schedule.foreign.partition_point(|&other| other < front),
        }
    }

    /// Where the rows that a child leaves lie in the front `parent`, if its children have delayed `delays` pivots. In
    /// both fronts the delayed rows come first. `child` counts the parent's children.
    pub(super) fn runs_with_delays(
        &self,
        parent: usize,
        child: usize,
        delays: &[usize],
    ) -> impl Iterator<Item = IndexRun> {
        let (own, all) = (delays[child], delays.iter().sum::<usize>());
        let delayed =
            (own > 0).then(|| IndexRun { in_child: 0, in_parent: delays[..child].iter().sum(), len: own });
        let shifted = move |run: &IndexRun| IndexRun {
            in_child: own + run.in_child,
            in_parent: all + run.in_parent,
            len: run.len,
        };
        delayed.into_iter().chain(self.fronts[self.fronts[parent].children[child]].runs.iter().map(shifted))
    }

    /// The number of values that this rank keeps of each of its fronts, if no pivot is delayed.
    pub(super) fn planned_lengths<T: Real>(&self) -> impl Iterator<Item = usize> {
        self.held()
            .map(|front| planned_len::<T>(&self.fronts[front], Share::among(self.ranks(front), self.rank)))
    }

    /// The number of entries in this rank's part of the factor, with their padding.
    pub(crate) fn owned_entries(&self) -> usize {
        self.planned_lengths::<f64>().sum()
    }

    /// An estimate of the memory that a factorisation takes on this rank, for the factor and the frontal matrices.
    pub(crate) fn peak_bytes(&self) -> usize {
        let frontal = |front: usize| self.fronts[front].order().pow(2) / 2 / self.ranks(front).len();
        8 * (self.owned_entries() + LIVE_FRONTS * self.held().map(frontal).max().unwrap_or(0))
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

/// Builds a front for each node of the `dissection`, links it to its children, finds its boundary, and gives it an
/// owner. `place` gives each mesh node's place in the elimination order, and `starts` the position of each place's
/// first DOF.
fn fronts(
    dissection: &[DissectionNode],
    graph: &Graph,
    place: &[u32],
    starts: &[usize],
    team: &Team,
) -> Vec<Front> {
    let dofs_at = |&at: &u32| starts[at as usize] as u32..starts[at as usize + 1] as u32;
    let mut fronts: Vec<Front> = Vec::with_capacity(dissection.len());
    let mut boundary_nodes: Vec<Vec<u32>> = Vec::with_capacity(dissection.len());
    let (mut without_parent, mut seen) = (Vec::<usize>::new(), Marks::new(place.len()));
    for (index, part) in dissection.iter().enumerate() {
        let end = part.subtree.end;
        let outside =
            without_parent.partition_point(|&front| dissection[front].subtree.start < part.subtree.start);
        let children = without_parent.split_off(outside);
        let reached = part.vertices.iter().flat_map(|&node| graph.neighbours(node as usize));
        let reached = reached.map(|&node| place[node as usize]);
        seen.clear();
        let mut nodes: Vec<u32> =
            (children.iter().flat_map(|&child| boundary_nodes[child].iter().copied()).chain(reached))
                .filter(|&at| at as usize >= end && seen.insert(at as usize))
                .collect();
        nodes.sort_unstable();

        let mut front = Front {
            pivots: starts[end - part.vertices.len()]..starts[end],
            boundary_len: nodes.iter().map(|at| dofs_at(at).len()).sum(),
            boundary: Vec::new(),
            runs: Vec::new(),
            parent: None,
            first: children.first().map_or(index, |&child| fronts[child].first),
            children,
            owner: 0,
            subtree_entries: 0,
        };
        front.subtree_entries = front.entries();
        for &child in &front.children {
            fronts[child].parent = Some(index);
            front.subtree_entries += fronts[child].subtree_entries;
        }
        fronts.push(front);
        boundary_nodes.push(nodes);
        without_parent.push(index);
    }

    assign_owners(&mut fronts, team.size());
    for index in (0..fronts.len()).rev() {
        let parent = fronts[index].parent;
        if ranks_of(&fronts, parent.unwrap_or(index)).contains(&team.rank()) {
            fronts[index].boundary = boundary_nodes[index].iter().flat_map(dofs_at).collect();
            fronts[index].runs =
                parent.map_or(Vec::new(), |parent| runs(&fronts[index].boundary, &fronts[parent]));
        }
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
