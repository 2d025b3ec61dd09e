//! What the refinement does after each round: filter again, enlarge the block, move the shift, finish or give up.

use super::Refinement;
use crate::Error;
use crate::error::error;
use crate::mlms::Accuracy;
use crate::mlms::convergence::{Mode, Verdict, converged};
use crate::mlms::host::Phase;

use crate::mlms::pencil::OVERFLOWING;
use crate::mlms::shift_strategy::{Move, Standing};
use crate::mlms::sturm::MASSLESS;

/// A filter that gains less than this in a step calls for a larger block.
const LEAST_GAIN: f64 = 1.5;

/// Rounds without progress, or Sturm counts that disagree, before the solver gives up.
const PATIENCE: usize = 6;

/// A block may grow to this size, or to four times that of the plan, to take in a cluster of eigenvalues.
const LARGEST_BLOCK: usize = 2000;

pub(super) enum Step {
    Filter,
    Shift(Move),
    Finish,
    Fail(Error),
}

impl Refinement<'_> {
    pub(super) fn next_step(&mut self, modes: &[Mode]) -> Step {
        let active = &modes[self.locked()..];

        let standing = Standing {
            shift: self.inverse.shifted.shift,
            dominant: self.dominant(),
            modes: active,
            least_shift: self.least_shift,
            converged: converged(active),
            idle_rounds: self.history.idle_rounds,
            is_slow: !self.holds_all()
                && !active.is_empty()
                && self.subspace.gain(active.len() - 1) < LEAST_GAIN,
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
            active.iter().take(standing.converged + 1).position(|mode| mode.pair.is_massless())
        {
            return lost(self.locked() + massless);
        }
        let Some(first) = active.get(standing.converged) else {
            if modes.len() >= self.job.selection.count.max(self.at_least).min(self.available()) {
                return self.confirm(modes);
            }
            return Some(standing.next_window())
                .filter(|change| self.allows(change))
                .map_or(lost(modes.len()), Step::Shift);
        };
        if let Some(change) = standing.better_shift().filter(|change| self.allows(change)) {
            return Step::Shift(change);
        }
        let bound = if let Accuracy::Frequency(_) = self.job.options.accuracy {
            "frequency error"
        } else {
            "tolerance"
        };
        if first.verdict == Verdict::Unreachable && self.history.idle_rounds > 1 {
            return Step::Fail(error!(
                NoConvergence,
                "rounding keeps the error of mode {} at {:.1e}: ask for a {bound} well above that",
                converged(modes),
                first.error
            ));
        }
        let is_stuck = self.history.idle_rounds > 1 && self.subspace.is_flat(active.len());
        if is_stuck && first.verdict == Verdict::Open && self.enlarge(2 * self.size, LARGEST_BLOCK) {
            self.history.forgive();
        } else if standing.is_slow || (self.history.idle_rounds == PATIENCE / 2 && !self.holds_all()) {
            self.enlarge(self.size + self.size / 4 + 4, 0);
        }
        if self.history.idle_rounds < PATIENCE {
            return Step::Filter;
        }
        let found = converged(modes);
        let fewer = if found > 0 { format!("for at most {found} modes, or ") } else { String::new() };
        Step::Fail(error!(
            NoConvergence,
            "mode {found} has stopped improving short of the {bound}: ask {fewer}for a looser {bound}"
        ))
    }

    /// Whether the new shift may be taken. Where M is singular but for empty rows, K alone holds the massless motions,
    /// and a huge σ would bury it in the rounding of M.
    fn allows(&self, change: &Move) -> bool {
        let pencil = self.job.pencil;
        let is_below = |limit: f64| change.shift < limit * pencil.scale;
        !self.inverse.removes_zeros
            && is_below(OVERFLOWING)
            && (is_below(0.01 / MASSLESS) || pencil.finite_count(self.job.team) == pencil.massive_rows)
    }

    /// Takes the Sturm count, and prepares to look for any modes that it shows to be missing.
    fn confirm(&mut self, modes: &[Mode]) -> Step {
        let next = self.spectrum().get(modes.len()).copied();
        let Some(count) = self.job.sturm_check(modes, next) else { return Step::Finish };
        let found = self.job.selection.zeros() + modes.len();
        if self.recounts == PATIENCE {
            return Step::Fail(error!(
                NoConvergence,
                "the Sturm count is {count}, where {found} modes were found: K and M are too ill-conditioned, so \
                 look for very stiff ties or very heavy masses"
            ));
        }
        // Random vectors bring in what the block lacks. A count that is too low is taken again further up.
        let missing = count.saturating_sub(found).clamp(1, self.size);
        (self.recounts, self.at_least) = (self.recounts + 1, modes.len() + missing);
        self.size += missing + self.size / 8 + 4;
        self.history.forgive();
        self.history.settle(0);
        self.job.host.announce(Phase::Refine);
        Step::Filter
    }

    /// Lets the block grow towards `size`, within the memory and the larger of `limit` and four times the plan's
    /// size. Says whether it will.
    fn enlarge(&mut self, size: usize, limit: usize) -> bool {
        let size = size.min(limit.max(4 * self.job.plan.block)).min(self.available());
        let added = size.saturating_sub(self.size);
        let (job, estimate) = (&self.job, self.job.outcome.report.memory_estimate);
        let fits = job.team.has_room(8 * added * (job.pencil.rows() + 20 * size))
            && (job.options.memory_limit).is_none_or(|limit| {
                estimate + 8 * size.saturating_sub(job.plan.block) * job.pencil.order() <= limit
            });
        if fits {
            self.size += added;
        }
        fits && added > 0
    }
}
