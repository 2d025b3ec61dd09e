//! The geometry of a batch of cells.

use super::Grid;
use super::kernels::Pack;
use super::restriction::{Batch, by_lane};
use super::tensor::each;

/// The map from [−1, 1]ᵈ to each cell of a batch.
pub(super) struct Geometry {
    /// The determinant of the Jacobian.
    pub(super) jacobian: Pack,
    /// dξ/dx in each direction.
    pub(super) slopes: [Pack; 3],
}

impl Geometry {
    pub(super) fn new(grid: &Grid, batch: &Batch) -> Self {
        let half = batch.cells().map(|cell| grid.half_widths(cell));
        Self {
            jacobian: by_lane(|lane| half[lane][..grid.dimension].iter().product()),
            slopes: each(|d| by_lane(|lane| half[lane][d].recip())),
        }
    }
}
