//! Right-hand sides.

use faer::Mat;

use super::basis::{ByDegree, Rule, tensor_product};
use super::kernels::{LANES, Scratch};
use super::restriction::Tensors;
use super::space::Layout;
use super::{Function, Operator, Point, each, indices};
use crate::Result;
use crate::error::fail;

/// The given functions of a boundary value problem, which start as zero. They are called on the
/// calling thread.
#[derive(Clone, Copy, Default)]
pub struct Data<'a> {
    source: Option<Function<'a>>,
    boundary: Option<Function<'a>>,
    flux: Option<&'a dyn Fn(Point, Point, usize) -> f64>,
}

impl<'a> Data<'a> {
    /// With a load on the volume.
    #[must_use]
    pub fn source(self, source: Function<'a>) -> Self {
        Self { source: Some(source), ..self }
    }

    /// With these values on the Dirichlet faces.
    #[must_use]
    pub fn boundary(self, values: Function<'a>) -> Self {
        Self { boundary: Some(values), ..self }
    }

    /// With a flux or traction on the other faces, given the point, the outward normal and the component.
    #[must_use]
    pub fn flux(self, flux: &'a dyn Fn(Point, Point, usize) -> f64) -> Self {
        Self { flux: Some(flux), ..self }
    }
}

pub(super) fn load(operator: &Operator, data: &Data) -> Result<Vec<f64>> {
    let space = &*operator.space.0;
    let (mesh, basis, mut sums) = (&space.mesh, space.mesh.options.basis, space.extended());
    let with_tests = move |degree: usize, rule: Rule| {
        let values = basis.table(degree, &rule.points).values;
        (Mat::from_fn(degree + 1, rule.points.len(), |i, q| rule.weights[q] * values[(q, i)]), rule.points)
    };
    let inside = ByDegree::new(move |degree| {
        with_tests(degree, Rule::gauss(if degree == 0 { 1 } else { degree + 2 }))
    });
    let ends = [-1.0, 1.0].map(|end| {
        ByDegree::new(move |degree| with_tests(degree, Rule { points: vec![end], weights: vec![1.0] }))
    });
    for cell in space.own_cells().map(|cell| mesh.cell(cell)) {
        let (shape, half) = (mesh.grid.shape(cell), mesh.grid.half_widths(cell));
        let mut integrate = |face: Option<usize>, function: Function| {
            let end = |d: usize| face.filter(|face| face / 2 == d);
            let rules = each(|d| end(d).map_or(&inside, |face| &ends[face % 2]).of(shape[d] - 1));
            let jacobian: f64 = (0..3).filter(|&d| end(d).is_none()).map(|d| half[d]).product();
            let points = indices(rules.map(|rule| rule.1.len()))
                .map(|at| mesh.grid.point(cell, each(|d| rules[d].1[at[d]])));
            for component in 0..space.width() {
                let values: Vec<f64> = points.clone().map(|point| function(point, component)).collect();
                let tested = tensor_product(rules.map(|rule| rule.0.as_ref()), &values);
                space.add_cell(&mut sums, cell, component, |entry| jacobian * tested[entry]);
            }
        };
        if let Some(source) = data.source {
            integrate(None, source);
        }
        for (flux, (face, _)) in
            mesh.boundary(cell).filter(|face| !face.1).filter_map(|face| Some((data.flux?, face)))
        {
            let normal = each(|d| if d == face / 2 { [-1.0, 1.0][face % 2] } else { 0.0 });
            integrate(Some(face), &|point, component| flux(point, normal, component));
        }
    }
    if let Some(boundary) = data.boundary {
        subtract_lift(space, operator, boundary, &mut sums);
    }
    let mut load = space.cells.fold(&space.team, sums);
    if space.team.any(!load.iter().all(|value| value.is_finite())) {
        fail!(Input, "the load is NaN or infinite: check the source, the boundary values and the flux");
    }
    space.scale(&mut load, 1);
    Ok(load)
}

/// Subtracts the operator applied to the function that has only the Dirichlet values.
fn subtract_lift(space: &Layout, operator: &Operator, boundary: Function, sums: &mut [f64]) {
    let (mesh, width, mut tensors, mut scratch) =
        (&space.mesh, space.width(), Scratch::new(), Scratch::new());
    for (index, batch) in space.cells.batches().enumerate() {
        let (x, y) = tensors.take(2 * width * batch.len()).split_at_mut(width * batch.len());
        let cells = batch.cells().into_iter().take(batch.centres.len()).enumerate();
        let tensors =
            cells.flat_map(|(lane, cell)| (0..width).map(move |c| (cell, c, c * batch.len() + lane)));
        x.fill(0.0);
        for (cell, component, start) in tensors.clone() {
            mesh.lift(cell, boundary, component, |entry, value| x[start + entry * LANES] = value);
        }
        if x.iter().any(|&value| value != 0.0) {
            operator.elements.apply(&mesh.grid, index, batch, Tensors { x, y, scratch: &mut scratch });
            tensors.for_each(|(cell, c, start)| {
                space.add_cell(sums, cell, c, |entry| -y[start + entry * LANES])
            });
        }
    }
}
