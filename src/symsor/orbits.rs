//! The orbits of the whole structure's nodes. An orbit is the set of nodes that a group takes one node to, and each
//! ring may have a group of its own.

use std::f64::consts::TAU;
use std::ops::Range;

use super::action::Vector;
use super::confirm::Confirmed;
use super::group::{Element, Group, Harmonic};
use super::rings::Orders;
use super::tuning::SECTOR_EDGE_ANGLE;
use crate::graph::{Graph, NONE};
use crate::sparse::sorted_set;

/// The orbits that share a group. The first level has the whole structure's group, and each later one a larger
/// group.
pub(super) struct Level {
    pub(super) group: Group,
    pub(super) orbits: Range<usize>,
    /// For each element g, the matrix T(g) that transforms a node's DOFs.
    actions: Vec<Vec<f64>>,
}

impl Level {
    pub(super) fn action(&self, g: Element) -> &[f64] {
        &self.actions[self.group.index(g)]
    }
}

pub(super) struct Orbits {
    /// The DOFs per node.
    pub(super) width: usize,
    pub(super) levels: Vec<Level>,
    /// For each orbit, the node g·p for each element g, where p is the orbit's first node. A node on a mirror or on
    /// the axis appears once for each element that leaves it in place.
    pub(super) members: Graph,
    /// For each node, its orbit and the index of an element that takes p to it.
    pub(super) places: Vec<(u32, u32)>,
    /// The level of each orbit.
    level_of: Vec<u8>,
    /// The size of each orbit's stabiliser: how many elements leave a node of it in place.
    pub(super) stabilisers: Vec<usize>,
}

impl Orbits {
    /// If there are `points`, the orbits' first nodes are chosen so that they make up one sector.
    pub(super) fn new(confirmed: &Confirmed, orders: &Orders, points: &[Vector]) -> Self {
        let (symmetry, width) = (&confirmed.symmetry, confirmed.kind.width());
        let mut orbits = Self {
            width,
            levels: Vec::new(),
            members: Graph::default(),
            places: vec![(NONE, 0); orders.of_node.len()],
            level_of: Vec::new(),
            stabilisers: Vec::new(),
        };
        let distinct = orders.of_node.chunk_by(|a, b| a == b).map(|run| run[0]);
        for order in sorted_set(distinct) {
            let (group, first) = (Group { order, ..symmetry.group() }, orbits.members.len());
            for node in (0..orders.of_node.len()).filter(|&node| orders.of_node[node] == order) {
                if orbits.places[node].0 == NONE {
                    let orbit = |node: u32| {
                        let seeds =
                            [Some(node), symmetry.mirror.as_ref().map(|mirror| mirror[node as usize])];
                        let turned = |seed| {
                            std::iter::successors(Some(seed), |&node| Some(orders.next[node as usize]))
                                .take(order)
                        };
                        seeds.into_iter().flatten().flat_map(turned)
                    };
                    let angle = |node: u32| {
                        let angle =
                            points.get(node as usize).map_or(0.0, |&at| symmetry.frame.cylindrical(at)[1]);
                        ((angle + SECTOR_EDGE_ANGLE).rem_euclid(TAU), node)
                    };
                    let first = orbit(node as u32).map(angle).min_by(|a, b| a.0.total_cmp(&b.0));
                    orbits.add(orbit(first.map_or(node as u32, |first| first.1)).collect());
                }
            }
            let actions =
                group.elements().map(|g| confirmed.kind.action(&symmetry.frame.element(group, g))).collect();
            orbits.levels.push(Level { group, orbits: first..orbits.members.len(), actions });
        }
        orbits
    }

    fn add(&mut self, members: Vec<u32>) {
        for (index, &node) in members.iter().enumerate().rev() {
            self.places[node as usize] = (self.members.len() as u32, index as u32);
        }
        self.stabilisers.push(members.iter().filter(|&&node| node == members[0]).count());
        self.level_of.push(self.levels.len() as u8);
        self.members.push(members);
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    pub(super) fn level_index(&self, orbit: usize) -> usize {
        self.level_of[orbit].into()
    }

    pub(super) fn level(&self, orbit: usize) -> &Level {
        &self.levels[self.level_index(orbit)]
    }

    /// Whether an element that leaves the orbit's first node in place couples a harmonic's cosine and sine parts.
    pub(super) fn is_mixing(&self, orbit: usize) -> bool {
        let members = self.members.neighbours(orbit);
        let mut elements = self.level(orbit).group.elements().zip(members);
        self.stabilisers[orbit] > 1 && elements.any(|(h, node)| *node == members[0] && h.turns != 0)
    }

    /// The distinct nodes of an orbit.
    pub(super) fn nodes(&self, orbit: usize) -> impl Iterator<Item = usize> {
        let members = self.members.neighbours(orbit).iter().map(|&node| node as usize).enumerate();
        members.filter(|&(index, node)| self.places[node].1 as usize == index).map(|(_, node)| node)
    }

    /// A node that some elements h leave in place has fewer unknowns in a harmonic than other nodes have. Returns
    /// the projector Π = mean of ρ(h) ⊗ T(h) onto them, or `None` if only the identity leaves the node in place.
    pub(super) fn projector(&self, orbit: usize, harmonic: Harmonic) -> Option<Vec<f64>> {
        if self.stabilisers[orbit] == 1 {
            return None;
        }
        let (level, members, width) = (self.level(orbit), self.members.neighbours(orbit), self.width);
        let size = level.group.dimension(harmonic) * width;
        let mut projector = vec![0.0; size * size];
        for (h, _) in level.group.elements().zip(members).filter(|(_, node)| **node == members[0]) {
            let (rho, action) = (level.group.represent(harmonic, h), level.action(h));
            for (at, entry) in projector.iter_mut().enumerate() {
                let (i, j) = (at / size, at % size);
                *entry += rho[i / width][j / width] * action[i % width * width + j % width]
                    / self.stabilisers[orbit] as f64;
            }
        }
        Some(projector)
    }
}
