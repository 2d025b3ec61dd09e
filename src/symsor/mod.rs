//! A cyclic symmetry solver for symmetric K u = f, which takes the whole model and any load.
//!
//! The cyclic group C_n or the dihedral group D_n is found from the coordinates, and is confirmed against K. An
//! orthogonal symmetry-adapted basis H, which is applied with FFTs, then splits HᵀKH into independent blocks, one for
//! each harmonic (nodal diameter). By default the blocks are factored, which gives a direct solver if the symmetry is
//! exact, and a preconditioner if it is only near. Where it saves operations, the blocks share one factor of
//! the sector's interior, by static condensation.
//!
//! On request, rings of higher symmetry than the whole structure split each block further, into small blocks that are
//! coupled as a tree. These are solved by block successive over-relaxation (SOR), from which the module has its name.
//!
//! ```
//! use modalith::symsor::{Options, Solver};
//! use modalith::{Matrix, Team};
//!
//! // Twelve masses on a circle, with springs between them and to the ground.
//! let (team, n) = (Team::default(), 12_usize);
//! let row = |i: usize| [((i + n - 1) % n, -1.0), (i, 3.0), ((i + 1) % n, -1.0)];
//! let stiffness = Matrix::from_rows(&team, (0..n).map(row))?;
//! let angle = |i: usize| std::f64::consts::TAU * i as f64 / n as f64;
//! let points: Vec<f64> = (0..n).flat_map(|i| [angle(i).cos(), angle(i).sin()]).collect();
//!
//! let mut solver = Solver::new(&team, Options::default());
//! solver.set_up(&stiffness, Some((2, &points)))?;
//! assert_eq!(solver.group(), Some((12, true)));
//! let mut u = vec![0.0; n];
//! solver.solve(&stiffness, &vec![1.0; n], &mut u)?;
//! assert!((u[5] - 1.0).abs() < 1e-12);
//! # Ok::<(), modalith::Error>(())
//! ```

mod action;
mod adapted;
mod blocks;
mod condensed;
mod confirm;
mod detect;
mod geometry;
mod group;
mod iterate;
mod locate;
mod options;
mod orbits;
mod rings;
mod sector;
mod set_up;
mod solver;
mod sor;
#[cfg(test)]
mod tests;
mod transform;
mod tuning;
mod unsymmetric;
mod view;

pub(crate) use options::TABLE;
pub use options::{Images, Inner, Options, Sweep};
pub(crate) use solver::Found;
pub use solver::Solver;
