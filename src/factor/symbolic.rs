//! The symbolic factorisation, which turns a sparsity pattern into a [`Tree`].

use std::sync::Arc;

use super::mapping::assign_ranks;
use super::multipliers;
use super::permutation::Permutation;
use super::tree::{Front, IndexRun, Tree};
use crate::comm::Team;
use crate::graph::{DissectionNode, Graph, Marks, dissect, positions};
use crate::memory::{offsets, range_of};
use crate::sparse::{Matrix, Nodes};

/// All of these are collective.
impl Tree {
    /// Orders the union of the patterns of `matrices` by nested dissection. The matrices must have the same
    /// rows on each rank.
    pub(crate) fn new(team: &Team, matrices: &[&Matrix], nodes: &Nodes) -> Self {
        Self::with_shared_levels(team, matrices, nodes, usize::MAX)
    }

    /// [`Self::new`], in which ranks share only the fronts of the top `levels`, or of as many as give each rank a subtree.
    pub(crate) fn with_shared_levels(
        team: &Team,
        matrices: &[&Matrix],
        nodes: &Nodes,
        levels: usize,
    ) -> Self {
        let whole = NodeGraph::new(team, matrices, nodes);
        whole.tree(team, &dissect(team, &whole.graph, &whole.weights), levels)
    }

    /// [`Self::new`] for one matrix that may have Lagrange multipliers, which it places so that few pivots are delayed.
    /// The tree serves any matrix of this pattern.
    pub(crate) fn for_pivoting(team: &Team, matrix: &Matrix, nodes: &Nodes) -> Self {
        let (nodes, demands) = multipliers::demands(matrix, nodes);
        let (whole, demands) = (NodeGraph::new(team, &[matrix], &nodes), team.gather(&demands));
        let mut dissection = dissect(team, &whole.graph, &whole.weights);

        if demands.iter().any(|&demand| demand > 0) {
            multipliers::postpone(&mut dissection, &whole.graph, &whole.weights, &demands);
        }
        whole.tree(team, &dissection, usize::MAX)
    }

    /// Orders the first `interior` rows of `matrix`. The others keep their places and belong to no front. They are the
    /// root's boundary, so the interior must be coupled to each of their nodes.
    pub(crate) fn of_interior(team: &Team, matrix: &Matrix, nodes: &Nodes, interior: usize) -> Self {
        let whole = NodeGraph::new(team, &[matrix], nodes);
        let count = range_of(&offsets(whole.weights.iter().map(|&weight| weight as usize)), interior);
        let leading = whole.graph.induced(&(0..count as u32).collect::<Vec<_>>());
        whole.tree(team, &dissect(team, &leading, &whole.weights[..count]), usize::MAX)
    }
}

/// The undirected graph of all nodes, gathered on every rank. It is much smaller than the matrix: for a solid
/// it has one edge for nine entries.
struct NodeGraph<'a> {
    graph: Graph,
    /// The DOFs of each node.
    weights: Vec<u32>,
    /// This rank's nodes, and the vertex of the first.
    nodes: &'a Nodes,
    first_node: usize,
}

impl<'a> NodeGraph<'a> {
    fn new(team: &Team, matrices: &[&Matrix], nodes: &'a Nodes) -> Self {
        let first_node = team.ranges(nodes.len())[team.rank()];
        let weights =
            team.gather(&(0..nodes.len()).map(|node| nodes.rows(node).len() as u32).collect::<Vec<_>>());
        let own: Vec<u32> = nodes.of_rows().iter().map(|node| node + first_node as u32).collect();
        let ghosts: Vec<_> = matrices.iter().map(|matrix| matrix.halo(team).ghosts_of(team, &own)).collect();
        let parts = matrices.iter().zip(&ghosts);
        let parts: Vec<_> =
            parts.flat_map(|(m, ghosts)| [(&m.own, &own[..]), (&m.remote, &ghosts[..])]).collect();
        let share = nodes.graph(&team.threads, &parts, first_node, weights.len());
        let lengths: Vec<usize> = (0..share.len()).map(|node| share.edges(node).len()).collect();
        let whole = Graph { starts: offsets(team.gather(&lengths)), targets: team.gather(&share.targets) };
        Self { graph: whole.symmetrised(&team.threads), weights, nodes, first_node }
    }

    /// The tree of a `dissection` of the first vertices. Any others come last in the elimination order.
    fn tree(&self, team: &Team, dissection: &[DissectionNode], shared_levels: usize) -> Tree {
        let Self { graph, weights, nodes, first_node } = self;
        let mut order: Vec<u32> = dissection.iter().flat_map(|part| part.vertices.iter().copied()).collect();
        order.extend(order.len() as u32..graph.len() as u32);
        let place = positions(&order, order.len());
        let starts = offsets(order.iter().map(|&node| weights[node as usize] as usize));
        let fronts = fronts(dissection, graph, &place, &starts, team, shared_levels);

        let first_of = |rank: usize| fronts.partition_point(|front| front.owner < rank);
        let start_of =
            |rank| fronts.get(first_of(rank)).map_or(starts[order.len()], |front| front.pivots.start);
        let destinations = (0..nodes.len()).flat_map(|node| {
            let start = starts[place[first_node + node] as usize];
            (start..start + nodes.rows(node).len()).map(|position| position as u32)
        });
        let permutation =
            Permutation::new(team, destinations.collect(), (0..=team.size()).map(start_of).collect());
        Tree::of_fronts(fronts, team.rank(), Arc::new(permutation))
    }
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
    shared_levels: usize,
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
            ranks: 0..1,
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

    assign_ranks(&mut fronts, team.size(), shared_levels);
    for index in (0..fronts.len()).rev() {
        let parent = fronts[index].parent;
        if fronts[parent.unwrap_or(index)].ranks.contains(&team.rank()) {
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
