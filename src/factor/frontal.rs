//! The frontal matrix: this rank's rows of the dense matrix of one front.

use std::ops::Range;

use super::real::Real;
use super::share::Share;
use super::workspace::Workspace;
use crate::memory::{Aligned, offsets, pieces};

/// The lower triangle of a frontal matrix, by rows. The rows of a strip all run to the end of its diagonal tile.
///
/// The rows are those that the children have delayed, then the front's own pivots, and then its boundary. After the
/// elimination, the rows and columns that are left form the update matrix for the parent.
pub(super) struct Frontal<T> {
    pub(super) order: usize,
    /// The number of leading rows that have been eliminated.
    pub(super) eliminated: usize,
    /// The position in the elimination order that each row before the boundary stands for.
    pub(super) positions: Vec<usize>,
    pub(super) share: Share,
    /// Where each of this rank's strips starts in `values`.
    starts: Vec<usize>,
    values: Aligned<T>,
}

/// The number of values in a row of a strip.
pub(super) fn row_len<T: Real>(strip: usize) -> usize {
    (strip + 1) * T::LANES
}

impl<T: Real> Frontal<T> {
    /// A matrix whose values are yet to be written.
    pub(super) fn new(
        workspace: &Workspace<T>,
        share: Share,
        positions: Vec<usize>,
        boundary: usize,
    ) -> Self {
        let order = positions.len() + boundary;
        let strips = share.strips(0..order.div_ceil(T::LANES));
        let starts = offsets(strips.map(|strip| T::LANES * row_len::<T>(strip)));
        Self {
            order,
            eliminated: 0,
            positions,
            share,
            values: workspace.take(starts[starts.len() - 1]),
            starts,
        }
    }

    pub(super) fn recycle(self, workspace: &Workspace<T>) {
        workspace.put_back(self.values);
    }

    /// The positions of the pivots that are left to the parent.
    pub(super) fn delayed(&self) -> &[usize] {
        &self.positions[self.eliminated..]
    }

    /// Where a row lies in `values`, if this rank has it.
    #[inline(always)]
    fn place(&self, row: usize) -> Option<Range<usize>> {
        let (strip, lane) = (row / T::LANES, row % T::LANES);
        let start = self.starts[self.share.index(strip)?] + lane * row_len::<T>(strip);
        Some(start..start + row + 1)
    }

    /// A row up to its diagonal entry, if this rank has it.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> Option<&[T]> {
        self.place(row).map(|place| &self.values[place])
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, row: usize) -> Option<&mut [T]> {
        self.place(row).map(|place| &mut self.values[place])
    }

    /// This rank's among the `rows`, each with its number.
    pub(super) fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = (usize, &[T])> {
        rows.filter_map(|row| Some((row, self.row(row)?)))
    }

    /// This rank's strips from the strip `first` on, each with its number.
    pub(super) fn strips_mut(&mut self, first: usize) -> Vec<(usize, &mut [T])> {
        let strips = self.share.strips(first..self.order.div_ceil(T::LANES));
        let starts = &self.starts[self.starts.len() - 1 - strips.len()..];
        strips.zip(pieces(&mut self.values[starts[0]..], starts.windows(2).map(|at| at[1] - at[0]))).collect()
    }

    /// Copies some `columns` of the `rows` of a strip into the form of the factor. Other rows become zero.
    #[inline(always)]
    pub(super) fn copy_strip(
        &self,
        strip: usize,
        rows: Range<usize>,
        columns: Range<usize>,
        to: &mut [T::Line],
    ) {
        let Some(index) = self.share.index(strip) else { return };
        let (values, len) = (&self.values[self.starts[index]..], row_len::<T>(strip));
        let values = &values[columns.start..][..(T::LANES - 1) * len + to.len()];
        for (column, line) in to.iter_mut().enumerate() {
            for (lane, value) in line.as_mut().iter_mut().enumerate() {
                *value = values[lane * len + column];
            }
        }
        for lane in (0..T::LANES).filter(|lane| !rows.contains(&(strip * T::LANES + lane))) {
            to.iter_mut().for_each(|line| line.as_mut()[lane] = T::narrow(0.0));
        }
    }
}
