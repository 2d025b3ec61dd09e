//! The residuals and other measures of an approximate eigenpair, computed from K and M themselves.

use super::shifted_factor::ShiftedFactor;
use super::tuning::{
    COUNT_ROUNDING_MARGIN, MASSLESS, POSSIBLY_MASSLESS_RATIO, RESOLVED_SHIFT, ROUNDING, SURELY_MASSLESS_RATIO,
};
use crate::comm::Team;
use crate::sparse::Panel;

/// The measures of an approximate eigenvector x. Except for `mass`, they are for x scaled to xᵀM x = 1. The
/// residual is r = K x − λ M x, and D = diag(|K| + |λ| M).
#[derive(Clone, Copy)]
pub(super) struct MeasuredPair {
    /// The Rayleigh quotient λ.
    pub(super) value: f64,
    /// The modal mass xᵀM x of the vector before that scaling.
    pub(super) mass: f64,
    /// xᵀ diag(M) x, which is huge for a motion that has mass only by rounding.
    pub(super) diagonal_mass: f64,
    /// xᵀD x: the eigenvalue that the motion would have if no elastic forces cancelled.
    pub(super) diagonal_stiffness: f64,
    /// ‖L⁻¹ r‖ / ‖Lᵀ x‖: the relative residual of the inverted problem, which no choice of units changes.
    pub(super) relative_residual: f64,
    /// ‖D^-½ r‖ / ‖D^½ x‖: the relative change of the matrices that would make the pair exact. No choice of
    /// units changes it either.
    pub(super) backward_error: f64,
    /// ‖r‖
    pub(super) residual: f64,
    /// ε ‖D x‖, which is about the least ‖r‖ that rounding allows.
    pub(super) residual_floor: f64,
    /// ‖x‖
    pub(super) norm: f64,
}

impl MeasuredPair {
    /// The rounding error of λ.
    pub(super) fn rounding_error(&self) -> f64 {
        ROUNDING * self.diagonal_stiffness
    }

    /// Whether the rounding of σM is no worse for this mode than that of K.
    pub(super) fn is_resolved_by(&self, shift: f64) -> bool {
        shift <= RESOLVED_SHIFT * self.diagonal_stiffness
    }

    /// Whether the motion has mass only by the rounding of a singular M.
    pub(super) fn is_massless(&self) -> bool {
        !(0.0..SURELY_MASSLESS_RATIO).contains(&self.diagonal_mass)
    }

    /// Whether the motion has so little mass that it may be the rounding of a singular M that was printed
    /// with few digits.
    pub(super) fn may_be_massless(&self) -> bool {
        !(0.0..POSSIBLY_MASSLESS_RATIO).contains(&self.diagonal_mass)
    }

    /// How far from λ a Sturm count may place this eigenvalue, because of the rounding of K and of the mass
    /// that the count ignores.
    pub(super) fn count_uncertainty(&self) -> f64 {
        COUNT_ROUNDING_MARGIN * self.rounding_error() + 2.0 * MASSLESS * self.diagonal_mass * self.value.abs()
    }
}

/// Measures each of the displacement vectors `x`. Collective.
pub(super) fn measure(team: &Team, shifted: &ShiftedFactor, x: &Panel) -> Vec<MeasuredPair> {
    let (pencil, width) = (shifted.pencil, x.width);
    let (mut r, inertia) = (pencil.stiffness.times(team, x), pencil.mass.times(team, x));
    let energies = x.sums(
        team,
        #[inline(always)]
        |row, [energy, mass]| {
            let (x, force, inertia) = (x.row(row), r.row(row), inertia.row(row));
            for j in 0..width {
                energy[j] += x[j] * force[j];
                mass[j] += x[j] * inertia[j];
            }
        },
    );
    let values: Vec<f64> = energies.iter().map(|[energy, mass]| energy / mass).collect();
    r.update(&team.threads, |row, r| {
        let terms = values.iter().zip(inertia.row(row));
        r.iter_mut().zip(terms).for_each(|(r, (value, inertia))| *r -= value * inertia);
    });
    drop(inertia);
    let squares = x.sums(
        team,
        #[inline(always)]
        |row, [diagonal_mass, stiffness, weighted, residual, forces, norm]| {
            let (x, r, k, m) =
                (x.row(row), r.row(row), pencil.row_stiffness(row), pencil.mass.diagonal[row].abs());
            for j in 0..width {
                let (diagonal, square) = (k + values[j].abs() * m, x[j] * x[j]);
                diagonal_mass[j] += m * square;
                stiffness[j] += diagonal * square;
                weighted[j] += r[j] / diagonal * r[j];
                residual[j] += r[j] * r[j];
                forces[j] += diagonal * square * diagonal;
                norm[j] += square;
            }
        },
    );
    shifted.factor.forward(team, width, &mut r.values);
    let inverted = r.sums(
        team,
        #[inline(always)]
        |row, [sums]| sums.iter_mut().zip(r.row(row)).for_each(|(sum, r)| *sum += r * r),
    );
    let of = |j: usize| {
        let (mass, [diagonal_mass, stiffness, weighted, residual, forces, norm]) =
            (energies[j][1], squares[j]);
        MeasuredPair {
            value: values[j],
            mass,
            diagonal_mass: diagonal_mass / mass,
            diagonal_stiffness: stiffness / mass,
            relative_residual: (inverted[j][0] / (mass * (values[j] + shifted.shift).abs())).sqrt(),
            backward_error: (weighted / stiffness).sqrt(),
            residual: residual.sqrt() / mass.sqrt(),
            residual_floor: f64::EPSILON * forces.sqrt() / mass.sqrt(),
            norm: norm.sqrt() / mass.sqrt(),
        }
    };
    (0..width).map(of).collect()
}
