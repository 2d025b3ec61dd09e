//! The interiors of the substructures, which have one real factor for all sectors and all harmonics.

use std::ops::Range;
use std::sync::Arc;

use super::interface::triangle;
use super::plan::{Plan, Substructure};
use super::schedule::deal;
use crate::comm::Team;
use crate::factor::{CondensedLoads, PartialFactor, Pivots, Tree};
use crate::graph::positions;
use crate::memory::{offsets, pieces, zeroed};
use crate::sparse::small::add_product;
use crate::sparse::vector::add_scaled;
use crate::sparse::{Matrix, MatrixBuilder, Nodes};
use crate::symsor::group::Element;
use crate::symsor::orbits::Orbits;
use crate::symsor::sector::Sector;
use crate::symsor::tuning::{MAX_DEALT_IMBALANCE, MIN_BLOCKS_PER_THREAD, NULL_PIVOT};

/// Which ranks work on which substructures. They are dealt out to the ranks if that balances the work. Otherwise all
/// ranks share each of them.
///
/// A substructure's matrix has the rows of the interior and then those of the boundary. Its vectors are stored by
/// rows, with a value for each sector.
pub(super) struct Assignment {
    is_shared: bool,
    /// For each substructure, the rank that has the rows of its boundary.
    holders: Vec<usize>,
    /// The substructures that this rank works on.
    own: Vec<usize>,
}

impl Assignment {
    pub(super) fn new(team: &Team, plan: &Plan) -> Self {
        let flops: Vec<f64> = plan.substructures.iter().map(|part| plan.flops_of(part)).collect();
        let (mut holders, heaviest) = deal(&flops, team.size());
        let is_shared = heaviest * team.size() as f64 > MAX_DEALT_IMBALANCE * flops.iter().sum::<f64>();
        if is_shared {
            holders.fill(team.size() - 1);
        }
        let own = (0..holders.len()).filter(|&index| is_shared || holders[index] == team.rank()).collect();
        Self { is_shared, holders, own }
    }

    /// The nodes of a substructure's matrix whose rows `rank` has.
    pub(super) fn nodes_of(&self, team: &Team, plan: &Plan, index: usize, rank: usize) -> Range<usize> {
        let (part, is_holder) = (&plan.substructures[index], rank == self.holders[index]);
        let start_of = |rank: usize| part.interior.len() * rank / team.size();
        let first = if self.is_shared { start_of(rank) } else { 0 };
        match (is_holder, self.is_shared) {
            (true, _) => first..part.interior.len() + part.boundary.len(),
            (false, true) => first..start_of(rank + 1),
            (false, false) => 0..0,
        }
    }

    /// Calls `work` for each of this rank's substructures, with the team that shares it, its index and its item.
    fn map<T: Send, R: Send>(
        &self,
        team: &Team,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(&Team, usize, T) -> R + Send + Sync,
    ) -> Vec<R> {
        let items = self.own.iter().copied().zip(items);
        if self.is_shared {
            return items.map(|(index, item)| work(team, index, item)).collect();
        }
        let within = team.threads.when(self.own.len() < MIN_BLOCKS_PER_THREAD * team.threads.count());
        team.threads.map(items, |(index, item)| work(&Team::alone(within), index, item))
    }

    /// The matrices of this rank's substructures. Collective.
    pub(super) fn matrices(
        &self,
        team: &Team,
        plan: &Plan,
        orbits: &Orbits,
        sector: &Sector,
    ) -> Vec<Matrix<'static>> {
        let nodes = self.own.iter().map(|&index| self.nodes_of(team, plan, index, team.rank()));
        self.map(team, nodes, |team, index, nodes| {
            matrix(team, plan, orbits, sector, &plan.substructures[index], nodes)
        })
    }

    /// Orders the interiors of those `matrices`. Collective.
    pub(super) fn trees(&self, team: &Team, plan: &Plan, matrices: &[Matrix]) -> Vec<Arc<Tree>> {
        self.map(team, matrices, |team, index, matrix| {
            let nodes = Nodes::uniform(matrix, plan.width);
            Arc::new(Tree::of_interior(
                team,
                matrix,
                &nodes,
                plan.substructures[index].interior.len() * plan.width,
            ))
        })
    }
}

/// The rows of some `nodes` of a substructure's matrix. Those of the boundary are left empty, since the condensation
/// does not read them. Collective.
fn matrix(
    team: &Team,
    plan: &Plan,
    orbits: &Orbits,
    sector: &Sector,
    part: &Substructure,
    nodes: Range<usize>,
) -> Matrix<'static> {
    let (width, places) = (plan.width, positions(&part.interior, plan.links.len()));
    let own = &part.interior[nodes.start..nodes.end.min(part.interior.len())];
    let entries = own.iter().map(|&orbit| plan.links.of(orbit).len() * width * width).sum();
    let mut builder = MatrixBuilder::new(team, team.ranges(nodes.len() * width), entries);
    let (mut others, mut blocks) = (Vec::new(), Vec::new());
    for &orbit in own {
        others.clear();
        blocks.clear();
        for link in plan.links.of(orbit) {
            let on_boundary = plan.boundary_node(link.other, link.turns);
            others.push(on_boundary.map_or(places[link.other as usize] as usize, |node| {
                part.interior.len() + part.boundary.partition_point(|&other| other > node)
            }));
            let (entry, first) = (link.entries(sector, width), blocks.len());
            if plan.links.is_on_axis[link.other as usize] {
                // Another sector sees the same node, in a frame that is turned.
                let action = orbits.levels[0].action(Element::rotation(link.turns as usize));
                blocks.resize(first + width * width, 0.0);
                add_product(&mut blocks[first..], (width, width, width), entry, |at| {
                    action[at % width * width + at / width]
                });
            } else {
                (0..width).for_each(|i| blocks.extend((0..width).map(|j| entry(i, j))));
            }
        }
        for i in 0..width {
            let row = others.iter().zip(blocks.chunks_exact(width * width));
            builder.push_row(row.flat_map(|(other, block)| {
                (other * width..).zip(block[i * width..][..width].iter().copied())
            }));
        }
    }
    (own.len() * width..nodes.len() * width).for_each(|_| builder.push_row([]));
    builder.finish()
}

