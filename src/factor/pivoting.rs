//! The elimination of a diagonal block with interchanges, 2 × 2 pivots and delayed pivots.
//!
//! Rook pivoting within the block, and a rotation of each 2 × 2 pivot, give a congruence G A₁₁ Gᵀ that is diagonal.
//! The block's new variables are coupled only to the rows below, so each can be judged by itself. One whose
//! elimination would let entries grow is delayed: it joins the next block, or a block of the parent front.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::lblt::factor::{
    LbltParams, PivotingStrategy, cholesky_in_place, cholesky_in_place_scratch,
};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Accum, Auto, Col, Mat, MatMut, MatRef, Par};

use super::frontal::Frontal;
use super::pivots::{Kind, Pivot, Pivots};
use super::real::Real;
use super::step::strips_below;
use super::tuning::{LEAST_ENTRY, MAX_MULTIPLIER, MAX_PIVOT_GROWTH};
use crate::comm::Team;

pub(super) struct PivotedBlock {
    /// L₁₁⁻¹, which takes the block's variables to the eliminated ones, followed by the delayed ones.
    pub(super) inverse: Mat<f64>,
    pub(super) eliminated: Vec<Pivot>,
}

/// Factors a `block` of a frontal matrix. This rank's strips of the panel are written to `panel`, and the delayed
/// variables to the last rows and columns of the block. Collective.
pub(super) fn pivot_block<T: Real>(
    group: &Team,
    frontal: &mut Frontal<T>,
    block: &Range<usize>,
    rule: Pivots,
    panel: &mut [T::Line],
) -> PivotedBlock {
    let Congruence { matrix, diagonal, sources } = Congruence::of_block(group, frontal, block);
    let (order, below) = (block.len(), block.end..frontal.order);
    let rows: Vec<usize> = frontal.rows(below.clone()).map(|(row, _)| row).collect();
    let original: Vec<f64> = frontal
        .rows(below)
        .flat_map(|(_, row)| row[block.clone()].iter().map(|value| value.widen()))
        .collect();
    let (original, mut couplings) =
        (MatRef::from_row_major_slice(&original, rows.len(), order), Mat::zeros(rows.len(), order));
    group.threads.dense(2 * rows.len() * order * order, |par| {
        matmul(&mut couplings, Accum::Replace, original, matrix.transpose(), 1.0, par);
    });

    let pivots: Vec<Pivot> = diagonal.iter().map(|&value| rule.judge(value, 1.0)).collect();
    let objection = |k: usize| {
        let (largest, size) = (couplings.col(k).norm_max(), diagonal[k].abs());
        let is_safe = match pivots[k].kind {
            Kind::Null => rule.judge(largest, 1.0).kind == Kind::Null,
            _ => largest * largest <= MAX_PIVOT_GROWTH * size || largest <= MAX_MULTIPLIER * size,
        };
        f64::from(!is_safe)
    };
    let mut objections: Vec<f64> = (0..order).map(objection).collect();
    group.sum_each(&mut objections);
    let (accepted, delayed): (Vec<usize>, Vec<usize>) = (0..order).partition(|&k| objections[k] == 0.0);

    let strips: Vec<usize> = frontal.share.strips(strips_below::<T>(block, frontal.order)).collect();
    panel[..strips.len() * accepted.len()].fill(T::zero_line());
    for (i, &row) in rows.iter().enumerate() {
        let strip = &mut panel[strips.partition_point(|&strip| strip < row / T::LANES) * accepted.len()..];
        for (line, &k) in strip.iter_mut().zip(&accepted) {
            line.as_mut()[row % T::LANES] =
                T::narrow(pivots[k].sign() * pivots[k].weight * couplings[(i, k)]);
        }
    }

    let first = block.start + accepted.len();
    for (row, &k) in (first..).zip(&delayed) {
        if let Some(values) = frontal.row_mut(row) {
            values[first..].fill(T::narrow(0.0));
            values[row] = T::narrow(diagonal[k]);
        }
    }
    for (i, &row) in rows.iter().enumerate() {
        let values = frontal.row_mut(row).into_iter().flat_map(|values| &mut values[first..]);
        values.zip(&delayed).for_each(|(value, &k)| *value = T::narrow(couplings[(i, k)]));
    }
    let new_order = [&accepted[..], &delayed].concat();
    let positions: Vec<usize> =
        new_order.iter().map(|&k| frontal.positions[block.start + sources[k]]).collect();
    frontal.positions[block.clone()].copy_from_slice(&positions);
    let weight = |i: usize| accepted.get(i).map_or(1.0, |&k| pivots[k].weight);
    PivotedBlock {
        inverse: Mat::from_fn(order, order, |i, j| weight(i) * matrix[(new_order[i], j)]),
        eliminated: accepted.iter().map(|&k| pivots[k]).collect(),
    }
}

