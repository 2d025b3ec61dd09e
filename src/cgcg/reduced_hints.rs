//! The hints for the matrix that remains when Lagrange multipliers have been eliminated.
//!
//! Whatever the caller's hints hold for the multipliers' rows is ignored.

use super::Hints;
use super::modes::check_lengths;
use crate::Result;
use crate::comm::Team;
use crate::multipliers::{Multipliers, Reduction};
use crate::sparse::Matrix;

/// The blocks of rows that the reduced matrix must keep whole, so that the hints still fit it. Collective.
pub(super) fn block_to_keep(team: &Team, matrix: &Matrix, hints: &Hints, multipliers: &Multipliers) -> usize {
    match rows_per_point(team, matrix, hints) {
        Some(rows @ 2..) if !fits_nodes_alone(team, matrix, hints, multipliers) => rows,
        _ => multipliers.block_to_keep(hints.block_size),
    }
}

/// Whether the coordinates are those of nodes that make up all the rows but the multipliers. With one multiplier for
/// each node, they also fit the whole matrix. Collective.
fn fits_nodes_alone(team: &Team, matrix: &Matrix, hints: &Hints, multipliers: &Multipliers) -> bool {
    let (dimension, values) = hints.coordinates.unwrap_or((1, &[]));
    let (rows, points) = (multipliers.rows(), values.len().checked_div(dimension).unwrap_or(0));
    let dofs = (matrix.order() - rows.len()) / team.total(points).max(1);
    let own = rows.iter().filter(|&row| (matrix.first..matrix.first + matrix.local_rows()).contains(row));
    let is_node = hints.block_size.filter(|&size| size > 1).map_or(dofs >= dimension, |size| dofs == size);
    !team.any(!is_node || points * dofs + own.count() != matrix.local_rows())
}

/// The rows that each point stands for, if there are coordinates for all rows, those of the multipliers included.
/// Collective.
fn rows_per_point(team: &Team, matrix: &Matrix, hints: &Hints) -> Option<usize> {
    let (dimension, values) = hints.coordinates.unwrap_or((1, &[]));
    let rows = matrix.order().checked_div(team.total(values.len().checked_div(dimension).unwrap_or(0)))?;
    team.unanimous((rows > 0 && values.len() * rows == matrix.local_rows() * dimension).then_some(rows))
}

pub(super) struct ReducedHints {
    near_nullspace: Vec<Vec<f64>>,
    coordinates: Option<(usize, Vec<f64>)>,
    block_size: Option<usize>,
    subdomains: Option<Vec<usize>>,
}

impl ReducedHints {
    /// Collective.
    pub(super) fn new(team: &Team, matrix: &Matrix, hints: &Hints, reduction: &Reduction) -> Result<Self> {
        team.agree(check_lengths(matrix, hints))?;
        let rows_per_point =
            rows_per_point(team, matrix, hints).filter(|&rows| rows == 1 || rows == reduction.block());
        let kept_points = |dimension: usize, values: &[f64]| match rows_per_point {
            Some(rows) => {
                let firsts = reduction.kept_rows().filter(|row| row % rows == 0);
                firsts.flat_map(|row| &values[row / rows * dimension..][..dimension]).copied().collect()
            }
            // They may be those of the nodes alone, and then fit the reduced matrix as they are.
            None => values.to_vec(),
        };
        Ok(Self {
            near_nullspace: hints.near_nullspace.iter().map(|vector| reduction.restrict(vector)).collect(),
            coordinates: hints
                .coordinates
                .map(|(dimension, values)| (dimension, kept_points(dimension, values))),
            block_size: hints.block_size,
            subdomains: hints.subdomains.map(|labels| reduction.kept_rows().map(|row| labels[row]).collect()),
        })
    }

    pub(super) fn lend(&self) -> Hints<'_> {
        Hints {
            near_nullspace: self.near_nullspace.iter().map(Vec::as_slice).collect(),
            coordinates: self.coordinates.as_ref().map(|(dimension, values)| (*dimension, &values[..])),
            block_size: self.block_size,
            subdomains: self.subdomains.as_deref(),
        }
    }
}
