//! The innermost loop of every matrix product in the factor: a tile of sums that stays in registers.

use pulp::Simd;

use super::real::Real;

/// The number of rows of a [`Tile`].
pub(super) const TILE_ROWS: usize = 8;

/// The most lines in a row of a tile. With the operands, 8 × 3 sums fill the 32 registers of AVX-512.
pub(super) const TILE_LINES: usize = 3;

/// [`TILE_ROWS`] rows of `N` lines.
pub(super) type Tile<T, const N: usize> = [[<T as Real>::Line; N]; TILE_ROWS];

#[inline(always)]
pub(super) fn zero_tile<T: Real, const N: usize>() -> Tile<T, N> {
    [[T::zero_line(); N]; TILE_ROWS]
}

/// Adds the sum over k < `len` of `scalar(k, row)` · `line(k, n)` to line n of each row of the tile.
#[inline(always)]
pub(super) fn add_products<T: Real, S: Simd, const N: usize>(
    simd: S,
    tile: &mut Tile<T, N>,
    len: usize,
    scalar: impl Fn(usize, usize) -> T,
    line: impl Fn(usize, usize) -> T::Line,
) {
    if size_of::<S::f64s>() == size_of::<T::Line>() {
        for k in 0..len {
            let mut lines = [T::zero_line(); N];
            for (n, loaded) in lines.iter_mut().enumerate() {
                *loaded = line(k, n);
            }
            for (row, sums) in tile.iter_mut().enumerate() {
                let factor = scalar(k, row).splat();
                for n in 0..N {
                    sums[n] = T::mul_add(simd, factor, lines[n], sums[n]);
                }
            }
        }
        return;
    }
    // Narrower registers hold the sums of only half a column of the tile.
    const HALF: usize = TILE_ROWS / 2;
    for first in [0, HALF] {
        for n in 0..N {
            let mut sums = [T::zero_line(); HALF];
            for k in 0..len {
                let line = line(k, n);
                for (row, sum) in sums.iter_mut().enumerate() {
                    *sum = T::mul_add(simd, scalar(k, first + row).splat(), line, *sum);
                }
            }
            for (row, lines) in tile[first..][..HALF].iter_mut().enumerate() {
                lines[n] = T::mul_add(simd, T::narrow(1.0).splat(), sums[row], lines[n]);
            }
        }
    }
}

/// target −= term.
#[inline(always)]
pub(super) fn subtract<T: Real, S: Simd>(simd: S, target: &mut T::Line, term: T::Line) {
    *target = T::mul_add(simd, T::narrow(-1.0).splat(), term, *target);
}

/// Subtracts the first `count` rows of a tile from those of `rows`, which lie `stride` lines apart.
#[inline(always)]
pub(super) fn subtract_tile<T: Real, S: Simd, const N: usize>(
    simd: S,
    rows: &mut [T::Line],
    stride: usize,
    count: usize,
    tile: &Tile<T, N>,
) {
    // A constant trip count keeps the tile in registers.
    for (row, sums) in tile.iter().enumerate() {
        if row < count {
            let targets = &mut rows[row * stride..][..N];
            for n in 0..N {
                subtract::<T, S>(simd, &mut targets[n], sums[n]);
            }
        }
    }
}

/// Evaluates the body for the tiles that cover `count` lines. It gets the first line of a tile, and its number of
/// lines as a constant.
macro_rules! for_tiles {
    ($count:expr, |$first:ident, $lines:ident| $body:expr) => {{
        let (count, mut $first): (usize, usize) = ($count, 0);
        while $first < count {
            $first += match count - $first {
                1 => {
                    const $lines: usize = 1;
                    $body;
                    $lines
                }
                // A tile of one line loads as much as it computes, so four lines make two tiles of two.
                2 | 4 => {
                    const $lines: usize = 2;
                    $body;
                    $lines
                }
                _ => {
                    const $lines: usize = $crate::factor::tile::TILE_LINES;
                    $body;
                    $lines
                }
            };
        }
    }};
}
pub(super) use for_tiles;
