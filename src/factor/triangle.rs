//! The triangular factor of a diagonal block, in strips: its factorisation without interchanges, and solves with it.

use pulp::{Arch, Simd};

use super::kernels::{largest_square, subtract_product, subtract_transposed_products, worse};
use super::pivots::{Pivot, Pivots};
use super::real::{Real, with_simd};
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
    pub(super) fn solve_right(self, arch: Arch, strips: &mut [T::Line]) {
        with_simd!(arch, |simd| {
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
                                subtract::<T, _>(simd, &mut sum, tile[j][n]);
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
        })
    }

    /// x ← L⁻¹ x, for rows of `stride` values that are padded to whole strips.
    pub(super) fn forward(self, arch: Arch, stride: usize, x: &mut [T]) {
        for strip in 0..self.order.div_ceil(T::LANES) {
            let ((left, tile), (known, x)) = (self.strip(strip), x.split_at_mut(strip * T::LANES * stride));
            let x = &mut x[..T::LANES * stride];
            subtract_product(arch, stride, x, left, known);
            substitute_in_tile(arch, tile.len(), stride, x, |i| i, |i, j| tile[j].as_ref()[i]);
        }
    }

    /// x ← L⁻ᵀ x, for rows as in [`Self::forward`].
    pub(super) fn backward(self, arch: Arch, stride: usize, x: &mut [T]) {
        for strip in (0..self.order.div_ceil(T::LANES)).rev() {
            let ((left, tile), (earlier, x)) = (self.strip(strip), x.split_at_mut(strip * T::LANES * stride));
            let (x, last) = (&mut x[..T::LANES * stride], tile.len() - 1);
            substitute_in_tile(arch, tile.len(), stride, x, |i| last - i, |i, j| tile[i].as_ref()[j]);
            subtract_transposed_products(arch, stride, earlier, &[(left, x)]);
        }
    }

    /// The most that the elimination has added to an entry of the block, to within a factor of [`Real::LANES`].
    pub(super) fn growth(self, arch: Arch) -> f64 {
        let of_strip = |strip: usize| {
            let (left, tile) = self.strip(strip);
            let below = |(j, column): (usize, &T::Line)| {
                column.as_ref()[j + 1..].iter().map(|entry| entry.widen().powi(2)).fold(0.0, worse)
            };
            tile.iter().enumerate().map(below).fold(largest_square::<T>(arch, left), worse)
        };
        (0..self.order.div_ceil(T::LANES)).map(of_strip).fold(0.0, worse)
    }
}

/// Solves with a triangular tile of this `order`, whose diagonal holds reciprocals. `row` gives the rows of x in the
/// order in which they are solved for.
fn substitute_in_tile<T: Real>(
    arch: Arch,
    order: usize,
    stride: usize,
    x: &mut [T],
    row: impl Fn(usize) -> usize,
    entry: impl Fn(usize, usize) -> T,
) {
    if stride == 1 {
        for step in 0..order {
            let j = row(step);
            let solved = x[j] * entry(j, j);
            x[j] = solved;
            for later in step + 1..order {
                x[row(later)] -= entry(row(later), j) * solved;
            }
        }
        return;
    }
    let (lines, x) = (stride / T::LANES, T::lines_mut(x));
    with_simd!(arch, |simd| {
        for step in 0..order {
            let i = row(step);
            for n in 0..lines {
                let mut sum = x[i * lines + n];
                for earlier in 0..step {
                    let j = row(earlier);
                    sum = T::mul_add(simd, (-entry(i, j)).splat(), x[j * lines + n], sum);
                }
                x[i * lines + n] = scaled::<T, _>(simd, sum, entry(i, i));
            }
        }
    });
}

/// Factors the lower triangle in `lines` in place, row by row. `diagonal` holds the original diagonal entries, with
/// which the `rule` compares the pivots.
pub(super) fn factor<T: Real>(
    arch: Arch,
    lines: &mut [T::Line],
    diagonal: &[f64],
    rule: Pivots,
) -> Vec<Pivot> {
    with_simd!(arch, |simd| {
        let mut pivots: Vec<Pivot> = Vec::with_capacity(diagonal.len());
        for (strip, diagonal) in diagonal.chunks(T::LANES).enumerate() {
            let (above, rest) = lines.split_at_mut(strip_start::<T>(strip));
            let (left, tile) = rest[..pivots.len() + diagonal.len()].split_at_mut(pivots.len());
            if strip > 0 {
                Triangle::<T> { order: left.len(), lines: above }.solve_right(arch, left);
                apply_signs::<T>(left, &pivots);
            }
            for (half, columns) in tile.chunks_mut(TILE_ROWS).enumerate() {
                let top = half * TILE_ROWS;
                let mut sums = zero_tile::<T, 1>();
                let signed = |k: usize, j: usize| {
                    T::narrow(pivots[k].sign()) * left[k].as_ref()[top..][..TILE_ROWS][j]
                };
                add_products(simd, &mut sums, left.len(), signed, |k, _| left[k]);
                subtract_tile::<T, _, 1>(simd, columns, 1, columns.len(), &sums);
            }
            for (j, &entry) in diagonal.iter().enumerate() {
                let pivot = rule.judge(tile[j].as_ref()[j].widen(), entry);
                let mut column = scaled::<T, _>(simd, tile[j], T::narrow(pivot.sign() * pivot.weight));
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
    })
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
