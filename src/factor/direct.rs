//! A sparse direct solver that takes and returns vectors in the caller's order of the rows.

use std::sync::Arc;

use super::cholesky::Cholesky;
use super::{Pivots, Tree};
use crate::comm::Team;
use crate::sparse::{Matrix, Panel, RowSums};

/// The Cholesky factor of a symmetric matrix.
pub(crate) struct Direct {
    factor: Cholesky,
    work: Vec<f64>,
    /// The number of zero-energy modes, such as rigid-body modes and mechanisms. Empty rows are not counted.
    pub(crate) zero_energy_modes: usize,
    /// The global row of the first negative pivot, if the matrix is indefinite.
    pub(crate) indefinite_row: Option<usize>,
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
        let ordered = tree
            .permutation
            .matrix(team, matrix, true, |row| row_sums.is_decoupled(row).then(|| row_sums.diagonal[row]));
        let factor = Cholesky::new(team, tree, &[(1.0, &ordered)], rule);
        let (permutation, defects) = (&factor.tree.permutation, &factor.defects);
        let negative = &defects.negative[..defects.negative.len().min(1)];
        let empty_rows = team.total(row_sums.diagonal.iter().filter(|&&entry| entry == 0.0).count());
        Self {
            work: vec![0.0; permutation.rows.len()],
            zero_energy_modes: defects.null.len().saturating_sub(empty_rows),
            indefinite_row: permutation.original_rows(team, matrix.first, negative).first().copied(),
            factor,
        }
    }

    pub(crate) fn tree(&self) -> &Arc<Tree> {
        &self.factor.tree
    }

    /// x = A⁻¹ b. Collective.
    pub(crate) fn solve(&mut self, team: &Team, b: &[f64], x: &mut [f64]) {
        let permutation = &self.factor.tree.permutation;
        permutation.forward(team, 1, b, &mut self.work);
        self.factor.solve(team, 1, &mut self.work);
        permutation.backward(team, 1, &self.work, x);
    }

    /// Replaces a block of right-hand sides B by A⁻¹ B. Collective.
    pub(crate) fn solve_block(&self, team: &Team, block: &mut Panel) {
        let (permutation, width) = (&self.factor.tree.permutation, block.width);
        let mut work = Panel::zeroed(permutation.rows.len(), width);
        permutation.forward(team, width, &block.values, &mut work.values);
        self.factor.solve(team, width, &mut work.values);
        permutation.backward(team, width, &work.values, &mut block.values);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.factor.bytes()
    }
}
