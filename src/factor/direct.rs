//! A direct solver in the caller's own order of the rows.

use std::sync::Arc;

use super::cholesky::Cholesky;
use super::{Pivots, Tree};
use crate::comm::Team;
use crate::sparse::{Matrix, Survey};

/// The Cholesky factor of a symmetric matrix.
pub(crate) struct Direct {
    factor: Cholesky,
    work: Vec<f64>,
    /// How many motions cost no energy, not counting those of empty rows.
    pub(crate) null_motions: usize,
    /// A global row at which the matrix showed itself to be indefinite.
    pub(crate) indefinite_row: Option<usize>,
}

impl Direct {
    /// Factors `matrix`, whose pattern `tree` was made for, without the columns of its decoupled
    /// rows. Collective.
    pub(crate) fn new(team: &Team, tree: Arc<Tree>, matrix: &Matrix, survey: &Survey, rule: Pivots) -> Self {
        let ordered = tree
            .shuffle
            .matrix(team, matrix, true, |row| survey.is_decoupled(row).then(|| survey.diagonal[row]));
        let factor = Cholesky::new(team, tree, &[(1.0, &ordered)], rule);
        let (shuffle, defects) = (&factor.tree.shuffle, &factor.defects);
        let negative = &defects.negative[..defects.negative.len().min(1)];
        let empty_rows = team.total(survey.diagonal.iter().filter(|&&entry| entry == 0.0).count());
        Self {
            work: vec![0.0; shuffle.rows.len()],
            null_motions: defects.null.len().saturating_sub(empty_rows),
            indefinite_row: shuffle.original_rows(team, matrix.first, negative).first().copied(),
            factor,
        }
    }

    pub(crate) fn tree(&self) -> &Arc<Tree> {
        &self.factor.tree
    }

    /// x = A⁻¹ b. Collective.
    pub(crate) fn solve(&mut self, team: &Team, b: &[f64], x: &mut [f64]) {
        let shuffle = &self.factor.tree.shuffle;
        shuffle.forward(team, 1, b, &mut self.work);
        self.factor.solve(team, 1, &mut self.work);
        shuffle.backward(team, 1, &self.work, x);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.factor.bytes()
    }
}
