//! The choice of slaves, which defines the reduced system.

use std::fmt;

use super::detect::Constraint;
use super::elimination::{Budget, Dof, Elimination};
use super::interface::Interface;
use super::numbering::Numbering;
use super::tuning::{BYTES_PER_FILL, LITTLE_WORK, STIFFNESS_RANGE, WORK_PER_ENTRY};
use super::{Multipliers, Obstacle, Terms};
use crate::Error;
use crate::comm::Team;
use crate::sparse::{Matrix, RowSums};

/// How much work an elimination may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// That of a few iterations, for a method that can factor the whole system instead.
    Limited,
    /// Whatever fits in memory.
    Unlimited,
}

/// The part that a row of the interface plays.
pub(super) enum Role {
    Master,
    /// It follows these masters, with these weights, which are its row of T.
    Slave(Terms),
    Multiplier,
}

/// What was found, for a solver's description. It prints as a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summary {
    multipliers: usize,
    constraints: usize,
    redundant: usize,
    /// The global row of the first redundant constraint.
    first_redundant: Option<usize>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { multipliers, constraints, redundant, first_redundant } = *self;
        let (doubled, slaves) = (multipliers - constraints, constraints - redundant);
        write!(f, "Lagrange multipliers: {multipliers}")?;
        if doubled > 0 {
            write!(f, ", with {doubled} doubled pairs")?;
        }
        write!(f, ", eliminated together with {slaves} slave unknowns")?;
        first_redundant.map_or(Ok(()), |row| {
            write!(f, "; {redundant} constraints, such as row {row}, are redundant and carry no force")
        })
    }
}

/// The elimination of a matrix's constraints.
///
/// *Full* vectors have the caller's local rows, and *reduced* vectors those of the reduced system. Where a method takes
/// a `width`, it works on that many vectors, which are stored by rows.
pub(crate) struct Reduction {
    pub(super) interface: Interface,
    pub(super) constraints: Vec<Constraint>,
    pub(super) dofs: Vec<Dof>,
    pub(super) roles: Vec<Role>,
    pub(super) numbering: Numbering,
    pub(super) elimination: Elimination,
    effort: Effort,
}

impl Reduction {
    /// Picks the slaves. The reduced system keeps the multipliers, as decoupled rows, that share a block of `block`
    /// rows with other DOFs. Collective.
    pub(crate) fn new(
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        multipliers: Multipliers,
        block: usize,
        effort: Effort,
    ) -> Result<Self, Obstacle> {
        let dofs = describe_dofs(team, row_sums, &multipliers);
        Self::with_dofs(team, matrix, dofs, multipliers, block, effort)
    }

    /// The reduction of a later `matrix` of the same model. If the constraints act on the same DOFs, these are judged
    /// by their former stiffness, so that a change of K alone leaves the slaves as they are. Collective.
    pub(crate) fn renewed(
        &self,
        team: &Team,
        matrix: &Matrix,
        row_sums: &RowSums,
        multipliers: Multipliers,
    ) -> Result<Self, Obstacle> {
        let mut dofs = describe_dofs(team, row_sums, &multipliers);
        let kind = |dof: &Dof| (dof.has_stiffness, dof.is_prescribed);
        if multipliers.interface.rows == self.interface.rows
            && dofs.iter().map(kind).eq(self.dofs.iter().map(kind))
        {
            dofs.clone_from(&self.dofs);
        }
        let block = multipliers.block_to_keep(Some(self.block()));
        Self::with_dofs(team, matrix, dofs, multipliers, block, self.effort)
    }

    fn with_dofs(
        team: &Team,
        matrix: &Matrix,
        dofs: Vec<Dof>,
        multipliers: Multipliers,
        block: usize,
        effort: Effort,
    ) -> Result<Self, Obstacle> {
        let work = match effort {
            Effort::Limited => LITTLE_WORK + WORK_PER_ENTRY * team.total(matrix.local_entries()),
            Effort::Unlimited => usize::MAX,
        };
        let budget = Budget { work, entries: team.least_room() / BYTES_PER_FILL };
        let fill = fill(&multipliers.interface, &multipliers.constraints);
        let elimination = Elimination::new(&multipliers.constraints, &dofs, budget).ok_or(fill)?;
        let weights = elimination.weights(&dofs, budget).ok_or(fill)?;
        let mut roles: Vec<Role> =
            weights.into_iter().map(|row| row.map_or(Role::Master, Role::Slave)).collect();
        multipliers.places().for_each(|place| roles[place] = Role::Multiplier);

        let numbering = Numbering::new(matrix, &multipliers.rows(), block);
        let Multipliers { interface, constraints } = multipliers;
        let reduction = Self { interface, constraints, dofs, roles, numbering, elimination, effort };
        reduction.check_product(team, matrix, work).map(|()| reduction)
    }

    /// Fails unless TᵀM T fits in memory. It can be far denser than TᵀK T, as when the reference node of a
    /// distributing coupling has a point mass. Collective.
    pub(crate) fn check_room_for_mass(&self, team: &Team, mass: &Matrix) -> Result<(), Obstacle> {
        self.check_product(team, mass, usize::MAX)
    }

