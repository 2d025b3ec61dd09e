//! The progress of the refinement, from which a stall is told.

use crate::mlms::convergence::{Mode, Verdict};
use crate::mlms::measure::Measure;

/// What the rounds at the present shift have achieved.
#[derive(Default)]
pub(super) struct History {
    /// Ritz vectors of the modal space or of another shift are Ritz vectors here, but only to that one's rounding.
    pub(super) has_filtered: bool,
    /// Whether the block holds every mode whose θ stands clear of rounding.
    pub(super) is_exhausted: bool,
    /// The relative residual that each pair of the block must halve to count as improving: the least that it has
    /// had. Rounding errors come and go by chance, so once a pair has stalled among them, this is 0.
    best: Vec<f64>,
    /// The least sum of the logarithms of the modes' excess errors.
    least_remaining: Option<f64>,
    /// The rounds since that last fell.
    pub(super) idle_rounds: usize,
    /// The condition number of the factor, once a round has been idle.
    pub(super) conditioning: Option<f64>,
}

impl History {
    pub(super) fn record(&mut self, modes: &[Mode]) {
        let remaining: f64 = modes.iter().map(|mode| mode.excess.clamp(1.0, 1e30).ln()).sum();
        let least = self.least_remaining.unwrap_or(f64::INFINITY);
        self.idle_rounds = if remaining < 0.95 * least { 0 } else { self.idle_rounds + 1 };
        self.least_remaining = Some(least.min(remaining));
        self.best.resize(modes.len(), f64::INFINITY);
        for (j, mode) in modes.iter().enumerate() {
            let is_settled =
                self.has_stalled(j, &mode.pair) && !matches!(mode.verdict, Verdict::Open | Verdict::Passed);
            self.best[j] = if is_settled { 0.0 } else { self.best[j].min(mode.pair.relative_residual) };
        }
    }

    /// Whether pair j of the block has stopped improving.
    pub(super) fn has_stalled(&self, j: usize, pair: &Measure) -> bool {
        self.best.get(j).is_some_and(|best| pair.relative_residual >= 0.5 * best)
    }

    /// From now on the first `count` pairs count as stalled, and the others as new.
    pub(super) fn settle(&mut self, count: usize) {
        self.best = vec![0.0; count];
    }

    /// Makes a new start after the block has grown.
    pub(super) fn forgive(&mut self) {
        (self.least_remaining, self.idle_rounds, self.is_exhausted) = (None, 0, false);
    }
}
