//! The triangular factor of a diagonal block, in strips: its factorisation without interchanges, and solves with it.

use pulp::Simd;

use super::kernels::{subtract_product, subtract_transposed_products};
use super::pivots::{Pivot, Pivots};
use super::real::Real;
use super::tile::{TILE_ROWS, add_products, for_tiles, subtract, subtract_tile, zero_tile};

/// The lower triangle L of A = L S Lᵀ, with S = diag(±1). Each strip ends with its diagonal tile. The diagonal holds
/// the reciprocals of L's, or zero for a pivot that was not accepted.
#[derive(Clone, Copy)]
pub(super) struct Triangle<'a, T: Real> {
    pub(super) order: usize,
    pub(super) lines: &'a [T::Line],
}

/// Where a strip starts among the lines of a triangle.
pub(super) fn strip_start<T: Real>(strip: usize) -> usize {
    strip * (strip + 1) / 2 * T::LANES
}

/// The number of lines of a triangle of this order.
pub(super) fn triangle_lines<T: Real>(order: usize) -> usize {
    strip_start::<T>(order.saturating_sub(1) / T::LANES) + order
}

impl<'a, T: Real> Triangle<'a, T> {
    /// A strip's columns to the left of its diagonal tile, and that tile.
    #[inline(always)]
    pub(super) fn strip(self, strip: usize) -> (&'a [T::Line], &'a [T::Line]) {
        self.lines[strip_start::<T>(strip)..][..self.order.min((strip + 1) * T::LANES)]
            .split_at(strip * T::LANES)
    }

    /// X ← X L⁻ᵀ, for the consecutive strips of X, which have as many columns as L.
    #[inline(always)]
    pub(super) fn solve_right<S: Simd>(self, simd: S, strips: &mut [T::Line]) {
        let order = self.order;
        for_tiles!(strips.len() / order, |at, N| {
            let strips = &mut strips[at * order..][..N * order];
            for first in (0..order).step_by(TILE_ROWS) {
                let (row, lane) = (&self.lines[strip_start::<T>(first / T::LANES)..], first % T::LANES);
                let (left, corner) = row.split_at(first);
                let (mut tile, mut known) = (zero_tile::<T, N>(), [left; N]);
                for (n, strip) in known.iter_mut().enumerate() {
                    *strip = &strips[n * order..][..first];
                }
                let entry = |k: usize, column: usize| left[k].as_ref()[lane..][..TILE_ROWS][column];
                add_products(simd, &mut tile, first, entry, |k, n| known[n][k]);
                for n in 0..N {
                    let columns = &mut strips[n * order..][first..order];
                    let mut solved = [T::zero_line(); TILE_ROWS];
                    for j in 0..TILE_ROWS {
                        if let Some(column) = columns.get_mut(j) {
                            let entry = |k: usize| corner[k].as_ref()[lane + j];
                            let mut sum = *column;
                            subtract::<T, S>(simd, &mut sum, tile[j][n]);
                            for (k, &earlier) in solved[..j].iter().enumerate() {
                                sum = T::mul_add(simd, (-entry(k)).splat(), earlier, sum);
                            }
                            solved[j] = T::mul_add(simd, entry(j).splat(), sum, T::zero_line());
                            *column = solved[j];
                        }
                    }
                }
            }
        });
    }

    /// x ← L⁻¹ x, for rows of `stride` values that are padded to whole strips.
    #[inline(always)]
    pub(super) fn forward<S: Simd>(self, simd: S, stride: usize, x: &mut [T]) {
        for strip in 0..self.order.div_ceil(T::LANES) {
            let ((left, tile), (known, x)) = (self.strip(strip), x.split_at_mut(strip * T::LANES * stride));
            subtract_product(simd, stride, &mut x[..T::LANES * stride], left, known);
            for (j, column) in tile.iter().enumerate() {
                let (own, below) = x[j * stride..tile.len() * stride].split_at_mut(stride);
                scale(simd, own, column.as_ref()[j]);
                for (i, &entry) in column.as_ref()[j + 1..tile.len()].iter().enumerate() {
                    subtract_multiple(simd, &mut below[i * stride..][..stride], entry, own);
                }
            }
        }
    }

