//! A finite element function: its values at points, and its error norms.

use super::basis::{ByDegree, Rule, Table, tensor_product};
use super::space::Discretisation;
use super::tensor::{each, indices, volume};
use super::tuning::ERROR_EXTRA_POINTS;
use super::{Function, Point, Space};
use crate::Result;
use crate::error::fail;

/// A function in a [`Space`], such as a solution. Its methods are collective.
pub struct Field<'a> {
    pub(super) space: &'a Discretisation,
    /// The coefficients of this rank's rows, followed by those of the ghost rows.
    coefficients: Vec<f64>,
    /// The values on the Dirichlet faces.
    boundary: Option<Function<'a>>,
}

impl Space {
    /// The function with the local `coefficients`, and the given values (or zero) on Dirichlet faces.
    /// Collective.
    ///
    /// # Errors
    /// If there is not a coefficient for each local row.
    pub fn field<'a>(&'a self, coefficients: &[f64], boundary: Option<Function<'a>>) -> Result<Field<'a>> {
        self.0.team.check_lengths(self.local_rows(), &[coefficients.len()])?;
        Ok(Field::new(&self.0, coefficients, boundary))
    }
}

impl<'a> Field<'a> {
    fn new(space: &'a Discretisation, coefficients: &[f64], boundary: Option<Function<'a>>) -> Self {
        Self {
            coefficients: space.cells.extend(&space.team, &space.scaled(coefficients, 1)),
            space,
            boundary,
        }
    }

    /// A component's coefficients on one of this rank's cells.
    pub(super) fn tensor(&self, cell: [usize; 3], component: usize) -> Vec<f64> {
        let (mesh, window) = (&self.space.mesh, self.space.mesh.window(cell));
        let mut tensor = vec![0.0; volume(window.shape)];
        mesh.nodes(&window, |entry, node| {
            tensor[entry] = self.coefficients[self.space.cells.offset(node) + component]
        });
        if let Some(boundary) = self.boundary {
            mesh.lift(cell, boundary, component, |entry, value| tensor[entry] = value);
        }
        tensor
    }

    /// The components at each of this rank's `points`, which may lie in any rank's cells.
    ///
    /// # Errors
    /// If a point lies outside the domain.
    pub fn evaluate(&self, points: &[Point]) -> Result<Vec<f64>> {
        let (team, mesh, width) = (&self.space.team, &self.space.mesh, self.space.width());
        let locate = |&point: &Point| {
            let Some((cell, _)) = mesh.grid.locate(point) else {
                fail!(
                    Usage,
                    "the point {:?} lies outside the cells of the grid",
                    &point[..mesh.grid.dimension]
                );
            };
            Ok(crate::memory::range_of(&self.space.cell_ranges, mesh.find(cell)))
        };
        let owners = team.agree(points.iter().map(locate).collect::<Result<Vec<usize>>>())?;
        let mut questions = vec![Vec::new(); team.size()];
        owners.iter().zip(points).for_each(|(&owner, &point)| questions[owner].push(point));
        let values = |(cell, xi): ([usize; 3], [f64; 3])| {
            let tables = each(|d| mesh.options.basis.table(mesh.grid.degrees(cell)[d], &[xi[d]]).values);
            (0..width).map(move |c| tensor_product(each(|d| tables[d].as_ref()), &self.tensor(cell, c))[0])
        };
        let answer = |points: Vec<Point>| {
            points.into_iter().filter_map(|at| mesh.grid.locate(at)).flat_map(values).collect()
        };
        let answers = team.deliver(team.deliver(questions).into_iter().map(answer).collect());
        let mut answers: Vec<_> =
            answers.iter().map(|values: &Vec<f64>| values.chunks_exact(width)).collect();
        Ok(owners.iter().filter_map(|&owner| answers[owner].next()).flatten().copied().collect())
    }

    /// The L² norm of the difference from `exact`.
    pub fn error(&self, exact: Function) -> f64 {
        self.squared_error(None, exact).sqrt()
    }

    /// The L² norm of the gradient's difference from `exact`(point, component, direction).
    pub fn gradient_error(&self, exact: &dyn Fn(Point, usize, usize) -> f64) -> f64 {
        let along = |d: usize| self.squared_error(Some(d), &|point, component| exact(point, component, d));
        (0..self.space.mesh.grid.dimension).map(along).sum::<f64>().sqrt()
    }

    /// The squared L² error of the values, or of the `derivative` in a direction.
    fn squared_error(&self, derivative: Option<usize>, exact: Function) -> f64 {
        let (mesh, basis, mut sum) = (&self.space.mesh, self.space.mesh.options.basis, 0.0);
        let tables: ByDegree<(Table, Rule)> = ByDegree::new(move |degree| {
            let rule = Rule::gauss(if degree == 0 { 1 } else { degree + ERROR_EXTRA_POINTS });
            (basis.table(degree, &rule.points), rule)
        });
        for cell in self.space.own_cells().map(|cell| mesh.cell(cell)) {
            let (tables, half) = (tables.along(mesh.grid.shape(cell)), mesh.grid.half_widths(cell));
            let matrices = each(|d| {
                if derivative == Some(d) { &tables[d].0.slopes } else { &tables[d].0.values }.as_ref()
            });
            for component in 0..self.space.width() {
                let values = tensor_product(matrices, &self.tensor(cell, component));
                for (at, value) in indices(matrices.map(|matrix| matrix.nrows())).zip(values) {
                    let point = mesh.grid.point(cell, each(|d| tables[d].1.points[at[d]]));
                    let weight: f64 = (0..3).map(|d| tables[d].1.weights[at[d]] * half[d]).product();
                    sum += weight
                        * (value / derivative.map_or(1.0, |d| half[d]) - exact(point, component)).powi(2);
                }
            }
        }
        self.space.team.sum([sum])[0]
    }
}