/// The factors of this rank's substructures.
pub(super) struct Interiors {
    assignment: Assignment,
    factors: Vec<PartialFactor>,
}

impl Interiors {
    /// Factors the interiors, and returns them with the Schur complements of all substructures. Collective.
    pub(super) fn new(
        team: &Team,
        plan: &Plan,
        assignment: Assignment,
        matrices: Vec<Matrix>,
        trees: &[Arc<Tree>],
    ) -> (Self, Vec<Vec<f64>>) {
        let factored = assignment.map(team, matrices.into_iter().zip(trees), |team, _, (matrix, tree)| {
            PartialFactor::new(team, tree.clone(), matrix, Pivots::Signed(NULL_PIVOT))
        });
        let (mut factors, mut complements) = (Vec::new(), vec![Vec::new(); plan.substructures.len()]);
        for (&index, (factor, complement)) in assignment.own.iter().zip(factored) {
            factors.push(factor);
            complements[index] = complement;
        }
        for (complement, part) in complements.iter_mut().zip(&plan.substructures) {
            if complement.is_empty() {
                *complement = zeroed(triangle(part.boundary.len() * plan.width));
            }
            team.sum_each(complement);
        }
        (Self { assignment, factors }, complements)
    }

    /// The null and the negative pivots of the substructures whose boundary this rank holds.
    pub(super) fn defects(&self, team: &Team) -> [usize; 2] {
        let Assignment { holders, own, .. } = &self.assignment;
        let held = own.iter().zip(&self.factors).filter(|(index, _)| holders[**index] == team.rank());
        let inertias = held.map(|(_, factor)| factor.inertia());
        inertias.fold([0, 0], |[null, negative], inertia| [null + inertia.null, negative + inertia.negative])
    }

    pub(super) fn bytes(&self) -> usize {
        self.factors.iter().map(PartialFactor::bytes).sum()
    }

    /// The forward substitution. `loads` has this rank's rows of one substructure after the other. What the interiors
    /// pass on is added to the loads on the `interface`. Returns what [`Self::expand`] goes on from. Collective.
    pub(super) fn condense(
        &self,
        team: &Team,
        plan: &Plan,
        loads: &[f64],
        interface: &mut [f64],
    ) -> Vec<CondensedLoads> {
        let sectors = plan.links.sectors;
        let starts = offsets(self.lengths(team, plan));
        let loads = starts.windows(2).map(|at| &loads[at[0]..at[1]]);
        let mut condensed =
            self.assignment.map(team, self.factors.iter().zip(loads), |team, _, (factor, loads)| {
                factor.condense(team, sectors, loads)
            });
        self.for_each_boundary_row(plan, &mut condensed, interface, |own, shared| {
            add_scaled(shared, 1.0, own)
        });
        condensed
    }

    /// The back substitution, which finds the interiors' `displacements` from those of the `interface`. Collective.
    pub(super) fn expand(
        &self,
        team: &Team,
        plan: &Plan,
        mut condensed: Vec<CondensedLoads>,
        interface: &mut [f64],
        displacements: &mut [f64],
    ) {
        self.for_each_boundary_row(plan, &mut condensed, interface, |own, shared| {
            own.copy_from_slice(shared)
        });
        let items = self.factors.iter().zip(condensed).zip(pieces(displacements, self.lengths(team, plan)));
        let sectors = plan.links.sectors;
        self.assignment
            .map(team, items, |team, _, ((factor, condensed), x)| factor.expand(team, sectors, condensed, x));
    }

    /// The number of values in this rank's rows of each of its substructures.
    fn lengths(&self, team: &Team, plan: &Plan) -> impl Iterator<Item = usize> {
        let nodes = |&index: &usize| self.assignment.nodes_of(team, plan, index, team.rank()).len();
        self.assignment.own.iter().map(nodes).map(|nodes| nodes * plan.width * plan.links.sectors)
    }

    /// Pairs the values in each row of the substructures' boundaries with those of the same nodes in the `interface`.
    fn for_each_boundary_row(
        &self,
        plan: &Plan,
        condensed: &mut [CondensedLoads],
        interface: &mut [f64],
        visit: impl Fn(&mut [f64], &mut [f64]),
    ) {
        let sectors = plan.links.sectors;
        for (&index, loads) in self.assignment.own.iter().zip(condensed) {
            let boundary = plan.substructures[index].boundary.iter();
            for (node, rows) in boundary.zip(loads.boundary.chunks_exact_mut(plan.width * sectors)) {
                let shared =
                    interface[node.position as usize * plan.width * sectors..].chunks_exact_mut(sectors);
                for (own, shared) in rows.chunks_exact_mut(sectors).zip(shared) {
                    own.rotate_right(node.turns as usize);
                    visit(own, shared);
                    own.rotate_left(node.turns as usize);
                }
            }
        }
    }
}
