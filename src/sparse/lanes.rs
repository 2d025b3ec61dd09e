//! SIMD registers of doubles for the block kernels: AVX2 where the processor has it, and otherwise plain
//! arrays.

/// `LEN` doubles in a register. Pointers must be valid for `LEN` values, and need not be aligned to a
/// register.
pub(super) trait Lanes: Copy {
    const LEN: usize;
    fn splat(value: f64) -> Self;
    /// self · factor + term
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn sum(self) -> f64;
    unsafe fn load(from: *const f64) -> Self;
    /// Loads single-precision values, and converts them to double precision.
    unsafe fn widen(from: *const f32) -> Self;
    unsafe fn store(self, to: *mut f64);
}

impl<const N: usize> Lanes for [f64; N] {
    const LEN: usize = N;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        [value; N]
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        std::array::from_fn(|i| self[i] * factor[i] + term[i])
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        self.iter().sum()
    }

    #[inline(always)]
    unsafe fn load(from: *const f64) -> Self {
        unsafe { from.cast::<Self>().read() }
    }

    #[inline(always)]
    unsafe fn widen(from: *const f32) -> Self {
        unsafe { from.cast::<[f32; N]>().read() }.map(f64::from)
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f64) {
        unsafe { to.cast::<Self>().write(self) }
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    /// Used only inside `pulp::x86::V3::vectorize`, which proves AVX2 and FMA: that is what makes
    /// the intrinsics below safe.
    #[derive(Clone, Copy)]
    pub(in crate::sparse) struct Avx2(__m256d);

    impl super::Lanes for Avx2 {
        const LEN: usize = 4;

        #[inline(always)]
        fn splat(value: f64) -> Self {
            Self(unsafe { _mm256_set1_pd(value) })
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(unsafe { _mm256_fmadd_pd(self.0, factor.0, term.0) })
        }

        #[inline(always)]
        fn sum(self) -> f64 {
            unsafe {
                let pair = _mm_add_pd(_mm256_castpd256_pd128(self.0), _mm256_extractf128_pd::<1>(self.0));
                _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)))
            }
        }

        #[inline(always)]
        unsafe fn load(from: *const f64) -> Self {
            Self(unsafe { _mm256_loadu_pd(from) })
        }

        #[inline(always)]
        unsafe fn widen(from: *const f32) -> Self {
            Self(unsafe { _mm256_cvtps_pd(_mm_loadu_ps(from)) })
        }

        #[inline(always)]
        unsafe fn store(self, to: *mut f64) {
            unsafe { _mm256_storeu_pd(to, self.0) }
        }
    }
}
