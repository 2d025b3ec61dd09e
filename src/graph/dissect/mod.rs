//! The fill-reducing ordering: nested dissection, with minimum fill in the smallest parts.
//!
//! 1. Vertices that can follow a neighbour, such as mid-side nodes, are set aside (`skeleton`).
//! 2. The rest is bisected recursively (`part`, `schedule`). A level set gives a cheap separator (`level_sets`).
//!    The costlier its front, the more trials are made at a better one (`multilevel`, `moves`, `flow`), and the most
//!    promising is taken (`forecast`).
//! 3. Small parts are ordered by minimum fill, and their fronts are amalgamated (`minimum_fill`).
//! 4. The vertices that were set aside join their fronts, and each front is sorted for a fast extend-add.

mod bisection;
mod flow;
mod forecast;
mod level_sets;
mod minimum_fill;
mod moves;
mod multilevel;
mod part;
mod schedule;
mod skeleton;
#[cfg(test)]
mod tests;

use std::ops::Range;

use self::bisection::{SEPARATOR, Weighted};
use self::part::Part;
use self::skeleton::Skeleton;
use super::tuning::{SECONDS_PER_FACTOR_ENTRY, SECONDS_PER_FLOP, SECONDS_PER_FRONT, SECONDS_PER_FRONT_ENTRY};
use super::{Graph, NONE};
use crate::comm::Team;

/// A node of the assembly tree: a separator, or a supernode of a part that is too small to bisect. A separator has two
/// children, and no vertices if they are not connected. The other nodes have any number of children.
#[derive(Debug, PartialEq)]
pub(crate) struct DissectionNode {
    /// The positions of its subtree's vertices in the elimination order; its own come last.
    pub(crate) subtree: Range<usize>,
    pub(crate) vertices: Vec<u32>,
}

/// Dissects the undirected `graph`, which every rank passes whole. `weights` are the DOFs of each vertex. Returns the
/// nodes of the tree in postorder. They are the same on every rank, and for any number of ranks and threads. Collective.
pub(crate) fn dissect(team: &Team, graph: &Graph, weights: &[u32]) -> Vec<DissectionNode> {
    let skeleton = Skeleton::new(graph, weights);
    let supernodes = sort_siblings(schedule::supernodes(team, &skeleton.weighted), &skeleton.members);
    expand(graph, &skeleton.members, &supernodes)
}

/// Sorts the children of each supernode by the mean number of their subtrees' vertices. Ranks own consecutive subtrees
/// as they own consecutive rows, so fewer rows then have to change their rank.
fn sort_siblings(supernodes: Vec<Supernode>, members: &Graph) -> Vec<Supernode> {
    #[derive(Default)]
    struct Subtree {
        supernodes: Vec<Supernode>,
        sum: f64,
        count: f64,
    }
    let mut subtrees: Vec<Subtree> = Vec::new();
    for supernode in supernodes {
        let mut children = subtrees.split_off(subtrees.len() - supernode.children);
        children.sort_by(|a, b| (a.sum / a.count).total_cmp(&(b.sum / b.count)));
        let join = |mut whole: Subtree, child: Subtree| {
            whole.supernodes.extend(child.supernodes);
            Subtree { sum: whole.sum + child.sum, count: whole.count + child.count, ..whole }
        };
        let mut whole = children.into_iter().reduce(join).unwrap_or_default();
        whole.sum += supernode
            .vertices
            .iter()
            .map(|&vertex| f64::from(members.neighbours(vertex as usize)[0]))
            .sum::<f64>();
        whole.count += supernode.vertices.len() as f64;
        whole.supernodes.push(supernode);
        subtrees.push(whole);
    }
    subtrees.into_iter().flat_map(|subtree| subtree.supernodes).collect()
}

/// One bisection of an undirected `graph` with `weight` DOFs on each vertex: the two sides, and the separator between
/// them. There is none if the graph is best left whole.
pub(crate) fn separate(graph: &Graph, weight: u32) -> Option<([Vec<u32>; 2], Vec<u32>)> {
    let (weights, loads) = (vec![weight; graph.len()], vec![weight as f32; graph.len()]);
    let part = Part::whole(&Weighted { graph: graph.clone(), weights, loads });
    let bisection = part.bisection((0..part.trials().min(1)).map(|index| part.trial(index)).collect())?;
    Some(([0, 1].map(|side| bisection.vertices(side)), bisection.vertices(SEPARATOR)))
}

/// Vertices of the skeleton that are eliminated in one front. A list of supernodes in postorder describes a tree.
struct Supernode {
    children: usize,
    vertices: Vec<u32>,
}

/// A model of the time that the factorisation spends on a front with so many pivot and boundary DOFs.
fn front_seconds(pivots: f64, boundary: f64) -> f64 {
    let order = pivots + boundary;
    SECONDS_PER_FLOP * pivots * (pivots * pivots / 3.0 + boundary * order)
        + SECONDS_PER_FRONT_ENTRY * order * order / 2.0
        + SECONDS_PER_FACTOR_ENTRY * pivots * (pivots / 2.0 + boundary)
        + SECONDS_PER_FRONT
}

/// The tree of the whole `graph`, from the `supernodes` of its skeleton and the `members` of the skeleton's vertices.
///
/// A node lists its vertices in the order in which the elimination first reaches them. Those that a subtree is coupled
/// to then form a few long runs.
fn expand(graph: &Graph, members: &Graph, supernodes: &[Supernode]) -> Vec<DissectionNode> {
    let mut node_of = vec![NONE; graph.len()];
    let mut nodes: Vec<DissectionNode> = Vec::with_capacity(supernodes.len());
    let (mut subtree_starts, mut end) = (Vec::new(), 0);
    for (index, supernode) in (0..).zip(supernodes) {
        let own_start = end;
        for &member in supernode.vertices.iter().flat_map(|&vertex| members.neighbours(vertex as usize)) {
            end += usize::from(node_of[member as usize] == NONE);
            node_of[member as usize] = node_of[member as usize].min(index);
        }
        let start =
            subtree_starts.drain(subtree_starts.len() - supernode.children..).next().unwrap_or(own_start);
        subtree_starts.push(start);
        nodes.push(DissectionNode { subtree: start..end, vertices: Vec::with_capacity(end - own_start) });
    }
    for &vertex in supernodes.iter().flat_map(|supernode| &supernode.vertices) {
        let kept = members.neighbours(vertex as usize)[0];
        for &reached in std::iter::once(&kept).chain(graph.neighbours(kept as usize)) {
            if let Some(node) =
                nodes.get_mut(std::mem::replace(&mut node_of[reached as usize], NONE) as usize)
            {
                node.vertices.push(reached);
            }
        }
    }
    nodes
}
