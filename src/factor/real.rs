//! The floating-point type of a factor, and the SIMD arithmetic on a cache line of its values.

use std::ops::{AddAssign, Mul, MulAssign, Neg, SubAssign};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

/// `f64` or `f32`.
pub(crate) trait Real:
    Pod + Send + Sync + PartialOrd + Neg<Output = Self> + Mul<Output = Self> + AddAssign + SubAssign + MulAssign
{
    /// The number of values in a cache line.
    const LANES: usize = 64 / size_of::<Self>();

    const IS_SINGLE: bool = size_of::<Self>() == 4;

    /// [`Self::LANES`] values: one AVX-512 register, or several narrower ones.
    type Line: Pod + Send + Sync + AsRef<[Self]> + AsMut<[Self]>;

    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
    fn splat(self) -> Self::Line;

    /// a · b + c, lane by lane.
    fn mul_add<S: Simd>(simd: S, a: Self::Line, b: Self::Line, c: Self::Line) -> Self::Line;

    #[inline(always)]
    fn zero_line() -> Self::Line {
        Zeroable::zeroed()
    }

    #[inline(always)]
    fn lines(values: &[Self]) -> &[Self::Line] {
        cast_slice(values)
    }

    #[inline(always)]
    fn lines_mut(values: &mut [Self]) -> &mut [Self::Line] {
        cast_slice_mut(values)
    }

    /// The sum of the lanes, by halves.
    #[inline(always)]
    fn sum(mut line: Self::Line) -> Self {
        let lanes = line.as_mut();
        for half in [8, 4, 2, 1] {
            if half < Self::LANES {
                for lane in 0..half {
                    let other = lanes[half + lane];
                    lanes[lane] += other;
                }
            }
        }
        lanes[0]
    }
}

macro_rules! implement_real {
    ($type:ty, $registers:ident, $registers_mut:ident, $mul_add:ident) => {
        impl Real for $type {
            type Line = [Self; 64 / size_of::<Self>()];

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn splat(self) -> Self::Line {
                [self; Self::LANES]
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: Self::Line, b: Self::Line, mut c: Self::Line) -> Self::Line {
                let (a, b, sums) = (S::$registers(&a).0, S::$registers(&b).0, S::$registers_mut(&mut c).0);
                for register in 0..sums.len() {
                    sums[register] = simd.$mul_add(a[register], b[register], sums[register]);
                }
                c
            }
        }
    };
}
implement_real!(f64, as_simd_f64s, as_mut_simd_f64s, mul_add_e_f64s);
implement_real!(f32, as_simd_f32s, as_mut_simd_f32s, mul_add_e_f32s);

/// Adds `terms` to the first of the `sums`.
#[inline(always)]
pub(super) fn add<T: Real>(sums: &mut [T], terms: &[T]) {
    for (at, sum) in sums[..terms.len()].iter_mut().enumerate() {
        *sum += terms[at];
    }
}

/// Evaluates the body with the SIMD instructions of a [`pulp::Arch`], whose token it gets. Only what is inlined into the
/// body benefits. `Zip::new` is not inlined in every build, so the innermost loops use indices.
macro_rules! with_simd {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $crate::factor::real::with_simd!(@using $simd, $body),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::factor::real::with_simd!(@using $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::factor::real::with_simd!(@using $simd, $body),
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
    (@using $simd:ident, $body:expr) => {
        $crate::factor::real::vectorise($simd, #[inline(always)] || $body)
    };
}
pub(super) use with_simd;

/// The bound `FnOnce` keeps the compiler from calling the kernel through a shim, which would lack the instructions.
#[inline(always)]
pub(super) fn vectorise<S: Simd, R>(simd: S, kernel: impl FnOnce() -> R) -> R {
    simd.vectorize(kernel)
}
