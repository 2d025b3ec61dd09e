//! Which of the lowest modes were asked for, and whether a Sturm count confirms them.

use std::ops::Range;

use super::convergence::Mode;
use super::measure::{PRINTED_ROUNDING, ROUNDING};
use super::pencil::Pencil;
use super::sturm::Bound;
use super::{Accuracy, Options, Wanted};
use crate::comm::Team;

/// Eigenvalues this near an end of an interval, relatively, count as on it.
const ON_THE_END: f64 = 1e-10;

/// A negative eigenvalue below this share of an interval's upper end may count as on its lower end of 0.
const NEGLIGIBLE: f64 = 1e-6;

/// The least relative gap in which a Sturm count is taken.
const CLEAR_GAP: f64 = 1e-7;

/// Fewer zero modes than this are cheaper to compute than to keep out.
const MANY_ZEROS: usize = 24;

/// The request, in terms of the lowest modes.
pub(super) struct Selection {
    wanted: Wanted,
    /// How many of the lowest modes are needed, from the first beyond the `null_space` on.
    pub(super) count: usize,
    /// How many of them lie below the interval.
    skipped: usize,
    /// The Sturm count at the end of an interval.
    pub(super) known: Option<(f64, usize)>,
    pub(super) null_space: Option<NullSpace>,
}

/// Zero modes that are not wanted, and are too many to compute, as those of a fluid in displacements are.
#[derive(Clone, Copy)]
pub(super) struct NullSpace {
    pub(super) dimension: usize,
    /// A shift that lies far above them, and below all other eigenvalues.
    pub(super) shift: f64,
}

/// A Sturm count, held against the modes at hand.
#[derive(Clone, Copy)]
pub(super) struct SturmCheck {
    pub(super) value: f64,
    pub(super) count: usize,
    pub(super) agrees: bool,
}

impl Selection {
    /// Takes the Sturm counts that the request implies. Collective.
    pub(super) fn new(team: &Team, pencil: &mut Pencil, options: &Options) -> Self {
        let (count, skipped, known) = match options.wanted {
            Wanted::Lowest(count) => (count, 0, None),
            Wanted::Nearest(count, target) => {
                (count.saturating_add(pencil.count_below(team, Bound::at(target))), 0, None)
            }
            Wanted::Between(low, high) => {
                let count = pencil.count_below(team, just_above(high));
                let mut skipped = pencil.count_below(team, just_below(low));
                if low == 0.0 && skipped > 0 {
                    // The rigid-body modes of a printed K may be negative beyond the rounding of a double.
                    let printed = Bound { value: 0.0, stiffening: PRINTED_ROUNDING };
                    let negligible = Bound { value: -NEGLIGIBLE * high, ..just_below(0.0) };
                    skipped = pencil.count_below(team, printed).max(pencil.count_below(team, negligible));
                }
                (if count > skipped { count } else { 0 }, skipped, Some((just_above(high).value, count)))
            }
        };
        let count = count.min(pencil.massive_rows);
        let may_skip = count > 0 && options.accuracy != Accuracy::Unrefined;
        let null_space = match options.wanted {
            Wanted::Between(_, high) if may_skip && skipped >= MANY_ZEROS.max(count - skipped) => {
                NullSpace::below(team, pencil, high).filter(|space| space.dimension <= skipped)
            }
            // No zero is among the nearest if enough other modes lie within the target's distance from it.
            Wanted::Nearest(nearest, target)
                if may_skip && count >= nearest.saturating_add(MANY_ZEROS.max(nearest)) =>
            {
                NullSpace::below(team, pencil, target).filter(|space| {
                    pencil.count_below(team, just_below(2.0 * target)) >= space.dimension + nearest
                })
            }
            _ => None,
        };
        let zeros = null_space.map_or(0, |space| space.dimension);
        let (count, skipped) = (count - zeros, skipped.saturating_sub(zeros));
        Self { wanted: options.wanted, count, skipped, known, null_space }
    }

    /// How many zero modes are left out.
    pub(super) fn zeros(&self) -> usize {
        self.null_space.map_or(0, |space| space.dimension)
    }

