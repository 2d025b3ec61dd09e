//! The dense partial L D Lᴴ factorisation of a real symmetric or complex Hermitian front, which carries on past zero
//! and negative pivots.

use std::ops::{AddAssign, Mul, SubAssign};

use bytemuck::Pod;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, c64};

use crate::comm::Threads;
use crate::symsor::tuning::{NULL_PIVOT, PANEL_WIDTHS};

/// The numbers of a harmonic: complex, unless its phase from one sector to the next is 1 or −1.
pub(super) trait Scalar:
    ComplexField<Real = f64> + Pod + From<f64> + Mul<f64, Output = Self> + AddAssign + SubAssign
{
    /// For real numbers, the real part.
    fn narrow(value: c64) -> Self;

    fn widen(self) -> c64;

    #[inline(always)]
    fn conjugate(self) -> Self {
        Self::narrow(self.widen().conj())
    }

    fn times(self, other: Self) -> Self;
}

impl Scalar for f64 {
    #[inline(always)]
    fn narrow(value: c64) -> Self {
        value.re
    }

    #[inline(always)]
    fn widen(self) -> c64 {
        self.into()
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }
}

impl Scalar for c64 {
    #[inline(always)]
    fn narrow(value: c64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> c64 {
        self
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }
}

/// Eliminates as many of the first DOFs of `front` as `pivots` has entries. The lower triangle of `front` is replaced
/// by the columns of L below their unit diagonal, and by the Schur complement.
///
/// `pivots` holds the magnitudes with which the pivots are compared, and is replaced by the diagonal of D⁻¹. That is
/// zero for a null pivot, which fixes its DOF at zero as a support would.
pub(super) fn eliminate<T: Scalar>(
    threads: &Threads,
    front: MatMut<T>,
    pivots: &mut [f64],
    work: &mut Vec<f64>,
) {
    eliminate_by_panels(threads, front, pivots, work, &PANEL_WIDTHS);
}

/// Takes panels of the first of the `widths`, and factors their diagonal blocks with the others.
fn eliminate_by_panels<T: Scalar>(
    threads: &Threads,
    mut front: MatMut<T>,
    pivots: &mut [f64],
    work: &mut Vec<f64>,
    widths: &[usize],
) {
    let Some((&width, narrower)) = widths.split_first() else { return eliminate_by_columns(front, pivots) };
    for pivots in pivots.chunks_mut(width) {
        let (mut a11, _, mut a21, mut a22) = front.split_at_mut(pivots.len(), pivots.len());
        eliminate_by_panels(&Threads::ONE, a11.rb_mut(), pivots, work, narrower);
        let (rows, columns) = a21.shape();
        let unscaled = scratch::<T>(work, rows * columns);
        let mut unscaled = MatMut::from_column_major_slice_mut(unscaled, rows, columns);
        threads.dense(rows * columns * (rows + columns), |par| {
            solve_unit_lower_triangular_in_place(a11.rb().conjugate(), a21.rb_mut().transpose_mut(), par);
            unscaled.copy_from(&a21);
            for (column, &inverse) in a21.rb_mut().col_iter_mut().zip(&*pivots) {
                column.iter_mut().for_each(|entry| *entry = *entry * inverse);
            }
            let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            let (left, right) = (a21.rb(), unscaled.rb().adjoint());
            triangular::matmul(a22.rb_mut(), lower, Accum::Add, left, full, right, full, T::from(-1.0), par);
        });
        front = a22;
    }
}

fn eliminate_by_columns<T: Scalar>(mut a: MatMut<T>, pivots: &mut [f64]) {
    let order = a.nrows();
    for (j, inverse) in pivots.iter_mut().enumerate() {
        let pivot = a[(j, j)].widen().re;
        *inverse = if pivot.abs() > NULL_PIVOT * *inverse { pivot.recip() } else { 0.0 };
        for k in j + 1..order {
            let factor = a[(k, j)].conjugate() * *inverse;
            for i in k..order {
                let term = a[(i, j)].times(factor);
                a[(i, k)] -= term;
            }
        }
        (j + 1..order).for_each(|i| a[(i, j)] = a[(i, j)] * *inverse);
    }
}

/// `len` numbers of any value in `space`, which grows if it has to.
pub(super) fn scratch<T: Scalar>(space: &mut Vec<f64>, len: usize) -> &mut [T] {
    let doubles = len * size_of::<T>() / size_of::<f64>();
    if space.len() < doubles {
        *space = crate::memory::zeroed(doubles);
    }
    bytemuck::cast_slice_mut(&mut space[..doubles])
}
