//! The structure's vectors as a stack of sectors: a row for each DOF of one sector, with a value for every sector.
//!
//! Each node's DOFs are turned into the frame of its orbit's first node, so that all sectors have the same matrix. A
//! node on the axis has its values in sector 0 alone, and each harmonic takes its own part of them.

use super::interiors::Assignment;
use super::plan::Plan;
use crate::comm::Team;
use crate::factor::Permutation;
use crate::memory::zeroed;
use crate::sparse::Matrix;
use crate::symsor::group::Element;
use crate::symsor::orbits::Orbits;

/// A rank's stack has its rows of one substructure after the other. The last rank's ends with the interface.
pub(super) struct Stacking {
    permutation: Permutation,
    /// The global number of this rank's first node.
    first_node: usize,
    /// Where the interface starts in this rank's stack, which may be at its end.
    pub(super) interface_start: usize,
}

impl Stacking {
    /// Collective.
    pub(super) fn new(
        team: &Team,
        matrix: &Matrix,
        orbits: &Orbits,
        plan: &Plan,
        assignment: &Assignment,
    ) -> Self {
        let (width, sectors) = (plan.width, plan.links.sectors);
        // Each node of a sector has a slot, and the slots are numbered through all ranks.
        let (mut slots, mut starts, mut next) = (vec![0; orbits.len()], Vec::new(), 0);
        for rank in 0..team.size() {
            starts.push(next);
            for (index, part) in plan.substructures.iter().enumerate() {
                let nodes = assignment.nodes_of(team, plan, index, rank);
                let interior = part.interior[nodes.start..].iter().take(nodes.len());
                interior.zip(next..).for_each(|(&orbit, slot)| slots[orbit as usize] = slot);
                next += nodes.len();
            }
        }
        plan.interface.iter().zip(next..).for_each(|(&orbit, slot)| slots[orbit as usize] = slot);
        starts.push(next + plan.interface.len());

        let first_node = matrix.first / width;
        let positions =
            orbits.places[first_node..][..matrix.local_rows() / width].iter().flat_map(|&(orbit, turns)| {
                let sector =
                    (turns as usize + sectors - plan.links.shifts[orbit as usize] as usize) % sectors;
                (slots[orbit as usize] * width..).take(width).map(move |row| (row * sectors + sector) as u32)
            });
        let ranges = starts.iter().map(|slot| slot * width * sectors).collect();
        Self {
            permutation: Permutation::new(team, positions.collect(), ranges),
            first_node,
            interface_start: (next.min(starts[team.rank() + 1]) - starts[team.rank()]) * width * sectors,
        }
    }

    /// The stack of a vector, whose values are lost. Collective.
    pub(super) fn stack(&self, team: &Team, orbits: &Orbits, vector: &mut [f64]) -> Vec<f64> {
        let mut stack = zeroed(self.permutation.rows.len());
        self.turn(team, orbits, vector, (1, orbits.width));
        self.permutation.forward(team, 1, vector, &mut stack);
        stack
    }

    /// The transpose of [`Self::stack`]. Collective.
    pub(super) fn unstack(&self, team: &Team, orbits: &Orbits, stack: &[f64], vector: &mut [f64]) {
        self.permutation.backward(team, 1, stack, vector);
        self.turn(team, orbits, vector, (orbits.width, 1));
    }

    /// Multiplies each node's DOFs by the action of its rotation, whose rows and columns have the given strides.
    fn turn(&self, team: &Team, orbits: &Orbits, vector: &mut [f64], (down, across): (usize, usize)) {
        team.threads.map_shares(vector, orbits.width, |nodes, values| {
            let mut old = vec![0.0; orbits.width];
            let places = &orbits.places[self.first_node..][nodes];
            for (&(orbit, turns), values) in places.iter().zip(values.chunks_exact_mut(orbits.width)) {
                let action = orbits.levels[0].action(Element::rotation(turns as usize));
                let scale = (orbits.stabilisers[orbit as usize] as f64).sqrt();
                old.copy_from_slice(values);
                for (i, value) in values.iter_mut().enumerate() {
                    *value = scale
                        * old
                            .iter()
                            .enumerate()
                            .map(|(j, old)| action[i * down + j * across] * old)
                            .sum::<f64>();
                }
            }
        });
    }
}
