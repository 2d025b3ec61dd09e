//! From the lowest modes to the answer: which of them were asked for, whether any is missing, and
//! handing them over.

use std::ops::Range;

use super::host::{Host, Phase};
use super::measure::{Examiner, Grade, Measure};
use super::pencil::Pencil;
use super::{Options, Report, Wanted};
use crate::Result;
use crate::comm::Team;
use crate::sparse::Panel;

/// Eigenvalues this near an end of an interval, relatively, count as on it.
const ON_THE_END: f64 = 1e-10;

/// The least relative gap in which a Sturm count is taken.
const CLEAR_GAP: f64 = 1e-7;

/// The request, in terms of the lowest modes.
pub(super) struct Selection {
    wanted: Wanted,
    /// How many of the lowest modes are needed.
    pub(super) count: usize,
    /// How many of them lie below the interval.
    skipped: usize,
    /// The Sturm count at the end of an interval.
    known: Option<(f64, usize)>,
}

/// What a Sturm count says of the modes at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Census {
    Agrees,
    /// There are this many eigenvalues where fewer were found.
    Disagrees(usize),
}

impl Selection {
    /// Takes the Sturm counts that the request implies. Collective.
    pub(super) fn new(team: &Team, pencil: &Pencil, wanted: Wanted) -> Self {
        let margin =
            |value: f64| if value == 0.0 { pencil.zero() } else { ON_THE_END * value.abs().min(f64::MAX) };
        let below = |value: f64| if value == f64::NEG_INFINITY { 0 } else { pencil.count_below(team, value) };
        let (count, skipped, known) = match wanted {
            Wanted::Lowest(count) => (count, 0, None),
            Wanted::Nearest(count, target) => (count.saturating_add(below(target - margin(target))), 0, None),
            Wanted::Between(low, high) => {
                let (end, skipped) =
                    (high + margin(high), below(low - margin(low).max(margin(low.max(0.0)))));
                let count = below(end);
                (if count > skipped { count } else { 0 }, skipped, Some((end, count)))
            }
        };
        Self { wanted, count: count.min(pencil.massive_rows), skipped, known }
    }

    /// How many modes were asked for by number.
    pub(super) fn asked(&self) -> usize {
        match self.wanted {
            Wanted::Lowest(count) | Wanted::Nearest(count, _) => count,
            Wanted::Between(..) => 0,
        }
    }

    /// Records what is known before any mode is.
    pub(super) fn describe(&self, report: &mut Report) {
        (report.sturm_count, report.sturm_agrees) = (self.known, self.count == 0);
    }

