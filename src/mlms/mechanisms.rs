//! Motions with neither stiffness nor mass, such as the hourglass modes of reduced integration or the drilling
//! rotations of a flat shell.
//!
//! Any multiple of one can be added to any mode, and rounding gives it an arbitrary eigenvalue. Holding one DOF of
//! each such motion at rest removes it, and changes no eigenvalue.

use super::pencil::{Operand, Pencil, diagonal_matrix, support};
use crate::comm::Team;
use crate::factor::{Cholesky, Pivots};
use crate::sparse::small::NULL_PIVOT;
use crate::sparse::{MatrixBuilder, Panel, random};

/// Holding an idle motion takes less than this share of the elastic forces that meet at the held DOF, even if K was
/// printed with ten digits.
const NO_REACTION: f64 = 1e-7;

/// A motion has next to no energy in K + sM, with s the pencil's scale, if that is below this share of its energy in
/// the diagonal.
const NO_ENERGY: f64 = 1e-13;

/// In that diagonal, the mass counts up to this multiple of the stiffness, which a very heavy one would hide.
const HEAVIEST: f64 = 1e10;

/// A motion has next to no mass if that is below this share of its mass in the diagonal of M. The hourglass modes of
/// thin elements have more than rounding gives.
const NO_MASS: f64 = 1e-5;

/// So many random loads leave no real chance that all their reactions are small by accident.
const LOADS: usize = 4;

/// The forces at one held DOF, as root sums of squares over random loads.
struct Reaction {
    /// Under inertial loads M a. Its square is about the mass of the motion that the DOF holds.
    inertial: f64,
    /// Under the loads diag(M) a.
    lumped: f64,
    /// The sizes of the elastic forces that add up to the first.
    elastic: f64,
}

impl Pencil {
    /// Looks for idle motions, unless that has been done. Says whether the matrices have changed. Collective.
    ///
    /// Very stiff ties, very light parts and very slender beams also give motions of next to no energy. Holding one of
    /// those would support the structure, which its reactions show.
    pub(super) fn hold_idle_motions(&mut self, team: &Team) -> bool {
        if self.idle_motions.is_some() {
            return false;
        }
        // First those that leave a null pivot, and then those whose pivot is rounding error, but large and positive.
        let singular = self.hold(team, 0.0, |reaction| reaction.inertial <= NO_REACTION * reaction.elastic);
        let light =
            self.hold(team, NO_ENERGY, |reaction| reaction.inertial < NO_MASS.sqrt() * reaction.lumped);
        self.idle_motions = Some(singular + light);
        singular + light > 0
    }

    /// Factors K + sM less a `share` of its diagonal, and holds each DOF with a null pivot that `is_idle`. Returns how
    /// many those are.
    fn hold(&mut self, team: &Team, share: f64, is_idle: fn(&Reaction) -> bool) -> usize {
        let (k, m, s) = (&self.stiffness, &self.mass, self.scale);
        let diagonal = diagonal_matrix(team, &k.matrix, |row| {
            let (elastic, inertial) = (k.diagonal[row].abs(), s * m.diagonal[row]);
            elastic + if elastic > 0.0 { inertial.min(HEAVIEST * elastic) } else { inertial }
        });
        let terms = [(1.0, &k.matrix), (s, &m.matrix), (-share, &diagonal)];
        let factor = Cholesky::new(team, self.tree.clone(), &terms, Pivots::Positive(NULL_PIVOT));
        if factor.defects.null.is_empty() {
            return 0;
        }
        let idle = self.reactions(team, &factor).into_iter().filter(|(_, reaction)| is_idle(reaction));
        let held = team.gather(&idle.map(|(position, _)| position).collect::<Vec<_>>());
        drop(factor);
        if !held.is_empty() {
            self.stiffness = without(team, &self.stiffness, &held, support);
            self.mass = without(team, &self.mass, &held, |_| 0.0);
            self.massive_rows = team.total(self.mass.diagonal.iter().filter(|&&mass| mass > 0.0).count());
            self.finite.take();
        }
        held.len()
    }

    /// The position of each of this rank's null pivots in the `factor` of K + sM, and the reaction there.
    fn reactions(&self, team: &Team, factor: &Cholesky) -> Vec<(usize, Reaction)> {
        let (k, m, first) = (&self.stiffness, &self.mass, self.stiffness.matrix.first);
        let noise = |row: usize, j: usize| random(((first + row) * LOADS + j) as u64);
        let mut accelerations = Panel::from_fn(self.rows(), LOADS, noise);
        self.balance(team, &mut accelerations);
        let inertial = m.times(team, &accelerations);
        let loads = Panel::from_fn(self.rows(), 2 * LOADS, |row, j| match j.checked_sub(LOADS) {
            None => inertial.row(row)[j],
            Some(j) => m.diagonal[row] * accelerations.row(row)[j],
        });
        let mut x = loads.clone();
        factor.solve(team, x.width, &mut x.values);

        let (elastic, inertial) = (k.times(team, &x), m.times(team, &x));
        let ghosts =
            k.halo.fetch_with(team, LOADS, |row, message| message.extend_from_slice(&x.row(row)[..LOADS]));
        let at = |row: usize| {
            let size = |of: &dyn Fn(usize) -> f64| (0..LOADS).map(of).fold(0.0, f64::hypot);
            let reaction =
                |j: usize| elastic.row(row)[j] + self.scale * inertial.row(row)[j] - loads.row(row)[j];
            let terms = |j: usize| {
                let own = k.matrix.own.entries(row).map(|(column, entry)| entry * x.row(column)[j]);
                let remote =
                    k.matrix.remote.entries(row).map(|(ghost, entry)| entry * ghosts[ghost * LOADS + j]);
                own.chain(remote).map(f64::abs).sum()
            };
            Reaction {
                inertial: size(&reaction),
                lumped: size(&|j| reaction(LOADS + j)),
                elastic: size(&terms),
            }
        };
        let own = factor.defects.null.iter().filter(|position| self.tree.permutation.rows.contains(position));
        own.map(|&position| (position, at(position - first))).collect()
    }
}

/// The matrix without the rows and columns at the `held` positions, but for their diagonal entries, which
/// are changed by `new`.
fn without(
    team: &Team,
    Operand { matrix, diagonal, .. }: &Operand,
    held: &[usize],
    new: fn(f64) -> f64,
) -> Operand {
    let is_held = |position: usize| held.binary_search(&position).is_ok();
    let mut builder = MatrixBuilder::new(team, matrix.ranges.clone(), matrix.local_entries());
    for (row, position) in (matrix.first..).take(matrix.local_rows()).enumerate() {
        if is_held(position) {
            builder.push_row([(position, new(diagonal[row]))]);
        } else {
            builder.push_row(matrix.row(row).filter(|&(column, _)| !is_held(column)));
        }
    }
    Operand::new(team, builder.finish())
}
