//! A few long vectors side by side, and their product with a sparse matrix.

use std::ops::Range;

use faer::{MatMut, MatRef};

use super::vector::vectorised;
use super::{Csr, Matrix};
use crate::comm::{Halo, Team, Threads};
use crate::memory::{reserved, zeroed};

/// This rank's rows of `width` vectors, stored by rows: a sparse product or a front's solve then
/// works on whole rows, in long contiguous loops.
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

    /// For each vector, the sum over all rows and ranks of term(row, own entry, other's entry). Collective.
    pub(crate) fn sums(
        &self,
        team: &Team,
        other: &Self,
        term: impl Fn(usize, f64, f64) -> f64 + Sync,
    ) -> Vec<f64> {
        let shares = team.threads.map(team.threads.split(self.rows(), 1024), |rows| {
            let mut sums = vec![0.0; self.width];
            vectorised(
                #[inline(always)]
                || {
                    for row in rows {
                        let pairs = self.row(row).iter().zip(other.row(row));
                        sums.iter_mut().zip(pairs).for_each(|(sum, (&a, &b))| *sum += term(row, a, b));
                    }
                },
            );
            sums
        });
        let mut sums: Vec<f64> = (0..self.width).map(|j| shares.iter().map(|sums| sums[j]).sum()).collect();
        team.sum_each(&mut sums);
        sums
    }
}

/// Rows of `width` values as a matrix.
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
