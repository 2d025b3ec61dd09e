//! The products with strips of the factor.
//!
//! A *strip* is [`Real::LANES`] consecutive rows of L, stored as one line for each column. This is the form into
//! which a BLAS packs its operands for every product. The factor is computed and kept in it, so nothing is packed.

use pulp::Arch;

use super::real::{Real, with_simd};
use super::tile::{TILE_ROWS, add_products, for_tiles, subtract, subtract_tile, zero_tile};
use super::tuning::{PREFETCH_DISTANCE, STRIPS_AT_ONCE};
use crate::memory::{Aligned, prefetch};

/// The update of a frontal matrix: `rows` −= `left` · `right`ᵀ, for the rows of the strip `left`. Line `first + n` of
/// each row belongs to the strip `right[n]`.
pub(super) fn subtract_outer_products<T: Real>(
    arch: Arch,
    rows: &mut [T::Line],
    first: usize,
    left: &[T::Line],
    right: &[&[T::Line]],
) {
    with_simd!(arch, |simd| {
        let (stride, len) = (rows.len() / T::LANES, left.len());
        for top in (0..T::LANES / TILE_ROWS).map(|half| half * TILE_ROWS) {
            for_tiles!(right.len(), |at, N| {
                let (rows, mut strips) = (&mut rows[top * stride + first + at..], [left; N]);
                for (n, strip) in strips.iter_mut().enumerate() {
                    *strip = &right[at + n][..len];
                    (0..TILE_ROWS).for_each(|row| prefetch(rows.as_ptr().wrapping_add(row * stride + n)));
                }
                let mut tile = zero_tile::<T, N>();
                add_products(simd, &mut tile, len, |k, row| left[k].as_ref()[top + row], |k, n| strips[n][k]);
                subtract_tile::<T, _, N>(simd, rows, stride, TILE_ROWS, &tile);
            });
        }
    })
}

/// The step of a forward substitution: `rows` −= `strip` · `x`. Both have `stride` values in a row, which is 1 or a
/// whole number of lines.
pub(super) fn subtract_product<T: Real>(
    arch: Arch,
    stride: usize,
    rows: &mut [T],
    strip: &[T::Line],
    x: &[T],
) {
    with_simd!(arch, |simd| {
        let rows = T::lines_mut(rows);
        if stride == 1 {
            let ((quads, rest), (x_quads, x_rest)) =
                (strip.as_chunks::<4>(), x[..strip.len()].as_chunks::<4>());
            let mut sums = [T::zero_line(); 4];
            for (at, quad) in quads.iter().enumerate() {
                for k in 0..4 {
                    prefetch(std::ptr::from_ref(&quad[k]).wrapping_byte_add(PREFETCH_DISTANCE));
                    sums[k] = T::mul_add(simd, x_quads[at][k].splat(), quad[k], sums[k]);
                }
            }
            for (k, line) in rest.iter().enumerate() {
                prefetch(std::ptr::from_ref(line).wrapping_byte_add(PREFETCH_DISTANCE));
                sums[0] = T::mul_add(simd, x_rest[k].splat(), *line, sums[0]);
            }
            for sum in sums {
                subtract::<T, _>(simd, &mut rows[0], sum);
            }
            return;
        }
        let (lines, x) = (stride / T::LANES, T::lines(x));
        for top in (0..T::LANES / TILE_ROWS).map(|half| half * TILE_ROWS) {
            for_tiles!(lines, |at, N| {
                let mut tile = zero_tile::<T, N>();
                let line = |k: usize, n: usize| {
                    if n == 0 {
                        prefetch(strip.as_ptr().wrapping_add(k).wrapping_byte_add(PREFETCH_DISTANCE));
                    }
                    x[k * lines + at..][..N][n]
                };
                add_products(simd, &mut tile, strip.len(), |k, row| strip[k].as_ref()[top + row], line);
                subtract_tile::<T, _, N>(simd, &mut rows[top * lines + at..], lines, TILE_ROWS, &tile);
            });
        }
    })
}

/// A strip, and the rows of the solution that belong to it.
pub(super) type StripAndRows<'a, T> = (&'a [<T as Real>::Line], &'a [T]);

/// The step of a back substitution: `x` −= Σ stripᵀ · rows. `x` has a row for each column of the strips, and `stride`
/// is as in [`subtract_product`].
pub(super) fn subtract_transposed_products<T: Real>(
    arch: Arch,
    stride: usize,
    x: &mut [T],
    terms: &[StripAndRows<T>],
) {
    with_simd!(arch, |simd| {
        let columns = x.len() / stride;
        // A back substitution reads the factor from its end, so everything here runs backwards too.
        if stride == 1 {
            let mut sums = Aligned::zeroed(columns * T::LANES);
            let sums = T::lines_mut(&mut sums);
            for (strip, rows) in terms.iter().rev() {
                let rows = T::lines(rows)[0];
                for (k, line) in strip[..columns].iter().enumerate().rev() {
                    prefetch(std::ptr::from_ref(line).wrapping_byte_sub(PREFETCH_DISTANCE));
                    sums[k] = T::mul_add(simd, *line, rows, sums[k]);
                }
            }
            for (k, x) in x.iter_mut().enumerate() {
                *x -= T::sum(sums[k]);
            }
            return;
        }
        let (lines, x) = (stride / T::LANES, T::lines_mut(x));
        for terms in terms.rchunks(STRIPS_AT_ONCE) {
            for top in (0..columns).step_by(TILE_ROWS).rev() {
                let count = TILE_ROWS.min(columns - top);
                for_tiles!(lines, |at, N| {
                    let (mut tile, mut padded) = (zero_tile::<T, N>(), [T::zero_line(); TILE_ROWS]);
                    for (strip, rows) in terms {
                        let next =
                            strip.as_ptr().wrapping_add(top).wrapping_sub(STRIPS_AT_ONCE * strip.len());
                        (0..TILE_ROWS).for_each(|column| prefetch(next.wrapping_add(column)));
                        let block = strip[top..columns].first_chunk::<TILE_ROWS>().unwrap_or_else(|| {
                            padded[..count].copy_from_slice(&strip[top..columns]);
                            &padded
                        });
                        let rows = T::lines(rows);
                        let line = |k: usize, n: usize| rows[k * lines + at..][..N][n];
                        add_products(simd, &mut tile, T::LANES, |k, column| block[column].as_ref()[k], line);
                    }
                    subtract_tile::<T, _, N>(simd, &mut x[top * lines + at..], lines, count, &tile);
                });
            }
        }
    })
}

/// The largest sum of squares of a row of a strip, or NaN.
pub(super) fn largest_square<T: Real>(arch: Arch, strip: &[T::Line]) -> f64 {
    let mut sums = T::zero_line();
    with_simd!(arch, |simd| {
        for &line in strip {
            sums = T::mul_add(simd, line, line, sums);
        }
    });
    sums.as_ref().iter().map(|sum| sum.widen()).fold(0.0, worse)
}

/// The larger of two numbers, where NaN is the largest.
pub(super) fn worse(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}
