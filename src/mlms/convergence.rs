//! Whether a pair has converged.
//!
//! That is decided by measures that no choice of units changes. The host's own test, which has units, may only
//! prolong the iteration, for as long as rounding lets the pair pass it.

use super::Accuracy;
use super::host::Host;
use super::measure::{Measure, ROUNDING};
use crate::Result;

/// A backward error below this that has stopped improving is as small as rounding allows.
const AT_ROUNDING: f64 = 1000.0 * f64::EPSILON;

/// One below this that has stopped improving will not pass a host's test that it still fails.
const NEAR_ROUNDING: f64 = 100.0 * AT_ROUNDING;

/// The test that a pair has passed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// None yet.
    Open,
    /// None, and rounding keeps it from improving: the tolerance is too tight.
    Unreachable,
    /// The one that was asked for.
    Passed,
    /// That of the inverted problem, since rounding puts the host's out of reach in these units.
    PassedInverted,
    /// It is an exact pair of matrices that differ from K and M by rounding.
    AtRounding,
}

/// A pair, and its standing against the accuracy that was asked for.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub(super) pair: Measure,
    pub(super) verdict: Verdict,
    /// What is reported: the error in the test that it passed.
    pub(super) error: f64,
    /// By what factor the residual should yet fall.
    pub(super) excess: f64,
    /// How far the true eigenvalue may lie below λ.
    pub(super) value_error: f64,
}

impl Mode {
    pub(super) fn has_converged(&self) -> bool {
        !matches!(self.verdict, Verdict::Open | Verdict::Unreachable)
    }
}

/// How many of the leading `modes` have converged.
pub(super) fn converged(modes: &[Mode]) -> usize {
    modes.iter().take_while(|mode| mode.has_converged()).count()
}

/// Grades the pairs of one block.
pub(super) struct Examiner {
    accuracy: Accuracy,
    shift: f64,
    /// The residuals are taken to consist of eigenvectors whose θ is below this.
    outside: f64,
    /// The highest λ + σ that no other shift would serve better.
    pub(super) served: f64,
    /// The condition number of K + σM, once the iteration has stalled. The Rayleigh-Ritz step passes each vector's
    /// rounding on to the others, which raises their backward errors where masses or stiffnesses differ widely.
    pub(super) conditioning: Option<f64>,
}

impl Examiner {
    /// `values` are the θ of a whole block, of which the first `count` matter. The block's last values
    /// are the least accurate, so only a quarter of the gap that they show is trusted.
    pub(super) fn new(accuracy: Accuracy, shift: f64, values: &[f64], count: usize) -> Self {
        let outside =
            values.last().map_or(0.0, |last| (last + 3.0 * values[count.clamp(1, values.len()) - 1]) / 4.0);
        Self { accuracy, shift, outside, served: f64::INFINITY, conditioning: None }
    }

    /// `has_stalled` says whether the pair has stopped improving.
    pub(super) fn grade(&self, host: &mut dyn Host, pair: Measure, has_stalled: bool) -> Result<Mode> {
        let (mode, bound) = match self.accuracy {
            Accuracy::Residual(tolerance) => {
                let error = host.error(pair.value, pair.residual, pair.length)?;
                (self.by_residual(pair, error, tolerance), tolerance)
            }
            Accuracy::Frequency(bound) => (self.by_frequency(pair, bound), bound),
            Accuracy::Unrefined => {
                return Ok(self.mode(pair, Verdict::Passed, self.frequency_error(&pair), 0.0));
            }
        };
        Ok(if mode.has_converged() { mode } else { self.by_rounding(mode, bound, has_stalled) })
    }

    /// Grades a `mode` that has missed its `bound` again, allowing for what rounding rules out.
    fn by_rounding(&self, mode: Mode, bound: f64, has_stalled: bool) -> Mode {
        let (pair, by_residual) = (mode.pair, matches!(self.accuracy, Accuracy::Residual(_)));
        let unit_free = self.unit_free_error(&pair);
        let is_near_rounding = pair.backward_error <= NEAR_ROUNDING || pair.relative_residual <= AT_ROUNDING;
        let is_settled =
            by_residual && has_stalled && is_near_rounding && pair.value + self.shift <= self.served;
        if is_settled && unit_free <= bound {
            return self.mode(pair, Verdict::PassedInverted, unit_free, 1.0);
        }
        // A zero eigenvalue has no relative error at all, only a backward one. Nor has one that the model's
        // conditioning leaves with few correct digits.
        let is_exact_zero =
            pair.is_zero() && pair.backward_error <= 2.0 * ROUNDING && pair.relative_residual <= bound;
        let backward_error = pair.backward_error.min(self.conditioned_error(&pair)).max(f64::EPSILON);
        let passes_in_other_units = is_settled && unit_free <= unit_free_bound(bound);
        if !(is_exact_zero || passes_in_other_units || (has_stalled && backward_error <= AT_ROUNDING)) {
            // There is no need to aim below rounding.
            let room = (pair.backward_error / f64::EPSILON).max(pair.relative_residual / bound).max(2.0);
            return Mode { excess: mode.excess.min(room), ..mode };
        }
        match [mode.error, unit_free, backward_error].into_iter().find(|&error| error <= bound) {
            Some(error) => {
                self.mode(pair, Verdict::AtRounding, if by_residual { error } else { mode.error }, 1.0)
            }
            None => Mode { verdict: Verdict::Unreachable, error: backward_error, ..mode },
        }
    }

