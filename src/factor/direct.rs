//! A sparse direct solver that takes and returns vectors in the caller's order of the rows.

use std::sync::Arc;

use super::cholesky::Cholesky;
use super::ordered::Reordered;
use super::real::Real;
use super::scaling::equilibrate;
use super::{Inertia, Pivots, Tree};
use crate::comm::Team;
use crate::sparse::{Matrix, Panel, RowSums};

/// The factor of a symmetric matrix, with entries of the type `T`.
pub(crate) struct Direct<T = f64> {
    factor: Box<Cholesky<T>>,
    /// The diagonal of D in this rank's rows of the elimination order, if it is D A D that was factored.
    scale: Option<Vec<f64>>,
    work: Vec<f64>,
    /// The number of zero-energy modes, such as rigid-body modes and mechanisms. Empty rows are not counted.
    pub(crate) zero_energy_modes: usize,
    /// The global row of the first negative pivot, if the matrix is indefinite.
    pub(crate) indefinite_row: Option<usize>,
    /// The global rows of the null pivots, ascending.
    pub(crate) null_rows: Vec<usize>,
}

impl Direct {
    /// Factors `matrix`, for whose pattern `tree` was built. The columns of its decoupled rows are left out.
    /// Collective.
    pub(crate) fn new(
        team: &Team,
        tree: Arc<Tree>,
        matrix: &Matrix,
        row_sums: &RowSums,
        rule: Pivots,
    ) -> Self {
        Self::in_precision(team, tree, matrix, row_sums, rule)
    }
}

impl<T: Real> Direct<T> {
    /// [`Direct::new`] in any precision.
    pub(crate) fn in_precision(
        team: &Team,
        tree: Arc<Tree>,
        matrix: &Matrix,
        row_sums: &RowSums,
        rule: Pivots,
    ) -> Self {
        let permutation = tree.permutation.clone();
        let is_scaled = T::IS_SINGLE || matches!(rule, Pivots::Stable(_));
        let scale =
            if is_scaled { equilibrate(team, matrix, row_sums) } else { vec![1.0; matrix.local_rows()] };
        let factor = Cholesky::of_rows(
            team,
            tree,
            &Reordered::new(team, &permutation, (matrix, row_sums), &scale),
            rule,
        );
        let mut work = vec![0.0; permutation.rows.len()];
        let scale = is_scaled.then(|| {
            permutation.forward(team, 1, &scale, &mut work);
            work.clone()
        });
        let (null, negative) = (&factor.defects.null, &factor.defects.negative);
        let original = |positions: &[usize]| permutation.original_rows(team, matrix.first, positions);
        let is_empty = |&row: &usize| row_sums.is_decoupled(row) && row_sums.diagonal[row] == 0.0;
        let empty_rows = team.total((0..matrix.local_rows()).filter(is_empty).count());
        Self {
            zero_energy_modes: null.len().saturating_sub(empty_rows),
            indefinite_row: original(&negative[..negative.len().min(1)]).first().copied(),
            null_rows: original(null),
            factor: Box::new(factor),
            scale,
            work,
        }
    }

    pub(crate) fn tree(&self) -> &Arc<Tree> {
        &self.factor.tree
    }

    pub(crate) fn inertia(&self) -> Inertia {
        self.factor.defects.inertia()
    }

    /// How often a front left a pivot to its parent.
    pub(crate) fn delayed_pivots(&self) -> usize {
        self.factor.defects.delayed
    }

    /// x = A⁻¹ b. Collective.
    pub(crate) fn solve(&mut self, team: &Team, b: &[f64], x: &mut [f64]) {
        let mut work = std::mem::take(&mut self.work);
        self.tree().permutation.forward(team, 1, b, &mut work);
        self.solve_ordered(team, 1, &mut work);
        self.tree().permutation.backward(team, 1, &work, x);
        self.work = work;
    }

    /// Replaces a block of right-hand sides B by A⁻¹ B. Collective.
    pub(crate) fn solve_block(&self, team: &Team, block: &mut Panel) {
        let (permutation, width) = (&self.tree().permutation, block.width);
        let mut work = Panel::zeroed(permutation.rows.len(), width);
        permutation.forward(team, width, &block.values, &mut work.values);
        self.solve_ordered(team, width, &mut work.values);
        permutation.backward(team, width, &work.values, &mut block.values);
    }

    fn solve_ordered(&self, team: &Team, width: usize, x: &mut [f64]) {
        let scale = |x: &mut [f64]| {
            for (row, scale) in x.chunks_exact_mut(width).zip(self.scale.iter().flatten()) {
                row.iter_mut().for_each(|value| *value *= scale);
            }
        };
        scale(x);
        // Loads of any size must fit the range of single precision.
        let sizes = if T::IS_SINGLE { column_sizes(team, width, x) } else { Vec::new() };
        let resize = |x: &mut [f64], size: fn(f64) -> f64| {
            let factors: Vec<f64> = sizes.iter().copied().map(size).collect();
            x.iter_mut().zip(factors.iter().cycle()).for_each(|(value, factor)| *value *= factor);
        };
        resize(x, f64::recip);
        self.factor.solve(team, width, x);
        resize(x, |size| size);
        scale(x);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.factor.bytes()
    }
}

/// The absolute sum of each column of a block of vectors, or 1 if that is zero. Collective.
fn column_sizes(team: &Team, width: usize, x: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; width];
    for row in x.chunks_exact(width) {
        sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value.abs());
    }
    team.sum_each(&mut sums);
    sums.into_iter().map(|sum| if sum.is_normal() { sum } else { 1.0 }).collect()
}