    /// x ← L⁻ᵀ x, for rows as in [`Self::forward`].
    #[inline(always)]
    pub(super) fn backward<S: Simd>(self, simd: S, stride: usize, x: &mut [T]) {
        for strip in (0..self.order.div_ceil(T::LANES)).rev() {
            let ((left, tile), (earlier, x)) = (self.strip(strip), x.split_at_mut(strip * T::LANES * stride));
            for (j, column) in tile.iter().enumerate().rev() {
                let (own, below) = x[j * stride..tile.len() * stride].split_at_mut(stride);
                for (i, &entry) in column.as_ref()[j + 1..tile.len()].iter().enumerate().rev() {
                    subtract_multiple(simd, own, entry, &below[i * stride..][..stride]);
                }
                scale(simd, own, column.as_ref()[j]);
            }
            subtract_transposed_products(simd, stride, earlier, &[(left, &x[..T::LANES * stride])]);
        }
    }
}

/// Factors the lower triangle in `lines` in place, row by row. `diagonal` holds the original diagonal entries, with
/// which the `rule` compares the pivots.
#[inline(always)]
pub(super) fn factor<T: Real, S: Simd>(
    simd: S,
    lines: &mut [T::Line],
    diagonal: &[f64],
    rule: Pivots,
) -> Vec<Pivot> {
    let mut pivots: Vec<Pivot> = Vec::with_capacity(diagonal.len());
    for (strip, diagonal) in diagonal.chunks(T::LANES).enumerate() {
        let (above, rest) = lines.split_at_mut(strip_start::<T>(strip));
        let (left, tile) = rest[..pivots.len() + diagonal.len()].split_at_mut(pivots.len());
        if strip > 0 {
            Triangle::<T> { order: left.len(), lines: above }.solve_right(simd, left);
            apply_signs::<T>(left, &pivots);
        }
        for (half, columns) in tile.chunks_mut(TILE_ROWS).enumerate() {
            let top = half * TILE_ROWS;
            let mut sums = zero_tile::<T, 1>();
            let signed =
                |k: usize, j: usize| T::narrow(pivots[k].sign()) * left[k].as_ref()[top..][..TILE_ROWS][j];
            add_products(simd, &mut sums, left.len(), signed, |k, _| left[k]);
            subtract_tile::<T, S, 1>(simd, columns, 1, columns.len(), &sums);
        }
        for (j, &entry) in diagonal.iter().enumerate() {
            let pivot = rule.judge(tile[j].as_ref()[j].widen(), entry);
            let mut column = scaled::<T, S>(simd, tile[j], T::narrow(pivot.sign() * pivot.weight));
            for (k, later) in tile.iter_mut().enumerate().skip(j + 1) {
                let factor = T::narrow(-pivot.sign()) * column.as_ref()[k];
                *later = T::mul_add(simd, factor.splat(), column, *later);
            }
            column.as_mut()[..j].fill(T::narrow(0.0));
            column.as_mut()[j] = T::narrow(pivot.weight);
            tile[j] = column;
            pivots.push(pivot);
        }
    }
    pivots
}

/// Multiplies the columns of a strip by the signs of their pivots.
#[inline(always)]
pub(super) fn apply_signs<T: Real>(strip: &mut [T::Line], pivots: &[Pivot]) {
    for (column, pivot) in strip.iter_mut().zip(pivots) {
        if pivot.sign() < 0.0 {
            column.as_mut().iter_mut().for_each(|value| *value = -*value);
        }
    }
}

#[inline(always)]
fn scaled<T: Real, S: Simd>(simd: S, line: T::Line, factor: T) -> T::Line {
    T::mul_add(simd, factor.splat(), line, T::zero_line())
}

/// row ← factor · row, for one value or whole lines.
#[inline(always)]
fn scale<T: Real, S: Simd>(simd: S, row: &mut [T], factor: T) {
    if let [value] = row {
        *value *= factor;
        return;
    }
    for line in T::lines_mut(row) {
        *line = scaled::<T, S>(simd, *line, factor);
    }
}

/// row −= factor · other, for one value or whole lines.
#[inline(always)]
fn subtract_multiple<T: Real, S: Simd>(simd: S, row: &mut [T], factor: T, other: &[T]) {
    if let [value] = row {
        *value -= factor * other[0];
        return;
    }
    for (at, line) in T::lines_mut(row).iter_mut().enumerate() {
        *line = T::mul_add(simd, (-factor).splat(), T::lines(other)[at], *line);
    }
}
