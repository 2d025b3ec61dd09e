//! Conjugate gradients (CG) preconditioned by aggregation multigrid, for symmetric positive definite K u = f.
//!
//! The nodes are aggregated into many small subdomains. The columns of the coarse basis Z are the rigid-body modes of
//! each subdomain, without smoothing. The default preconditioner is a multigrid cycle: a forward block Gauss-Seidel
//! sweep, a correction from the coarse matrix E = ZᵀKZ, and a backward sweep. E is factored or, where that would cost
//! too much, is aggregated in turn. On models where the sweeps stall, such as thin shells, the solver changes to
//! smaller subdomains, to an overlapping Schwarz smoother, or to a sparse direct solve.
//!
//! Lagrange multipliers are eliminated first, together with a slave DOF for each constraint, which leaves a definite
//! system. The solution holds the multipliers too.
//!
//! The method grew from the coarse-grid CG (CGCG) of the patent application PCT/JP02/04617. That is deflated CG, with
//! the subdomains' rigid-body modes as the deflation space and with diagonal scaling, and [`Form::Paper`] runs it.
//!
//! ```
//! use modalith::cgcg::{Hints, Options, Solver};
//! use modalith::{Matrix, Team};
//!
//! // A chain of unit springs, fixed at one end and pulled at the other.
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
mod choice;
mod coarse_factor;
mod combination;
mod galerkin;
mod iterate;
mod level;
mod modes;
mod multigrid;
mod options;
mod patches;
mod plan;
mod reduced_hints;
mod reduced_iteration;
mod resizing;
mod saddle_iteration;
mod saddle_point;
mod set_up;
mod sizing;
mod solver;
mod stiffness;
mod subdomains;
#[cfg(test)]
mod tests;
mod tuning;
mod view;

pub(crate) use options::TABLE;
pub use options::{CoarseSpace, Form, Hints, Method, Options};
pub use solver::Solver;

pub use crate::krylov::Report;
