//! The division of a sector into substructures, which are condensed once, and an interface, which is factored for
//! each harmonic.
//!
//! The interface holds the cut between two sectors. A sector that is long beside its width has a large cut, which as
//! one dense matrix would be expensive. Such a sector is bisected for as long as that saves operations, and the
//! separators join the interface. The interface then has an assembly tree, whose leaves are the pieces of the cut.

use std::ops::Range;

use super::cut::narrow_cut;
use super::links::Links;
use crate::graph::{Graph, Marks, NONE, positions, separate};
use crate::sparse::sorted_set;
use crate::symsor::group::Group;
use crate::symsor::tuning::{
    BLOCK_FLOPS_SHARE, CONDENSATION_OVERHEAD, FRONT_OVERHEAD, MIN_LOOK_AHEAD_FLOPS, OVERHEAD_PER_FRONT_ENTRY,
    OVERHEAD_PER_INTERIOR_DOF, SUBSTRUCTURE_OVERHEAD, UNDIVIDED_CUT,
};

/// A node of the interface in a sector near the one in question.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct BoundaryNode {
    /// The position of its orbit in the interface.
    pub(super) position: u32,
    /// How many sectors further on it lies.
    pub(super) turns: u32,
}

/// A part of the sector that is coupled with the rest of the structure only through the interface.
pub(super) struct Substructure {
    pub(super) interior: Vec<u32>,
    /// The nodes that the interior is coupled with. They descend, so that the rows of the Schur complement run along the
    /// columns of a front. A node on the axis counts as lying in the same sector.
    pub(super) boundary: Vec<BoundaryNode>,
}

/// Nodes of the interface that are eliminated together, as one dense matrix.
pub(super) struct Front {
    /// Their positions in the interface.
    pub(super) pivots: Range<usize>,
    /// The positions of the later nodes that they, or the fronts before them in the tree, are coupled with, ascending.
    pub(super) boundary: Vec<u32>,
    pub(super) children: Vec<usize>,
    /// The substructure whose Schur complement is assembled into it.
    pub(super) substructure: Option<usize>,
}

impl Front {
    /// The positions of all its nodes, ascending.
    pub(super) fn nodes(&self) -> impl Iterator<Item = usize> {
        self.pivots.clone().chain(self.boundary.iter().map(|&position| position as usize))
    }

    /// The number of its nodes.
    pub(super) fn len(&self) -> usize {
        self.pivots.len() + self.boundary.len()
    }
}

/// The plan of a condensation, which depends only on the sector's sparsity pattern. It is the same on every rank.
pub(super) struct Plan {
    pub(super) links: Links,
    /// The DOFs per node.
    pub(super) width: usize,
    /// The orbits of the interface, in the order of their elimination.
    pub(super) interface: Vec<u32>,
    /// The position of each orbit in the interface, or `NONE`.
    pub(super) positions: Vec<u32>,
    /// The fronts of the interface, in postorder.
    pub(super) fronts: Vec<Front>,
    pub(super) substructures: Vec<Substructure>,
}

impl Plan {
    pub(super) fn new(mut links: Links, width: usize) -> Self {
        let (is_on_cut, graph) = (narrow_cut(&mut links), links.graph(|_, _| true));
        let mut planner = Planner {
            graph: &graph,
            is_on_cut,
            width,
            sectors: links.sectors,
            seen: Marks::new(graph.len()),
            interface: Vec::new(),
            fronts: Vec::new(),
            interiors: Vec::new(),
        };
        let whole = planner.piece((0..graph.len() as u32).collect());
        planner.divide(whole, &graph);

        let Planner { interface, mut fronts, interiors, .. } = planner;
        let positions = positions(&interface, graph.len());
        for front in &mut fronts {
            front.boundary = sorted_set(front.boundary.iter().map(|&orbit| positions[orbit as usize]));
        }
        let mut plan = Self { links, width, interface, positions, fronts, substructures: Vec::new() };
        let with_boundary = |interior: Vec<u32>| {
            let links = interior.iter().flat_map(|&orbit| plan.links.of(orbit));
            let mut boundary =
                sorted_set(links.filter_map(|link| plan.boundary_node(link.other, link.turns)));
            boundary.reverse();
            Substructure { interior, boundary }
        };
        plan.substructures = interiors.into_iter().map(with_boundary).collect();
        plan
    }

    /// The node that a link to `orbit` leads to, if it belongs to the interface.
    pub(super) fn boundary_node(&self, orbit: u32, turns: u32) -> Option<BoundaryNode> {
        let position = self.positions[orbit as usize];
        let turns = if self.links.is_on_axis[orbit as usize] { 0 } else { turns };
        (position != NONE).then_some(BoundaryNode { position, turns })
    }

    /// The estimated operations of a substructure's condensation.
    pub(super) fn flops_of(&self, substructure: &Substructure) -> f64 {
        interior_flops(substructure.interior.len() * self.width, substructure.boundary.len() * self.width)
    }

    /// Whether the condensation takes fewer operations than a sparse factor of each real block of `group` would.
    ///
    /// Such a factor is taken to follow the same plan. Without mirrors a block has a cosine and a sine part for each
    /// DOF, which doubles the work in the interior and multiplies that of the interface by 8.
    pub(super) fn is_cheaper_than_blocks(&self, group: Group) -> bool {
        let (width, harmonics) = (self.width, group.order as f64 / 2.0);
        let interior: f64 = self.substructures.iter().map(|part| self.flops_of(part)).sum();
        let of_front = |front: &Front| front_flops(front.pivots.len() * width, front.boundary.len() * width);
        let interface: f64 = self.fronts.iter().map(of_front).sum();
        let overhead = CONDENSATION_OVERHEAD + SUBSTRUCTURE_OVERHEAD * self.substructures.len() as f64;
        let block = if group.mirror { interior + interface } else { 2.0 * interior + 8.0 * interface };
        overhead + interior + harmonics * COMPLEX_COST * interface < BLOCK_FLOPS_SHARE * harmonics * block
    }
}

