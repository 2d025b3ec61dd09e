//! A block of many long vectors, stored as a sequence of panels.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::tuning::CHUNK_ROWS;
use crate::comm::{Team, Threads};
use crate::memory::{offsets, pieces};
use crate::sparse::panel::{by_rows, by_rows_mut};
use crate::sparse::{Panel, random};

/// This rank's rows of a block of vectors. The panels are allocated one by one, so a block can grow, or be
/// handed to the host, without ever being in memory twice.
pub(super) struct Block {
    pub(super) rows: usize,
    pub(super) panels: Vec<Panel>,
    /// The width of a new panel.
    pub(super) panel_width: usize,
}

impl Block {
    pub(super) fn empty(rows: usize, panel_width: usize) -> Self {
        Self { rows, panels: Vec::new(), panel_width }
    }

    /// The column ranges of the panels that would hold `count` further vectors.
    pub(super) fn next_panels(&self, count: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (first, width) = (self.len(), self.panel_width);
        (first..first + count).step_by(width).map(move |start| start..(start + width).min(first + count))
    }

    pub(super) fn from_fn(
        rows: usize,
        count: usize,
        panel_width: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut block = Self::empty(rows, panel_width);
        let panel = |at: Range<usize>| Panel::from_fn(rows, at.len(), |i, j| entry(i, at.start + j));
        block.panels = block.next_panels(count).map(panel).collect();
        block
    }

    pub(super) fn len(&self) -> usize {
        self.panels.iter().map(|panel| panel.width).sum()
    }

    /// Each panel, with its range of columns in the block.
    pub(super) fn spans(&self) -> impl DoubleEndedIterator<Item = (Range<usize>, &Panel)> {
        let starts = offsets(self.panels.iter().map(|panel| panel.width));
        self.panels.iter().enumerate().map(move |(index, panel)| (starts[index]..starts[index + 1], panel))
    }

    /// A panel of random vectors, which depend only on `seed` and the rank.
    pub(super) fn random_panel(&self, team: &Team, width: usize, seed: usize) -> Panel {
        let seed = ((team.rank() as u64) << 52) ^ ((seed as u64) << 36);
        Panel::from_fn(self.rows, width, |i, j| random(seed + (i * width + j) as u64))
    }

    /// Xᵀ Y, for the vectors X of the first `panels` panels. Collective.
    pub(super) fn inner(&self, team: &Team, panels: usize, y: &Panel) -> Mat<f64> {
        let count: usize = self.panels[..panels].iter().map(|panel| panel.width).sum();
        let (threads, width) = (&team.threads, y.width);
        let shares = threads.map(threads.split(self.rows, 2 * CHUNK_ROWS), |rows| {
            let mut sums = vec![0.0; count * width];
            for first in rows.clone().step_by(CHUNK_ROWS) {
                let len = CHUNK_ROWS.min(rows.end - first);
                let parts = pieces(&mut sums, self.panels[..panels].iter().map(|panel| panel.width * width));
                for (x, sums) in self.panels.iter().zip(parts) {
                    let (x, y) = (x.view().subrows(first, len), y.view().subrows(first, len));
                    matmul(by_rows_mut(sums, width), Accum::Add, x.transpose(), y, 1.0, Par::Seq);
                }
            }
            sums
        });
        let add =
            |sums: Vec<f64>, terms: Vec<f64>| sums.iter().zip(terms).map(|(sum, term)| sum + term).collect();
        let mut sums = shares.into_iter().reduce(add).unwrap_or_default();
        team.sum_each(&mut sums);
        by_rows(&sums, width).to_owned()
    }

    /// Makes y W-orthogonal to the leading vectors X, for which XᵀW X is diagonal with the entries
    /// `squared_norms`. `weighted` is W y, or `None` if W is the identity. Collective.
    pub(super) fn project_out(
        &self,
        team: &Team,
        squared_norms: &[f64],
        y: &mut Panel,
        weighted: Option<Panel>,
    ) {
        if squared_norms.is_empty() {
            return;
        }
        let panels = self.spans().take_while(|(at, _)| at.start < squared_norms.len()).count();
        let inner = self.inner(team, panels, weighted.as_ref().unwrap_or(y));
        let coefficients =
            Mat::from_fn(squared_norms.len(), y.width, |i, j| inner[(i, j)] / squared_norms[i]);
        self.subtract_from(&team.threads, coefficients.as_ref(), y);
    }

