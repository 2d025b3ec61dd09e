//! The convergence test of an eigenpair.
//!
//! Convergence is decided by measures that do not depend on the units. The host's own test does depend on
//! them, so it can only prolong the iteration, and only while rounding still lets the pair pass it.

use super::Accuracy;
use super::host::Host;
use super::measure::MeasuredPair;
use super::tuning::{
    self, AT_ROUNDING, BACKWARD_ERROR_TARGET, CONDITION_MARGIN, MIN_REDUCTION, NEAR_ROUNDING,
    RIGID_BODY_FRACTION, ROUNDING, ZERO_MODE_BACKWARD_ERROR,
};
use crate::Result;

/// Whether a pair has converged, and by which test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It has passed no test yet.
    Unconverged,
    /// It has passed no test, and rounding keeps it from improving: the tolerance is too tight.
    Unreachable,
    /// It has passed the test that was asked for.
    Passed,
    /// Its residual in the inverted problem is within the tolerance. In these units, rounding puts the host's
    /// test out of reach.
    PassedInverted,
    /// It is an exact pair of matrices that differ from K and M by rounding.
    AtRounding,
}

/// A measured pair, with the result of its convergence test.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub(super) pair: MeasuredPair,
    pub(super) verdict: Verdict,
    /// The error that is reported, which is that of the test that it passed.
    pub(super) error: f64,
    /// The factor by which the residual must still fall. It is at most 1 for a converged pair.
    pub(super) needed_reduction: f64,
    /// How far the true eigenvalue may lie below λ.
    pub(super) value_error: f64,
}

impl Mode {
    pub(super) fn has_converged(&self) -> bool {
        !matches!(self.verdict, Verdict::Unconverged | Verdict::Unreachable)
    }
}

/// How many of the leading `modes` have converged.
pub(super) fn converged(modes: &[Mode]) -> usize {
    modes.iter().take_while(|mode| mode.has_converged()).count()
}

/// The convergence test for the pairs of one block.
pub(super) struct ConvergenceTest {
    accuracy: Accuracy,
    shift: f64,
    /// The residuals are assumed to consist of eigenvectors whose θ is below this.
    theta_outside: f64,
    /// The highest λ + σ that the present shift resolves as well as any other would. A stall above it calls
    /// for a new shift, and is not put down to rounding.
    pub(super) window_top: f64,
    /// The condition number of K + σM, once the iteration has stalled. The Rayleigh-Ritz step passes each vector's
    /// rounding on to the others, which raises their backward errors where masses or stiffnesses differ widely.
    pub(super) condition_number: Option<f64>,
}

impl ConvergenceTest {
    /// `values` are the θ of a whole block, of which the first `count` must converge.
    pub(super) fn new(accuracy: Accuracy, shift: f64, values: &[f64], count: usize) -> Self {
        let theta_outside = values
            .last()
            .map_or(0.0, |&last| tuning::theta_outside_block(last, values[count.clamp(1, values.len()) - 1]));
        Self { accuracy, shift, theta_outside, window_top: f64::INFINITY, condition_number: None }
    }

    /// Tests one pair. `has_stalled` says whether it has stopped improving.
    pub(super) fn assess(&self, host: &mut dyn Host, pair: MeasuredPair, has_stalled: bool) -> Result<Mode> {
        let (mode, bound) = match self.accuracy {
            Accuracy::Residual(tolerance) => {
                let error = host.error(pair.value, pair.residual, pair.norm)?;
                (self.by_residual(pair, error, tolerance), tolerance)
            }
            Accuracy::Frequency(bound) => (self.by_frequency(pair, bound), bound),
            Accuracy::Unrefined => {
                return Ok(self.mode(pair, Verdict::Passed, self.frequency_error(&pair), 0.0));
            }
        };
        Ok(if mode.has_converged() { mode } else { self.by_rounding(mode, bound, has_stalled) })
    }

    /// Tests a `mode` that has missed its `bound` again, with allowance for what rounding makes impossible.
    fn by_rounding(&self, mode: Mode, bound: f64, has_stalled: bool) -> Mode {
        let (pair, by_residual) = (mode.pair, matches!(self.accuracy, Accuracy::Residual(_)));
        let inverted = self.inverted_error(&pair);
        let is_near_rounding = pair.backward_error <= NEAR_ROUNDING || pair.relative_residual <= AT_ROUNDING;
        let is_at_limit =
            by_residual && has_stalled && is_near_rounding && pair.value + self.shift <= self.window_top;
        if is_at_limit && inverted <= bound {
            return self.mode(pair, Verdict::PassedInverted, inverted, 1.0);
        }
        // A zero eigenvalue has no meaningful relative error, only a backward error. The same holds for an
        // eigenvalue that has few correct digits because the model is ill-conditioned.
        let is_exact_zero = pair.is_zero()
            && pair.backward_error <= ZERO_MODE_BACKWARD_ERROR
            && pair.relative_residual <= bound;
        let backward_error = pair.backward_error.min(self.conditioned_error(&pair)).max(f64::EPSILON);
        let passes_in_other_units = is_at_limit && inverted <= tuning::inverted_residual_bound(bound);
        if !(is_exact_zero || passes_in_other_units || (has_stalled && backward_error <= AT_ROUNDING)) {
            // There is no need to aim below rounding.
            let attainable =
                (pair.backward_error / f64::EPSILON).max(pair.relative_residual / bound).max(MIN_REDUCTION);
            return Mode { needed_reduction: mode.needed_reduction.min(attainable), ..mode };
        }
        match [mode.error, inverted, backward_error].into_iter().find(|&error| error <= bound) {
            Some(error) => {
                self.mode(pair, Verdict::AtRounding, if by_residual { error } else { mode.error }, 1.0)
            }
            None => Mode { verdict: Verdict::Unreachable, error: backward_error, ..mode },
        }
    }

