//! The kernels for a symmetric matrix in node blocks: its product with a vector, and the forward and backward
//! Gauss-Seidel sweeps. Each reads a block from memory once, and uses it both as L_ij and as its transpose.
//!
//! Block e holds entry (a, c) at e·B² + a·B + c. A row of a block is loaded as Q whole registers, so the load
//! also reads a few values of the next row. These are multiplied by zeros in the other operand. For the same
//! reason, the arrays end with [`OVERHANG`] spare values.

#![expect(clippy::needless_range_loop, reason = "indices keep the unrolled loops close to their formulas")]

use std::ops::Range;

use super::Pattern;
use super::lanes::Lanes;
use crate::memory::prefetch;

/// How far past a block's end a load may reach.
pub(super) const OVERHANG: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Pass {
    /// y = K x. Returns x · K x.
    Multiply,
    /// x = (D + L)⁻¹ b and y = b − K x.
    Forward,
    /// x += (D + Lᵀ)⁻¹ (b − K x), where y holds b and is overwritten. Returns b · x.
    Backward,
}

/// The matrix of a pass: the arrays of a [`super::Triangle`], which describes them.
#[derive(Clone, Copy)]
pub(super) struct BlockArrays<'a> {
    pub(super) pattern: &'a Pattern,
    pub(super) exact: &'a [f64],
    pub(super) rounded: &'a [f32],
    pub(super) diagonal: &'a [f64],
    pub(super) inverse: &'a [f64],
    pub(super) scale: f64,
}

/// The vectors of a pass, shared by the threads of a [`super::schedule::Schedule`].
#[derive(Clone, Copy)]
pub(super) struct Operands {
    pub(super) b: *const f64,
    pub(super) x: *mut f64,
    pub(super) y: *mut f64,
}

// SAFETY: the schedule never runs two ranges at once that touch the same node.
unsafe impl Sync for Operands {}

/// Runs `pass` over `rows`.
///
/// # Safety
/// The arrays must be those of one triangle, and the vectors must have the length of its pattern. Nothing
/// else may touch the nodes of these rows or their lower neighbours during the call.
pub(super) unsafe fn run(matrix: BlockArrays, pass: Pass, rows: Range<usize>, vectors: Operands) -> f64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            || unsafe { run_with::<super::lanes::Avx2>(matrix, pass, rows, vectors) },
        );
    }
    unsafe { run_with::<[f64; 4]>(matrix, pass, rows, vectors) }
}

/// [`run`] with `L` as the register of four doubles.
#[inline(always)]
pub(super) unsafe fn run_with<L: Lanes>(
    matrix: BlockArrays,
    pass: Pass,
    rows: Range<usize>,
    v: Operands,
) -> f64 {
    unsafe {
        match matrix.pattern.width {
            1 => Kernel::<[f64; 1], 1, 1>::new(matrix).run(pass, rows, v),
            2 => Kernel::<[f64; 2], 2, 1>::new(matrix).run(pass, rows, v),
            3 => Kernel::<L, 3, 1>::new(matrix).run(pass, rows, v),
            4 => Kernel::<L, 4, 1>::new(matrix).run(pass, rows, v),
            5 => Kernel::<L, 5, 2>::new(matrix).run(pass, rows, v),
            _ => Kernel::<L, 6, 2>::new(matrix).run(pass, rows, v),
        }
    }
}

/// The kernels for blocks of B × B entries, of which a row takes Q registers.
struct Kernel<'a, L, const B: usize, const Q: usize> {
    starts: &'a [usize],
    targets: &'a [u32],
    exact: *const f64,
    rounded: *const f32,
    diagonal: *const f64,
    inverse: *const f64,
    scale: f64,
    /// 1 in the lanes of a node's components, and 0 in its padding.
    mask: [L; Q],
}

impl<'a, L: Lanes, const B: usize, const Q: usize> Kernel<'a, L, B, Q> {
    const STRIDE: usize = Q * L::LEN;

