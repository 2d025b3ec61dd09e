//! Dense symmetric kernels on faer's matrices.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::tuning::{SERIAL_ORDER, SPLIT_ALIGNMENT, UNBLOCKED_ORDER};

/// The recursive Cholesky factorisation of a Gram matrix with a unit diagonal, in place, which drops linearly dependent
/// vectors. A vector gets an infinite pivot if the part of it that is orthogonal to the earlier ones has a squared norm
/// of at most `tolerance`.
pub(crate) fn independent_cholesky(mut a: MatMut<f64>, tolerance: f64, par: Par) {
    let n = a.nrows();
    if n > UNBLOCKED_ORDER {
        let half = (n / 2).next_multiple_of(SPLIT_ALIGNMENT);
        let (mut a11, _, mut a21, mut a22) = a.split_at_mut(half, half);
        let par = if n > SERIAL_ORDER { par } else { Par::Seq };
        independent_cholesky(a11.rb_mut(), tolerance, par);
        solve_lower_triangular_in_place(a11.rb(), a21.rb_mut().transpose_mut(), par);
        add_lower(a22.rb_mut(), -1.0, a21.rb(), a21.rb().transpose(), par);
        return independent_cholesky(a22, tolerance, par);
    }
    for j in 0..n {
        let root = if a[(j, j)] > tolerance { a[(j, j)].sqrt() } else { f64::INFINITY };
        a[(j, j)] = root;
        (j + 1..n).for_each(|i| a[(i, j)] /= root);
        for k in j + 1..n {
            let factor = a[(k, j)];
            (k..n).for_each(|i| a[(i, k)] -= a[(i, j)] * factor);
        }
    }
}

/// The lower triangle of `target` += `factor` · `left` · `right`.
pub(crate) fn add_lower(target: MatMut<f64>, factor: f64, left: MatRef<f64>, right: MatRef<f64>, par: Par) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target, lower, Accum::Add, left, full, right, full, factor, par);
}
