//! What the refinement does after each round: filter again, enlarge the block, move the shift, finish or give up.

use super::state::Refinement;
use crate::Error;
use crate::error::error;
use crate::mlms::Accuracy;
use crate::mlms::convergence::{Mode, Verdict, converged};
use crate::mlms::host::{Host, Phase};
use crate::mlms::shift_strategy::{RoundSummary, ShiftChange};
use crate::mlms::tuning::{
    self, DENSE_COPIES, INFINITE_RATIO, MAX_BLOCK_GROWTH, MAX_CLUSTER_BLOCK, MAX_SHIFT_SINGULAR_MASS,
    MAX_STALLED_ROUNDS, MAX_STURM_RETRIES, MIN_GAIN,
};

pub(super) enum Step {
    Filter,
    Shift(ShiftChange),
    Finish,
    Fail(Error),
}

impl Refinement<'_, '_> {
    /// Decides what follows the round that has given the `modes`. It may also raise the size of the block.
    /// Collective.
    pub(super) fn next_step(&mut self, modes: &[Mode]) -> Step {
        let active = &modes[self.locked()..];

        let summary = RoundSummary {
            shift: self.inverse.shifted.shift,
            largest_theta: self.largest_theta(),
            modes: active,
            min_shift: self.min_shift,
            converged: converged(active),
            stalled_rounds: self.history.stalled_rounds,
            is_slow: !self.spans_all_modes()
                && !active.is_empty()
                && self.subspace.gain(active.len() - 1) < MIN_GAIN,
        };
        let is_last_round = self.job.outcome.report.iterations >= self.job.options.max_iterations;
        if !(self.history.has_filtered || is_last_round) {
            return Step::Filter;
        }
        let lost = |found: usize| {
            Step::Fail(error!(
                NoConvergence,
                "the modes beyond the first {found} are lost in rounding: ask for no more than these"
            ))
        };
        if let Some(massless) =
            active.iter().take(summary.converged + 1).position(|mode| mode.pair.is_massless())
        {
            return lost(self.locked() + massless);
        }
        let Some(first) = active.get(summary.converged) else {
            if modes.len() >= self.job.selection.count.max(self.min_converged).min(self.available()) {
                return self.check_count(modes);
            }
            return Some(summary.next_window())
                .filter(|change| self.allows(change))
                .map_or(lost(modes.len()), Step::Shift);
        };
        if let Some(change) = summary.better_shift().filter(|change| self.allows(change)) {
            return Step::Shift(change);
        }
        let bound = if let Accuracy::Frequency(_) = self.job.options.accuracy {
            "frequency error"
        } else {
            "tolerance"
        };
        if first.verdict == Verdict::Unreachable && self.history.stalled_rounds > 1 {
            return Step::Fail(error!(
                NoConvergence,
                "rounding keeps the error of mode {} at {:.1e}: ask for a {bound} well above that",
                converged(modes),
                first.error
            ));
        }
        let is_stuck = self.history.stalled_rounds > 1 && self.subspace.is_flat(active.len());
        if is_stuck && first.verdict == Verdict::Unconverged && self.enlarge(2 * self.size, MAX_CLUSTER_BLOCK)
        {
            self.history.restart();
        } else if summary.is_slow
            || (self.history.stalled_rounds == MAX_STALLED_ROUNDS / 2 && !self.spans_all_modes())
        {
            self.enlarge(tuning::enlarged_block_size(self.size), 0);
        }
        if self.history.stalled_rounds < MAX_STALLED_ROUNDS {
            return Step::Filter;
        }
        let found = converged(modes);
        let fewer = if found > 0 { format!("for at most {found} modes, or ") } else { String::new() };
        Step::Fail(error!(
            NoConvergence,
            "mode {found} has stopped improving short of the {bound}: ask {fewer}for a looser {bound}"
        ))
    }

    /// Whether the new shift may be taken. The filter of a null space needs its own shift, and a singular M
    /// that is not diagonal limits the shift.
    fn allows(&self, change: &ShiftChange) -> bool {
        let pencil = self.job.pencil;
        let is_below = |limit: f64| change.shift < limit * pencil.scale;
        !self.inverse.filters_null_space
            && is_below(INFINITE_RATIO)
            && (is_below(MAX_SHIFT_SINGULAR_MASS)
                || pencil.finite_count(self.job.team) == pencil.rows_with_mass)
    }

    /// Takes the Sturm count, and prepares to look for any modes that it shows to be missing.
    fn check_count(&mut self, modes: &[Mode]) -> Step {
        let next = self.spectrum().get(modes.len()).copied();
        let Some(count) = self.job.sturm_check(modes, next) else { return Step::Finish };
        let found = self.job.selection.skipped_zeros() + modes.len();
        if self.sturm_retries == MAX_STURM_RETRIES {
            return Step::Fail(error!(
                NoConvergence,
                "the Sturm count is {count}, where {found} modes were found: K and M are too ill-conditioned, so \
                 look for very stiff ties or very heavy masses"
            ));
        }
        // Random vectors bring in the missing modes. A count that is too low is taken again, one mode further
        // up.
        let missing = count.saturating_sub(found).clamp(1, self.size);
        (self.sturm_retries, self.min_converged) = (self.sturm_retries + 1, modes.len() + missing);
        self.size = tuning::block_size_for_missing(self.size, missing);
        self.history.restart();
        self.history.mark_stalled(0);
        self.job.host.announce(Phase::Refine);
        Step::Filter
    }

    /// Lets the block grow towards `size` if the memory allows, but not beyond the larger of `limit` and
    /// [`MAX_BLOCK_GROWTH`] times its planned size. Returns whether it will grow.
    fn enlarge(&mut self, size: usize, limit: usize) -> bool {
        let size = size.min(limit.max(MAX_BLOCK_GROWTH * self.job.plan.block_size)).min(self.available());
        let added = size.saturating_sub(self.size);
        let (job, estimate) = (&self.job, self.job.outcome.report.memory_estimate);
        // Each new vector adds a column of full length, and a row and a column to each dense matrix.
        let fits = job.team.has_room(8 * added * (job.pencil.rows() + 2 * DENSE_COPIES * size))
            && (job.options.memory_limit).is_none_or(|limit| {
                estimate + 8 * size.saturating_sub(job.plan.block_size) * job.pencil.order() <= limit
            });
        if fits {
            self.size += added;
        }
        fits && added > 0
    }
}
