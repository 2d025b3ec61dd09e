//! The diagonal and the off-diagonal sum of each row, which show invalid rows and Dirichlet constraints.

use super::Matrix;

use crate::advice::Advice;
use crate::comm::{GRAIN, Team};
use crate::error::{error, fail};
use crate::{Error, Result};

/// A row is a penalty constraint if its diagonal entry is this many times the absolute sum of its other
/// entries.
const PENALTY_RATIO: f64 = 100.0;

/// A diagonal entry below this fraction of the rest of its row says nothing about the scale of its unknown.
const WEAK_DIAGONAL: f64 = 1e-4;

/// The diagonal of each local row, and the absolute sum of its other entries.
#[derive(Clone)]
pub(crate) struct RowSums {
    pub(crate) diagonal: Vec<f64>,
    pub(crate) coupling: Vec<f64>,
}

impl RowSums {
    /// Computes and checks the sums of a matrix that should be positive semidefinite. Collective.
    ///
    /// # Errors
    /// If an entry is not finite, or a diagonal entry rules out a positive semidefinite matrix.
    pub(crate) fn of(team: &Team, matrix: &Matrix) -> Result<Self> {
        let row_sums = Self::of_symmetric(team, matrix)?;
        row_sums.check_signs(team, matrix.first)?;
        Ok(row_sums)
    }

    /// Like [`Self::of`], but for a matrix that may have negative diagonal entries.
    pub(crate) fn of_symmetric(team: &Team, matrix: &Matrix) -> Result<Self> {
        let row_sums = Self::of_finite(team, matrix)?;
        let is_multiplier = |&row: &usize| row_sums.diagonal[row] == 0.0 && !row_sums.is_decoupled(row);
        let multiplier = (0..matrix.local_rows()).find(is_multiplier).map(|row| matrix.first + row);
        team.agree(multiplier.map_or(Ok(row_sums), |row| {
            fail!(
                Input,
                Row(row),
                "row {row} has a zero diagonal entry, as a Lagrange multiplier has, so the matrix is not positive \
                 definite: set up cgcg or the direct solver for this matrix"
            )
        }))
    }

    /// Computes the sums, and fails if an entry is not finite. Collective.
    pub(crate) fn of_finite(team: &Team, matrix: &Matrix) -> Result<Self> {
        let row_sums = Self::unchecked(team, matrix);
        let is_spoilt = |&row: &usize| !(row_sums.diagonal[row] + row_sums.coupling[row]).is_finite();
        let spoilt = (0..matrix.local_rows()).find(is_spoilt).map(|row| matrix.first + row);
        team.agree(spoilt.map_or(Ok(row_sums), |row| {
            fail!(
                Input,
                Row(row),
                "row {row} has an entry that is NaN or infinite: check the elements at that unknown"
            )
        }))
    }

    /// Fails for a negative diagonal entry; `first` is the rank's first row. Collective.
    pub(crate) fn check_signs(&self, team: &Team, first: usize) -> Result<()> {
        let negative = (first..).zip(&self.diagonal).find(|&(_, &diagonal)| diagonal < 0.0);
        team.agree(negative.map_or(Ok(()), |(row, &diagonal)| Err(negative_diagonal(row, diagonal))))
    }

    /// Computes the sums without checking them.
    pub(crate) fn unchecked(team: &Team, matrix: &Matrix) -> Self {
        let sums = |row: usize| {
            let (columns, values) = (matrix.own.columns(row), matrix.own.values(row));
            let mut coupling = absolute_sum(matrix.remote.values(row));
            let (mut diagonal, mut from) = (0.0, 0);
            while let Some(skipped) = find(&columns[from..], row as u32) {
                coupling += absolute_sum(&values[from..from + skipped]);
                diagonal += values[from + skipped];
                from += skipped + 1;
            }
            (diagonal, coupling + absolute_sum(&values[from..]))
        };
        let shares = team.threads.split(matrix.local_rows(), GRAIN / 4);
        let shares = team.threads.map(shares, |rows| rows.map(sums).collect::<Vec<_>>());
        let (diagonal, coupling) = shares.into_iter().flatten().unzip();
        Self { diagonal, coupling }
    }

    /// Whether the row is coupled to others but has no positive diagonal entry, as that of a Lagrange multiplier.
    pub(crate) fn lacks_stiffness(&self, row: usize) -> bool {
        self.diagonal[row] <= 0.0 && !self.is_decoupled(row)
    }

    /// Whether the diagonal entry is negligible beside the rest of the row.
    pub(crate) fn has_weak_diagonal(&self, row: usize) -> bool {
        self.diagonal[row].abs() < WEAK_DIAGONAL * self.coupling[row]
    }

    /// Whether the row has no entry off its diagonal, so that it is a Dirichlet row or is empty.
    pub(crate) fn is_decoupled(&self, row: usize) -> bool {
        self.coupling[row] == 0.0
    }

    /// Whether the row is decoupled or a penalty constraint, so that its DOF is at rest in all low-energy
    /// modes.
    pub(crate) fn is_constrained(&self, row: usize) -> bool {
        self.diagonal[row].abs() >= PENALTY_RATIO * self.coupling[row]
    }
}

/// The error for a negative stiffness in a global `row`.
pub(crate) fn negative_diagonal(row: usize, diagonal: f64) -> Error {
    error!(
        Input,
        Row(row),
        "row {row} has the negative diagonal entry {diagonal:e}, so the matrix is not positive definite"
    )
    .cure("check the material and the elements there")
    .cure(Advice::UseIndefiniteSolver)
}

/// The index of `column` among the `columns`. The test for its absence comes first, because that vectorises.
fn find(columns: &[u32], column: u32) -> Option<usize> {
    columns.contains(&column).then(|| columns.iter().position(|&other| other == column))?
}

fn absolute_sum(values: &[f64]) -> f64 {
    let (quads, rest) = values.as_chunks::<4>();
    let lanes = quads.iter().fold([0.0; 4], |sums, quad| std::array::from_fn(|i| sums[i] + quad[i].abs()));
    lanes.iter().chain(rest).map(|value| value.abs()).sum()
}
