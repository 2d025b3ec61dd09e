//! The SIMD kernels of sum factorisation: one-dimensional matrices, applied along one direction of [`LANES`]
//! tensors at once.
//!
//! The tensors are interleaved: entry (i, j, k) of lane l is at l + LANES (i + n₀ (j + n₁ k)).

use std::cell::Cell;

use faer::MatRef;
use pulp::{Arch, Simd, WithSimd};

use super::tensor::Shape;
use super::tuning::LANES;
use crate::memory::Aligned;

/// A value for each lane.
pub(super) type Pack = [f64; LANES];

/// The longest line of a tensor, which is that of a patch of two cells of the highest degree.
const LONGEST: usize = 2 * super::MAX_DEGREE;

pub(super) fn packs(tensor: &[f64]) -> &[Pack] {
    tensor.as_chunks().0
}

pub(super) fn packs_mut(tensor: &mut [f64]) -> &mut [Pack] {
    tensor.as_chunks_mut().0
}

/// Calls `$kernel::<_, CAPACITY>(simd, n, …)`, with n known to the compiler for the usual sizes.
macro_rules! unrolled {
    ($kernel:ident($simd:expr, $n:expr, $job:expr) for $($size:literal)+) => {
        match $n {
            $($size => $kernel::<_, $size>($simd, $size, $job),)+
            n => $kernel::<_, LONGEST>($simd, n, $job),
        }
    };
}

/// Where the result of a product is written.
pub(super) enum Target<'a> {
    InPlace,
    Replace(&'a mut [f64]),
    Add(&'a mut [f64]),
}

/// A square matrix for each lane, by rows.
pub(super) struct Dense(Aligned);

impl Dense {
    pub(super) fn new(of_lanes: [MatRef<f64>; LANES]) -> Self {
        let n = of_lanes[0].nrows();
        let mut entries = Aligned::zeroed(n * n * LANES);
        for (at, pack) in packs_mut(&mut entries).iter_mut().enumerate() {
            *pack = of_lanes.map(|matrix| matrix[(at / n, at % n)]);
        }
        Self(entries)
    }

    pub(super) fn shared(matrix: MatRef<f64>) -> Self {
        Self::new([matrix; LANES])
    }

    pub(super) fn apply(&self, shape: Shape, direction: usize, tensor: &mut [f64], target: Target) {
        Arch::new().dispatch(DenseJob {
            matrix: &self.0,
            lines: Lines::new(shape, direction),
            tensor,
            target,
        });
    }
}

/// The lines of a tensor along one direction: their length, and the doubles between two entries of a line.
#[derive(Clone, Copy)]
struct Lines {
    len: usize,
    stride: usize,
}

impl Lines {
    fn new(shape: Shape, direction: usize) -> Self {
        Self { len: shape[direction], stride: LANES * shape[..direction].iter().product::<usize>() }
    }
}

struct DenseJob<'a, 'b> {
    matrix: &'a [f64],
    lines: Lines,
    tensor: &'a mut [f64],
    target: Target<'b>,
}

impl WithSimd for DenseJob<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        unrolled!(dense(simd, self.lines.len, self) for 2 3 4 5 6 7 8 9 11 13 15);
    }
}

#[inline(always)]
fn cells<S: Simd>(values: &mut [f64]) -> &[Cell<S::f64s>] {
    Cell::from_mut(S::as_mut_simd_f64s(values).0).as_slice_of_cells()
}

/// Computes yᵢ = Σⱼ Aᵢⱼ xⱼ on each line, which is held in registers.
#[inline(always)]
fn dense<S: Simd, const CAPACITY: usize>(simd: S, n: usize, job: DenseJob) {
    let (vectors, stride, zero) =
        (LANES / S::F64_LANES, job.lines.stride / S::F64_LANES, simd.splat_f64s(0.0));
    let (matrix, source) = (&S::as_simd_f64s(job.matrix).0[..n * n * vectors], cells::<S>(job.tensor));
    let (target, adds) = match job.target {
        Target::InPlace => (source, false),
        Target::Replace(target) => (cells::<S>(target), false),
        Target::Add(target) => (cells::<S>(target), true),
    };
    let mut line = [zero; CAPACITY];
    for (source, target) in source.chunks_exact(n * stride).zip(target.chunks_exact(n * stride)) {
        for first in 0..stride {
            for (j, x) in line[..n].iter_mut().enumerate() {
                *x = source[first + j * stride].get();
            }
            for (i, row) in matrix.chunks_exact(n * vectors).enumerate() {
                let y = &target[first + i * stride];
                let mut sum = if adds { y.get() } else { zero };
                for (j, &x) in line[..n].iter().enumerate() {
                    sum = simd.mul_add_e_f64s(row[j * vectors + first % vectors], x, sum);
                }
                y.set(sum);
            }
        }
    }
}

/// The entries (row, column, value) of a matrix that all lanes share.
pub(super) struct Sparse(Vec<(usize, usize, f64)>);

impl Sparse {
    pub(super) fn new(matrix: MatRef<f64>) -> Self {
        let all = (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j, matrix[(i, j)])));
        Self(all.filter(|entry| entry.2 != 0.0).collect())
    }

    pub(super) fn apply(&self, shape: Shape, direction: usize, source: &[f64], target: &mut [f64]) {
        let Lines { len, stride } = Lines::new(shape, direction);
        target.fill(0.0);
        crate::sparse::vector::vectorised(
            #[inline(always)]
            || {
                for (source, target) in
                    source.chunks_exact(len * stride).zip(target.chunks_exact_mut(len * stride))
                {
                    for &(i, j, value) in &self.0 {
                        let sums = packs_mut(&mut target[i * stride..][..stride]);
                        for (sum, x) in sums.iter_mut().zip(packs(&source[j * stride..])) {
                            *sum = std::array::from_fn(|lane| sum[lane] + value * x[lane]);
                        }
                    }
                }
            },
        );
    }
}

