//! How good a pair is, measured on K and M themselves.

use super::shifted_factor::Shifted;
use super::sturm::{MASSLESS, PRINTED_MASSLESS};
use crate::comm::Team;
use crate::sparse::Panel;

/// The rounding error of a product with K, in units of its diagonal's.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The same for a K that was printed with ten digits.
pub(super) const PRINTED_ROUNDING: f64 = 1e-9;

/// What is known of a vector x. Norms are for xᵀM x = 1, with r = K x − λ M x and D = diag(|K| + |λ| M).
#[derive(Clone, Copy)]
pub(super) struct Measure {
    /// The Rayleigh quotient λ.
    pub(super) value: f64,
    /// xᵀM x as the vector stands.
    pub(super) mass: f64,
    /// xᵀ diag(M) x, which is huge for a motion that has mass only by rounding.
    pub(super) diagonal_mass: f64,
    /// xᵀD x: the eigenvalue that the motion would have if no elastic forces cancelled.
    pub(super) stiffness: f64,
    /// ‖L⁻¹ r‖ / ‖Lᵀ x‖: the relative residual of the inverted problem, which no choice of units changes.
    pub(super) relative_residual: f64,
    /// ‖D^-½ r‖ / ‖D^½ x‖, which no choice of units changes either.
    pub(super) backward_error: f64,
    /// ‖r‖
    pub(super) residual: f64,
    /// ε ‖D x‖, which is about the least ‖r‖ that rounding allows.
    pub(super) residual_floor: f64,
    /// ‖x‖
    pub(super) length: f64,
}

impl Measure {
    /// The rounding error of λ.
    pub(super) fn noise(&self) -> f64 {
        ROUNDING * self.stiffness
    }

    /// Whether λ is zero to within the rounding of an assembly, which adds up coherently on a regular mesh.
    pub(super) fn is_zero(&self) -> bool {
        self.value.abs() <= 8.0 * self.noise()
    }

    /// Whether the rounding of σM is no worse for this mode than that of K.
    pub(super) fn is_resolved_by(&self, shift: f64) -> bool {
        shift <= 10.0 * self.stiffness
    }

    /// Whether the motion has mass only by the rounding of a singular M.
    pub(super) fn is_massless(&self) -> bool {
        !(0.0..10.0 / MASSLESS).contains(&self.diagonal_mass)
    }

    /// Whether the motion has so little mass that it may be one of the massless ones.
    pub(super) fn may_be_massless(&self) -> bool {
        !(0.0..0.1 / PRINTED_MASSLESS).contains(&self.diagonal_mass)
    }

    /// How far from λ a Sturm count may see this eigenvalue.
    pub(super) fn blur(&self) -> f64 {
        10.0 * self.noise() + 2.0 * MASSLESS * self.diagonal_mass * self.value.abs()
    }
}

/// Collective.
pub(super) fn measure(team: &Team, shifted: &Shifted, x: &Panel) -> Vec<Measure> {
    let (pencil, width) = (shifted.pencil, x.width);
    let (mut r, inertia) = (pencil.stiffness.times(team, x), pencil.mass.times(team, x));
    let forms = x.sums(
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
    let values: Vec<f64> = forms.iter().map(|[energy, mass]| energy / mass).collect();
    r.update(&team.threads, |row, r| {
        let terms = values.iter().zip(inertia.row(row));
        r.iter_mut().zip(terms).for_each(|(r, (value, inertia))| *r -= value * inertia);
    });
    drop(inertia);
    let squares = x.sums(
        team,
        #[inline(always)]
        |row, [diagonal_mass, stiffness, weighted, residual, forces, length]| {
            let (x, r, k, m) = (x.row(row), r.row(row), pencil.row_stiffness(row), pencil.mass.diagonal[row]);
            for j in 0..width {
                let (diagonal, square) = (k + values[j].abs() * m, x[j] * x[j]);
                diagonal_mass[j] += m * square;
                stiffness[j] += diagonal * square;
                weighted[j] += r[j] / diagonal * r[j];
                residual[j] += r[j] * r[j];
                forces[j] += diagonal * square * diagonal;
                length[j] += square;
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
        let (mass, [diagonal_mass, stiffness, weighted, residual, forces, length]) =
            (forms[j][1], squares[j]);
        Measure {
            value: values[j],
            mass,
            diagonal_mass: diagonal_mass / mass,
            stiffness: stiffness / mass,
            relative_residual: (inverted[j][0] / (mass * (values[j] + shifted.shift).abs())).sqrt(),
            backward_error: (weighted / stiffness).sqrt(),
            residual: residual.sqrt() / mass.sqrt(),
            residual_floor: f64::EPSILON * forces.sqrt() / mass.sqrt(),
            length: length.sqrt() / mass.sqrt(),
        }
    };
    (0..width).map(of).collect()
}
