//! The dense partial Cholesky factorisation of a front, which carries on past zero and negative pivots.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::frontal::FrontalBlocks;
use super::tuning::{SERIAL_ORDER, SPLIT_ALIGNMENT, UNBLOCKED_ORDER};
use crate::sparse::small::NEGATIVE_PIVOT;

/// The pivots that were not positive, as ascending positions in the elimination order.
#[derive(Clone, Default)]
pub(crate) struct PivotDefects {
    /// The pivots that are zero to within rounding, which show that the matrix is singular.
    pub(crate) null: Vec<usize>,
    /// The negative pivots, which show that the matrix is indefinite.
    pub(crate) negative: Vec<usize>,
}

/// Which pivots are accepted. A pivot counts as zero if its magnitude is below the given fraction of its
/// diagonal entry.
#[derive(Clone, Copy)]
pub(crate) enum Pivots {
    /// A = L Lᵀ. The DOF of a negative pivot is fixed at zero, like that of a zero pivot.
    Positive(f64),
    /// A = L S Lᵀ with S = diag(±1). There are no row interchanges, so solves need iterative refinement.
    Signed(f64),
}

/// The state of the pivot tests, which compare each pivot with the original diagonal entry of its DOF.
pub(super) struct Pivoting<'a> {
    /// The diagonal entries of the pivots still to come.
    pub(super) diagonal: &'a [f64],
    /// The position of the next pivot.
    pub(super) position: usize,
    pub(super) rule: Pivots,
    pub(super) defects: &'a mut PivotDefects,
}

/// Factors A₁₁ = L₁₁ L₁₁ᵀ, and replaces A₂₁ by L₂₁ and A₂₂ by its Schur complement.
///
/// A pivot that is not accepted is made infinite, which fixes its DOF at zero as a support would.
pub(super) fn eliminate(
    FrontalBlocks { mut a11, mut a21, a22 }: FrontalBlocks,
    pivoting: &mut Pivoting,
    par: Par,
) {
    let (first, known) = (pivoting.position, pivoting.defects.negative.len());
    factor(a11.rb_mut(), pivoting, par);
    solve_lower_triangular_in_place(a11.rb(), a21.rb_mut().transpose_mut(), par);
    let negative = &pivoting.defects.negative[known..];
    let unsigned = (!negative.is_empty()).then(|| a21.to_owned());
    for &position in negative {
        a21.rb_mut().col_mut(position - first).iter_mut().for_each(|entry| *entry = -*entry);
    }
    add_lower(a22, -1.0, a21.rb(), unsigned.as_ref().map_or(a21.rb(), |copy| copy.as_ref()).transpose(), par);
}

/// Factors a Gram matrix with a unit diagonal, and drops linearly dependent vectors. A vector gets an
/// infinite pivot if the part of it that is orthogonal to the earlier ones has a squared norm of at most
/// `tolerance`.
pub(crate) fn independent_cholesky(gram: MatMut<f64>, tolerance: f64, par: Par) {
    let (diagonal, mut defects) = (vec![1.0; gram.nrows()], PivotDefects::default());
    factor(
        gram,
        &mut Pivoting {
            diagonal: &diagonal,
            position: 0,
            rule: Pivots::Positive(tolerance),
            defects: &mut defects,
        },
        par,
    );
}

/// The lower triangle of `target` += `factor` · `left` · `right`.
pub(crate) fn add_lower(target: MatMut<f64>, factor: f64, left: MatRef<f64>, right: MatRef<f64>, par: Par) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target, lower, Accum::Add, left, full, right, full, factor, par);
}

/// The recursive Cholesky factorisation of a pivot block, in place.
fn factor(mut a: MatMut<f64>, pivoting: &mut Pivoting, par: Par) {
    let n = a.nrows();
    if n > UNBLOCKED_ORDER {
        let half = (n / 2).next_multiple_of(SPLIT_ALIGNMENT);
        let (a11, _, a21, mut a22) = a.split_at_mut(half, half);
        let par = if n > SERIAL_ORDER { par } else { Par::Seq };
        eliminate(FrontalBlocks { a11, a21, a22: a22.rb_mut() }, pivoting, par);
        return factor(a22, pivoting, par);
    }
    for j in 0..n {
        let (pivot, reference) = (a[(j, j)], pivoting.diagonal[j]);
        let (Pivots::Positive(tolerance) | Pivots::Signed(tolerance)) = pivoting.rule;
        let (PivotDefects { null, negative }, position) = (&mut *pivoting.defects, pivoting.position + j);
        let (root, sign) = match pivoting.rule {
            _ if pivot > tolerance * reference => (pivot.sqrt(), 1.0),
            Pivots::Signed(_) if pivot < -tolerance * reference => {
                negative.push(position);
                ((-pivot).sqrt(), -1.0)
            }
            _ => {
                if pivot >= -NEGATIVE_PIVOT * reference { null } else { negative }.push(position);
                (f64::INFINITY, 1.0)
            }
        };
        a[(j, j)] = root;
        (j + 1..n).for_each(|i| a[(i, j)] /= sign * root);
        for k in j + 1..n {
            let factor = sign * a[(k, j)];
            (k..n).for_each(|i| a[(i, k)] -= a[(i, j)] * factor);
        }
    }
    pivoting.diagonal = &pivoting.diagonal[n..];
    pivoting.position += n;
}
