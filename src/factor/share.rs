//! How the ranks that share a front divide its rows: they take the strips in turn.

use std::iter::StepBy;
use std::ops::Range;

use super::real::Real;
use crate::comm::Team;
use crate::memory::Aligned;

/// One rank's share of the strips of a front.
#[derive(Clone, Copy)]
pub(super) struct Share {
    rank: usize,
    ranks: usize,
}

impl Share {
    pub(super) const WHOLE: Self = Self { rank: 0, ranks: 1 };

    /// This rank's share of a front that `group` works on.
    pub(super) fn of(group: &Team) -> Self {
        Self::among(0..group.size(), group.rank())
    }

    /// The share of one of some `ranks`.
    pub(super) fn among(ranks: Range<usize>, rank: usize) -> Self {
        Self { rank: rank - ranks.start, ranks: ranks.len() }
    }

    pub(super) fn owner(self, strip: usize) -> usize {
        strip % self.ranks
    }

    /// Where a strip stands among those of this rank, if it is one of them.
    pub(super) fn index(self, strip: usize) -> Option<usize> {
        if self.ranks == 1 {
            Some(strip)
        } else {
            (self.owner(strip) == self.rank).then(|| strip / self.ranks)
        }
    }

    /// This rank's among the `strips`.
    pub(super) fn strips(self, strips: Range<usize>) -> StepBy<Range<usize>> {
        let first = strips.start + (self.rank + self.ranks - self.owner(strips.start)) % self.ranks;
        (first..strips.end).step_by(self.ranks)
    }
}

/// Lends `user` all the `strips` of a panel with `width` columns, of which this rank has its `own`. Collective.
pub(super) fn with_whole_panel<T: Real, R>(
    group: &Team,
    strips: Range<usize>,
    width: usize,
    own: &[T::Line],
    user: impl FnOnce(&[&[T::Line]]) -> R,
) -> R {
    let (me, ranks) = (group.rank(), group.size());
    let len = |rank: usize| Share { rank, ranks }.strips(strips.clone()).len() * width * T::LANES;
    let mut parts: Vec<Aligned<T>> =
        (0..ranks).map(|rank| Aligned::zeroed(if rank == me { 0 } else { len(rank) })).collect();
    let sends: Vec<_> =
        (0..ranks).filter(|&rank| rank != me && !own.is_empty()).map(|to| (to, own)).collect();
    let receives = parts.iter_mut().map(|part| T::lines_mut(part)).enumerate();
    group.exchange(&sends, receives.filter(|(_, part)| !part.is_empty()).collect());
    let strip = |strip: usize| {
        let part = if strip % ranks == me { own } else { T::lines(&parts[strip % ranks]) };
        &part[(strip - strips.start) / ranks * width..][..width]
    };
    user(&strips.clone().map(strip).collect::<Vec<_>>())
}

/// Replaces `values` by their sums over the ranks of a `group`. Collective.
pub(super) fn sum_over<T: Real>(group: &Team, values: &mut [T]) {
    if group.size() > 1 {
        let mut sums: Vec<f64> = values.iter().map(|value| value.widen()).collect();
        group.sum_each(&mut sums);
        values.iter_mut().zip(sums).for_each(|(value, sum)| *value = T::narrow(sum));
    }
}