/// The mass matrix M of the integrated Legendre basis. Its stiffness matrix L is [½ −½; −½ ½] ⊕ I.
pub(super) struct Banded {
    diagonal: Vec<f64>,
    /// The second off-diagonal, M_{j, j+2}. The remaining couplings of the two end functions follow from it:
    /// M₁₂ = M₀₂ and M₀₃ = −M₁₃.
    off_diagonal: Vec<f64>,
}

impl Banded {
    pub(super) fn new(mass: MatRef<f64>) -> Self {
        let n = mass.nrows();
        Self {
            diagonal: (0..n).map(|j| mass[(j, j)]).collect(),
            off_diagonal: (2..n).map(|j| mass[(j - 2, j)]).collect(),
        }
    }

    /// (a, b) ← (M a, M b + s L a) along a direction. After all directions, b is the sum of the
    /// Kronecker products in which L appears once, applied to a, plus that of the masses applied to b.
    pub(super) fn step(&self, shape: Shape, direction: usize, s: &Pack, a: &mut [f64], b: &mut [f64]) {
        Arch::new().dispatch(BandedJob { mass: self, lines: Lines::new(shape, direction), s, a, b });
    }

    /// Row i of M x.
    #[inline(always)]
    fn row<S: Simd>(&self, simd: S, i: usize, x: &[S::f64s]) -> S::f64s {
        let (n, off_diagonal) = (x.len(), &self.off_diagonal[..x.len() - 2]);
        let mut sum = simd.mul_f64s(simd.splat_f64s(self.diagonal[..n][i]), x[i]);
        macro_rules! add {
            ($entry:expr, $x:expr) => {
                sum = simd.mul_add_e_f64s(simd.splat_f64s($entry), $x, sum)
            };
        }
        match i {
            0 | 1 => add!(1.0 / 3.0, x[1 - i]),
            2 => add!(off_diagonal[0], simd.add_f64s(x[0], x[1])),
            3 => add!(off_diagonal[1], simd.sub_f64s(x[1], x[0])),
            _ => add!(off_diagonal[i - 2], x[i - 2]),
        }
        if i + 2 < n {
            add!(off_diagonal[i], x[i + 2]);
        }
        if i == 0 && n > 3 {
            add!(-off_diagonal[1], x[3]);
        }
        if i == 1 && n > 2 {
            add!(off_diagonal[0], x[2]);
        }
        sum
    }
}

struct BandedJob<'a> {
    mass: &'a Banded,
    lines: Lines,
    s: &'a Pack,
    a: &'a mut [f64],
    b: &'a mut [f64],
}

impl WithSimd for BandedJob<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        unrolled!(banded(simd, self.lines.len, self) for 2 3 4 5 6 7 8 9);
    }
}

#[inline(always)]
fn banded<S: Simd, const CAPACITY: usize>(simd: S, n: usize, job: BandedJob) {
    let (stride, factors) = (job.lines.stride / S::F64_LANES, S::as_simd_f64s(job.s).0);
    let (a, b) = (S::as_mut_simd_f64s(job.a).0, S::as_mut_simd_f64s(job.b).0);
    let [mut x, mut y] = [[simd.splat_f64s(0.0); CAPACITY]; 2];
    for (a, b) in a.chunks_exact_mut(n * stride).zip(b.chunks_exact_mut(n * stride)) {
        for first in 0..stride {
            for j in 0..n {
                (x[j], y[j]) = (a[first + j * stride], b[first + j * stride]);
            }
            let s = factors[first % (LANES / S::F64_LANES)];
            for i in 0..n {
                let stiff = if i < 2 {
                    simd.mul_f64s(simd.splat_f64s(0.5), simd.sub_f64s(x[i], x[1 - i]))
                } else {
                    x[i]
                };
                a[first + i * stride] = job.mass.row(simd, i, &x[..n]);
                b[first + i * stride] = simd.mul_add_e_f64s(s, stiff, job.mass.row(simd, i, &y[..n]));
            }
        }
    }
}

/// y = f(y, x, lane) for each entry.
#[inline(always)]
pub(super) fn pointwise(y: &mut [f64], x: &[f64], f: impl Fn(f64, f64, usize) -> f64) {
    crate::sparse::vector::vectorised(
        #[inline(always)]
        || {
            for (y, x) in packs_mut(y).iter_mut().zip(packs(x)) {
                let (old, x) = (*y, *x);
                for lane in 0..LANES {
                    y[lane] = f(old[lane], x[lane], lane);
                }
            }
        },
    );
}

/// Scratch space for tensors, which grows as needed.
pub(super) struct Scratch(Aligned);

impl Scratch {
    pub(super) fn new() -> Self {
        Self(Aligned::zeroed(0))
    }

    /// Returns `len` values, whose contents are left over from earlier use.
    pub(super) fn take(&mut self, len: usize) -> &mut [f64] {
        if self.0.len() < len {
            self.0 = Aligned::zeroed(len);
        }
        &mut self.0[..len]
    }
}
