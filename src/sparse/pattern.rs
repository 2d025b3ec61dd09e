//! The sparsity pattern of one triangle of a symmetric matrix, in node blocks and in the order of the
//! Gauss-Seidel sweeps.

use super::schedule::{Schedule, earlier_ghosts, local_order};
use super::{Matrix, Nodes, sorted_set};
use crate::comm::{Halo, Team};
use crate::graph::{Graph, NONE, positions};
use crate::memory::{Aligned, bytes};

/// Which blocks a [`super::Triangle`] stores, and how its vectors are laid out.
///
/// A vector holds `stride` values for each node, in sweep order, and then for each ghost node. Component c of
/// node i has the *slot* i·stride + c. Slots without a DOF are padding, and stay zero.
pub(crate) struct Pattern {
    /// The DOFs per node.
    pub(crate) width: usize,
    /// `width`, rounded up to a power of two.
    pub(crate) stride: usize,
    /// For each node, the earlier nodes and the ghosts that it is coupled with.
    pub(crate) lower: Graph,
    /// The parallel schedule of the interior nodes, which are coupled to no ghost. The interface nodes follow
    /// them.
    pub(super) schedule: Schedule,
    pub(crate) halo: Halo,
    /// The slot of each local row.
    pub(crate) slots: Vec<u32>,
    /// The local row of each slot that this rank owns, or [`NONE`] for padding.
    pub(crate) rows: Vec<u32>,
    /// The slot of each ghost column of the matrix, or [`NONE`] where the other rank has the block.
    pub(super) ghost_slots: Vec<u32>,
    /// The halo of the matrix's ghost columns.
    pub(super) column_halo: Halo,
}

impl Pattern {
    /// Collective.
    pub(crate) fn new(team: &Team, matrix: &Matrix, nodes: &Nodes) -> Self {
        let (count, width) = (nodes.len(), nodes.width);
        let stride = width.next_power_of_two();
        let graph = nodes.graph(&team.threads, &[(&matrix.own, &nodes.of_rows())], 0, count);
        let earlier = earlier_ghosts(team, matrix);
        let ghosts_of = |node: u32| {
            let columns = nodes.rows(node as usize).flat_map(|row| matrix.remote.columns(row));
            columns.map(|&ghost| ghost as usize).filter(|&ghost| earlier[ghost])
        };

        let (interface, interior): (Vec<u32>, Vec<u32>) =
            local_order(&graph).into_iter().partition(|&node| ghosts_of(node).next().is_some());
        let mut order = Vec::with_capacity(count);
        let schedule = Schedule::new(&graph, interior, team.threads.count(), &mut order);
        order.extend(interface);
        let position = positions(&order, count);

        let mut slots = vec![0; matrix.local_rows()];
        for (node, &at) in position.iter().enumerate() {
            nodes.components(node).for_each(|(row, c)| slots[row] = at * stride as u32 + c as u32);
        }

        let (node_ranges, column_halo) = (team.ranges(count), matrix.halo(team));
        let first_slot = node_ranges[team.rank()] * stride;
        let global =
            column_halo.fetch_with(team, 1, |row, message| message.push(first_slot + slots[row] as usize));
        let wanted = global.iter().zip(&earlier).filter(|(_, earlier)| **earlier);
        let ghost_nodes = sorted_set(wanted.map(|(slot, _)| slot / stride));
        let ghost_slot = |(&slot, &earlier): (&usize, &bool)| {
            let node = count + ghost_nodes.partition_point(|&node| node < slot / stride);
            if earlier { (node * stride + slot % stride) as u32 } else { NONE }
        };
        let ghost_slots: Vec<u32> = global.iter().zip(&earlier).map(ghost_slot).collect();

        let lower = Graph::build(&team.threads, count, graph.targets.len() / 2, || {
            |at: usize, list: &mut Vec<u32>| {
                let neighbours = graph.neighbours(order[at] as usize).iter().map(|&to| position[to as usize]);
                list.extend(neighbours.filter(|&to| (to as usize) < at));
                if at >= schedule.end() {
                    list.extend(sorted_set(
                        ghosts_of(order[at]).map(|ghost| ghost_slots[ghost] / stride as u32),
                    ));
                }
            }
        });
        let (halo, rows) = (Halo::new(team, &node_ranges, &ghost_nodes), positions(&slots, count * stride));
        Self { width, stride, lower, schedule, halo, slots, rows, ghost_slots, column_halo }
    }

    /// The number of nodes on this rank.
    pub(crate) fn nodes(&self) -> usize {
        self.lower.len()
    }

    /// The length of a vector without its ghosts.
    pub(crate) fn own_len(&self) -> usize {
        self.rows.len()
    }

    /// The length of a vector.
    pub(crate) fn len(&self) -> usize {
        self.own_len() + self.halo.ghost_count() * self.stride
    }

    pub(crate) fn vector(&self) -> Aligned {
        Aligned::zeroed(self.len())
    }

    /// The (component, local row) pairs of the node at a position of the sweep order.
    pub(crate) fn components(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        let rows = self.rows[node * self.stride..][..self.width].iter().enumerate();
        rows.filter(|(_, row)| **row != NONE).map(|(component, &row)| (component, row as usize))
    }

    /// Copies a vector in the order of the rows into its slots.
    pub(crate) fn import(&self, team: &Team, by_row: &[f64], by_slot: &mut [f64]) {
        team.threads.map_shares(&mut by_slot[..self.own_len()], 1, |slots, values| {
            for (&row, value) in self.rows[slots].iter().zip(values) {
                *value = by_row.get(row as usize).copied().unwrap_or(0.0);
            }
        });
    }

    /// The inverse of [`Self::import`].
    pub(crate) fn export(&self, team: &Team, by_slot: &[f64], by_row: &mut [f64]) {
        team.threads.map_shares(by_row, 1, |rows, values| {
            self.slots[rows].iter().zip(values).for_each(|(&slot, value)| *value = by_slot[slot as usize]);
        });
    }

    pub(crate) fn bytes(&self) -> usize {
        bytes(&self.lower.starts) + bytes(&self.lower.targets) + bytes(&self.slots) + bytes(&self.rows)
    }
}
