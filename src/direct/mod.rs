//! A sparse direct solver for symmetric K u = f, where K may be indefinite or singular.
//!
//! It orders the nodes by nested dissection, and computes a multifrontal L D Lᵀ factorisation with 1 × 1 and 2 × 2
//! pivots. Each solution is checked against K, and refined until its backward error is that of rounding. A mildly
//! unsymmetric K is solved by GMRES, with the factor of its symmetric part.
//!
//! ```
//! use modalith::direct::{Options, Solver};
//! use modalith::{Matrix, Team};
//!
//! // Two springs to the ground, whose ends a Lagrange multiplier ties together.
//! let team = Team::default();
//! let rows = [[(0, 1.0), (2, 1.0)], [(1, 3.0), (2, -1.0)], [(0, 1.0), (1, -1.0)]];
//! let stiffness = Matrix::from_rows(&team, rows.into_iter())?;
//!
//! let (mut solver, mut u) = (Solver::new(&team, Options::default()), [0.0; 3]);
//! solver.set_up(&stiffness)?;
//! solver.solve(&stiffness, &[4.0, 0.0, 0.0], &mut u)?;
//! assert!((u[0] - 1.0).abs() < 1e-14 && (u[2] - 3.0).abs() < 1e-14);
//! assert_eq!(solver.inertia()?.negative, 1);
//! # Ok::<(), modalith::Error>(())
//! ```

mod factor;
mod options;
mod precision;
mod set_up;
mod solve;
mod solver;
#[cfg(test)]
mod tests;
mod tuning;
mod view;

pub use factor::Inertia;
pub(crate) use options::TABLE;
pub use options::{Options, Precision};
pub use solve::Report;
pub(crate) use solve::{Loads, Orientation};
pub use solver::Solver;
pub(crate) use tuning::BLOCK_WIDTH;
pub(crate) use view::list_rows;
