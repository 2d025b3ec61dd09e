//! The symbolic phase: the tree of fronts, and the elimination order.

use std::ops::Range;
use std::sync::Arc;

use super::permutation::Permutation;
use crate::comm::Team;
use crate::graph::{Graph, Marks, Piece, dissect, positions};
use crate::memory::offsets;
use crate::sparse::{Matrix, Nodes};

/// Consecutive boundary unknowns of a child that are also consecutive in its parent.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub(crate) in_child: usize,
    /// Counts the parent's pivots and then its boundary. No run spans both.
    pub(crate) in_parent: usize,
    pub(crate) len: usize,
}

/// A separator or leaf, whose unknowns are eliminated together.
#[derive(Clone)]
pub(crate) struct Front {
    /// Its unknowns' positions in the elimination order.
    pub(crate) pivots: Range<usize>,
    /// How many later unknowns its subtree touches.
    pub(crate) border: usize,
    /// Their positions, ascending. Kept only where the front or its parent is owned.
    pub(crate) boundary: Vec<u32>,
    /// Where they lie in the parent. Kept only where the parent is owned.
    pub(crate) runs: Vec<Run>,
    pub(crate) children: Vec<usize>,
    pub(crate) parent: Option<usize>,
    /// Its subtree is the fronts from this one up to itself.
    pub(crate) first: usize,
    pub(crate) owner: usize,
    /// The entries of the factor in its subtree.
    pub(crate) subtree_entries: usize,
}

impl Front {
    /// The entries of its part of the factor.
    pub(crate) fn entries(&self) -> usize {
        self.pivots.len() * (self.pivots.len() + self.border)
    }

    /// The operations that factoring it takes.
    pub(crate) fn flops(&self) -> usize {
        let (p, b) = (self.pivots.len(), self.border);
        p * p * p / 3 + p * b * (p + b)
    }
}

/// The dissection of a pattern. Every rank knows all fronts, and owns a consecutive range of them
/// and of the elimination order.
pub(crate) struct Tree {
    /// In postorder.
    pub(crate) fronts: Vec<Front>,
    pub(crate) owned: Range<usize>,
    /// Moves rows between the caller's order and the elimination order.
    pub(crate) permutation: Arc<Permutation>,
}