/// G A Gᵀ = diag(d).
struct Congruence {
    /// G
    matrix: Mat<f64>,
    /// d
    diagonal: Vec<f64>,
    /// For each new variable, the row of A that was its pivot.
    sources: Vec<usize>,
}

impl Congruence {
    /// The first rank of the `group` computes it for all, so that all have the same bits. Collective.
    fn of_block<T: Real>(group: &Team, frontal: &Frontal<T>, block: &Range<usize>) -> Self {
        let order = block.len();
        let mut values = vec![0.0; order * order];
        for (row, entries) in frontal.rows(block.clone()) {
            let copies = values[row - block.start..].iter_mut().step_by(order);
            copies.zip(&entries[block.start..]).for_each(|(copy, entry)| *copy = entry.widen());
        }
        group.sum_each(&mut values);
        values.iter_mut().filter(|value| value.abs() < LEAST_ENTRY).for_each(|value| *value = 0.0);
        let mut own = Self { matrix: Mat::new(), diagonal: Vec::new(), sources: Vec::new() };
        if group.rank() == 0 {
            own = Self::of(MatMut::from_column_major_slice_mut(&mut values, order, order));
        }
        if group.size() == 1 {
            return own;
        }
        let columns: Vec<f64> = own.matrix.col_iter().flat_map(|column| column.iter().copied()).collect();
        Self {
            matrix: MatRef::from_column_major_slice(&group.gather(&columns), order, order).to_owned(),
            diagonal: group.gather(&own.diagonal),
            sources: group.gather(&own.sources),
        }
    }

    /// Diagonalises the matrix whose lower triangle is in `a`, which is overwritten.
    fn of(mut a: MatMut<f64>) -> Self {
        let n = a.nrows();
        let (mut subdiagonal, mut sources, mut places) = (Col::zeros(n), vec![0_usize; n], vec![0_usize; n]);
        // Only faer's unblocked form leaves a zero column in L for a column that has become exactly zero.
        let params =
            LbltParams { pivoting: PivotingStrategy::RookDiag, block_size: 0, ..Auto::<f64>::auto() };
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<usize, f64>(n, Par::Seq, params.into()));
        let (off_diagonal, stack) = (subdiagonal.as_diagonal_mut(), MemStack::new(&mut scratch));
        cholesky_in_place(
            a.as_mut(),
            off_diagonal,
            &mut sources,
            &mut places,
            Par::Seq,
            stack,
            params.into(),
        );
        let mut matrix = Mat::from_fn(n, n, |i, j| f64::from(sources[i] == j));
        solve_unit_lower_triangular_in_place(a.as_ref(), matrix.as_mut(), Par::Seq);

        let mut diagonal: Vec<f64> = (0..n).map(|k| a[(k, k)]).collect();
        for k in (0..n).filter(|&k| subdiagonal[k] != 0.0) {
            // A Jacobi rotation diagonalises a 2 × 2 pivot.
            let (a, b, c) = (diagonal[k], subdiagonal[k], diagonal[k + 1]);
            let (sin, cos) = (0.5 * (2.0 * b).atan2(a - c)).sin_cos();
            diagonal[k] = a * cos * cos + 2.0 * b * sin * cos + c * sin * sin;
            diagonal[k + 1] = a + c - diagonal[k];
            for j in 0..n {
                let (x, y) = (matrix[(k, j)], matrix[(k + 1, j)]);
                (matrix[(k, j)], matrix[(k + 1, j)]) = (cos * x + sin * y, cos * y - sin * x);
            }
        }
        Self { matrix, diagonal, sources }
    }
}
