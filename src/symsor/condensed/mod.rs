//! The harmonics' blocks, solved by static condensation of the sector's interior.
//!
//! The blocks of a cyclic group differ only where a sector meets the next. So the interior is factored once, in real
//! arithmetic, and is condensed onto the two faces. What remains for each harmonic is a complex Hermitian problem on
//! the cut between two sectors. A solve treats the interiors of all sectors as one block of right-hand sides.

mod cut;
mod harmonics;
mod hermitian;
mod interface;
mod interiors;
mod links;
mod plan;
mod schedule;
mod stacking;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::harmonics::Harmonics;
use self::interface::{Ingredients, triangle};
use self::interiors::{Assignment, Interiors};
use self::links::Links;
use self::plan::Plan;
use self::stacking::Stacking;
use super::action::Vector;
use super::blocks::{Builder, Layout, Totals};
use super::confirm::{Confirmed, FreePart};
use super::orbits::Orbits;
use super::rings::Orders;
use super::sector::Sector;
use super::tuning::{MIN_CONDENSED_ORDER, MIN_CONDENSED_ORDER_WITH_MIRRORS};
use super::{Inner, Options};
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::factor::Tree;
use crate::sparse::{Csr, DiagonalEntry, Matrix};

/// The part of a set-up that depends only on the sector's sparsity pattern.
pub(super) struct Symbolic {
    fingerprint: u64,
    plan: Arc<Plan>,
    /// The elimination trees of this rank's substructures, once they have been needed.
    trees: Option<Vec<Arc<Tree>>>,
}

impl Symbolic {
    /// Returns `previous` if it was made for the same pattern.
    fn new(previous: Option<Self>, orbits: &Orbits, sector: &Sector) -> Self {
        let fingerprint = sector.fingerprint(orbits);
        previous.filter(|previous| previous.fingerprint == fingerprint).unwrap_or_else(|| Self {
            fingerprint,
            plan: Arc::new(Plan::new(Links::new(orbits, sector), orbits.width)),
            trees: None,
        })
    }
}

/// The factors of a condensed structure. Only the rotations of its group are used.
pub(super) struct Condensed {
    pub(super) orbits: Orbits,
    sector: Sector,
    plan: Arc<Plan>,
    stacking: Stacking,
    interiors: Interiors,
    harmonics: Harmonics,
    /// This rank's constrained rows, which are solved apart from the others.
    constrained: Vec<DiagonalEntry>,
    pub(super) totals: Totals,
}

impl Condensed {
    /// Condenses and factors the matrix, unless the options or the operation counts favour a solver for each block.
    /// `symbolic` holds what the previous set-up left, and is left with this one's. Collective.
    ///
    /// # Errors
    /// If the factors do not fit in memory.
    pub(super) fn new(
        team: &Team,
        part: &FreePart,
        confirmed: &Confirmed,
        points: &[Vector],
        options: &Options,
        symbolic: &mut Option<Symbolic>,
    ) -> Result<Option<Self>> {
        let (group, previous) = (confirmed.symmetry.group(), symbolic.take());
        let fewest_sectors = match options.condense {
            None if group.mirror => MIN_CONDENSED_ORDER_WITH_MIRRORS,
            None | Some(true) => MIN_CONDENSED_ORDER,
            Some(false) => return Ok(None),
        };
        if group.order < fewest_sectors || options.wants_local_blocks() || options.inner != Inner::Direct {
            return Ok(None);
        }
        let cyclic = confirmed.without_mirrors();
        let orbits = Orbits::new(&cyclic, &Orders::uniform(&cyclic), points);
        // One sector's rows are enough for the choice, even where the symmetry is only near.
        let mut sector = Sector::new(team, part, &orbits, true);
        let (for_choice, for_factor) = if confirmed.is_exact() { (previous, None) } else { (None, previous) };
        let plan = &symbolic.insert(Symbolic::new(for_choice, &orbits, &sector)).plan;
        if options.condense.is_none() && !plan.is_cheaper_than_blocks(group) {
            return Ok(None);
        }
        if !confirmed.is_exact() {
            sector = Sector::new(team, part, &orbits, false);
        }
        let for_factor = for_factor.filter(|kept| kept.fingerprint == sector.fingerprint(&orbits));
        let current = Symbolic::new(for_factor.or(symbolic.take()), &orbits, &sector);
        Self::factor(team, part, orbits, sector, symbolic.insert(current)).map(Some)
    }

