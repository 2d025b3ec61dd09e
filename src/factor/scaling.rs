//! The symmetric scaling D A D that makes pivots comparable, whatever the units of the rows.

use super::tuning::{LARGE_ENTRY, SCALING_WAVES};
use crate::comm::{Halo, Team};
use crate::sparse::{Matrix, RowSums};

/// The diagonal of D for this rank's rows. Every row of D A D has a largest entry of about 1, which in a positive
/// definite matrix is on the diagonal. D holds powers of 2, so that the scaling rounds nothing. Collective.
pub(super) fn equilibrate(team: &Team, matrix: &Matrix, row_sums: &RowSums) -> Vec<f64> {
    let rows = Rows { team, matrix, row_sums, halo: matrix.halo(team) };
    // A scale of zero leaves a column out. Those of decoupled rows are no part of the factor.
    let by_diagonal =
        |row: usize| if row_sums.is_decoupled(row) { 0.0 } else { inverse_root(row_sums.diagonal[row]) };
    let mut scale: Vec<f64> = (0..matrix.local_rows()).map(by_diagonal).collect();

    let largest = rows.largest_entries(&scale);
    let is_dominant = |row: usize| (f64::MIN_POSITIVE..=LARGE_ENTRY).contains(&(scale[row] * largest[row]));
    let suspects: Vec<usize> =
        (0..scale.len()).filter(|&row| !row_sums.is_decoupled(row) && !is_dominant(row)).collect();
    if team.any(!suspects.is_empty()) {
        let weak = rows.weak_among(suspects, &scale);
        rows.scale_by_neighbours(weak, &mut scale);
        // One step of Ruiz's equilibration bounds the entries that are still large.
        for (row, largest) in rows.largest_entries(&scale).into_iter().enumerate() {
            scale[row] /= (scale[row] * largest).max(1.0).sqrt();
        }
    }
    let or_diagonal =
        |(scale, &diagonal): (f64, &f64)| if scale > 0.0 { scale } else { inverse_root(diagonal) };
    scale.into_iter().zip(&row_sums.diagonal).map(or_diagonal).map(nearest_power_of_two).collect()
}

struct Rows<'a> {
    team: &'a Team,
    matrix: &'a Matrix<'a>,
    row_sums: &'a RowSums,
    halo: Halo,
}

/// All methods are collective.
impl Rows<'_> {
    /// The largest entry of each row of A D.
    fn largest_entries(&self, scale: &[f64]) -> Vec<f64> {
        let (ghosts, mut largest) = (self.halo.ghosts_of(self.team, scale), vec![0.0; scale.len()]);
        let Matrix { own, remote, .. } = self.matrix;
        self.team.threads.map_shares(&mut largest, 1, |rows, largest| {
            for (row, largest) in rows.zip(largest) {
                *largest = largest_of(own.entries(row), scale).max(largest_of(remote.entries(row), &ghosts));
            }
        });
        largest
    }

    /// The `suspects` whose diagonal entry is small beside most of the row, as that of a Lagrange multiplier is. Such an
    /// entry says nothing of the row's units.
    fn weak_among(&self, mut suspects: Vec<usize>, scale: &[f64]) -> Vec<usize> {
        let (ghosts, Matrix { own, remote, .. }) = (self.halo.ghosts_of(self.team, scale), self.matrix);
        suspects.retain(|&row| {
            let near = own.entries(row).filter(|&(at, _)| at != row).map(|(at, value)| value * scale[at]);
            let entries = near.chain(remote.entries(row).map(|(at, value)| value * ghosts[at]));
            let vote = |entry: f64| {
                if (entry * scale[row]).abs() > LARGE_ENTRY { 1 } else { -i64::from(entry != 0.0) }
            };
            scale[row] == 0.0 || entries.map(vote).sum::<i64>() > 0
        });
        suspects
    }

    /// Scales the `weak` rows by their neighbours, in waves that start from the other rows.
    fn scale_by_neighbours(&self, mut weak: Vec<usize>, scale: &mut [f64]) {
        weak.iter().for_each(|&row| scale[row] = 0.0);
        for _ in 0..SCALING_WAVES {
            let (largest, waiting) = (self.largest_entries(scale), weak.len());
            for row in weak.extract_if(.., |row| largest[*row] > 0.0) {
                scale[row] = largest[row].max(self.row_sums.diagonal[row].abs().sqrt()).recip();
            }
            if !self.team.any(weak.len() < waiting) || !self.team.any(!weak.is_empty()) {
                break;
            }
        }
        weak.into_iter().for_each(|row| scale[row] = inverse_root(self.row_sums.coupling[row]));
    }
}

fn largest_of(entries: impl Iterator<Item = (usize, f64)>, scale: &[f64]) -> f64 {
    // The bits of positive doubles are in the order of their values, and integers compare without a long latency.
    let bits = entries.map(|(column, value)| (value * scale[column]).abs().to_bits());
    f64::from_bits(bits.fold(0, |a, b| if a > b { a } else { b }))
}

/// 1 / √|size|, or 0 if the size is zero.
fn inverse_root(size: f64) -> f64 {
    if size.is_normal() { size.abs().sqrt().recip() } else { 0.0 }
}

/// It is 1 for an empty row, whose scale is zero.
fn nearest_power_of_two(scale: f64) -> f64 {
    const EXPONENT: u64 = 0x7FF << 52;
    if scale.is_normal() {
        f64::from_bits((scale * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
    } else {
        1.0
    }
}
