//! Which of the lowest modes were asked for, and whether a Sturm count confirms that none of them is missing.

use std::ops::Range;

use super::convergence::Mode;
use super::pencil::Pencil;
use super::sturm::CountPoint;
use super::tuning::{
    ASSEMBLY_ROUNDING, COUNT_DISTANCE, COUNT_GAP, COUNT_GAP_PER_ERROR, COUNT_GAP_SEARCH,
    INTERVAL_END_TOLERANCE, MIN_NULL_SPACE, NEGLIGIBLE_NEGATIVE, NULL_SPACE_DAMPING, NULL_SPACE_FIRST_SHIFT,
    NULL_SPACE_MAX_TOP, NULL_SPACE_MIN_BOUND, NULL_SPACE_SHIFT_STEP, PRINTED_ROUNDING, SURELY_COUNTED,
};
use super::{Accuracy, Options, Wanted};
use crate::comm::Team;

/// The request, translated into a range of the lowest modes.
pub(super) struct Selection {
    wanted: Wanted,
    /// How many of the lowest modes must be computed, not counting those of the `null_space`.
    pub(super) count: usize,
    /// How many of them lie below the interval.
    skipped: usize,
    /// The Sturm count at the upper end, if an interval was asked for.
    pub(super) interval_count: Option<SturmCount>,
    pub(super) null_space: Option<NullSpace>,
}

/// Zero modes that are not wanted and are too many to compute, such as the circulation modes of a fluid that
/// is written in displacements.
#[derive(Clone, Copy)]
pub(super) struct NullSpace {
    pub(super) dimension: usize,
    /// A shift that lies far above them, and below all other eigenvalues.
    pub(super) shift: f64,
}

/// A value, and the number of eigenvalues below it.
#[derive(Clone, Copy)]
pub(super) struct SturmCount {
    pub(super) value: f64,
    pub(super) count: usize,
}

/// A Sturm count, and whether it agrees with the modes that were found.
pub(super) struct SturmCheck {
    pub(super) taken: SturmCount,
    pub(super) agrees: bool,
}

impl Selection {
    /// Takes the Sturm counts that the request implies. Collective.
    pub(super) fn new(team: &Team, pencil: &mut Pencil, options: &Options) -> Self {
        let (count, skipped, interval_count) = match options.wanted {
            Wanted::Lowest(count) => (count, 0, None),
            Wanted::Nearest(count, target) => {
                (count.saturating_add(pencil.count_below(team, CountPoint::at(target))), 0, None)
            }
            Wanted::Between(low, high) => {
                let count = pencil.count_below(team, just_above(high));
                let mut skipped = pencil.count_below(team, just_below(low));
                if low == 0.0 && skipped > 0 {
                    // If K was printed with few digits, its rigid-body modes may be negative beyond the
                    // rounding of a double.
                    let printed = CountPoint { value: 0.0, diagonal_shift: PRINTED_ROUNDING };
                    let negligible = CountPoint { value: -NEGLIGIBLE_NEGATIVE * high, ..just_below(0.0) };
                    skipped = pencil.count_below(team, printed).max(pencil.count_below(team, negligible));
                }
                let at_end = SturmCount { value: just_above(high).value.min(pencil.max_factor), count };
                (if count > skipped { count } else { 0 }, skipped, Some(at_end))
            }
        };
        let count = count.min(pencil.rows_with_mass);
        let may_skip = count > 0 && options.accuracy != Accuracy::Unrefined && !options.buckling;
        let null_space = match options.wanted {
            Wanted::Between(_, high) if may_skip && skipped >= MIN_NULL_SPACE.max(count - skipped) => {
                NullSpace::below(team, pencil, high).filter(|space| space.dimension <= skipped)
            }
            // No zero mode is among the nearest if enough other modes lie between 0 and twice the target.
            Wanted::Nearest(nearest, target)
                if may_skip && count >= nearest.saturating_add(MIN_NULL_SPACE.max(nearest)) =>
            {
                NullSpace::below(team, pencil, target).filter(|space| {
                    pencil.count_below(team, just_below(2.0 * target)) >= space.dimension + nearest
                })
            }
            _ => None,
        };
        let mut selection = Self { wanted: options.wanted, count, skipped, interval_count, null_space };
        selection.count -= selection.skipped_zeros();
        selection.skipped = skipped.saturating_sub(selection.skipped_zeros());
        selection
    }

    /// All the modes that must be computed, for a pencil whose eigenvalues are an increasing `function` of these.
    pub(super) fn lowest(&self, function: fn(f64) -> f64) -> Self {
        let interval_count =
            self.interval_count.map(|taken| SturmCount { value: function(taken.value), ..taken });
        Self {
            wanted: Wanted::Lowest(self.count),
            count: self.count,
            skipped: 0,
            interval_count,
            null_space: None,
        }
    }

    /// Whether a Sturm count will show if modes are missing.
    pub(super) fn is_counted(&self, options: &Options) -> bool {
        options.checks_count() || self.interval_count.is_some()
    }

    /// How many zero modes are filtered out, and so never computed.
    pub(super) fn skipped_zeros(&self) -> usize {
        self.null_space.map_or(0, |space| space.dimension)
    }

    /// How many modes were asked for, or 0 for an interval.
    pub(super) fn asked(&self) -> usize {
        match self.wanted {
            Wanted::Lowest(count) | Wanted::Nearest(count, _) => count,
            Wanted::Between(..) => 0,
        }
    }