    /// `error` is the host's.
    fn by_residual(&self, pair: Measure, error: f64, tolerance: f64) -> Mode {
        let unit_free = self.unit_free_error(&pair);
        let is_in_reach = error <= tolerance || pair.residual_floor * error <= tolerance * pair.residual;
        if !(is_in_reach && error.is_finite()) {
            let excess = if unit_free.is_nan() {
                f64::NAN
            } else {
                (unit_free / tolerance).max(pair.backward_error / (0.3 * AT_ROUNDING))
            };
            return self.mode(pair, Verdict::PassedInverted, unit_free, excess);
        }
        let bound = unit_free_bound(tolerance);
        let excess = if unit_free.is_nan() { f64::NAN } else { (error / tolerance).max(unit_free / bound) };
        self.mode(pair, Verdict::Passed, error, excess)
    }

    fn by_frequency(&self, pair: Measure, bound: f64) -> Mode {
        let (error, of_iteration) = (self.frequency_error(&pair), self.value_error(&pair) / pair.value.abs());
        // The rounding of K may leave a frequency less exact than the bound, whatever the iteration does. The
        // estimate then says so.
        if error > bound && of_iteration <= bound && pair.noise() >= bound * pair.value.abs() {
            return self.mode(pair, Verdict::AtRounding, error, 1.0);
        }
        self.mode(pair, Verdict::Passed, error, (error / bound).sqrt())
    }

    /// The pair gets the `verdict` if its `excess` is at most 1.
    fn mode(&self, pair: Measure, verdict: Verdict, error: f64, excess: f64) -> Mode {
        Mode {
            verdict: if excess <= 1.0 { verdict } else { Verdict::Open },
            excess: if excess.is_nan() { f64::INFINITY } else { excess },
            value_error: self.value_error(&pair),
            pair,
            error,
        }
    }

    /// The relative residual of the inverted problem, as a share of λ where that is smaller than λ + σ. An
    /// eigenvalue lies within this share of λ.
    fn unit_free_error(&self, pair: &Measure) -> f64 {
        let size = pair.value.abs().max(pair.noise());
        pair.relative_residual * ((pair.value + self.shift) / size).max(1.0)
    }

    /// The relative change of K that would explain the residual, with a margin, if the factor magnified all of it.
    fn conditioned_error(&self, pair: &Measure) -> f64 {
        let (shifted, is_resolved) =
            (pair.value + self.shift, pair.is_zero() || pair.is_resolved_by(self.shift));
        match self.conditioning {
            Some(number) if shifted <= self.served && is_resolved => {
                10.0 * pair.relative_residual * (shifted / (pair.stiffness * number)).sqrt()
            }
            _ => f64::INFINITY,
        }
    }

    /// A bound on the error of λ. With r made of eigenvectors j, the error of λ̄ = λ + σ is
    /// λ̄ Σ η_j² / (1 − θ_j λ̄), where Σ η_j² is the squared relative residual. Without a gap, an
    /// eigenvalue still lies within λ̄ η. Modes that differ by less than the rounding of σ are not told apart.
    fn value_error(&self, pair: &Measure) -> f64 {
        let (shifted, eta) = (pair.value + self.shift, pair.relative_residual);
        shifted * eta.min(eta * eta / (1.0 - self.outside * shifted).max(0.0)) + ROUNDING * self.shift.abs()
    }

    /// A zero frequency has no relative error: it is judged against the shift's. Without refinement, rigid-body
    /// modes are zero only to within their error.
    fn frequency_error(&self, pair: &Measure) -> f64 {
        let (error, size) = (self.value_error(pair), pair.value.abs());
        let may_be_zero = self.accuracy == Accuracy::Unrefined && size <= pair.noise() + error;
        // A low mode of a very ill-conditioned model can be as near zero as a rigid-body mode, but it is not so far
        // below the rest.
        let is_rigid = size <= pair.noise() || (pair.is_zero() && size * self.outside <= 1e-7);
        let relative = if (is_rigid || may_be_zero) && size < self.shift {
            error / self.shift
        } else {
            (error + pair.noise()) / size
        };
        if relative < 1.0 { (1.0 - relative).sqrt().recip() - 1.0 } else { relative }
    }
}

/// The host's test alone would pass poor pairs where masses are small. This bound on the residual of the inverted
/// problem keeps λ, whose error goes with its square outside clusters, well within the tolerance.
fn unit_free_bound(tolerance: f64) -> f64 {
    (100.0 * tolerance).min(0.1 * tolerance.sqrt()).max(tolerance)
}