    /// y −= X c, for as many of the leading vectors X as c has rows.
    pub(super) fn subtract_from(&self, threads: &Threads, c: MatRef<f64>, y: &mut Panel) {
        let width = y.width;
        threads.map_shares(&mut y.values, width, |rows, y| {
            for (first, y) in rows.step_by(CHUNK_ROWS).zip(y.chunks_mut(CHUNK_ROWS * width)) {
                for (at, x) in self.spans().take_while(|(at, _)| at.start < c.nrows()) {
                    let used = at.len().min(c.nrows() - at.start);
                    let x = x.view().submatrix(first, 0, y.len() / width, used);
                    matmul(by_rows_mut(y, width), Accum::Add, x, c.subrows(at.start, used), -1.0, Par::Seq);
                }
            }
        });
    }

    /// The change of basis X ← X c, in place. c must have no more columns than rows.
    pub(super) fn rotate(&mut self, threads: &Threads, c: MatRef<f64>) {
        let (count, kept) = (self.len(), c.ncols());
        let ranges = threads.split(self.rows, CHUNK_ROWS);
        let mut shares: Vec<Vec<(usize, &mut [f64])>> = ranges.iter().map(|_| Vec::new()).collect();
        for Panel { width, values } in &mut self.panels {
            let parts = pieces(values, ranges.iter().map(|rows| rows.len() * *width));
            shares.iter_mut().zip(parts).for_each(|(share, part)| share.push((*width, part)));
        }
        threads.map(ranges.into_iter().zip(shares).filter(|_| kept > 0), |(rows, mut share)| {
            let (mut old, mut new) = (vec![0.0; CHUNK_ROWS * count], vec![0.0; CHUNK_ROWS * kept]);
            for first in (0..rows.len()).step_by(CHUNK_ROWS) {
                let len = CHUNK_ROWS.min(rows.len() - first);
                for (row, old) in (first..first + len).zip(old.chunks_exact_mut(count)) {
                    let parts = pieces(old, share.iter().map(|(width, _)| *width));
                    parts
                        .into_iter()
                        .zip(&share)
                        .for_each(|(to, (width, from))| to.copy_from_slice(&from[row * width..][..*width]));
                }
                let (old, product) =
                    (by_rows(&old[..len * count], count), by_rows_mut(&mut new[..len * kept], kept));
                matmul(product, Accum::Replace, old, c, 1.0, Par::Seq);
                for (row, mut new) in (first..first + len).zip(new.chunks_exact(kept)) {
                    for (width, values) in &mut share {
                        let (part, rest) = new.split_at((*width).min(new.len()));
                        values[row * *width..][..part.len()].copy_from_slice(part);
                        new = rest;
                    }
                }
            }
        });
        self.truncate(threads, kept);
    }

    pub(super) fn truncate(&mut self, threads: &Threads, count: usize) {
        while self.len() > count {
            let Some(last) = self.panels.pop() else { return };
            if let Some(width @ 1..) = count.checked_sub(self.len()) {
                self.panels.push(last.columns(threads, 0..width));
            }
        }
    }

    /// Takes out the first `count` vectors.
    pub(super) fn split_off_front(&mut self, threads: &Threads, count: usize) -> Vec<Panel> {
        let whole = self.spans().take_while(|(at, _)| at.end <= count).count();
        let mut front: Vec<Panel> = self.panels.drain(..whole).collect();
        if let rest @ 1.. = count - front.iter().map(|panel| panel.width).sum::<usize>() {
            front.push(self.panels[0].columns(threads, 0..rest));
            self.panels[0] = self.panels[0].columns(threads, rest..self.panels[0].width);
        }
        front
    }

    pub(super) fn to_dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.rows, self.len());
        self.spans()
            .for_each(|(at, panel)| dense.as_mut().subcols_mut(at.start, at.len()).copy_from(panel.view()));
        dense
    }
}
