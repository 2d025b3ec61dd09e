//! Massless mechanisms: motions with neither stiffness nor mass, such as the hourglass modes of reduced
//! integration or the drilling rotations of a flat shell.
//!
//! They make the pencil singular: any multiple of one can be added to any mode, and rounding gives it an
//! arbitrary eigenvalue. A support at one DOF of each mechanism removes it, and changes no eigenvalue.

use super::pencil::{OrderedMatrix, Pencil, diagonal_matrix, support_stiffness};
use super::tuning::{MAX_MASS_WEIGHT, NO_ENERGY, NO_MASS, NO_REACTION, RANDOM_LOADS};
use crate::comm::Team;
use crate::factor::{Cholesky, Pivots};
use crate::sparse::small::NULL_PIVOT;
use crate::sparse::{MatrixBuilder, Panel, random};

/// The reaction forces at one supported DOF, each as the root sum of squares over the random loads.
struct Reaction {
    /// The reaction to the inertial loads M a, for random accelerations a. Its square is about the mass of
    /// the motion that the support prevents.
    inertial: f64,
    /// The reaction to the loads diag(M) a.
    lumped: f64,
    /// The sum of the magnitudes of the elastic forces that make up `inertial`.
    elastic: f64,
}

impl Pencil {
    /// Finds and supports the massless mechanisms, unless that has been done. Returns whether the matrices
    /// have changed. Before they do, a `kept` factor of them is dropped, to make room for their copies. Collective.
    ///
    /// Very stiff ties, very light parts and very slender beams also give motions of almost no energy, but a
    /// support there would change the structure. The reactions to random loads tell the two cases apart,
    /// since the support of a mechanism carries no force.
    pub(super) fn support_massless_mechanisms(&mut self, team: &Team, kept: &mut Option<Cholesky>) -> bool {
        if self.massless_mechanisms.is_some() {
            return false;
        }
        // First come the mechanisms that leave a zero pivot, and then those whose pivot is a larger, positive
        // rounding error.
        let singular = self.support_zero_pivots(team, kept, 0.0, |reaction| {
            reaction.inertial <= NO_REACTION * reaction.elastic
        });
        let light = self.support_zero_pivots(team, kept, NO_ENERGY, |reaction| {
            reaction.inertial < NO_MASS.sqrt() * reaction.lumped
        });
        self.massless_mechanisms = Some(singular + light);
        singular + light > 0
    }

    /// Factors K + sM, with s the pencil's scale, after subtracting the fraction `share` of its diagonal.
    /// Then supports each DOF with a zero pivot whose reaction passes `is_mechanism`, and returns their
    /// number. If there are any, the `kept` factor is dropped.
    fn support_zero_pivots(
        &mut self,
        team: &Team,
        kept: &mut Option<Cholesky>,
        share: f64,
        is_mechanism: fn(&Reaction) -> bool,
    ) -> usize {
        let (k, m, s) = (&self.stiffness, &self.mass, self.scale);
        let diagonal = diagonal_matrix(team, &k.matrix, |row| {
            let (elastic, inertial) = (k.diagonal[row].abs(), s * m.diagonal[row]);
            elastic + if elastic > 0.0 { inertial.min(MAX_MASS_WEIGHT * elastic) } else { inertial }
        });
        let terms = [(1.0, &k.matrix), (s, &m.matrix), (-share, &diagonal)];
        let factor = Cholesky::new(team, self.tree.clone(), &terms, Pivots::Positive(NULL_PIVOT));
        if factor.defects.null.is_empty() {
            return 0;
        }
        let mechanisms =
            self.reactions(team, &factor).into_iter().filter(|(_, reaction)| is_mechanism(reaction));
        let supported = team.gather(&mechanisms.map(|(position, _)| position).collect::<Vec<_>>());
        drop(factor);
        if !supported.is_empty() {
            *kept = None;
            self.stiffness = with_supports(team, &self.stiffness, &supported, support_stiffness);
            self.mass = with_supports(team, &self.mass, &supported, |_| 0.0);
            self.rows_with_mass = team.total(self.mass.diagonal.iter().filter(|&&mass| mass > 0.0).count());
            self.finite.take();
        }
        supported.len()
    }

    /// The position of each of this rank's zero pivots in the `factor` of K + sM, with the reaction there.
    fn reactions(&self, team: &Team, factor: &Cholesky) -> Vec<(usize, Reaction)> {
        let (k, m, first) = (&self.stiffness, &self.mass, self.stiffness.matrix.first);
        let draw = |row: usize, j: usize| random(((first + row) * RANDOM_LOADS + j) as u64);
        let mut accelerations = Panel::from_fn(self.rows(), RANDOM_LOADS, draw);
        self.scale_by_mass(team, &mut accelerations);
        let inertial = m.times(team, &accelerations);
        let loads =
            Panel::from_fn(self.rows(), 2 * RANDOM_LOADS, |row, j| match j.checked_sub(RANDOM_LOADS) {
                None => inertial.row(row)[j],
                Some(j) => m.diagonal[row] * accelerations.row(row)[j],
            });
        let mut x = loads.clone();
        factor.solve(team, x.width, &mut x.values);

        let (elastic, inertial) = (k.times(team, &x), m.times(team, &x));
        let ghosts = k.halo.fetch_with(team, RANDOM_LOADS, |row, message| {
            message.extend_from_slice(&x.row(row)[..RANDOM_LOADS])
        });
        let at = |row: usize| {
            let size = |of: &dyn Fn(usize) -> f64| (0..RANDOM_LOADS).map(of).fold(0.0, f64::hypot);
            let reaction =
                |j: usize| elastic.row(row)[j] + self.scale * inertial.row(row)[j] - loads.row(row)[j];
            let terms = |j: usize| {
                let own = k.matrix.own.entries(row).map(|(column, entry)| entry * x.row(column)[j]);
                let remote = k
                    .matrix
                    .remote
                    .entries(row)
                    .map(|(ghost, entry)| entry * ghosts[ghost * RANDOM_LOADS + j]);
                own.chain(remote).map(f64::abs).sum()
            };
            Reaction {
                inertial: size(&reaction),
                lumped: size(&|j| reaction(RANDOM_LOADS + j)),
                elastic: size(&terms),
            }
        };
        let own = factor.defects.null.iter().filter(|position| self.tree.permutation.rows.contains(position));
        own.map(|&position| (position, at(position - first))).collect()
    }
}

/// The matrix with its rows and columns at the `supported` positions zeroed, and their diagonal entries
/// replaced by `new_diagonal` of the old ones.
fn with_supports(
    team: &Team,
    OrderedMatrix { matrix, diagonal, .. }: &OrderedMatrix,
    supported: &[usize],
    new_diagonal: fn(f64) -> f64,
) -> OrderedMatrix {
    let is_supported = |position: usize| supported.binary_search(&position).is_ok();
    let mut builder = MatrixBuilder::new(team, matrix.ranges.clone(), matrix.local_entries());
    for (row, position) in (matrix.first..).take(matrix.local_rows()).enumerate() {
        if is_supported(position) {
            builder.push_row([(position, new_diagonal(diagonal[row]))]);
        } else {
            builder.push_row(matrix.row(row).filter(|&(column, _)| !is_supported(column)));
        }
    }
    OrderedMatrix::new(team, builder.finish())
}