impl Tree {
    /// Dissects the joint pattern of `matrices`, which share a layout. Collective.
    pub(crate) fn new(team: &Team, matrices: &[&Matrix], nodes: &Nodes) -> Self {
        let first_node = team.ranges(nodes.len())[team.rank()];
        let weights =
            team.gather(&(0..nodes.len()).map(|node| nodes.rows(node).len() as u32).collect::<Vec<_>>());
        let graph = whole_graph(team, matrices, nodes, first_node, weights.len());
        let pieces = dissect(team, graph.clone(), &weights);

        let order: Vec<u32> = pieces.iter().flat_map(|piece| piece.vertices.iter().copied()).collect();
        let place = positions(&order, order.len());
        let starts = offsets(order.iter().map(|&node| weights[node as usize] as usize));
        let fronts = fronts(&pieces, &graph, &place, &starts, team.rank());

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

    /// The tree in which subtrees have shrunk to single fronts, with the front of this tree that each
    /// of its own stands for. A subtree shrinks if it is one rank's and `is_leaf(depth, unknowns)`.
    pub(crate) fn pruned(&self, is_leaf: impl Fn(usize, usize) -> bool) -> (Self, Vec<usize>) {
        let (mut kept, mut waiting) = (Vec::new(), vec![(self.fronts.len() - 1, 0)]);
        while let Some((index, depth)) = waiting.pop() {
            let front = &self.fronts[index];
            let shrinks = self.fronts[front.first].owner == front.owner
                && is_leaf(depth, self.subtree_pivots(index).len());
            waiting.extend(front.children.iter().filter(|_| !shrinks).map(|&child| (child, depth + 1)));
            kept.push((index, shrinks));
        }
        kept.reverse();
        let new = |old: usize| kept.partition_point(|&(index, _)| index < old);
        let prune = |&(index, shrinks): &(usize, bool)| {
            let front = self.fronts[index].clone();
            Front {
                pivots: if shrinks { self.subtree_pivots(index) } else { front.pivots },
                children: front.children.iter().filter(|_| !shrinks).map(|&child| new(child)).collect(),
                parent: front.parent.map(new),
                first: new(front.first),
                ..front
            }
        };
        let owned = new(self.owned.start)..new(self.owned.end);
        let tree =
            Self { fronts: kept.iter().map(prune).collect(), owned, permutation: self.permutation.clone() };
        (tree, kept.iter().map(|&(index, _)| index).collect())
    }

    /// The positions of all the unknowns in a front's subtree.
    pub(crate) fn subtree_pivots(&self, front: usize) -> Range<usize> {
        self.fronts[self.fronts[front].first].pivots.start..self.fronts[front].pivots.end
    }

    pub(crate) fn owned_fronts(&self) -> &[Front] {
        &self.fronts[self.owned.clone()]
    }

    /// This rank's part of the factor.
    pub(crate) fn owned_entries(&self) -> usize {
        self.owned_fronts().iter().map(Front::entries).sum()
    }

    /// The operations of the whole factorisation.
    pub(crate) fn flops(&self) -> f64 {
        self.fronts.iter().map(|front| front.flops() as f64).sum()
    }

    /// The entries of the whole factor.
    pub(crate) fn entries(&self) -> usize {
        self.fronts.iter().map(Front::entries).sum()
    }
}

/// The undirected node graph of all ranks. It is a small part of the matrix, a ninth for solids.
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

/// Links the pieces, and finds their boundaries. `place` gives each node's place in the
/// elimination order, and `starts` the position of each place's first unknown.
fn fronts(pieces: &[Piece], graph: &Graph, place: &[u32], starts: &[usize], rank: usize) -> Vec<Front> {
    let unknowns = |places: &[u32]| {
        let of = |&at: &u32| starts[at as usize] as u32..starts[at as usize + 1] as u32;
        places.iter().flat_map(of).collect::<Vec<_>>()
    };
    let mut fronts: Vec<Front> = Vec::with_capacity(pieces.len());
    let mut orphans: Vec<(usize, Vec<u32>)> = Vec::new();
    let mut seen = Marks::new(place.len());
    for (index, piece) in pieces.iter().enumerate() {
        let end = piece.subtree.end;
        let outside =
            orphans.partition_point(|(front, _)| pieces[*front].subtree.start < piece.subtree.start);
        let children = orphans.split_off(outside);
        let reached = piece.vertices.iter().flat_map(|&node| graph.neighbours(node as usize));
        let reached = reached.map(|&node| place[node as usize]);
        seen.clear();
        let mut later: Vec<u32> =
            (children.iter().flat_map(|(_, later)| later.iter().copied()).chain(reached))
                .filter(|&at| at as usize >= end && seen.insert(at as usize))
                .collect();
        later.sort_unstable();

        let mut front = Front {
            pivots: starts[end - piece.vertices.len()]..starts[end],
            border: later.iter().map(|&at| starts[at as usize + 1] - starts[at as usize]).sum(),
            boundary: if piece.owner == rank { unknowns(&later) } else { Vec::new() },
            runs: Vec::new(),
            children: children.iter().map(|(child, _)| *child).collect(),
            parent: None,
            first: children.first().map_or(index, |(child, _)| fronts[*child].first),
            owner: piece.owner,
            subtree_entries: 0,
        };
        front.subtree_entries = front.entries();
        for (child, later) in children {
            let child = &mut fronts[child];
            child.parent = Some(index);
            front.subtree_entries += child.subtree_entries;
            if piece.owner == rank {
                child.boundary = unknowns(&later);
                child.runs = runs(&child.boundary, &front);
            }
        }
        fronts.push(front);
        orphans.push((index, later));
    }
    fronts
}

fn runs(boundary: &[u32], parent: &Front) -> Vec<Run> {
    let pivots = parent.pivots.len();
    let (mut runs, mut passed) = (Vec::<Run>::new(), 0);
    for (in_child, &position) in boundary.iter().enumerate() {
        let in_parent = if parent.pivots.contains(&(position as usize)) {
            position as usize - parent.pivots.start
        } else {
            passed += parent.boundary[passed..].iter().take_while(|&&other| other < position).count();
            pivots + passed
        };
        match runs.last_mut() {
            Some(run) if run.in_parent + run.len == in_parent && in_parent != pivots => run.len += 1,
            _ => runs.push(Run { in_child, in_parent, len: 1 }),
        }
    }
    runs
}
