//! One front's part of the factor: a sequence of steps, each of which eliminates a block of consecutive pivots.

use std::ops::Range;

use faer::Mat;

use super::real::Real;
use super::share::{Share, with_whole_panel};
use super::tree::Front;
use super::triangle::{Triangle, triangle_lines};
use super::tuning::{BLOCK_ALIGNMENT, MAX_BLOCK_ORDER};
use crate::comm::Team;
use crate::memory::{Aligned, bytes};

/// What this rank keeps of the elimination of one front.
pub(super) struct FrontFactor<T> {
    /// How many pivots each child has delayed. They are the front's first rows.
    pub(super) delays: Vec<usize>,
    /// The order of the frontal matrix.
    pub(super) order: usize,
    pub(super) share: Share,
    pub(super) steps: Vec<Step<T>>,
}

/// The elimination of a diagonal block: [A₁₁ A₂₁ᵀ; A₂₁ A₂₂] = [L₁₁ 0; L₂₁ I] [S 0; 0 U] [L₁₁ 0; L₂₁ I]ᵀ.
///
/// Every rank of the front has L₁₁, and its own strips of the *panel* L₂₁.
pub(super) struct Step<T> {
    /// The rows of the diagonal block in the front.
    pub(super) block: Range<usize>,
    /// How many of them the step eliminates. The others are delayed, and begin the next block.
    pub(super) eliminated: usize,
    /// The pivots with the sign −1 in S, counted from the start of the block.
    pub(super) negative: Vec<usize>,
    /// L₁₁⁻¹, if the block was pivoted, so that L₁₁ is not triangular.
    pub(super) congruence: Option<Mat<f64>>,
    /// The triangle L₁₁, unless there is a congruence, and then the panel.
    pub(super) values: Place<T>,
}

/// Where the values of a step lie.
pub(super) enum Place<T> {
    /// In the storage of the whole factor, which was sized from the tree.
    Planned(Range<usize>),
    /// On their own, since delayed pivots have made the front larger than planned.
    Extra(Aligned<T>),
}

/// The strips of a front of this `order` that lie below a diagonal `block`. The first may also hold rows of the block,
/// which are zero in the panel.
pub(super) fn strips_below<T: Real>(block: &Range<usize>, order: usize) -> Range<usize> {
    if block.end == order { 0..0 } else { block.end / T::LANES..order.div_ceil(T::LANES) }
}

/// The end of the diagonal block that takes its new rows from `first` on, if the pivots end at `end`. The blocks of a
/// front are of about the same size.
pub(super) fn block_end(first: usize, end: usize) -> usize {
    let blocks = (end - first).div_ceil(MAX_BLOCK_ORDER).max(1);
    end.min((first + (end - first) / blocks).next_multiple_of(BLOCK_ALIGNMENT))
}

/// The number of values of a step with a triangle.
pub(super) fn step_len<T: Real>(block: &Range<usize>, order: usize, share: Share) -> usize {
    let strips = share.strips(strips_below::<T>(block, order)).len();
    (triangle_lines::<T>(block.len()) + strips * block.len()) * T::LANES
}

/// The number of values that a rank keeps of a front if no pivot is delayed.
pub(super) fn planned_len<T: Real>(front: &Front, share: Share) -> usize {
    let (pivots, mut first, mut len) = (front.pivots.len(), 0, 0);
    while first < pivots {
        let block = first..block_end(first, pivots);
        (first, len) = (block.end, len + step_len::<T>(&block, front.order(), share));
    }
    len
}

impl<T: Real> Step<T> {
    /// The triangle, which is empty in a pivoted step, and this rank's strips of the panel. `storage` is that of the
    /// whole factor.
    pub(super) fn parts<'a>(&'a self, storage: &'a [T]) -> (Triangle<'a, T>, &'a [T::Line]) {
        let lines = T::lines(match &self.values {
            Place::Planned(range) => &storage[range.clone()],
            Place::Extra(values) => values,
        });
        let order = if self.congruence.is_some() { 0 } else { self.block.len() };
        let (lines, panel) = lines.split_at(triangle_lines::<T>(order));
        (Triangle { order, lines }, panel)
    }
}

impl<T: Real> FrontFactor<T> {
    /// The number of rows that the front has eliminated.
    pub(super) fn eliminated(&self) -> usize {
        self.steps.last().map_or(0, |step| step.block.start + step.eliminated)
    }

    /// The number of rows that the children have delayed.
    pub(super) fn inherited(&self) -> usize {
        self.delays.iter().sum()
    }

    /// The bytes that lie outside the planned storage.
    pub(super) fn extra_bytes(&self) -> usize {
        let of_step = |step: &Step<T>| {
            let congruence = step.congruence.as_ref().map_or(0, |matrix| 8 * matrix.nrows() * matrix.ncols());
            congruence + if let Place::Extra(values) = &step.values { bytes(values) } else { 0 }
        };
        self.steps.iter().map(of_step).sum()
    }

    /// A copy with the strips of all ranks, if this rank `wants` one. Collective.
    pub(super) fn gathered(&self, group: &Team, storage: &[T], wants: bool) -> Option<Self> {
        let gather = |step: &Step<T>| {
            let (triangle, own) = step.parts(storage);
            let strips = strips_below::<T>(&step.block, self.order);
            with_whole_panel::<T, _>(group, strips, step.eliminated, own, |panel| {
                let lines = wants.then(|| [&[triangle.lines], panel].concat().concat())?;

                Some(Step {
                    block: step.block.clone(),
                    eliminated: step.eliminated,
                    negative: step.negative.clone(),
                    congruence: step.congruence.clone(),
                    values: Place::Extra(Aligned::copy_of(bytemuck::cast_slice(&lines))),
                })
            })
        };
        let steps = self.steps.iter().filter_map(gather).collect();
        wants.then(|| Self { delays: self.delays.clone(), order: self.order, share: Share::WHOLE, steps })
    }

    /// [L₁₁; L₂₁] of a whole front that was not pivoted, as a dense matrix. A pivot that was not accepted is infinite.
    pub(super) fn to_dense(&self, storage: &[T]) -> Mat<f64> {
        let mut dense = Mat::zeros(self.order, self.eliminated());
        for step in &self.steps {
            debug_assert!(step.congruence.is_none());
            let ((triangle, panel), Range { start, end }) = (step.parts(storage), step.block.clone());
            let mut copy = |first_row: usize, rows: Range<usize>, first_column: usize, strip: &[T::Line]| {
                let rows = rows.start.max(first_row)..rows.end.min(first_row + T::LANES);
                for (column, line) in (first_column..).zip(strip) {
                    let entries = &mut dense.col_as_slice_mut(column)[rows.clone()];
                    let values = &line.as_ref()[rows.start - first_row..];
                    entries.iter_mut().zip(values).for_each(|(entry, value)| *entry = value.widen());
                }
            };
            for (strip, first_row) in (start..end).step_by(T::LANES).enumerate() {
                let (left, tile) = triangle.strip(strip);
                copy(first_row, start..end, start, left);
                copy(first_row, start..end, first_row, tile);
            }
            for (strip, lines) in strips_below::<T>(&step.block, self.order).zip(panel.chunks(end - start)) {
                copy(strip * T::LANES, end..self.order, start, lines);
            }
            (start..end).for_each(|row| dense[(row, row)] = dense[(row, row)].recip());
        }
        dense
    }
}
