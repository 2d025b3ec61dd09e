//! Panels: a few long vectors side by side, and their product with a sparse matrix.

use std::ops::Range;

use faer::{MatMut, MatRef};

use super::vector::{add_scaled, vectorised};
use super::{Csr, Matrix};
use crate::comm::{Halo, Team, Threads};
use crate::memory::{reserved, zeroed};

/// This rank's rows of `width` vectors. They are stored by rows, so that a sparse product or a solve with a
/// front works on all the vectors at once, in contiguous loops.
#[derive(Clone)]
pub(crate) struct Panel {
    pub(crate) width: usize,
    pub(crate) values: Vec<f64>,
}

impl Panel {
    /// `width` must not be 0.
    pub(crate) fn zeroed(rows: usize, width: usize) -> Self {
        Self { width, values: zeroed(rows * width) }
    }

    pub(crate) fn from_fn(rows: usize, width: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = reserved(rows * width);
        (0..rows).for_each(|row| values.extend((0..width).map(|column| entry(row, column))));
        Self { width, values }
    }

    pub(crate) fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    pub(crate) fn view(&self) -> MatRef<'_, f64> {
        by_rows(&self.values, self.width)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, f64> {
        by_rows_mut(&mut self.values, self.width)
    }

    /// A copy of some of the vectors.
    pub(crate) fn columns(&self, threads: &Threads, columns: Range<usize>) -> Self {
        let mut part = Self::zeroed(self.rows(), columns.len());
        part.update(threads, |row, values| values.copy_from_slice(&self.row(row)[columns.clone()]));
        part
    }

    /// Some of the vectors, without a copy if they are all.
    pub(crate) fn into_columns(self, threads: &Threads, columns: Range<usize>) -> Self {
        if columns.len() == self.width { self } else { self.columns(threads, columns) }
    }

    /// A copy of the listed vectors, in that order.
    pub(crate) fn select(&self, threads: &Threads, columns: &[usize]) -> Self {
        let mut part = Self::zeroed(self.rows(), columns.len());
        part.update(threads, |row, values| {
            values.iter_mut().zip(columns).for_each(|(value, &column)| *value = self.row(row)[column]);
        });
        part
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }

    /// Calls `change` with each row's index and values.
    pub(crate) fn update(&mut self, threads: &Threads, change: impl Fn(usize, &mut [f64]) + Send + Sync) {
        let width = self.width;
        threads.map_shares(&mut self.values, width, |rows, values| {
            vectorised(
                #[inline(always)]
                || {
                    for (row, values) in rows.zip(values.chunks_exact_mut(width)) {
                        change(row, values);
                    }
                },
            );
        });
    }

    /// Computes `N` sums for each vector, over all rows and ranks. `add_row` adds the terms of one row.
    /// Collective.
    pub(crate) fn sums<const N: usize>(
        &self,
        team: &Team,
        add_row: impl Fn(usize, [&mut [f64]; N]) + Sync,
    ) -> Vec<[f64; N]> {
        let width = self.width;
        let shares = team.threads.map(team.threads.split(self.rows(), 1024), |rows| {
            let mut sums: [Vec<f64>; N] = std::array::from_fn(|_| vec![0.0; width]);
            vectorised(
                #[inline(always)]
                || {
                    for row in rows {
                        add_row(row, sums.each_mut().map(Vec::as_mut_slice));
                    }
                },
            );
            sums
        });
        let of_shares = |j: usize| std::array::from_fn(|k| shares.iter().map(|sums| sums[k][j]).sum());
        let mut sums: Vec<[f64; N]> = (0..width).map(of_shares).collect();
        team.sum_each(sums.as_flattened_mut());
        sums
    }
}

/// Views rows of `width` values as a matrix.
pub(crate) fn by_rows(values: &[f64], width: usize) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(values, values.len() / width, width)
}

pub(crate) fn by_rows_mut(values: &mut [f64], width: usize) -> MatMut<'_, f64> {
    MatMut::from_row_major_slice_mut(values, values.len() / width, width)
}

impl Matrix<'_> {
    /// A X, with this matrix's `halo`. Collective.
    pub(crate) fn multiply_panel(&self, team: &Team, halo: &Halo, x: &Panel) -> Panel {
        let width = x.width;
        let ghosts = halo.fetch_with(team, width, |row, message| message.extend_from_slice(x.row(row)));
        let mut y = Panel::zeroed(x.rows(), width);
        y.update(
            &team.threads,
            #[inline(always)]
            |row, y| {
                self.own.add_row_product(row, &x.values, y);
                self.remote.add_row_product(row, &ghosts, y);
            },
        );
        y
    }

    /// Aᵀ X, with this matrix's `halo`. Collective.
    pub(crate) fn multiply_panel_transposed(&self, team: &Team, halo: &Halo, x: &Panel) -> Panel {
        let width = x.width;
        let [mut y, mut ghosts] = [x.rows(), self.ghosts.len()].map(|rows| Panel::zeroed(rows, width));
        for (part, sums) in [(&self.own, &mut y), (&self.remote, &mut ghosts)] {
            for row in 0..x.rows() {
                for (column, value) in part.entries(row) {
                    add_scaled(&mut sums.values[column * width..][..width], value, x.row(row));
                }
            }
        }
        halo.accumulate(team, width, &mut y.values, &ghosts.values);
        y
    }
}

impl Csr<'_> {
    /// y += Σ a_ij x_j, where the x_j are rows as long as y. A tile of y stays in registers.
    #[inline(always)]
    fn add_row_product(&self, row: usize, x: &[f64], y: &mut [f64]) {
        let mut done = 0;
        if !self.columns(row).is_empty() {
            self.add_tiles::<32>(row, x, y, &mut done);
            self.add_tiles::<8>(row, x, y, &mut done);
            self.add_tiles::<2>(row, x, y, &mut done);
            self.add_tiles::<1>(row, x, y, &mut done);
        }
    }

    #[inline(always)]
    fn add_tiles<const TILE: usize>(&self, row: usize, x: &[f64], y: &mut [f64], done: &mut usize) {
        let width = y.len();
        for tile in y[*done..].as_chunks_mut::<TILE>().0 {
            let mut sums = *tile;
            for (column, value) in self.entries(row) {
                let terms = &x[column * width + *done..][..TILE];
                for lane in 0..TILE {
                    sums[lane] += value * terms[lane];
                }
            }
            *tile = sums;
            *done += TILE;
        }
    }
}
