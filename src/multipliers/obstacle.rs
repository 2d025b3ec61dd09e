//! Matrices whose multipliers cannot be eliminated.

use std::fmt;

use super::tuning::{MAX_COMPLIANCE, TWIN_TOLERANCE};
use crate::Result;
use crate::comm::Team;
use crate::sparse::{Matrix, RowSums, negative_diagonal};

/// Why rows without a positive diagonal entry are not eliminated. It prints as a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    /// This global row has a compliance, or is coupled to other multipliers.
    NoConstraint(usize),
    /// The rows, of which this is the first, make up too much of the matrix.
    TooMany(usize),
    /// The elimination would fill the matrix or be unstable. This row has the longest constraint.
    Fill(usize),
}

impl Obstacle {
    pub(crate) fn row(self) -> usize {
        let (Self::NoConstraint(row) | Self::TooMany(row) | Self::Fill(row)) = self;
        row
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let problem = match self {
            Self::NoConstraint(_) => {
                "has no positive stiffness, and is no single or doubled Lagrange multiplier"
            }
            Self::TooMany(_) => {
                "is one of too many Lagrange multipliers to eliminate, as in a mixed formulation"
            }
            Self::Fill(_) => "belongs to constraints that are too long or too closely coupled to eliminate",
        };
        write!(f, "row {} {problem}", self.row())
    }
}

/// Fails if a negative diagonal entry is a negative stiffness. It is not if it belongs to a doubled multiplier, or
/// if it is one of several that are small enough to be compliances, as in regularised constraints and nearly
/// incompressible mixed elements. Collective.
pub(crate) fn require_compliance(team: &Team, matrix: &Matrix, row_sums: &RowSums) -> Result<()> {
    let (own, ghosts) = (&row_sums.diagonal, matrix.halo(team).ghosts_of(team, &row_sums.diagonal));
    // Each entry off the diagonal, with the diagonal entry of its column.
    let couplings = |row: usize| {
        let near = matrix.own.entries(row).filter(move |&(column, _)| column != row);
        let far = matrix.remote.entries(row).map(|(ghost, value)| (value, ghosts[ghost]));
        near.map(|(column, value)| (value, own[column])).chain(far)
    };
    let has_twin = |row: usize| {
        couplings(row)
            .any(|(value, other)| (value / own[row] * (value / other) - 1.0).abs() <= TWIN_TOLERANCE)
    };
    let flexibility = |row: usize| -> f64 {
        couplings(row).filter(|&(_, other)| other > 0.0).map(|(value, other)| value / other * value).sum()
    };
    let single: Vec<usize> = (0..own.len()).filter(|&row| own[row] < 0.0 && !has_twin(row)).collect();
    let is_alone = team.total(single.len()) == 1;
    let stiffness = single.into_iter().find(|&row| is_alone || -own[row] > MAX_COMPLIANCE * flexibility(row));
    team.agree(stiffness.map_or(Ok(()), |row| Err(negative_diagonal(matrix.first + row, own[row]))))
}
