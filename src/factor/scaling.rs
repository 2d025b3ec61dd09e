//! The symmetric scaling D A D that makes pivots comparable, whatever the units of the rows.

use crate::comm::Team;
use crate::sparse::{Matrix, RowSums};

/// A scaled entry above this is too large for its diagonal entries. A positive definite matrix has none.
const LARGE_ENTRY: f64 = 2.0;

/// The diagonal of D for this rank's rows. Every row of D A D has a largest entry of about 1, which in a positive
/// definite matrix is on the diagonal. D holds powers of 2, so that the scaling rounds nothing. Collective.
pub(super) fn equilibrate(team: &Team, matrix: &Matrix, row_sums: &RowSums) -> Vec<f64> {
    let (halo, rows) = (matrix.halo(team), 0..matrix.local_rows());
    let inverse_root = |size: f64| if size.is_normal() { size.abs().sqrt().recip() } else { 0.0 };
    // The columns of decoupled rows are no part of the factor.
    let by_diagonal =
        |row: usize| if row_sums.is_decoupled(row) { 0.0 } else { inverse_root(row_sums.diagonal[row]) };
    let mut scale: Vec<f64> = rows.clone().map(by_diagonal).collect();
    // The largest entry of each row of A D.
    let largest_with = |scale: &[f64]| {
        let (ghosts, mut largest) = (halo.ghosts_of(team, scale), vec![0.0; scale.len()]);
        team.threads.map_shares(&mut largest, 1, |rows, largest| {
            for (row, largest) in rows.zip(largest) {
                *largest = largest_of(matrix.own.entries(row), scale)
                    .max(largest_of(matrix.remote.entries(row), &ghosts));
            }
        });
        largest
    };

    let largest = largest_with(&scale);
    let is_suspect = |row: usize| {
        !row_sums.is_decoupled(row)
            && !(f64::MIN_POSITIVE..=LARGE_ENTRY).contains(&(scale[row] * largest[row]))
    };
    if team.any(rows.clone().any(is_suspect)) {
        // A diagonal entry says nothing of its row's units if it is small beside most of the row, as that of a Lagrange
        // multiplier is. Such a row takes its scale from its neighbours.
        let ghosts = halo.ghosts_of(team, &scale);
        let is_weak = |row: usize| {
            let own = matrix
                .own
                .entries(row)
                .filter(|&(column, _)| column != row)
                .map(|(column, value)| value * scale[column]);
            let entries = own.chain(matrix.remote.entries(row).map(|(ghost, value)| value * ghosts[ghost]));
            let vote = |entry: f64| {
                if (entry * scale[row]).abs() > LARGE_ENTRY { 1 } else { -i64::from(entry != 0.0) }
            };
            is_suspect(row) && (scale[row] == 0.0 || entries.map(vote).sum::<i64>() >= 0)
        };
        let strong: Vec<f64> = rows.clone().map(|row| if is_weak(row) { 0.0 } else { scale[row] }).collect();
        for (row, largest) in largest_with(&strong).into_iter().enumerate() {
            if strong[row] == 0.0 && !row_sums.is_decoupled(row) {
                let size = largest.max(row_sums.diagonal[row].abs().sqrt());
                scale[row] = if largest > 0.0 { size.recip() } else { inverse_root(row_sums.coupling[row]) };
            }
        }
        // One step of Ruiz's equilibration bounds the entries that are still large.
        for (row, largest) in largest_with(&scale).into_iter().enumerate() {
            scale[row] /= (scale[row] * largest).max(1.0).sqrt();
        }
    }
    let finish = |(row, scale): (usize, f64)| {
        let scale = if scale > 0.0 { scale } else { inverse_root(row_sums.diagonal[row]) };
        if scale.is_normal() {
            f64::from_bits((scale * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
        } else {
            1.0
        }
    };
    scale.into_iter().enumerate().map(finish).collect()
}

/// The bits of a double that hold its exponent.
const EXPONENT: u64 = 0x7FF << 52;

fn largest_of(entries: impl Iterator<Item = (usize, f64)>, scale: &[f64]) -> f64 {
    // The bits of positive doubles are in the order of their values, and integers compare without a long latency.
    f64::from_bits(
        entries
            .map(|(column, value)| (value * scale[column]).abs().to_bits())
            .fold(0, |a, b| if a > b { a } else { b }),
    )
}