/// The real operations in a complex one.
pub(super) const COMPLEX_COST: f64 = 4.0;

/// The operations with which a real front is assembled and its pivots are eliminated.
fn front_flops(pivots: usize, boundary: usize) -> f64 {
    let (p, b) = (pivots as f64, boundary as f64);
    p * p * p / 3.0 + p * b * (p + b) + OVERHEAD_PER_FRONT_ENTRY * (p + b).powi(2) + FRONT_OVERHEAD
}

/// An estimate of the operations that condense `interior` DOFs onto `boundary` DOFs. Most go into the top separators,
/// which together have about as many DOFs as the boundary, and which each update all of it.
fn interior_flops(interior: usize, boundary: usize) -> f64 {
    interior.min(boundary) as f64 * (boundary as f64).powi(2) + OVERHEAD_PER_INTERIOR_DOF * interior as f64
}

/// A part of the sector that separators have cut off.
struct Piece {
    orbits: Vec<u32>,
    /// The orbits of those separators that it is coupled with.
    boundary: Vec<u32>,
    /// How many of its orbits lie on the cut.
    cut: usize,
    /// The operations that it takes for all harmonics, if it is not bisected.
    flops: f64,
}

struct Planner<'a> {
    graph: &'a Graph,
    is_on_cut: Vec<bool>,
    width: usize,
    sectors: usize,
    seen: Marks,
    interface: Vec<u32>,
    /// Their boundaries hold orbits, whose positions are yet to be known.
    fronts: Vec<Front>,
    interiors: Vec<Vec<u32>>,
}

impl Planner<'_> {
    fn piece(&mut self, orbits: Vec<u32>) -> Piece {
        self.seen.clear();
        orbits.iter().for_each(|&orbit| _ = self.seen.insert(orbit as usize));
        let neighbours = orbits.iter().flat_map(|&orbit| self.graph.neighbours(orbit as usize));
        let boundary: Vec<u32> =
            neighbours.copied().filter(|&orbit| self.seen.insert(orbit as usize)).collect();
        let cut = orbits.iter().filter(|&&orbit| self.is_on_cut[orbit as usize]).count();
        // The interior touches the cut of its own sector and that of the next.
        let interior =
            interior_flops((orbits.len() - cut) * self.width, (2 * cut + boundary.len()) * self.width);
        let overhead = if cut < orbits.len() { SUBSTRUCTURE_OVERHEAD } else { 0.0 };
        Piece { flops: self.flops_of_front(cut, boundary.len()) + interior + overhead, orbits, boundary, cut }
    }

    /// The operations for all harmonics of a front with these numbers of nodes.
    fn flops_of_front(&self, pivots: usize, boundary: usize) -> f64 {
        COMPLEX_COST * self.sectors as f64 / 2.0 * front_flops(pivots * self.width, boundary * self.width)
    }

    /// Adds the fronts of a piece, whose own graph is `graph`. Returns the index of the last one, and the operations of all.
    fn divide(&mut self, piece: Piece, graph: &Graph) -> (usize, f64) {
        let lengths = (self.interface.len(), self.fronts.len(), self.interiors.len());
        if let Some(divided) = self.bisect(&piece, graph).filter(|&(_, flops)| flops < piece.flops) {
            return divided;
        }
        self.interface.truncate(lengths.0);
        self.fronts.truncate(lengths.1);
        self.interiors.truncate(lengths.2);
        let (cut, interior): (_, Vec<u32>) =
            piece.orbits.iter().partition(|&&orbit| self.is_on_cut[orbit as usize]);
        let substructure = (!interior.is_empty()).then_some(self.interiors.len());
        self.interiors.extend(substructure.map(|_| interior));
        (self.add_front(cut, piece.boundary, Vec::new(), substructure), piece.flops)
    }

    /// [`Self::divide`] with at least one separator, if that has a chance to save operations.
    fn bisect(&mut self, piece: &Piece, graph: &Graph) -> Option<(usize, f64)> {
        let to_orbits = |vertices: &[u32]| {
            vertices.iter().map(|&vertex| piece.orbits[vertex as usize]).collect::<Vec<_>>()
        };
        let (sides, separator) = separate(graph, self.width as u32)?;
        let halves = sides.each_ref().map(|side| self.piece(to_orbits(side)));
        let mut flops = self.flops_of_front(separator.len(), piece.boundary.len());
        // Taking off a blade or the supported nodes saves nothing by itself, but the rest can then be bisected.
        let keeps_cut = halves.iter().any(|half| half.cut as f64 > UNDIVIDED_CUT * piece.cut as f64);
        let may_pay_later = keeps_cut && self.flops_of_front(piece.cut, 0) > MIN_LOOK_AHEAD_FLOPS;
        if !may_pay_later && flops + halves[0].flops + halves[1].flops >= piece.flops {
            return None;
        }
        let mut children = Vec::new();
        for (half, side) in halves.into_iter().zip(&sides) {
            let (child, below) = self.divide(half, &graph.induced(side));
            children.push(child);
            flops += below;
        }
        Some((self.add_front(to_orbits(&separator), piece.boundary.clone(), children, None), flops))
    }

    fn add_front(
        &mut self,
        orbits: Vec<u32>,
        boundary: Vec<u32>,
        children: Vec<usize>,
        substructure: Option<usize>,
    ) -> usize {
        let first = self.interface.len();
        self.interface.extend(orbits);
        self.fronts.push(Front { pivots: first..self.interface.len(), boundary, children, substructure });
        self.fronts.len() - 1
    }
}
