//! A rectilinear grid, and the degrees of its cells.

use super::tensor::{Shape, each, indices, volume};
use super::tuning::{BYTES_PER_CELL, CELL_WIDTHS, LOCATION_TOLERANCE};
use crate::Result;
use crate::error::fail;

/// The highest degree of a cell.
pub const MAX_DEGREE: usize = 32;

/// A position, with zeros beyond the grid's dimension.
pub type Point = [f64; 3];

/// A function on the domain, which is given a point and the index of a component.
pub type Function<'a> = &'a dyn Fn(Point, usize) -> f64;

/// The whole grid, which is the same on every rank. A cell is known by its index in each direction.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub(super) dimension: usize,
    /// The cell boundaries in each direction. A direction beyond the dimension has one cell, [−½, ½], of degree 0.
    breaks: [Vec<f64>; 3],
    degrees: Vec<[u8; 3]>,
    present: Vec<bool>,
}

impl Grid {
    /// The grid whose cell boundaries are the ascending `breaks` in one, two or three directions, with all cells of
    /// one degree.
    ///
    /// # Errors
    /// If the breaks do not ascend, the degree is out of range, or the cells are too many.
    pub fn new(breaks: &[&[f64]], degree: usize) -> Result<Self> {
        check_counts(&breaks.iter().map(|breaks| breaks.len().saturating_sub(1)).collect::<Vec<_>>())?;
        for (direction, breaks) in breaks.iter().enumerate() {
            if let Some(pair) = breaks.windows(2).find(|at| !CELL_WIDTHS.contains(&(at[1] - at[0]))) {
                fail!(
                    Usage,
                    "the cell boundaries in direction {direction} must be finite and ascend, but {} follows {}",
                    pair[1],
                    pair[0]
                );
            }
        }
        let (dimension, breaks) =
            (breaks.len(), each(|d| breaks.get(d).unwrap_or(&&[-0.5, 0.5][..]).to_vec()));
        let count = volume(each(|d| breaks[d].len() - 1));
        let grid = Self { dimension, breaks, degrees: vec![[0; 3]; count], present: vec![true; count] };
        grid.with_degrees(|_| [degree; 3])
    }

    /// The unit interval, square or cube, divided into equal cells, of which `cells` gives the number along each axis.
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn unit(cells: &[usize], degree: usize) -> Result<Self> {
        check_counts(cells)?;
        let breaks: Vec<Vec<f64>> =
            cells.iter().map(|&count| (0..=count).map(|at| at as f64 / count as f64).collect()).collect();
        Self::new(&breaks.iter().map(Vec::as_slice).collect::<Vec<_>>(), degree)
    }

    /// Gives each cell its degree in each direction. Directions beyond the dimension are ignored.
    ///
    /// # Errors
    /// If a degree is not between 1 and [`MAX_DEGREE`].
    pub fn with_degrees(mut self, mut of_cell: impl FnMut([usize; 3]) -> [usize; 3]) -> Result<Self> {
        for (cell, kept) in indices(self.counts()).zip(&mut self.degrees) {
            for (kept, degree) in kept.iter_mut().zip(of_cell(cell)).take(self.dimension) {
                if !(1..=MAX_DEGREE).contains(&degree) {
                    let cell = &cell[..self.dimension];
                    fail!(
                        Usage,
                        "a degree must be between 1 and {MAX_DEGREE}, but cell {cell:?} has {degree}"
                    );
                }
                *kept = degree as u8;
            }
        }
        Ok(self)
    }

    /// Leaves out the cells for which `is_missing`, to make a hole or an L-shape.
    #[must_use]
    pub fn without(mut self, mut is_missing: impl FnMut([usize; 3]) -> bool) -> Self {
        indices(self.counts())
            .zip(&mut self.present)
            .for_each(|(cell, present)| *present &= !is_missing(cell));
        self
    }

    /// The number of cells in each direction.
    pub(crate) fn counts(&self) -> Shape {
        each(|d| self.breaks[d].len() - 1)
    }

    /// The index of a cell among all cells, with x running fastest.
    pub(super) fn number(&self, [i, j, k]: [usize; 3]) -> usize {
        let [a, b, _] = self.counts();
        i + a * (j + b * k)
    }

    /// Whether a cell lies within the grid and is not left out.
    pub(super) fn has(&self, cell: [usize; 3]) -> bool {
        (0..3).all(|d| cell[d] < self.counts()[d]) && self.present[self.number(cell)]
    }

    pub(super) fn degrees(&self, cell: [usize; 3]) -> [usize; 3] {
        self.degrees[self.number(cell)].map(usize::from)
    }

    /// The number of a cell's basis functions in each direction.
    pub(super) fn shape(&self, cell: [usize; 3]) -> Shape {
        self.degrees(cell).map(|degree| degree + 1)
    }

    pub(super) fn half_width(&self, direction: usize, index: usize) -> f64 {
        (self.breaks[direction][index + 1] - self.breaks[direction][index]) / 2.0
    }

    pub(super) fn half_widths(&self, cell: [usize; 3]) -> [f64; 3] {
        each(|d| self.half_width(d, cell[d]))
    }

    /// The point of a cell with the reference coordinates ξ in [−1, 1]³. Neighbours give the same bits on their
    /// shared face.
    pub(super) fn point(&self, cell: [usize; 3], xi: [f64; 3]) -> Point {
        each(|d| {
            (self.breaks[d][cell[d]] * (1.0 - xi[d]) + self.breaks[d][cell[d] + 1] * (1.0 + xi[d])) / 2.0
        })
    }

    /// A cell that holds the point to within rounding, and the point's reference coordinates in it.
    pub(super) fn locate(&self, point: Point) -> Option<([usize; 3], [f64; 3])> {
        let point = each(|d| if d < self.dimension { point[d] } else { 0.0 });
        let after = each(|d| self.breaks[d].partition_point(|&at| at <= point[d]));
        let cells = indices([3; 3]).map(|step| each(|d| (after[d] + step[d]).wrapping_sub(2)));
        let with_xi = |cell: [usize; 3]| {
            (cell, each(|d| (point[d] - self.breaks[d][cell[d]]) / self.half_width(d, cell[d]) - 1.0))
        };
        cells
            .filter(|&cell| self.has(cell))
            .map(with_xi)
            .find(|(_, xi)| xi.iter().all(|xi| xi.abs() <= 1.0 + LOCATION_TOLERANCE))
    }
}

fn check_counts(cells: &[usize]) -> Result<()> {
    if !(1..=3).contains(&cells.len()) || cells.contains(&0) {
        fail!(
            Usage,
            "a grid needs one, two or three directions with at least one cell each, not {cells:?} cells"
        );
    }
    let count: f64 = cells.iter().map(|&count| count as f64).product();
    if count > f64::from(i32::MAX)
        || crate::memory::available_bytes().is_some_and(|free| count * BYTES_PER_CELL > free as f64)
    {
        fail!(Memory, "a grid of {cells:?} cells does not fit in memory: use fewer cells of a higher degree");
    }
    Ok(())
}
