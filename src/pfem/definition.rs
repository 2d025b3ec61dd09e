//! An operator as plain settings, which is how other languages define one.

use super::{Coefficient, Data, Function, Grid, Operator, Options, Point, Space, Terms};
use crate::error::fail;
use crate::{Result, Team};

type Varying = Box<dyn Fn(Point) -> f64>;

pub(crate) struct Definition {
    /// For each direction; equal cells in [0, 1] unless it has `breaks`.
    pub(crate) cells: Vec<usize>,
    pub(crate) breaks: [Vec<f64>; 3],
    pub(crate) degree: usize,
    /// By cell and direction. A cell of degree 0 is left out.
    pub(crate) cell_degrees: Option<Vec<usize>>,
    pub(crate) options: Options,
    /// By default the dimension for elasticity, and else 1.
    pub(crate) components: Option<usize>,
    /// Whether it has the Laplacian, the mass and elasticity.
    pub(crate) terms: [bool; 3],
    /// Diffusion, density, potential, Young's modulus and Poisson's ratio: a constant, unless a function.
    pub(crate) coefficients: [(f64, Option<Varying>); 5],
}

impl Default for Definition {
    fn default() -> Self {
        Self {
            cells: vec![4; 3],
            breaks: Default::default(),
            degree: 4,
            cell_degrees: None,
            options: Options::default(),
            components: None,
            terms: [true, false, false],
            coefficients: [1.0, 1.0, 0.0, 1.0, 0.3].map(|constant| (constant, None)),
        }
    }
}

impl Definition {
    /// Collective.
    pub(crate) fn build(&self, team: &Team) -> Result<Operator> {
        let [laplace, mass, elasticity] = self.terms;
        let components = self.components.unwrap_or(if elasticity { self.cells.len() } else { 1 });
        let space =
            Space::new(team, team.agree(self.grid())?, Options { components, ..self.options.clone() })?;
        let [diffusion, density, potential, young, poisson] =
            self.coefficients.each_ref().map(|(constant, function)| {
                function.as_deref().map_or(Coefficient::Constant(*constant), Coefficient::Varying)
            });
        let terms = Terms::default().potential(potential);
        let terms = if laplace { terms.laplace(diffusion) } else { terms };
        let terms = if mass { terms.mass(density) } else { terms };
        Operator::new(&space, &if elasticity { terms.elasticity(young, poisson) } else { terms })
    }

    fn grid(&self) -> Result<Grid> {
        let (dimension, mut grid) = (self.cells.len(), Grid::unit(&self.cells, self.degree)?);
        if self.breaks[dimension..].iter().any(|breaks| !breaks.is_empty()) {
            fail!(
                Usage,
                "there are cell boundaries for a direction that a grid of dimension {dimension} lacks"
            );
        }
        if self.breaks.iter().any(|breaks| !breaks.is_empty()) {
            let of = |(given, &count): (&Vec<f64>, &usize)| {
                if given.is_empty() {
                    (0..=count).map(|at| at as f64 / count as f64).collect()
                } else {
                    given.clone()
                }
            };
            let breaks: Vec<Vec<f64>> = self.breaks.iter().zip(&self.cells).map(of).collect();
            grid = Grid::new(&breaks.iter().map(Vec::as_slice).collect::<Vec<_>>(), self.degree)?;
        }
        let (Some(degrees), [a, b, c]) = (&self.cell_degrees, grid.counts()) else { return Ok(grid) };
        if degrees.len() != dimension * a * b * c {
            fail!(
                Usage,
                "{} cells need {dimension} degrees each, but there are {} in all",
                a * b * c,
                degrees.len()
            );
        }
        let of = |[i, j, k]: [usize; 3]| &degrees[dimension * (i + a * (j + b * k))..][..dimension];
        let is_missing = |cell| of(cell).iter().all(|&degree| degree == 0);
        let degrees =
            |cell| std::array::from_fn(|d| if is_missing(cell) { 1 } else { of(cell)[d % dimension] });
        grid.without(is_missing).with_degrees(degrees)
    }
}

/// The load from a source, boundary values, and a flux whose index is 3 × face + component. Collective.
pub(crate) fn load_of(
    operator: &Operator,
    [source, boundary, flux]: [Option<Function>; 3],
) -> Result<Vec<f64>> {
    let flux = flux.map(|flux| {
        move |point, normal: Point, component| {
            let direction = normal.iter().position(|&part| part != 0.0).unwrap_or(0);
            flux(point, 3 * (2 * direction + usize::from(normal[direction] > 0.0)) + component)
        }
    });
    let data = source.into_iter().fold(Data::default(), Data::source);
    let data = boundary.into_iter().fold(data, Data::boundary);
    operator.load(&flux.iter().fold(data, |data, flux| data.flux(flux)))
}