    #[inline(always)]
    fn new(matrix: BlockArrays<'a>) -> Self {
        let ones: [f64; 8] = std::array::from_fn(|lane| f64::from(lane < B));
        Self {
            starts: &matrix.pattern.lower.starts,
            targets: &matrix.pattern.lower.targets,
            exact: matrix.exact.as_ptr(),
            rounded: matrix.rounded.as_ptr(),
            diagonal: matrix.diagonal.as_ptr(),
            inverse: matrix.inverse.as_ptr(),
            scale: matrix.scale,
            // SAFETY: no stride exceeds 8.
            mask: unsafe { Self::load(ones.as_ptr()) },
        }
    }

    #[inline(always)]
    unsafe fn run(&self, pass: Pass, rows: Range<usize>, v: Operands) -> f64 {
        let mut sum = 0.0;
        unsafe {
            match pass {
                Pass::Multiply => {
                    for i in rows {
                        sum += self.multiply(i, v);
                    }
                }
                Pass::Forward => {
                    for i in rows {
                        self.relax::<1>(i, v.b, v);
                        Self::store([L::splat(0.0); Q], v.y.add(i * Self::STRIDE));
                    }
                }
                Pass::Backward => {
                    for i in rows.rev() {
                        let x = self.relax::<-1>(i, v.y, v);
                        for a in 0..B {
                            sum += x[a] * *v.b.add(i * Self::STRIDE + a);
                        }
                    }
                }
            }
        }
        sum
    }

    /// y_i = D x_i + Σ L_ij x_j and y_j += L_ijᵀ x_i. Returns this row's part of x · K x.
    #[inline(always)]
    unsafe fn multiply(&self, i: usize, v: Operands) -> f64 {
        unsafe {
            let x = v.x.add(i * Self::STRIDE).cast::<[f64; B]>().read();
            let broadcast = self.broadcast(x, 1.0);
            Self::prefetch_ahead(self.diagonal.add(i * B * B), 1024);
            let mut sums = [[L::splat(0.0); Q]; B];
            for e in self.edges(i) {
                let j = *self.targets.get_unchecked(e) as usize * Self::STRIDE;
                let block = self.exact.add(e * B * B);
                Self::prefetch_ahead(block, 4096);
                let (x_j, mut y_j) = (Self::load(v.x.add(j)), Self::load(v.y.add(j)));
                for a in 0..B {
                    let row = Self::load(block.add(a * B));
                    for q in 0..Q {
                        sums[a][q] = row[q].mul_add(x_j[q], sums[a][q]);
                        y_j[q] = row[q].mul_add(broadcast[a][q], y_j[q]);
                    }
                }
                Self::store(y_j, v.y.add(j));
            }
            let own = Self::times(self.diagonal.add(i * B * B), &broadcast);
            let mut y = [0.0; 8];
            Self::store(own, y.as_mut_ptr());
            let mut energy = 0.0;
            for a in 0..B {
                let lower = Self::sum(sums[a]);
                energy += x[a] * (y[a] + 2.0 * lower);
                y[a] += lower;
            }
            v.y.add(i * Self::STRIDE).copy_from_nonoverlapping(y.as_ptr(), Self::STRIDE);
            energy
        }
    }

