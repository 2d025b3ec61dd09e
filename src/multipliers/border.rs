//! The few entries of a matrix that are needed to map loads to the reduced system and solutions back.

use super::Reduction;
use super::tuning::ASYMMETRY;
use crate::Result;
use crate::comm::{Halo, Team};
use crate::krylov::Operator;
use crate::sparse::{Asymmetry, Matrix, MatrixBuilder, random};

/// The rows and columns of a matrix that belong to slaves or multipliers. As an operator it can stand in for the
/// matrix where only those count: in the product with u₀, and in the equilibrium of the slaves.
pub(crate) struct Border {
    entries: Matrix<'static>,
    halo: Halo,
}

impl Border {
    /// Collective.
    pub(crate) fn new(team: &Team, reduction: &Reduction, matrix: &Matrix) -> Self {
        let is_dependent =
            |row: usize| reduction.interface.place(row).is_some_and(|place| !reduction.is_master(place));
        let own: Vec<bool> = (matrix.first..).take(matrix.local_rows()).map(is_dependent).collect();
        let remote: Vec<bool> = matrix.ghosts.iter().copied().map(is_dependent).collect();
        let mut builder = MatrixBuilder::new(team, matrix.ranges.clone(), 0);
        for (row, &is_whole) in own.iter().enumerate() {
            let mut parts = [(&matrix.own, &own), (&matrix.remote, &remote)].into_iter();
            if is_whole || parts.any(|(part, chosen)| part.columns(row).iter().any(|&at| chosen[at as usize]))
            {
                builder.push_row(matrix.row(row).filter(|&(column, _)| is_whole || is_dependent(column)));
            } else {
                builder.push_row([]);
            }
        }
        let entries = builder.finish();
        Self { halo: entries.halo(team), entries }
    }

    /// Compares each constraint with its multiplier's column, of which the reduced matrix shows nothing. Returns the
    /// largest difference, if it is more than rounding. Collective.
    pub(crate) fn asymmetry(&self, team: &Team, reduction: &Reduction) -> Option<Asymmetry> {
        let Reduction { interface, dofs, constraints, .. } = reduction;
        // Friction may act on DOFs that are in no constraint. Like a multiplier, they count as of median stiffness.
        let median = dofs[constraints[0].multiplier];
        // The product of a row or a column with a random vector, which leaves out the rows that `MatZeroRows` changes.
        let probe = |row: usize| match interface.place(row) {
            Some(place) if dofs[place].is_prescribed || reduction.is_multiplier(place) => 0.0,
            place => place.map_or(median, |place| dofs[place]).flexibility * (1.5 + 0.5 * random(row as u64)),
        };
        let mut of_columns = vec![0.0; interface.len()];
        for row in 0..self.entries.local_rows() {
            for (place, value) in
                self.entries.row(row).filter_map(|entry| Some((interface.place(entry.0)?, entry.1)))
            {
                of_columns[place] += value * probe(self.entries.first + row);
            }
        }
        team.sum_each(&mut of_columns);
        let differences = constraints.iter().map(|constraint| {
            let terms = constraint.terms.iter().map(|&(place, value)| value * probe(interface.rows[place]));
            let difference = terms.clone().sum::<f64>() - of_columns[constraint.multiplier];
            let size = difference.abs() / terms.map(f64::abs).sum::<f64>().max(f64::MIN_POSITIVE);
            Asymmetry { row: interface.rows[constraint.multiplier], size }
        });
        differences.filter(|asymmetry| asymmetry.size > ASYMMETRY).max_by(|a, b| a.size.total_cmp(&b.size))
    }
}

impl Operator for Border {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.entries.multiply(team, &self.halo, x, y);
        Ok(())
    }
}
