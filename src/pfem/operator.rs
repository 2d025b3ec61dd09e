//! The operator's public type: its product, its diagonal and its description.

use std::fmt;

use super::elements::Elements;
use super::{Space, Terms};
use crate::{Result, Team, krylov};

/// A sum of terms on a space, applied without a matrix. It is symmetric. Its methods are collective, and
/// it prints as a description.
pub struct Operator {
    pub(super) space: Space,
    pub(super) elements: Elements,
    /// The bytes that all ranks keep.
    bytes: usize,
}

impl Operator {
    /// The sum of `terms` on `space`. Coefficients that vary are sampled here, at the quadrature points.
    ///
    /// # Errors
    /// If a coefficient is not admissible, or elasticity lacks a component for each direction.
    pub fn new(space: &Space, terms: &Terms) -> Result<Self> {
        let elements = Elements::new(&space.0, terms)?;
        let bytes = space.0.team.total(elements.bytes() + space.0.cells.bytes() + space.0.mesh.bytes());
        Ok(Self { space: space.clone(), elements, bytes })
    }

    /// The space that it acts on.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Computes y = A x, for this rank's rows of x and y.
    ///
    /// # Errors
    /// If a length is not the number of local rows.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.space.0.team.check_lengths(self.space.local_rows(), &[x.len(), y.len()])?;
        self.apply(x, y);
        Ok(())
    }

    /// [`Self::multiply`] for a caller that vouches for the lengths.
    pub(crate) fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (space, elements) = (&*self.space.0, &self.elements);
        let grid = &space.mesh.grid;
        space.cells.apply(&space.team, &space.scaled(x, 1), y, |index, batch, tensors| {
            elements.apply(grid, index, batch, tensors);
        });
        space.scale(y, 1);
    }

    /// The diagonal entries of the local rows.
    pub fn diagonal(&self) -> Vec<f64> {
        let (space, elements) = (&*self.space.0, &self.elements);
        let (grid, mut diagonal) = (&space.mesh.grid, vec![0.0; space.cells.rows()]);
        space.cells.apply(&space.team, &diagonal.clone(), &mut diagonal, |index, batch, tensors| {
            elements.diagonal(grid, index, batch, tensors);
        });
        space.scale(&mut diagonal, 2);
        diagonal
    }
}

impl krylov::Operator for Operator {
    fn apply(&self, _: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.apply(x, y);
        Ok(())
    }
}

impl fmt::Display for Operator {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (space, mesh) = (&self.space, &self.space.0.mesh);
        let (grid, options) = (&mesh.grid, &mesh.options);
        let degrees = (0..mesh.cell_count())
            .flat_map(|cell| grid.degrees(mesh.cell(cell)).into_iter().take(grid.dimension));
        let (least, most) =
            degrees.fold((usize::MAX, 0), |(least, most), degree| (least.min(degree), most.max(degree)));
        writeln!(
            f,
            "grid: {:?} cells, of which {} are present",
            &grid.counts()[..grid.dimension],
            mesh.cell_count()
        )?;
        writeln!(
            f,
            "basis: {:?}, degrees {least} to {most}, {} components",
            options.basis, options.components
        )?;
        let rule = if options.is_collocated() { "Gauss-Lobatto, with a diagonal mass" } else { "Gauss" };
        writeln!(
            f,
            "quadrature: {rule}{}",
            if options.unit_mass { " that is scaled to the identity" } else { "" }
        )?;
        writeln!(
            f,
            "Dirichlet faces: {:?}, and around holes: {}",
            &options.dirichlet[..2 * grid.dimension],
            options.dirichlet_holes
        )?;
        let method =
            if self.elements.are_sparse() { "sparse one-dimensional matrices" } else { "sum factorisation" };
        writeln!(f, "product: {method}, {} threads a rank", space.0.team.threads.count())?;
        writeln!(f, "storage: {:.2} words an unknown", self.bytes as f64 / 8.0 / space.order().max(1) as f64)
    }
}
