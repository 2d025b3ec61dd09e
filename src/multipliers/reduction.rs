//! The reduced system, and the maps of vectors to it and back.

use std::fmt;

use super::detect::{Constraint, Twin};
use super::elimination::{Dof, Elimination};
use super::interface::Interface;
use super::numbering::Numbering;
use super::tuning::{BYTES_PER_FILL, CONTRADICTION, LITTLE_WORK, STIFFNESS_RANGE, WORK_PER_ENTRY};
use super::{Multipliers, Obstacle, Terms};
use crate::comm::Team;
use crate::error::fail;
use crate::krylov::Operator;
use crate::sparse::{Matrix, RowSums};
use crate::{Error, Result};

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
    elimination: Elimination,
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
    ) -> std::result::Result<Self, Obstacle> {
        let (rows, dofs) = (multipliers.rows(), describe_dofs(team, row_sums, &multipliers));
        let max_work = match effort {
            Effort::Limited => LITTLE_WORK + WORK_PER_ENTRY * team.total(matrix.local_entries()),
            Effort::Unlimited => usize::MAX,
        };
        let fill = Obstacle::Fill(rows[0]);
        let elimination = Elimination::new(&multipliers.constraints, &dofs, max_work).ok_or(fill)?;
        let weights = elimination.weights(&dofs, max_work).ok_or(fill)?;
        let mut roles: Vec<Role> =
            weights.into_iter().map(|row| row.map_or(Role::Master, Role::Slave)).collect();
        multipliers.places().for_each(|place| roles[place] = Role::Multiplier);

        let Multipliers { interface, constraints } = multipliers;
        let numbering = Numbering::new(matrix, &rows, block);
        let reduction = Self { interface, constraints, dofs, roles, numbering, elimination };
        let (work, entries) = reduction.product_cost(team, matrix);
        if work > max_work || !team.has_room(BYTES_PER_FILL * entries / team.size()) {
            return Err(fill);
        }
        Ok(reduction)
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

    /// The values of a full field in the reduced rows, with zeros for any multipliers among them.
    pub(crate) fn restrict(&self, field: &[f64]) -> Vec<f64> {
        self.restrict_without(field.to_vec(), |place| self.is_multiplier(place))
    }

    /// The masters' values in a full vector, as a reduced vector.
    pub(crate) fn masters_of(&self, x: &[f64]) -> Vec<f64> {
        self.restrict_without(x.to_vec(), |place| !self.is_master(place))
    }

    /// The inverse of [`Self::masters_of`], with zeros for the slaves and the multipliers.
    pub(crate) fn extend(&self, y: &[f64]) -> Vec<f64> {
        let mut x = self.numbering.extend(1, y);
        self.clear(1, &mut x, |place| !self.is_master(place));
        x
    }

    /// The full displacements T y + u₀ that satisfy the constraints, with zeros for the multipliers. The constraints'
    /// right-hand sides are those in the full `load`, or zero without one. Collective.
    pub(crate) fn displacements(
        &self,
        team: &Team,
        width: usize,
        y: &[f64],
        load: Option<&[f64]>,
    ) -> Vec<f64> {
        let mut u = self.numbering.extend(width, y);
        self.clear(width, &mut u, |place| self.is_multiplier(place));
        let mut values = self.interface.gather(team, width, &u);
        if let Some(load) = load {
            let load = self.interface.gather(team, width, load);
            for (constraint, j) in self.constraints.iter().flat_map(|at| (0..width).map(move |j| (at, j))) {
                values[constraint.multiplier * width + j] = constraint.value(|place| load[place * width + j]);
            }
        }
        self.elimination.solve_for_slaves(width, &mut values);
        self.interface.scatter(width, &values, &mut u, |place| self.is_slave(place));
        u
    }

    /// Tᵀf as a reduced vector, for the full vector of `forces` f. Collective.
    pub(crate) fn condense(&self, team: &Team, mut forces: Vec<f64>) -> Vec<f64> {
        let values = self.balance(1, self.interface.gather(team, 1, &forces));
        self.interface.scatter(1, &values, &mut forces, |place| !self.dofs[place].is_prescribed);
        self.restrict_without(forces, |place| !self.is_master(place))
    }

    /// Writes the multipliers into the full vectors `x`, which hold the [`Self::displacements`] u. `residual` is the
    /// load minus the matrix times those. Collective.
    pub(crate) fn recover_multipliers(&self, team: &Team, width: usize, residual: &[f64], x: &mut [f64]) {
        let residual = self.interface.gather(team, width, residual);
        let mut values = self.balance(width, residual.clone());
        for constraint in &self.constraints {
            let Some(Twin { multiplier, alpha, ratio }) = constraint.twin else { continue };
            for (first, second) in (constraint.multiplier * width..).zip(multiplier * width..).take(width) {
                let (sum, difference) =
                    (values[first], (residual[second] / ratio - residual[first]) / (2.0 * alpha));
                (values[first], values[second]) =
                    ((sum + difference) / 2.0, (sum - difference) / (2.0 * ratio));
            }
        }
        self.interface.scatter(width, &values, x, |place| self.is_multiplier(place));
    }

    /// The reduced right-hand side Tᵀ(f − K u₀) for the full `load`. `matrix` is the caller's, or its border.
    /// Collective.
    pub(crate) fn reduce_load(&self, team: &Team, matrix: &dyn Operator, load: &[f64]) -> Result<Vec<f64>> {
        if !team
            .any(self.interface.own_rows().any(|(place, row)| self.is_multiplier(place) && load[row] != 0.0))
        {
            return Ok(self.condense(team, load.to_vec()));
        }
        let particular = self.displacements(team, 1, &vec![0.0; self.numbering.kept.len()], Some(load));
        Ok(self.condense(team, matrix.residual(team, load, &particular)?))
    }

    /// Computes the full vector `x`, with slaves and multipliers, from the masters `y`. The other arguments are those
    /// of [`Self::reduce_load`]. Collective.
    pub(crate) fn expand(
        &self,
        team: &Team,
        matrix: &dyn Operator,
        y: &[f64],
        load: &[f64],
        x: &mut [f64],
    ) -> Result<()> {
        x.copy_from_slice(&self.displacements(team, 1, y, Some(load)));
        self.recover_multipliers(team, 1, &matrix.residual(team, load, x)?, x);
        Ok(())
    }

    /// Fails if the right-hand side of a redundant constraint contradicts the others. The full vector `prescribed`
    /// holds the values of the DOFs that their own rows prescribe. Collective.
    pub(crate) fn check_consistency(&self, team: &Team, load: &[f64], prescribed: &[f64]) -> Result<()> {
        if self.elimination.redundant.is_empty() {
            return Ok(());
        }
        let u = self.displacements(team, 1, &self.masters_of(prescribed), Some(load));
        let [u, load] = [&u[..], load].map(|vector| self.interface.gather(team, 1, vector));
        let largest = u.iter().fold(0.0, |largest, value| value.abs().max(largest));
        for constraint in self.elimination.redundant.iter().map(|&at| &self.constraints[at]) {
            let (terms, value) = (constraint.terms.iter(), constraint.value(|place| load[place]));
            let violation =
                terms.clone().fold(value, |rest, &(place, coefficient)| rest - coefficient * u[place]);
            if violation.abs() > CONTRADICTION * largest * terms.map(|term| term.1.abs()).sum::<f64>() {
                let row = self.interface.rows[constraint.multiplier];
                fail!(
                    Input,
                    Row(row),
                    "the constraint in row {row} repeats other constraints or supports, but its right-hand side \
                     contradicts them: remove it, or correct its right-hand side"
                );
            }
        }
        Ok(())
    }

    /// Turns forces on the interface into the condensed forces on the masters, and the constraints' forces.
    fn balance(&self, width: usize, mut values: Vec<f64>) -> Vec<f64> {
        let places = values.chunks_exact_mut(width).enumerate();
        places.filter(|&(place, _)| self.is_multiplier(place)).for_each(|(_, values)| values.fill(0.0));
        self.elimination.solve_for_multipliers(width, &mut values);
        values
    }

    fn restrict_without(&self, mut x: Vec<f64>, cleared: impl Fn(usize) -> bool) -> Vec<f64> {
        self.clear(1, &mut x, cleared);
        self.numbering.restrict(&x)
    }

    /// Zeroes full vectors at the `chosen` places.
    fn clear(&self, width: usize, x: &mut [f64], chosen: impl Fn(usize) -> bool) {
        for (_, row) in self.interface.own_rows().filter(|&(place, _)| chosen(place)) {
            x[row * width..][..width].fill(0.0);
        }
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

impl Constraint {
    /// The right-hand side g, given the `load` at each place.
    fn value(&self, load: impl Fn(usize) -> f64) -> f64 {
        let own = load(self.multiplier);
        self.twin.map_or(own, |twin| (own + load(twin.multiplier) / twin.ratio) / 2.0)
    }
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
