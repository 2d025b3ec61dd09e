//! Matrix-free finite elements of high order (the p-version), on a rectilinear grid of box elements.
//!
//! A [`Grid`] and a tensor-product basis make a [`Space`]. An [`Operator`] applies a sum of [`Terms`] on it, element
//! by element and without a stiffness matrix. A [`Solver`] solves with the operator by conjugate gradients, with a
//! two-level additive Schwarz preconditioner: patches around the vertices, and the linear elements as the coarse
//! space. A [`Field`] evaluates the solution, measures its error, and writes it to a file.
//!
//! ```
//! use std::f64::consts::PI;
//!
//! use modalith::Team;
//! use modalith::pfem::{Data, Grid, Operator, Options, Solver, Space, Terms};
//!
//! // −Δu = f on the unit square, with u = 0 around it.
//! let space = Space::new(&Team::default(), Grid::unit(&[3, 3], 8)?, Options::default())?;
//! let laplace = Operator::new(&space, &Terms::default().laplace(1.0))?;
//! let exact = |[x, y, _]: [f64; 3], _| (PI * x).sin() * (PI * y).sin();
//! let load = laplace.load(&Data::default().source(&|at, c| 2.0 * PI * PI * exact(at, c)))?;
//!
//! let mut u = vec![0.0; space.local_rows()];
//! Solver::new(&laplace)?.solve(&laplace, &load, &mut u, 1e-12)?;
//! assert!(space.field(&u, None)?.error(&exact) < 1e-9);
//! # Ok::<(), modalith::Error>(())
//! ```

mod assemble;
mod basis;
mod coarse;
mod definition;
mod elements;
mod field;
mod geometry;
mod grid;
mod kernels;
mod kronecker;
mod load;
mod mesh;
mod operator;
mod patches;
mod quadrature;
mod restriction;
mod solver;
mod space;
mod space_options;
mod tensor;
mod terms;
#[cfg(test)]
mod tests;
mod tuning;
mod vtu;

pub use basis::Basis;
pub(crate) use definition::{COEFFICIENTS, Definition, TABLE, Variation, Varying, load_of};
pub use field::Field;
pub use grid::{Function, Grid, MAX_DEGREE, Point};
pub use load::Data;
pub use operator::Operator;
pub use solver::Solver;
pub use space::Space;
pub use space_options::Options;
pub use terms::{Coefficient, Terms};
