//! How good a pair is, measured on K and M themselves.

use super::Accuracy;
use super::host::Host;
use super::shifted::Shifted;
use crate::Result;
use crate::comm::Team;
use crate::sparse::Panel;

/// The rounding error of a product with K, in units of its diagonal's.
const ROUNDINGS: f64 = 8.0;

/// A backward error below this that has stopped improving is as small as rounding allows.
const AT_ROUNDING: f64 = 1000.0 * f64::EPSILON;

/// What is known of a vector x; norms are for xᵀM x = 1, with r = K x − λ M x.
#[derive(Clone, Copy)]
pub(super) struct Measure {
    /// The Rayleigh quotient λ.
    pub(super) value: f64,
    /// xᵀM x as the vector stands.
    pub(super) mass: f64,
    /// ‖L⁻¹ r‖ / ‖Lᵀ x‖, which no choice of units changes.
    pub(super) relative_residual: f64,
    /// The rounding error of λ.
    pub(super) noise: f64,
    residual: f64,
    length: f64,
    /// ‖r‖ / ‖diag(|K| + |λ| M) x‖
    backward_error: f64,
}

/// Collective.
pub(super) fn measure(team: &Team, shifted: &Shifted, x: &Panel) -> Vec<Measure> {
    let (k, m) = (&shifted.pencil.stiffness, &shifted.pencil.mass);
    let (mut r, inertia) = (k.times(team, x), m.times(team, x));
    let (energy, mass) = (x.sums(team, &r, |_, x, r| x * r), x.sums(team, &inertia, |_, x, m| x * m));
    let values: Vec<f64> = energy.iter().zip(&mass).map(|(energy, mass)| energy / mass).collect();
    r.update(&team.threads, |row, r| {
        r.iter_mut()
            .zip(values.iter().zip(inertia.row(row)))
            .for_each(|(r, (value, inertia))| *r -= value * inertia);
    });
    let squares = |panel: &Panel| panel.sums(team, panel, |_, a, _| a * a);
    let (residual, length, inertia) = (squares(&r), squares(x), squares(&inertia));
    // A loose mass has no stiffness to measure rounding by.
    let stiffness = |row: usize| {
        if k.diagonal[row] == 0.0 { shifted.pencil.scale * m.diagonal[row] } else { k.diagonal[row].abs() }
    };
    let forces = x.sums(team, x, |row, x, _| (stiffness(row) * x).powi(2));
    let diagonal_energy = x.sums(team, x, |row, x, _| stiffness(row) * x * x);
    shifted.factor.forward(team, r.width, &mut r.values);
    let scaled = squares(&r);
    let of = |j: usize| Measure {
        value: values[j],
        mass: mass[j],
        relative_residual: (scaled[j] / (mass[j] * (values[j] + shifted.shift).abs())).sqrt(),
        noise: ROUNDINGS * f64::EPSILON * diagonal_energy[j] / mass[j],
        residual: (residual[j] / mass[j]).sqrt(),
        length: (length[j] / mass[j]).sqrt(),
        backward_error: residual[j].sqrt()
            / (forces[j].sqrt() + values[j].abs() * inertia[j].sqrt()).max(f64::MIN_POSITIVE),
    };
    (0..x.width).map(of).collect()
}

/// A pair's standing against the accuracy that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Grade {
    /// What is reported.
    pub(super) error: f64,
    /// By what factor the residual must yet fall; the pair has converged if this is at most 1.
    pub(super) excess: f64,
    pub(super) at_rounding: bool,
}

impl Grade {
    pub(super) fn has_converged(&self) -> bool {
        self.excess <= 1.0
    }
}

/// Turns measures into grades.
pub(super) struct Examiner {
    pub(super) accuracy: Accuracy,
    pub(super) shift: f64,
    /// The residuals are taken to consist of eigenvectors whose θ is below this.
    pub(super) outside: f64,
}