    /// The test against a residual tolerance. `error` comes from the host's own test.
    fn by_residual(&self, pair: MeasuredPair, error: f64, tolerance: f64) -> Mode {
        let inverted = self.inverted_error(&pair);
        let is_in_reach = error <= tolerance || pair.residual_floor * error <= tolerance * pair.residual;
        if !(is_in_reach && error.is_finite()) {
            let needed_reduction = if inverted.is_nan() {
                f64::NAN
            } else {
                (inverted / tolerance).max(pair.backward_error / BACKWARD_ERROR_TARGET)
            };
            return self.mode(pair, Verdict::PassedInverted, inverted, needed_reduction);
        }
        let bound = tuning::inverted_residual_bound(tolerance);
        let needed_reduction =
            if inverted.is_nan() { f64::NAN } else { (error / tolerance).max(inverted / bound) };
        self.mode(pair, Verdict::Passed, error, needed_reduction)
    }

    /// The test against a `bound` on the relative error of the frequency.
    fn by_frequency(&self, pair: MeasuredPair, bound: f64) -> Mode {
        let (error, of_iteration) = (self.frequency_error(&pair), self.value_error(&pair) / pair.value.abs());
        // The rounding of K may leave a frequency less exact than the bound, whatever the iteration does. The
        // estimate then says so.
        if error > bound && of_iteration <= bound && pair.rounding_error() >= bound * pair.value.abs() {
            return self.mode(pair, Verdict::AtRounding, error, 1.0);
        }
        self.mode(pair, Verdict::Passed, error, (error / bound).sqrt())
    }

    /// Builds the result. The pair gets the `verdict` only if its `needed_reduction` is at most 1.
    fn mode(&self, pair: MeasuredPair, verdict: Verdict, error: f64, needed_reduction: f64) -> Mode {
        Mode {
            verdict: if needed_reduction <= 1.0 { verdict } else { Verdict::Unconverged },
            needed_reduction: if needed_reduction.is_nan() { f64::INFINITY } else { needed_reduction },
            value_error: self.value_error(&pair),
            pair,
            error,
        }
    }

    /// The relative residual of the inverted problem, scaled up where λ is smaller than λ + σ so that it is
    /// relative to λ. A true eigenvalue lies within this relative distance of λ.
    fn inverted_error(&self, pair: &MeasuredPair) -> f64 {
        let size = pair.value.abs().max(pair.rounding_error());
        pair.relative_residual * ((pair.value + self.shift) / size).max(1.0)
    }

    /// The relative change of K that would explain the residual if the solves with the factor magnified all
    /// of it, with a safety factor. It is infinite until the condition number is known.
    fn conditioned_error(&self, pair: &MeasuredPair) -> f64 {
        let (shifted, is_resolved) =
            (pair.value + self.shift, pair.is_zero() || pair.is_resolved_by(self.shift));
        match self.condition_number {
            Some(number) if shifted <= self.window_top && is_resolved => {
                CONDITION_MARGIN
                    * pair.relative_residual
                    * (shifted / (pair.diagonal_stiffness * number)).sqrt()
            }
            _ => f64::INFINITY,
        }
    }

    /// A bound on the error of λ. With r made of eigenvectors j, the error of λ̄ = λ + σ is
    /// λ̄ Σ η_j² / (1 − θ_j λ̄), where Σ η_j² is the squared relative residual. Without a gap, an
    /// eigenvalue still lies within λ̄ η. Modes that differ by less than the rounding of σ are not told apart.
    fn value_error(&self, pair: &MeasuredPair) -> f64 {
        let (shifted, eta) = (pair.value + self.shift, pair.relative_residual);
        shifted * eta.min(eta * eta / (1.0 - self.theta_outside * shifted).max(0.0))
            + ROUNDING * self.shift.abs()
    }

    /// The estimated relative error of the frequency. A zero frequency has no relative error, so its error is
    /// related to the shift. Without refinement, rigid-body modes are zero only to within their own error.
    fn frequency_error(&self, pair: &MeasuredPair) -> f64 {
        let (error, size) = (self.value_error(pair), pair.value.abs());
        let may_be_zero = self.accuracy == Accuracy::Unrefined && size <= pair.rounding_error() + error;
        // A low mode of a very ill-conditioned model can be as near zero as a rigid-body mode, but it is not so far
        // below the rest.
        let is_rigid =
            pair.is_below_rounding() || (pair.is_zero() && size * self.theta_outside <= RIGID_BODY_FRACTION);
        let relative = if (is_rigid || may_be_zero) && size < self.shift {
            error / self.shift
        } else {
            (error + pair.rounding_error()) / size
        };
        if relative < 1.0 { (1.0 - relative).sqrt().recip() - 1.0 } else { relative }
    }
}