    /// Which of the ascending `values` are the answer.
    pub(super) fn choose(&self, values: &[f64]) -> Range<usize> {
        let mut chosen =
            self.skipped.min(values.len())..self.count.min(values.len()).max(self.skipped.min(values.len()));
        if let Wanted::Nearest(count, target) = self.wanted {
            if values.len().saturating_add(count) < self.count {
                // The computed modes do not reach the target.
                return 0..0;
            }
            while chosen.len() > count {
                if target - values[chosen.start] > values[chosen.end - 1] - target {
                    chosen.start += 1
                } else {
                    chosen.end -= 1
                }
            }
        }
        chosen
    }

    /// How many modes must converge. A Sturm count needs a gap in the spectrum, so if the Ritz `values` show
    /// a clear one soon after the last wanted mode, all modes up to it must converge.
    pub(super) fn must_converge(&self, options: &Options, values: &[f64]) -> usize {
        let count = self.count.min(values.len());
        if !options.checks_count() || self.interval_count.is_some() || count == 0 {
            return count;
        }
        let frequency_error = if let Accuracy::Frequency(error) = options.accuracy { error } else { 0.0 };
        let candidates = count..count + (values.len() - count).div_ceil(COUNT_GAP_SEARCH);
        let gap = |k: &usize| (values[*k] - values[k - 1]) / values[*k].abs();
        let widest =
            candidates.clone().max_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|k| gap(k) > COUNT_GAP);
        candidates
            .clone()
            .find(|k| gap(k) > COUNT_GAP.max(COUNT_GAP_PER_ERROR * frequency_error))
            .or(widest)
            .unwrap_or(count)
    }

    /// Compares the converged `modes`, which ascend, with the count at the end of the interval, or else with
    /// one that `count_below` takes. `next` is the Ritz value after them.
    pub(super) fn check(
        &self,
        modes: &[Mode],
        next: Option<f64>,
        count_below: impl FnOnce(f64) -> usize,
    ) -> Option<SturmCheck> {
        let step = |mode: &Mode| {
            mode.pair.count_uncertainty().max(COUNT_DISTANCE * mode.pair.value.abs()).max(f64::MIN_POSITIVE)
        };
        let uncertainty = |mode: &Mode| mode.value_error + step(mode);
        let last = modes.last()?;
        let taken = self.interval_count.unwrap_or_else(|| {
            // Ritz values lie above the true eigenvalues, so the safest place to count is just above the
            // last. If that is inside a cluster, it is enough to count below the cluster: the modes found in
            // it are orthogonal, and so distinct.
            let mut value = last.pair.value + step(last);
            if next.is_some_and(|next| next < value + step(last)) {
                let under = |mode: &Mode| mode.pair.value - 2.0 * uncertainty(mode);
                let lower = |value: f64, mode: &Mode| {
                    if mode.pair.value + uncertainty(mode) < value { value } else { value.min(under(mode)) }
                };
                value = modes.iter().rev().fold(under(last), lower);
            }
            SturmCount { value, count: count_below(value) }
        });
        let SturmCount { value, count } = taken;
        let surely = modes
            .iter()
            .filter(|mode| mode.pair.value + SURELY_COUNTED * mode.pair.count_uncertainty() < value)
            .count();
        let possibly = modes.iter().filter(|mode| mode.pair.value - uncertainty(mode) < value).count();
        let agrees = (self.skipped_zeros() + surely..=self.skipped_zeros() + possibly).contains(&count);
        Some(SturmCheck { taken, agrees })
    }
}

impl NullSpace {
    /// Finds the null space by Sturm counts, if it is large and a gap separates it from the other modes up to
    /// `top`. Collective.
    fn below(team: &Team, pencil: &mut Pencil, top: f64) -> Option<Self> {
        let top = top.min(NULL_SPACE_MAX_TOP * pencil.scale);
        let mut shift = NULL_SPACE_FIRST_SHIFT * top;
        loop {
            // The operator scales a mode by λ / (λ + σ)², so it strongly damps the eigenvalues below this.
            let negligible = NULL_SPACE_DAMPING * shift * shift / top;
            (negligible > NULL_SPACE_MIN_BOUND * pencil.zero_threshold()).then_some(())?;
            let dimension = pencil.count_below(team, CountPoint::at(negligible));
            (dimension >= MIN_NULL_SPACE).then_some(())?;
            if pencil.count_below(team, CountPoint::at(shift)) == dimension {
                return (pencil.count_below(team, CountPoint::at(-negligible)) == 0)
                    .then_some(Self { dimension, shift });
            }
            shift /= NULL_SPACE_SHIFT_STEP;
        }
    }
}

/// Where to count so that an eigenvalue equal to `value` is not included.
fn just_below(value: f64) -> CountPoint {
    let diagonal_shift = if value == 0.0 { ASSEMBLY_ROUNDING } else { 0.0 };
    CountPoint { value: value - INTERVAL_END_TOLERANCE * value.abs().min(f64::MAX), diagonal_shift }
}

/// Where to count so that an eigenvalue equal to `value` is included.
fn just_above(value: f64) -> CountPoint {
    let diagonal_shift = if value == 0.0 { -ASSEMBLY_ROUNDING } else { 0.0 };
    CountPoint { value: value + INTERVAL_END_TOLERANCE * value.abs().min(f64::MAX), diagonal_shift }
}
