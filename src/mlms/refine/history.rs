//! The convergence history of the refinement, from which a stall is recognised.

use crate::mlms::convergence::{Mode, Verdict};
use crate::mlms::measure::MeasuredPair;
use crate::mlms::tuning::{IMPROVEMENT_FRACTION, MAX_COUNTED_REDUCTION, PROGRESS_FRACTION};

/// What the rounds at the present shift have achieved.
#[derive(Default)]
pub(super) struct History {
    /// Whether the block has been filtered at this shift. Until then its vectors carry the rounding errors of
    /// the modal space or of the previous shift.
    pub(super) has_filtered: bool,
    /// Whether random vectors have failed to enlarge the block, so that it holds every mode that this shift
    /// resolves.
    pub(super) is_exhausted: bool,
    /// The lowest relative residual that each pair of the block has had. A pair improves while it falls well
    /// below this. Rounding errors rise and fall by chance, so once a pair has stalled at their level, this
    /// is 0.
    best: Vec<f64>,
    /// The lowest value so far of the remaining work: the sum of the logarithms of the modes' needed
    /// reductions.
    min_remaining: Option<f64>,
    /// The number of rounds since the remaining work last fell noticeably.
    pub(super) stalled_rounds: usize,
    /// The condition number of K + σM, which is estimated after the first round without progress.
    pub(super) condition_number: Option<f64>,
}

impl History {
    pub(super) fn record(&mut self, modes: &[Mode]) {
        let remaining: f64 =
            modes.iter().map(|mode| mode.needed_reduction.clamp(1.0, MAX_COUNTED_REDUCTION).ln()).sum();
        let least = self.min_remaining.unwrap_or(f64::INFINITY);
        self.stalled_rounds = if remaining < PROGRESS_FRACTION * least { 0 } else { self.stalled_rounds + 1 };
        self.min_remaining = Some(least.min(remaining));
        self.best.resize(modes.len(), f64::INFINITY);
        for (j, mode) in modes.iter().enumerate() {
            let is_at_rounding = self.has_stalled(j, &mode.pair)
                && !matches!(mode.verdict, Verdict::Unconverged | Verdict::Passed);
            self.best[j] = if is_at_rounding { 0.0 } else { self.best[j].min(mode.pair.relative_residual) };
        }
    }

    /// Whether pair j of the block has stopped improving.
    pub(super) fn has_stalled(&self, j: usize, pair: &MeasuredPair) -> bool {
        self.best.get(j).is_some_and(|best| pair.relative_residual >= IMPROVEMENT_FRACTION * best)
    }

    /// Makes the first `count` pairs count as stalled, and forgets the residuals of the others.
    pub(super) fn mark_stalled(&mut self, count: usize) {
        self.best = vec![0.0; count];
    }

    /// Starts the count of stalled rounds afresh, after the block has grown.
    pub(super) fn restart(&mut self) {
        (self.min_remaining, self.stalled_rounds, self.is_exhausted) = (None, 0, false);
    }
}
