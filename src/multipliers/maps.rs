//! The maps of vectors to the reduced system and back.

use super::Reduction;
use super::detect::{Constraint, Twin};
use super::tuning::CONTRADICTION;
use crate::comm::Team;
use crate::error::error;
use crate::krylov::Operator;
use crate::{Error, Result};

/// A redundant constraint whose right-hand side does not follow from those of the others.
pub(crate) struct Mismatch {
    row: usize,
    /// What remains in its row of the residual, whatever the solution.
    pub(crate) residual: f64,
    /// About the force that would close the gap, which does not depend on the scale of the multiplier.
    pub(crate) force: f64,
}

impl Mismatch {
    pub(crate) fn error(&self) -> Error {
        let row = self.row;
        error!(
            Input,
            Row(row),
            "the constraint in row {row} repeats other constraints or supports, but its right-hand side \
             contradicts them: remove it, or correct its right-hand side"
        )
    }
}

impl Reduction {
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

    /// A full `load` without the right-hand sides of the constraints.
    pub(crate) fn forces_of(&self, load: &[f64]) -> Vec<f64> {
        let mut forces = load.to_vec();
        self.clear(1, &mut forces, |place| self.is_multiplier(place));
        forces
    }

    /// The redundant constraints that the full `load` does not suit. The full vector `prescribed` holds the values of
    /// the DOFs that their own rows prescribe. Collective.
    pub(crate) fn mismatches(&self, team: &Team, load: &[f64], prescribed: &[f64]) -> Vec<Mismatch> {
        if self.elimination.redundant.is_empty() {
            return Vec::new();
        }
        let u = self.displacements(team, 1, &self.masters_of(prescribed), Some(load));
        let [u, load] = [&u[..], load].map(|vector| self.interface.gather(team, 1, vector));
        let largest = u.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let mismatch = |constraint: &Constraint| {
            let sum = |factor: &dyn Fn(usize) -> f64| -> f64 {
                constraint.terms.iter().map(|&(place, value)| value.abs() * factor(place)).sum()
            };
            let reached: f64 = constraint.terms.iter().map(|&(place, value)| value * u[place]).sum();
            let residual = (constraint.value(|place| load[place]) - reached).abs();
            let compliance = sum(&|place| self.dofs[place].flexibility.powi(2));
            // A doubled multiplier that has lost its DOFs is in the scale of the stiffness.
            let force = if compliance > 0.0 { residual / compliance } else { residual };
            let row = self.interface.rows[constraint.multiplier];
            (residual > CONTRADICTION * sum(&|_| largest)).then_some(Mismatch { row, residual, force })
        };
        self.elimination.redundant.iter().filter_map(|&at| mismatch(&self.constraints[at])).collect()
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
}

impl Constraint {
    /// The right-hand side g, given the `load` at each place.
    fn value(&self, load: impl Fn(usize) -> f64) -> f64 {
        let own = load(self.multiplier);
        self.twin.map_or(own, |twin| (own + load(twin.multiplier) / twin.ratio) / 2.0)
    }
}