    fn check_product(&self, team: &Team, matrix: &Matrix, max_work: usize) -> Result<(), Obstacle> {
        let (work, entries) = self.product_cost(team, matrix);
        let fits = work <= max_work && team.has_room(BYTES_PER_FILL * entries / team.size());
        if fits { Ok(()) } else { Err(fill(&self.interface, &self.constraints)) }
    }

    pub(crate) fn summary(&self) -> Summary {
        let redundant = &self.elimination.redundant;
        Summary {
            multipliers: self.roles.iter().filter(|role| matches!(role, Role::Multiplier)).count(),
            constraints: self.constraints.len(),
            redundant: redundant.len(),
            first_redundant: redundant
                .iter()
                .min()
                .map(|&at| self.interface.rows[self.constraints[at].multiplier]),
        }
    }

    /// Whether the two reduced systems have the same unknowns, so that one can precondition the other.
    pub(crate) fn has_same_masters(&self, other: &Self) -> bool {
        let dependent = |of: &Self| -> Vec<usize> {
            (0..of.roles.len())
                .filter(|&place| !of.is_master(place))
                .map(|place| of.interface.rows[place])
                .collect()
        };
        self.numbering.omitted == other.numbering.omitted && dependent(self) == dependent(other)
    }

    /// The size of the blocks that were kept whole.
    pub(crate) fn block(&self) -> usize {
        self.numbering.block
    }

    /// The number of the caller's local rows.
    pub(crate) fn full_rows(&self) -> usize {
        self.numbering.full_rows
    }

    /// The caller's local row of each local row of the reduced system.
    pub(crate) fn kept_rows(&self) -> impl Iterator<Item = usize> {
        self.numbering.kept.iter().map(|&row| row as usize)
    }

    /// The caller's global row of a global row of the reduced system.
    pub(crate) fn callers_row(&self, row: usize) -> usize {
        self.numbering.callers_row(row)
    }

    /// Makes an error about the reduced system name the caller's row.
    pub(crate) fn in_callers_rows(&self, error: Error) -> Error {
        error.renumbered(|row| self.callers_row(row))
    }

    pub(super) fn is_master(&self, place: usize) -> bool {
        matches!(self.roles[place], Role::Master)
    }

    pub(super) fn is_slave(&self, place: usize) -> bool {
        matches!(self.roles[place], Role::Slave(_))
    }

    pub(super) fn is_multiplier(&self, place: usize) -> bool {
        matches!(self.roles[place], Role::Multiplier)
    }
}

/// The obstacle of too much fill, which names the longest constraint.
fn fill(interface: &Interface, constraints: &[Constraint]) -> Obstacle {
    let longest = constraints.iter().rev().max_by_key(|constraint| constraint.terms.len());
    Obstacle::Fill(interface.rows[longest.map_or(0, |constraint| constraint.multiplier)])
}

/// What the choice of slaves must know of each place. Collective.
fn describe_dofs(team: &Team, row_sums: &RowSums, multipliers: &Multipliers) -> Vec<Dof> {
    let RowSums { diagonal, coupling } = row_sums;
    let stiff = (0..diagonal.len()).filter(|&row| diagonal[row] > 0.0 && !row_sums.is_decoupled(row));
    let median = team.quantile(&stiff.map(|row| diagonal[row]).collect::<Vec<_>>(), 0.5).unwrap_or(1.0);
    let describe = |(diagonal, coupling): (f64, f64)| {
        let (has_stiffness, is_prescribed) = (diagonal > 0.0, coupling == 0.0);
        let stiffness = if has_stiffness && !is_prescribed { diagonal } else { median };
        let flexibility = stiffness.clamp(median / STIFFNESS_RANGE, median * STIFFNESS_RANGE).sqrt().recip();
        Dof { flexibility, has_stiffness, is_prescribed }
    };
    let [diagonal, coupling] = [diagonal, coupling].map(|sums| multipliers.interface.gather(team, 1, sums));
    let mut dofs: Vec<Dof> = diagonal.into_iter().zip(coupling).map(describe).collect();

    // A DOF without stiffness is as flexible as lets it match, but not outweigh, the others in its constraints.
    let mut matching = vec![f64::INFINITY; dofs.len()];
    for Constraint { terms, .. } in &multipliers.constraints {
        let stiff = terms.iter().filter(|term| dofs[term.0].has_stiffness);
        let Some(largest) = stiff.map(|term| term.1.abs() * dofs[term.0].flexibility).reduce(f64::max) else {
            continue;
        };
        terms.iter().for_each(|&(place, value)| matching[place] = matching[place].min(largest / value.abs()));
    }
    for (dof, flexibility) in dofs.iter_mut().zip(matching) {
        if !dof.has_stiffness && flexibility.is_normal() {
            dof.flexibility = flexibility;
        }
    }
    dofs
}
