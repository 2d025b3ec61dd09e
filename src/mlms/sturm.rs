//! The Sturm count: how many eigenvalues lie below a value, from the inertia of K − value · M.

use super::pencil::Pencil;
use super::tuning::{
    HIGH_COUNT_RATIO, INFINITE_RATIO, MASSLESS, MASSLESS_CANDIDATES, MASSLESS_MARGIN, PRINTED_MASSLESS,
    SURELY_FINITE_RATIO,
};
use crate::comm::Team;
use crate::factor::{Inertia, inertia};
use crate::sparse::MatrixBuilder;

/// The point at which a Sturm count is taken.
#[derive(Clone, Copy)]
pub(super) struct CountPoint {
    pub(super) value: f64,
    /// The fraction of its own diagonal that is added to K. It moves the eigenvalues that are zero to within
    /// rounding to a known side of 0.
    pub(super) diagonal_shift: f64,
}

impl CountPoint {
    pub(super) fn at(value: f64) -> Self {
        Self { value, diagonal_shift: 0.0 }
    }
}

impl Pencil {
    /// The Sturm count. If its pivots reveal massless mechanisms, they are supported and the count is taken
    /// again. Collective.
    pub(super) fn count_below(&mut self, team: &Team, point: CountPoint) -> usize {
        if point.value == f64::NEG_INFINITY {
            return 0;
        }
        if self.is_buckling {
            // Only positive load factors count.
            let point = CountPoint::at(point.value.min(self.max_factor));
            return if point.value > 0.0 { self.inertia(team, point).negative } else { 0 };
        }
        let Inertia { negative, small, .. } = self.inertia(team, point);
        let is_changed = small > 0 && self.support_massless_mechanisms(team, &mut None);
        let count = if is_changed { self.inertia(team, point).negative } else { negative };
        // This high in the spectrum, the count may include motions that have mass only by rounding.
        if point.value > HIGH_COUNT_RATIO * self.scale { count.min(self.finite_count(team)) } else { count }
    }

    /// The number of finite eigenvalues, which is the rank of M. Unless M is lumped, the first call takes two
    /// or three factorisations. Collective.
    pub(super) fn finite_count(&self, team: &Team) -> usize {
        *self.finite.get_or_init(|| {
            let count =
                |value: f64, massless: f64| self.inertia_with(team, CountPoint::at(value), massless).negative;
            let (mass, rows) = (&self.mass.matrix, 0..self.rows());
            let is_lumped = |row: usize| mass.row(row).all(|(column, _)| column == mass.first + row);
            if !team.any(!rows.clone().all(is_lumped)) {
                // No rounding hides the rank of a diagonal M. A count is needed only where a row that can move has no
                // mass, or so little that its eigenvalue may count as infinite.
                let is_plain = |row: usize| {
                    self.is_at_rest(row)
                        || self.row_stiffness(row)
                            < SURELY_FINITE_RATIO * self.scale * self.mass.diagonal[row]
                };
                let needs_count = team.any(!rows.clone().all(is_plain));
                return if needs_count { count(f64::INFINITY, MASSLESS) } else { self.rows_with_mass };
            }
            // The negative eigenvalues of a singular M show how far its rounding reaches.
            let is_beyond_rounding =
                |&massless: &f64| count(f64::NEG_INFINITY, MASSLESS_MARGIN * massless) == 0;
            let massless = MASSLESS_CANDIDATES.into_iter().find(is_beyond_rounding);
            count(f64::INFINITY, massless.unwrap_or(PRINTED_MASSLESS))
        })
    }

    /// [`Self::finite_count`] if it has been computed, and otherwise its upper bound, the number of rows with mass.
    pub(super) fn known_finite_count(&self) -> usize {
        self.finite.get().copied().unwrap_or(self.rows_with_mass)
    }

    /// The inertia of K − value · M. Motions that are [`MASSLESS`] count as positive at any value.
    /// Collective.
    pub(super) fn inertia(&self, team: &Team, point: CountPoint) -> Inertia {
        self.inertia_with(team, point, MASSLESS)
    }

    /// Assembles the upper triangle of K − value · M, scaled to a diagonal of at most 1, and takes its
    /// inertia. The fraction `massless` of |value| · diag(M) is added, which outweighs any mass below that
    /// fraction.
    fn inertia_with(
        &self,
        team: &Team,
        CountPoint { value, diagonal_shift }: CountPoint,
        massless: f64,
    ) -> Inertia {
        let value = value.clamp(-INFINITE_RATIO * self.scale, INFINITE_RATIO * self.scale);
        let (k, m) = (&self.stiffness, &self.mass);
        let inertial = |row: usize| (value * m.diagonal[row]).abs();
        let weight = |row: usize| {
            let sum = k.diagonal[row].abs() + inertial(row) + diagonal_shift.abs() * self.row_stiffness(row);
            if sum > 0.0 { sum.sqrt().recip() } else { 1.0 }
        };
        let own: Vec<f64> = (0..self.rows()).map(weight).collect();
        let terms = [(k, 1.0), (m, -value)]
            .map(|(part, factor)| (&part.matrix, factor, part.halo.ghosts_of(team, &own)));
        let capacity = (k.matrix.local_entries() + m.matrix.local_entries()) / 2 + 3 * own.len();
        let mut builder = MatrixBuilder::new(team, k.matrix.ranges.clone(), capacity);
        for (row, weight) in own.iter().enumerate() {
            let entries = terms.iter().flat_map(|(matrix, factor, ghosts)| {
                let near = matrix
                    .own
                    .entries(row)
                    .map(|(column, entry)| (matrix.first + column, entry * own[column]));
                let far = matrix
                    .remote
                    .entries(row)
                    .map(|(ghost, entry)| (matrix.ghosts[ghost], entry * ghosts[ghost]));
                let upper = near.chain(far).filter(move |&(column, _)| column >= matrix.first + row);
                upper.map(move |(column, entry)| (column, entry * factor * weight))
            });
            let added = massless * inertial(row) + diagonal_shift * self.row_stiffness(row);
            builder.push_row(entries.chain([(k.matrix.first + row, added * weight * weight)]));
        }
        inertia(team, &self.tree, &builder.finish())
    }
}