    /// How many modes were asked for by number.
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
                // The modes at hand stop short of the target.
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

    /// How many modes must converge before a count can confirm them: up to the first clear gap in
    /// the Ritz `values`, if one comes soon.
    pub(super) fn needed(&self, options: &Options, values: &[f64]) -> usize {
        let count = self.count.min(values.len());
        if !options.checks_count() || self.known.is_some() || count == 0 {
            return count;
        }
        let spread = if let Accuracy::Frequency(error) = options.accuracy { error } else { 0.0 };
        let soon = count..count + (values.len() - count).div_ceil(3);
        let gap = |k: &usize| (values[*k] - values[k - 1]) / values[*k].abs();
        let widest =
            soon.clone().max_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|k| gap(k) > 100.0 * CLEAR_GAP);
        soon.clone().find(|k| gap(k) > (100.0 * CLEAR_GAP).max(4.0 * spread)).or(widest).unwrap_or(count)
    }

    /// Holds the converged `modes`, which ascend, against the count at the end of the interval, or else against
    /// one that `count_below` takes. `next` is the Ritz value after them.
    pub(super) fn check(
        &self,
        modes: &[Mode],
        next: Option<f64>,
        count_below: impl FnOnce(f64) -> usize,
    ) -> Option<SturmCheck> {
        let step =
            |mode: &Mode| mode.pair.blur().max(CLEAR_GAP * mode.pair.value.abs()).max(f64::MIN_POSITIVE);
        let doubt = |mode: &Mode| mode.value_error + step(mode);
        let last = modes.last()?;
        let (value, count) = self.known.unwrap_or_else(|| {
            // Ritz values lie above the true ones, so just above the last is the surest place. Inside a
            // cluster, it is enough to count below it: its members are distinct, being orthogonal.
            let mut value = last.pair.value + step(last);
            if next.is_some_and(|next| next < value + step(last)) {
                let under = |mode: &Mode| mode.pair.value - 2.0 * doubt(mode);
                let lower = |value: f64, mode: &Mode| {
                    if mode.pair.value + doubt(mode) < value { value } else { value.min(under(mode)) }
                };
                value = modes.iter().rev().fold(under(last), lower);
            }
            (value, count_below(value))
        });
        let surely = modes.iter().filter(|mode| mode.pair.value + 0.9 * mode.pair.blur() < value).count();
        let possibly = modes.iter().filter(|mode| mode.pair.value - doubt(mode) < value).count();
        let agrees = (self.zeros() + surely..=self.zeros() + possibly).contains(&count);
        Some(SturmCheck { value, count, agrees })
    }
}

impl NullSpace {
    /// Finds it, if it is large, and if a gap parts it from the other modes up to `top`. Collective.
    fn below(team: &Team, pencil: &mut Pencil, top: f64) -> Option<Self> {
        let top = top.min(10.0 * pencil.scale);
        let mut shift = 0.01 * top;
        loop {
            // The filter scales a mode by λ / (λ + σ)², so it favours the top one a thousandfold over these.
            let negligible = 1e-3 * shift * shift / top;
            (negligible > 0.1 * pencil.zero()).then_some(())?;
            let dimension = pencil.count_below(team, Bound::at(negligible));
            (dimension >= MANY_ZEROS).then_some(())?;
            if pencil.count_below(team, Bound::at(shift)) == dimension {
                return (pencil.count_below(team, Bound::at(-negligible)) == 0)
                    .then_some(Self { dimension, shift });
            }
            shift /= 10.0;
        }
    }
}

/// A bound that leaves `value` itself above it.
fn just_below(value: f64) -> Bound {
    let stiffening = if value == 0.0 { 8.0 * ROUNDING } else { 0.0 };
    Bound { value: value - ON_THE_END * value.abs().min(f64::MAX), stiffening }
}

/// A bound that leaves `value` itself below it.
fn just_above(value: f64) -> Bound {
    let stiffening = if value == 0.0 { -8.0 * ROUNDING } else { 0.0 };
    Bound { value: value + ON_THE_END * value.abs().min(f64::MAX), stiffening }
}