impl Examiner {
    /// `values` are the θ of a whole block, of which the first `count` matter. The block's last values
    /// are the least accurate, so only a quarter of the gap that they show is trusted.
    pub(super) fn new(accuracy: Accuracy, shift: f64, values: &[f64], count: usize) -> Self {
        let outside =
            values.last().map_or(0.0, |last| (last + 3.0 * values[count.clamp(1, values.len()) - 1]) / 4.0);
        Self { accuracy, shift, outside }
    }

    /// A bound on the error of λ. With r made of eigenvectors j, the error of λ̄ = λ + σ is
    /// λ̄ Σ η_j² / (1 − θ_j λ̄), where Σ η_j² is the squared relative residual. Without a gap, an
    /// eigenvalue still lies within λ̄ η.
    pub(super) fn value_error(&self, pair: &Measure) -> f64 {
        let (shifted, eta) = (pair.value + self.shift, pair.relative_residual);
        shifted * eta.min(eta * eta / (1.0 - self.outside * shifted).max(0.0))
    }

    /// `earlier` is the same pair's measure a round ago.
    pub(super) fn grade(
        &self,
        host: &mut dyn Host,
        pair: &Measure,
        earlier: Option<&Measure>,
    ) -> Result<Grade> {
        // A few roundings come and go by chance, so a fall among them is no progress.
        let is_idle = |earlier: &Measure| {
            pair.backward_error > 0.7 * earlier.backward_error
                || earlier.backward_error <= 10.0 * f64::EPSILON
        };
        let stalled = earlier.is_some_and(is_idle) || pair.backward_error < 0.01 * f64::EPSILON;
        let (grade, bound) = match self.accuracy {
            // The host's test depends on units, and alone would pass poor pairs where masses are
            // small. The second bound keeps λ, whose error goes with its square, well within the tolerance.
            Accuracy::Residual(tolerance) => {
                let error = host.error(pair.value, pair.residual, pair.length)?;
                let unit_free = (100.0 * tolerance).min(0.1 * tolerance.sqrt()).max(tolerance);
                let excess = if error.is_nan() {
                    f64::INFINITY
                } else {
                    (error / tolerance).max(pair.relative_residual / unit_free)
                };
                (Grade { error, excess, at_rounding: false }, tolerance)
            }
            Accuracy::Frequency(bound) => {
                let error = self.frequency_error(pair);
                (Grade { error, excess: (error / bound).sqrt(), at_rounding: false }, bound)
            }
            Accuracy::Unrefined => {
                return Ok(Grade { error: self.frequency_error(pair), excess: 0.0, at_rounding: false });
            }
        };
        // Where rounding keeps a pair from passing, the test applies to the inverted problem, as it does with
        // shift-and-invert, or the model's conditioning is to blame and not the tolerance.
        // A zero eigenvalue has no relative error at all, only a backward one.
        let (exact, is_zero) =
            (stalled && pair.backward_error <= AT_ROUNDING, pair.value.abs() <= pair.noise);
        let by_residual = !matches!(self.accuracy, Accuracy::Frequency(_));
        Ok(match grade {
            _ if grade.has_converged() => grade,
            _ if exact && is_zero && pair.backward_error <= bound => {
                Grade { error: grade.error.min(pair.backward_error), excess: 1.0, at_rounding: true }
            }
            _ if exact
                && (pair.relative_residual <= bound
                    || (by_residual && 1e4 * pair.backward_error.max(f64::EPSILON) <= bound)) =>
            {
                Grade { excess: 1.0, at_rounding: true, ..grade }
            }
            // No need to aim below rounding.
            _ => Grade { excess: grade.excess.min((pair.backward_error / f64::EPSILON).max(2.0)), ..grade },
        })
    }

    /// A zero frequency has no relative error: it is judged against the shift's.
    fn frequency_error(&self, pair: &Measure) -> f64 {
        let (error, size) = (self.value_error(pair), pair.value.abs());
        let relative = if size <= pair.noise + error && size < self.shift {
            error / self.shift
        } else {
            (error + pair.noise) / size
        };
        if relative < 1.0 { (1.0 - relative).sqrt().recip() - 1.0 } else { relative }
    }
}
