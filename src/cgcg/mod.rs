//! Coarse-grid conjugate gradients, for symmetric positive definite K u = f.
//!
//! The nodes are grouped into many small subdomains. The columns of Z hold each subdomain's rigid
//! motions, the coarse matrix E = ZᵀKZ is factored, and conjugate gradients see only what that
//! coarse problem leaves over.
//!
//! ```
//! use modalith::cgcg::{Hints, Options, Solver};
//! use modalith::{Matrix, Team};
//!
//! // A chain of unit springs, held at one end and pulled at the other.
//! let (team, n) = (Team::default(), 100_usize);
//! let row = |i: usize| {
//!     let diagonal = if i + 1 < n { 2.0 } else { 1.0 };
//!     [(i.wrapping_sub(1), -1.0), (i, diagonal), (i + 1, -1.0)].into_iter().filter(|&(j, _)| j < n)
//! };
//! let stiffness = Matrix::from_rows(&team, (0..n).map(row))?;
//! let (mut load, mut u) = (vec![0.0; n], vec![0.0; n]);
//! load[n - 1] = 1.0;
//!
//! let mut solver = Solver::new(&team, Options::default());
//! solver.set_up(&stiffness, &Hints::default())?;
//! solver.solve(&stiffness, &load, &mut u)?;
//! assert!((u[n - 1] - 100.0).abs() < 1e-4);
//! # Ok::<(), modalith::Error>(())
//! ```

mod basis;
mod galerkin;
mod level;
mod method;
mod motions;
mod options;
mod patches;
mod resizing;
mod sizing;
mod solver;
mod stage;
mod subdomains;
mod system;
#[cfg(test)]
mod tests;
mod view;

pub use options::{CoarseSpace, Form, Hints, Method, Options};
pub use solver::Solver;

pub use crate::krylov::Report;
