//! An operator as a table of options, which is how the front ends define one.

use super::{Basis, Coefficient, Data, Function, Grid, MAX_DEGREE, Operator, Options, Point, Space, Terms};
use crate::error::fail;
use crate::options::{Row, Settings, THREADS, option_table, words};
use crate::{Result, Team};

/// The options that a function may take the place of.
pub(crate) const COEFFICIENTS: [&str; 5] = ["diffusion", "density", "potential", "young", "poisson"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum MassForm {
    Consistent,
    Diagonal,
    Identity,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    Laplace,
    Mass,
    Elasticity,
}

/// In the order of [`Options::dirichlet`], and then the faces next to cells that are left out.
const FACES: &[&str] = &["xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "holes"];

words!(Basis { Legendre = "legendre", Lobatto = "lobatto" });
words!(MassForm { Consistent = "consistent", Diagonal = "diagonal", Identity = "identity" });
words!(Term { Laplace = "laplace", Mass = "mass", Elasticity = "elasticity" });

option_table! {
    #[derive(Debug)]
    pub(crate) struct Definition for "pfem" {
        /// The number of equal cells in each direction of the unit interval, square or cube.
        cells: Vec<usize> = Row::count("cells").list(1, 3).default("4,4,4");
        /// The cell boundaries of each direction that has them.
        breaks: [Option<Vec<f64>>; 3] => breaks [
            /// The cell boundaries along x, in ascending order, in place of equal cells.
            reads Row::real("x").list(2, usize::MAX),
            /// The cell boundaries along y.
            reads Row::real("y").list(2, usize::MAX),
            /// The cell boundaries along z.
            reads Row::real("z").list(2, usize::MAX),
        ];
        /// The polynomial degree of every cell.
        degree: usize = Row::integer("degree", 1, MAX_DEGREE).default("4");
        /// The shape functions: integrated Legendre polynomials, or Lagrange polynomials on the Gauss-Lobatto points.
        basis: Basis = Row::word("basis", Basis::WORDS).default("legendre");
        /// With the Lobatto basis, diagonal integrates on the basis's own points, which lumps the mass. With identity
        /// the basis is also scaled, so that K alone is a standard eigenproblem.
        mass_form: MassForm = Row::word("mass_form", MassForm::WORDS).default("consistent");
        /// The terms that are added to make the operator.
        terms: Vec<Term> = Row::word("operator", Term::WORDS).list(0, usize::MAX).default("laplace");
        /// The faces with natural boundary conditions; holes are those next to cells that are left out. The other
        /// faces are Dirichlet faces, whose DOFs are left out.
        natural: Vec<usize> = Row::word("natural", FACES).list(0, usize::MAX).default("none");
        /// The values of the [`COEFFICIENTS`].
        constants: [f64; 5] => constants [
            /// The coefficient of the term laplace.
            reads Row::real("diffusion").default("1"),
            /// The coefficient of the term mass.
            reads Row::real("density").default("1"),
            /// The coefficient of a further mass-like term, which is always added.
            reads Row::real("potential").default("0"),
            /// Young's modulus, for the term elasticity.
            reads Row::real("young").default("1"),
            /// Poisson's ratio, for the term elasticity.
            reads Row::real("poisson").default("0.3"),
        ];
        /// The number of components of the field. Give it for the mass that goes with an elastic stiffness.
        components: Option<usize> = Row::integer("components", 1, 3).auto("1, or the dimension for elasticity");
        /// The true residual that a solve must reach, relative to the right-hand side.
        pub(crate) tolerance: f64 = Row::positive("tolerance").default("1e-8").keeps_set_up();
    }
    [THREADS]
}

fn breaks(settings: &Settings) -> [Option<Vec<f64>>; 3] {
    ["x", "y", "z"].map(|name| settings.get(name))
}

fn constants(settings: &Settings) -> [f64; 5] {
    COEFFICIENTS.map(|name| settings.get(name))
}

/// A coefficient as a function of the position.
pub(crate) type Varying = Box<dyn Fn(Point) -> f64>;

/// What varies over the grid, and so is no option.
#[derive(Default)]
pub(crate) struct Variation {
    /// By cell and direction. A cell of degree 0 is left out.
    pub(crate) cell_degrees: Option<Vec<usize>>,
    /// In place of the [`COEFFICIENTS`].
    pub(crate) functions: [Option<Varying>; 5],
}

impl Definition {
    /// Collective.
    pub(crate) fn build(&self, team: &Team, variation: &Variation) -> Result<Operator> {
        let has = |term| self.terms.contains(&term);
        let options = Options {
            basis: self.basis,
            components: self.components.unwrap_or(if has(Term::Elasticity) { self.cells.len() } else { 1 }),
            dirichlet: std::array::from_fn(|face| !self.natural.contains(&face)),
            dirichlet_holes: !self.natural.contains(&(FACES.len() - 1)),
            diagonal_mass: self.mass_form == MassForm::Diagonal,
            unit_mass: self.mass_form == MassForm::Identity,
        };
        let space = Space::new(team, team.agree(self.grid(variation.cell_degrees.as_deref()))?, options)?;
        let [diffusion, density, potential, young, poisson] = std::array::from_fn(|at| {
            variation.functions[at]
                .as_deref()
                .map_or(Coefficient::Constant(self.constants[at]), Coefficient::Varying)
        });
        let terms = Terms::default().potential(potential);
        let terms = if has(Term::Laplace) { terms.laplace(diffusion) } else { terms };
        let terms = if has(Term::Mass) { terms.mass(density) } else { terms };
        Operator::new(&space, &if has(Term::Elasticity) { terms.elasticity(young, poisson) } else { terms })
    }

    fn grid(&self, cell_degrees: Option<&[usize]>) -> Result<Grid> {
        let (dimension, mut grid) = (self.cells.len(), Grid::unit(&self.cells, self.degree)?);
        if self.breaks[dimension..].iter().any(Option::is_some) {
            fail!(
                Usage,
                "there are cell boundaries for a direction that a grid of dimension {dimension} lacks"
            );
        }
        if self.breaks.iter().any(Option::is_some) {
            let of = |(given, &count): (&Option<Vec<f64>>, &usize)| {
                given.clone().unwrap_or_else(|| (0..=count).map(|at| at as f64 / count as f64).collect())
            };
            let breaks: Vec<Vec<f64>> = self.breaks.iter().zip(&self.cells).map(of).collect();
            grid = Grid::new(&breaks.iter().map(Vec::as_slice).collect::<Vec<_>>(), self.degree)?;
        }
        let (Some(degrees), [a, b, c]) = (cell_degrees, grid.counts()) else { return Ok(grid) };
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