    /// Which of the ascending `values` are the answer.
    pub(super) fn choose(&self, values: &[f64]) -> Range<usize> {
        let mut chosen =
            self.skipped.min(values.len())..self.count.min(values.len()).max(self.skipped.min(values.len()));
        if let Wanted::Nearest(count, target) = self.wanted {
            if values.len() + count < self.count {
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
    /// the Ritz `values`, if one comes soon. `spread` is the relative error that they may keep.
    pub(super) fn needed(&self, options: &Options, values: &[f64], spread: f64) -> usize {
        let count = self.count.min(values.len());
        if !options.checks_count() || self.known.is_some() || count == 0 {
            return count;
        }
        let soon = count..count + (values.len() - count).div_ceil(3);
        let gap = |k: &usize| (values[*k] - values[k - 1]) / values[*k].abs();
        let widest =
            soon.clone().max_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|k| gap(k) > 100.0 * CLEAR_GAP);
        soon.clone().find(|k| gap(k) > (100.0 * CLEAR_GAP).max(4.0 * spread)).or(widest).unwrap_or(count)
    }

    /// Checks the converged pairs against the inertia. `next` is the Ritz value after them. Collective.
    pub(super) fn census(
        &self,
        (team, pencil, host): (&Team, &Pencil, &mut dyn Host),
        options: &Options,
        (pairs, next): (&[Measure], Option<f64>),
        examiner: &Examiner,
        report: &mut Report,
    ) -> Census {
        let doubt =
            |pair: &Measure| examiner.value_error(pair) + 10.0 * pair.noise + CLEAR_GAP * pair.value.abs();
        let Some(last) = pairs.last().filter(|_| options.checks_count() || self.known.is_some()) else {
            return Census::Agrees;
        };
        let (value, count) = self.known.unwrap_or_else(|| {
            // Ritz values lie above the true ones, so just above the last is the surest place. Inside a
            // cluster, it is enough to count below it: its members are distinct, being orthogonal.
            let step = (10.0 * last.noise).max(CLEAR_GAP * last.value.abs()).max(f64::MIN_POSITIVE);
            let mut value = last.value + step;
            if next.is_some_and(|next| next < value + step) {
                let under = |pair: &Measure| pair.value - 2.0 * doubt(pair);
                let lower = |value: f64, pair: &Measure| {
                    if pair.value + doubt(pair) < value { value } else { value.min(under(pair)) }
                };
                value = pairs.iter().rev().fold(under(last), lower);
            }
            host.announce(Phase::Sturm);
            (value, pencil.count_below(team, value))
        });
        let surely = pairs.iter().filter(|pair| pair.value + pair.noise < value).count();
        let possibly = pairs.iter().filter(|pair| pair.value - doubt(pair) < value).count();
        (report.sturm_count, report.sturm_agrees) =
            (Some((value, count)), (surely..=possibly).contains(&count));
        if report.sturm_agrees { Census::Agrees } else { Census::Disagrees(count) }
    }
}

/// The eigenvalues of an answer, whose vectors the host has.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
    pub(crate) report: Report,
    /// Why the answer is incomplete, if it is.
    pub(crate) shortfall: Option<Shortfall>,
}

pub(crate) enum Shortfall {
    /// The host's monitor said so.
    Stopped,
    IterationLimit,
    /// More iterations would not help.
    Failed(String),
}

impl Outcome {
    pub(super) fn record(&mut self, pairs: &[Measure], grades: &[Grade]) {
        self.values = pairs.iter().map(|pair| pair.value).collect();
        self.errors = grades.iter().map(|grade| grade.error).collect();
        let zeros = pairs.iter().filter(|pair| pair.value.abs() <= pair.noise).map(|pair| pair.noise);
        self.report.zeros = (zeros.clone().count(), zeros.fold(0.0, f64::max));
        self.report.at_rounding = grades.iter().filter(|grade| grade.at_rounding).count();
    }
}

/// Gives the host those of the `chosen` modes that are in `x`, whose vectors have the numbers `at`
/// and the measures `pairs`: M-normalised, in the caller's order, at the recovered rows. Collective.
pub(super) fn hand_over(
    (team, pencil, host): (&Team, &Pencil, &mut dyn Host),
    options: &Options,
    chosen: &Range<usize>,
    (at, mut x, pairs): (Range<usize>, Panel, &[Measure]),
) -> Result<()> {
    let part = at.start.max(chosen.start)..at.end.min(chosen.end);
    if part.is_empty() {
        return Ok(());
    }
    let columns = part.start - at.start..part.end - at.start;
    if columns.len() < x.width {
        x = x.columns(&team.threads, columns.clone());
    }
    let scales: Vec<f64> = pairs[columns].iter().map(|pair| pair.mass.sqrt().recip()).collect();
    x.update(&team.threads, |_, x| x.iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale));
    let shuffle = &pencil.tree.shuffle;
    let mut by_row = Panel::zeroed(shuffle.positions.len(), x.width);
    shuffle.backward(team, x.width, &x.values, &mut by_row.values);
    if let Some(rows) = &options.recover_at {
        by_row = Panel::from_fn(rows.len(), x.width, |i, j| by_row.row(rows[i])[j]);
    }
    host.store(part.start - chosen.start, &by_row)
}
