//! Output of a field as a VTK unstructured grid (VTU), for ParaView and VisIt.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::Field;
use super::basis::{ByDegree, tensor_product};
use super::tensor::{each, indices};
use crate::{Error, ErrorKind, Result};

/// A box's corners in VTK's order; lines and quadrilaterals take the first two or four.
const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

/// VTK's line, quadrilateral and hexahedron.
const CELL_TYPES: [usize; 3] = [3, 9, 12];

/// A field sampled on linear cells.
#[derive(Default)]
struct Samples {
    /// For each point, its position and then the components.
    points: Vec<f64>,
    /// The points at the corners of each cell.
    corners: Vec<usize>,
}

impl Field<'_> {
    /// Writes one VTU file from the first rank, with the point data `u`. A cell of degree p is cut into p
    /// linear cells in each direction.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<()> {
        let (team, path, Samples { points, mut corners }) = (&self.space.team, path.as_ref(), self.samples());
        let first = team.ranges(points.len() / (3 + self.space.width()))[team.rank()];
        corners.iter_mut().for_each(|corner| *corner += first);
        fn to_first<T: bytemuck::Pod>(team: &crate::Team, data: Vec<T>) -> Vec<T> {
            team.deliver([data].into_iter().chain((1..team.size()).map(|_| Vec::new())).collect()).concat()
        }
        let all = Samples { points: to_first(team, points), corners: to_first(team, corners) };
        let written = if team.rank() == 0 {
            File::create(path).and_then(|file| self.write(file, &all))
        } else {
            Ok(())
        };
        team.agree(written.map_err(|error| {
            Error::new(ErrorKind::Usage, format!("cannot write {}: {error}", path.display()))
        }))
    }

    fn samples(&self) -> Samples {
        let (mesh, width, mut samples) = (&self.space.mesh, self.space.width(), Samples::default());
        let basis = mesh.options.basis;
        let tables = ByDegree::new(move |degree| {
            let points: Vec<f64> =
                (0..=degree).map(|at| (2.0 * at as f64 - degree as f64) / degree.max(1) as f64).collect();
            (basis.table(degree, &points).values, points)
        });
        for cell in self.space.own_cells().map(|cell| mesh.cell(cell)) {
            let (shape, first) = (mesh.grid.shape(cell), samples.points.len() / (3 + width));
            let tables = tables.along(shape);
            let of_component =
                |c: usize| tensor_product(tables.map(|table| table.0.as_ref()), &self.tensor(cell, c));
            let values: Vec<Vec<f64>> = (0..width).map(of_component).collect();
            for (entry, at) in indices(shape).enumerate() {
                samples.points.extend(mesh.grid.point(cell, each(|d| tables[d].1[at[d]])));
                samples.points.extend(values.iter().map(|values| values[entry]));
            }
            for [i, j, k] in indices(shape.map(|points| points.max(2) - 1)) {
                let corners = CORNERS[..1 << mesh.grid.dimension].iter();
                samples
                    .corners
                    .extend(corners.map(|[a, b, c]| first + i + a + shape[0] * (j + b + shape[1] * (k + c))));
            }
        }
        samples
    }

    fn write(&self, file: File, Samples { points, corners }: &Samples) -> io::Result<()> {
        fn array(
            out: &mut impl Write,
            attributes: &str,
            mut values: impl Iterator<Item: std::fmt::Debug>,
        ) -> io::Result<()> {
            writeln!(out, r#"<DataArray {attributes} format="ascii">"#)?;
            values.try_for_each(|value| writeln!(out, "{value:?}"))?;
            writeln!(out, "</DataArray>")
        }
        let (out, width, dimension) =
            (&mut BufWriter::new(file), self.space.width(), self.space.mesh.grid.dimension);
        let (points, cells) = (points.chunks_exact(3 + width), corners.len() >> dimension);
        writeln!(
            out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\">\n<UnstructuredGrid>"
        )?;
        writeln!(out, "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>", points.len())?;
        array(out, r#"type="Float64" NumberOfComponents="3""#, points.clone().flat_map(|point| &point[..3]))?;
        writeln!(out, "</Points>\n<Cells>")?;
        array(out, r#"type="Int64" Name="connectivity""#, corners.iter())?;
        array(out, r#"type="Int64" Name="offsets""#, (1..=cells).map(|cell| cell << dimension))?;
        array(out, r#"type="UInt8" Name="types""#, std::iter::repeat_n(CELL_TYPES[dimension - 1], cells))?;
        writeln!(out, "</Cells>\n<PointData>")?;
        // Viewers take only three components for a vector.
        let shown = if width == 1 { 1 } else { 3 };
        let values = points.flat_map(|point| (3..3 + shown).map(|at| point.get(at).unwrap_or(&0.0)));
        array(out, &format!(r#"type="Float64" Name="u" NumberOfComponents="{shown}""#), values)?;
        writeln!(out, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")?;
        out.flush()
    }
}
