//! The nodal coordinates that belong to a matrix's rows.

use super::Matrix;
use crate::Result;
use crate::comm::Team;
use crate::error::fail;

/// This rank's coordinates, with one point for every `rows_per_point` rows.
pub(crate) struct Points<'a> {
    pub(crate) dimension: usize,
    pub(crate) values: &'a [f64],
    pub(crate) rows_per_point: usize,
}

impl<'a> Points<'a> {
    /// Checks the `given` dimension and coordinates. Returns `None` if no rank has any; a rank without rows
    /// need not give them. Collective.
    pub(crate) fn new(
        team: &Team,
        matrix: &Matrix,
        given: Option<(usize, &'a [f64])>,
    ) -> Result<Option<Self>> {
        if !team.any(given.is_some()) {
            return Ok(None);
        }
        let dimension = team.max(given.map_or(0.0, |(dimension, _)| dimension as f64)) as usize;
        if !(1..=3).contains(&dimension) {
            fail!(Usage, "coordinates need 1, 2 or 3 values a point, not {dimension}");
        }
        let values = given.map_or(&[][..], |(_, values)| values);
        let (rows, count) = (matrix.local_rows(), values.len() / dimension);
        let rows_per_point = (matrix.order() / team.total(count).max(1)).max(1);
        let check = || {
            if values.len() * rows_per_point != rows * dimension {
                fail!(
                    Usage,
                    "coordinates of {count} points were given for {rows} local rows: give a point for each local \
                     node, with the same number of unknowns at all of them, or a point for each row"
                );
            }
            if let Some(at) = values.iter().position(|value| !value.is_finite()) {
                let row = matrix.first + at / dimension * rows_per_point;
                fail!(Input, Row(row), "a coordinate of row {row} is NaN or infinite");
            }
            Ok(Some(Self { dimension, values, rows_per_point }))
        };
        team.agree(check())
    }

    /// The coordinates of a local row's node, padded with zeros to three dimensions.
    pub(crate) fn of_row(&self, row: usize) -> [f64; 3] {
        let point = &self.values[row / self.rows_per_point * self.dimension..][..self.dimension];
        std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
    }
}