    /// Relaxes node i with the single-precision blocks: x_i = D⁻¹ (rhs_i − Σ L_ij x_j), and y_j −= L_ijᵀ x_i.
    /// Returns x_i.
    #[inline(always)]
    unsafe fn relax<const DIRECTION: isize>(&self, i: usize, rhs: *const f64, v: Operands) -> [f64; B] {
        unsafe {
            let (blocks, scale) = (self.rounded, self.scale);
            let mut sums = [[L::splat(0.0); Q]; B];
            Self::prefetch_ahead(self.inverse.add(i * B * B), DIRECTION * 1024);
            for node in [v.b, v.x, v.y] {
                prefetch(node.add(i * Self::STRIDE).wrapping_byte_offset(DIRECTION * 512));
            }
            prefetch(self.targets.as_ptr().add(self.edges(i).start).wrapping_byte_offset(DIRECTION * 512));
            for e in self.edges(i) {
                Self::prefetch_ahead(blocks.add(e * B * B), DIRECTION * 3072);
                let x_j = Self::load(v.x.add(*self.targets.get_unchecked(e) as usize * Self::STRIDE));
                for a in 0..B {
                    for q in 0..Q {
                        let row = L::widen(blocks.add(e * B * B + a * B + q * L::LEN));
                        sums[a][q] = row.mul_add(x_j[q], sums[a][q]);
                    }
                }
            }
            let mut rest = [0.0; B];
            for a in 0..B {
                rest[a] = *rhs.add(i * Self::STRIDE + a) - scale * Self::sum(sums[a]);
            }
            let x_i = v.x.add(i * Self::STRIDE);
            Self::store(Self::times(self.inverse.add(i * B * B), &self.broadcast(rest, 1.0)), x_i);
            let x = x_i.cast::<[f64; B]>().read();
            let broadcast = self.broadcast(x, -scale);
            for e in self.edges(i) {
                let y_j = v.y.add(*self.targets.get_unchecked(e) as usize * Self::STRIDE);
                let mut y = Self::load(y_j);
                for a in 0..B {
                    for q in 0..Q {
                        y[q] = L::widen(blocks.add(e * B * B + a * B + q * L::LEN))
                            .mul_add(broadcast[a][q], y[q]);
                    }
                }
                Self::store(y, y_j);
            }
            x
        }
    }

    /// Prefetches the cache lines that lie `bytes` beyond a block. Short rows and backward sweeps both defeat
    /// the processor's own prefetching.
    #[inline(always)]
    fn prefetch_ahead<T>(block: *const T, bytes: isize) {
        for line in 0..(B * B * size_of::<T>()).div_ceil(64) as isize {
            prefetch(block.wrapping_byte_offset(bytes + 64 * line));
        }
    }

    #[inline(always)]
    unsafe fn edges(&self, i: usize) -> Range<usize> {
        unsafe { *self.starts.get_unchecked(i)..*self.starts.get_unchecked(i + 1) }
    }

    /// Broadcasts each component of `factor` · x to all the lanes of a node.
    #[inline(always)]
    fn broadcast(&self, x: [f64; B], factor: f64) -> [[L; Q]; B] {
        let mut broadcast = [self.mask; B];
        for a in 0..B {
            for q in 0..Q {
                broadcast[a][q] = self.mask[q].mul_add(L::splat(factor * x[a]), L::splat(0.0));
            }
        }
        broadcast
    }

    /// The product of a symmetric block and a vector that [`Self::broadcast`] has prepared.
    #[inline(always)]
    unsafe fn times(block: *const f64, broadcast: &[[L; Q]; B]) -> [L; Q] {
        let mut product = [L::splat(0.0); Q];
        for a in 0..B {
            let row = unsafe { Self::load(block.add(a * B)) };
            for q in 0..Q {
                product[q] = row[q].mul_add(broadcast[a][q], product[q]);
            }
        }
        product
    }

    #[inline(always)]
    fn sum(node: [L; Q]) -> f64 {
        let mut total = node[0];
        for q in 1..Q {
            total = node[q].mul_add(L::splat(1.0), total);
        }
        total.sum()
    }

    #[inline(always)]
    unsafe fn load(from: *const f64) -> [L; Q] {
        let mut node = [L::splat(0.0); Q];
        for q in 0..Q {
            node[q] = unsafe { L::load(from.add(q * L::LEN)) };
        }
        node
    }

    #[inline(always)]
    unsafe fn store(node: [L; Q], to: *mut f64) {
        for q in 0..Q {
            unsafe { node[q].store(to.add(q * L::LEN)) };
        }
    }
}
