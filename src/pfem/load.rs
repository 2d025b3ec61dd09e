//! The right-hand side of a boundary value problem, from its source, its fluxes and its Dirichlet values.

use faer::Mat;

use super::basis::{ByDegree, Rule, tensor_product};
use super::kernels::Scratch;
use super::restriction::Tensors;
use super::space::Discretisation;
use super::tensor::{each, indices};
use super::tuning::{LANES, LOAD_EXTRA_POINTS};
use super::{Function, Operator, Point};
use crate::Result;
use crate::error::fail;

/// The data of a boundary value problem, which are zero until they are set. The functions are called on the calling
/// thread.
#[derive(Clone, Copy, Default)]
pub struct Data<'a> {
    source: Option<Function<'a>>,
    boundary: Option<Function<'a>>,
    flux: Option<&'a dyn Fn(Point, Point, usize) -> f64>,
}

impl<'a> Data<'a> {
    /// Sets the source, which is a load per volume.
    #[must_use]
    pub fn source(self, source: Function<'a>) -> Self {
        Self { source: Some(source), ..self }
    }

    /// Sets the values on the Dirichlet faces.
    #[must_use]
    pub fn boundary(self, values: Function<'a>) -> Self {
        Self { boundary: Some(values), ..self }
    }

    /// Sets the flux or traction on the other faces, as a function of the point, the outward normal and the
    /// component.
    #[must_use]
    pub fn flux(self, flux: &'a dyn Fn(Point, Point, usize) -> f64) -> Self {
        Self { flux: Some(flux), ..self }
    }
}

/// A quadrature rule in one direction, with the test functions of one degree.
struct TestedRule {
    /// For each test function, its values at the points times their weights.
    tests: Mat<f64>,
    points: Vec<f64>,
}

impl Operator {
    /// The local rows of the right-hand side of a boundary value problem with this operator.
    ///
    /// # Errors
    /// If a function gives NaN or infinity.
    pub fn load(&self, data: &Data) -> Result<Vec<f64>> {
        let space = &*self.space.0;
        let (mesh, basis, mut sums) = (&space.mesh, space.mesh.options.basis, space.extended());
        let with_tests = move |degree: usize, rule: Rule| {
            let values = basis.table(degree, &rule.points).values;
            let tests = Mat::from_fn(degree + 1, rule.points.len(), |i, q| rule.weights[q] * values[(q, i)]);
            TestedRule { tests, points: rule.points }
        };
        let inside = ByDegree::new(move |degree| {
            with_tests(degree, Rule::gauss(if degree == 0 { 1 } else { degree + LOAD_EXTRA_POINTS }))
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
                let points = indices(rules.map(|rule| rule.points.len()))
                    .map(|at| mesh.grid.point(cell, each(|d| rules[d].points[at[d]])));
                for component in 0..space.width() {
                    let values: Vec<f64> = points.clone().map(|point| function(point, component)).collect();
                    let tested = tensor_product(rules.map(|rule| rule.tests.as_ref()), &values);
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
            subtract_lift(space, self, boundary, &mut sums);
        }
        let mut load = space.cells.fold(&space.team, sums);
        if space.team.any(!load.iter().all(|value| value.is_finite())) {
            fail!(Input, "the load is NaN or infinite: check the source, the boundary values and the flux");
        }
        space.scale(&mut load, 1);
        Ok(load)
    }
}

/// Subtracts the operator applied to the lifting, which is the function that has the Dirichlet values and is
/// otherwise zero.
fn subtract_lift(space: &Discretisation, operator: &Operator, boundary: Function, sums: &mut [f64]) {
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
