//! The inertia of a symmetric matrix: by Sylvester's law, it has as many negative eigenvalues as D has in
//! A = L D Lᵀ. Sturm counts are taken with it.
//!
//! Each front does Bunch-Kaufman pivoting among its own DOFs. A pivot that is too small for its off-diagonal
//! entries is delayed: the parent eliminates it with its own DOFs. The factor is not stored.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::lblt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Col, Mat, MatMut, Par};

use super::Tree;
use super::dense::add_lower;
use super::frontal::{Frontal, FrontalBlocks};
use super::tuning::{
    FACTORISATION_WORK, MAX_PIVOT_GROWTH, NEGLIGIBLE_ENTRY, SMALL_PIVOT, ZERO_PIVOT_SUBSTITUTE,
};
use crate::comm::Team;
use crate::memory::zeroed;
use crate::sparse::Matrix;

/// What the pivots of a symmetric matrix say of its eigenvalues.
#[derive(Clone, Copy, Default)]
pub(crate) struct Inertia {
    /// The number of negative eigenvalues.
    pub(crate) negative: usize,
    /// The number of pivots whose magnitude is below [`SMALL_PIVOT`], as some of a singular matrix are.
    pub(crate) small: usize,
}

/// Computes the inertia of `matrix`, which must be in the tree's elimination order, and scaled so that its
/// diagonal is at most about 1. Collective.
pub(crate) fn inertia(team: &Team, tree: &Tree, matrix: &Matrix) -> Inertia {
    let threads = &team.threads;
    let mut counts = vec![Inertia::default(); tree.owned.len()];
    // A front's message is its update matrix, and then a record for each delayed pivot: the pivot itself,
    // followed by its couplings to the boundary.
    tree.upward(team, &mut counts, FACTORISATION_WORK, |index, count, messages| {
        let front = &tree.fronts[index];
        let (pivots, boundary_len) = (front.pivots.len(), front.boundary_len);
        let mut panel = zeroed(front.entries());
        let mut frontal = Frontal::new(tree, index, &mut panel);
        frontal.add_matrix(matrix, 1.0);
        let mut delayed = Vec::new();
        for (position, (message, &child)) in messages.iter().zip(&front.children).enumerate() {
            let child = &tree.fronts[child];
            let (update, records) = message.split_at(child.boundary_len.pow(2));
            frontal.add_update(position, update);
            delayed.extend(records.chunks_exact(1 + child.boundary_len).map(|record| (child, record)));
        }

        // The delayed pivots come first, then the front's own, then its boundary.
        let extra = delayed.len();
        let mut columns = Mat::zeros(extra + pivots + boundary_len, extra + pivots);
        for (column, (child, record)) in delayed.into_iter().enumerate() {
            let column_values = columns.col_as_slice_mut(column);
            column_values[column] = record[0];
            for run in &child.runs {
                column_values[extra + run.in_parent..][..run.len]
                    .copy_from_slice(&record[1 + run.in_child..][..run.len]);
            }
        }
        for (column, values) in frontal.panel.chunks_exact((pivots + boundary_len).max(1)).enumerate() {
            columns.col_as_slice_mut(extra + column)[extra..].copy_from_slice(values);
        }
        let (a11, a21) = columns.split_at_row_mut(extra + pivots);
        let blocks = FrontalBlocks { a11, a21, a22: frontal.blocks().a22 };
        let (eliminated, records) = threads.dense(front.flops(), |par| eliminate(blocks, par));
        *count = eliminated;
        frontal.update.extend(records);
        frontal.update
    });
    let total = |part: fn(&Inertia) -> usize| team.total(counts.iter().map(part).sum());
    Inertia { negative: total(|count| count.negative), small: total(|count| count.small) }
}

/// Eliminates the stable pivots. Returns their inertia, and the records of the delayed ones.
fn eliminate(FrontalBlocks { a11, a21, a22 }: FrontalBlocks, par: Par) -> (Inertia, Vec<f64>) {
    let (pivots, mut couplings) = diagonalise(a11, a21, par);
    let mut scaled = Mat::zeros(couplings.nrows(), couplings.ncols());
    let (mut inertia, mut records) = (Inertia::default(), Vec::new());
    for (k, &pivot) in pivots.iter().enumerate() {
        let column = couplings.col_as_slice_mut(k);
        let largest = column.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        if pivot.abs() > NEGLIGIBLE_ENTRY && largest * largest <= MAX_PIVOT_GROWTH * pivot.abs() {
            inertia.negative += usize::from(pivot < 0.0);
            scaled.col_as_slice_mut(k).iter_mut().zip(column).for_each(|(to, from)| *to = *from / pivot);
        } else if largest > NEGLIGIBLE_ENTRY {
            records.push(pivot);
            records.extend_from_slice(column);
            continue;
        }
        inertia.small += usize::from(pivot.abs() < SMALL_PIVOT);
    }
    add_lower(a22, -1.0, scaled.as_ref(), couplings.transpose(), par);
    (inertia, records)
}

/// Finds a congruence that makes A₁₁ diagonal. Returns that diagonal, and what A₂₁ becomes.
fn diagonalise(mut a11: MatMut<f64>, a21: MatMut<f64>, par: Par) -> (Vec<f64>, Mat<f64>) {
    let n = a11.nrows();
    let (mut subdiagonal, mut order, mut inverse) = (Col::zeros(n), vec![0_usize; n], vec![0_usize; n]);
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<usize, f64>(n, par, Default::default()));
    // The dense factorisation would divide by a pivot of exactly zero. A negligible one counts the same.
    (0..n)
        .filter(|&k| a11[(k, k)] == 0.0)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|k| a11[(k, k)] = ZERO_PIVOT_SUBSTITUTE);
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(
        a11.rb_mut(),
        subdiagonal.as_diagonal_mut(),
        &mut order,
        &mut inverse,
        par,
        stack,
        Default::default(),
    );
    let mut couplings = Mat::from_fn(a21.nrows(), n, |i, k| a21[(i, order[k])]);
    solve_unit_lower_triangular_in_place(a11.rb(), couplings.as_mut().transpose_mut(), par);

    let mut pivots: Vec<f64> = (0..n).map(|k| a11[(k, k)]).collect();
    for k in (0..n).filter(|&k| subdiagonal[k] != 0.0) {
        // A Jacobi rotation diagonalises a 2 × 2 pivot.
        let (a, b, c) = (pivots[k], subdiagonal[k], pivots[k + 1]);
        let (sin, cos) = (0.5 * (2.0 * b).atan2(a - c)).sin_cos();
        pivots[k] = a * cos * cos + 2.0 * b * sin * cos + c * sin * sin;
        pivots[k + 1] = a + c - pivots[k];
        for i in 0..couplings.nrows() {
            let (x, y) = (couplings[(i, k)], couplings[(i, k + 1)]);
            (couplings[(i, k)], couplings[(i, k + 1)]) = (cos * x + sin * y, cos * y - sin * x);
        }
    }
    (pivots, couplings)
}