    fn factor(
        team: &Team,
        part: &FreePart,
        orbits: Orbits,
        sector: Sector,
        symbolic: &mut Symbolic,
    ) -> Result<Self> {
        let plan = symbolic.plan.clone();
        let assignment = Assignment::new(team, &plan);
        let matrices = assignment.matrices(team, &plan, &orbits, &sector);
        let trees = symbolic.trees.get_or_insert_with(|| assignment.trees(team, &plan, &matrices));
        let of_trees: usize = trees.iter().map(|tree| tree.peak_bytes()).sum();
        let complement_entries =
            plan.substructures.iter().map(|part| triangle(part.boundary.len() * plan.width));
        let of_complements = size_of::<f64>() * complement_entries.sum::<usize>();
        if !team.has_room(of_trees + of_complements + Harmonics::peak_bytes(team, &plan)) {
            fail!(
                Memory,
                "the factors of one sector and its harmonics do not fit in memory: use cgcg, or more machines"
            );
        }
        let stacking = Stacking::new(team, part.matrix, &orbits, &plan, &assignment);
        let (interiors, complements) = Interiors::new(team, &plan, assignment, matrices, trees);
        let harmonics = Harmonics::new(
            team,
            Ingredients { plan: &plan, orbits: &orbits, sector: &sector, complements: &complements },
        );

        let (inside, between) = (interiors.defects(team), harmonics.defects(&plan));
        let [null_pivots, negative_pivots] =
            [0, 1].map(|at| team.total(plan.links.sectors * inside[at] + between[at]));
        let totals = Totals {
            distinct: plan.links.sectors / 2 + 1,
            null_pivots,
            negative_pivots,
            bytes: team.total(interiors.bytes() + harmonics.bytes() + sector.bytes()),
        };
        let constrained = part.constrained(sector.stiffness);
        Ok(Self { orbits, sector, plan, stacking, interiors, harmonics, constrained, totals })
    }

    /// Computes z ≈ K⁻¹ r, which is exact if the symmetry is. Collective.
    pub(super) fn apply(&self, team: &Team, r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(r);
        self.constrained.iter().for_each(|entry| z[entry.index] = 0.0);
        let mut stack = self.stacking.stack(team, &self.orbits, z);
        let (interiors, own_interface) = stack.split_at_mut(self.stacking.interface_start);
        let mut interface = own_interface.to_vec();
        interface.resize(self.interface_dofs() * self.plan.links.sectors, 0.0);

        let condensed = self.interiors.condense(team, &self.plan, interiors, &mut interface);
        self.harmonics.solve(team, &self.plan, &mut interface);
        self.interiors.expand(team, &self.plan, condensed, &mut interface, interiors);

        own_interface.copy_from_slice(&interface[..own_interface.len()]);
        self.stacking.unstack(team, &self.orbits, &stack, z);
        self.constrained.iter().for_each(|entry| z[entry.index] = r[entry.index] / entry.value);
    }

    /// The DOFs of one sector that remain after the condensation.
    pub(super) fn interface_dofs(&self) -> usize {
        self.plan.interface.len() * self.plan.width
    }

    pub(super) fn substructures(&self) -> usize {
        self.plan.substructures.len()
    }

    /// The matrix that the harmonics' blocks make up, in its real form. Collective.
    pub(super) fn matrix(&self, team: &Team) -> Matrix<'static> {
        let layout = Layout::new(&self.orbits, team.size());
        let coupling = Csr::empty(layout.rows_of(team.rank()).len());
        Builder { orbits: &self.orbits, sector: &self.sector }.whole(team, &layout, &coupling)
    }
}
