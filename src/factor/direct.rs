//! A sparse direct solver that takes and returns vectors in the caller's order of the rows.

use std::sync::Arc;

use super::assembly::Terms;
use super::cholesky::Cholesky;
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
        let mut work = vec![0.0; permutation.rows.len()];
        let scale = matches!(rule, Pivots::Stable(_)).then(|| {
            permutation.forward(team, 1, &equilibrate(team, matrix, row_sums), &mut work);
            work.clone()
        });
        let factor = {
            let isolate = |row: usize| row_sums.is_decoupled(row).then(|| row_sums.diagonal[row]);
            let ordered = permutation.matrix(team, matrix, true, isolate);
            let whole_scale = scale.as_ref().map(|own| team.gather(own));
            Cholesky::of_terms(
                team,
                tree,
                Terms { matrices: &[(1.0, &ordered)], scale: whole_scale.as_deref() },
                rule,
            )
        };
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
        self.factor.solve(team, width, x);
        scale(x);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.factor.bytes()
    }
}
