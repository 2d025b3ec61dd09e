//! Multilevel modal synthesis: the lowest modes of K x = λ M x, hundreds or thousands at a time.
//!
//! With K + σM = L Lᵀ, the wanted modes are the dominant eigenvectors of A = L⁻¹ M L⁻ᵀ, with the
//! eigenvalues θ = 1 / (λ + σ). Going up a dissection tree, each substructure keeps the dominant
//! modes of its diagonal block of A. Going down, they are joined level by level. The result is then
//! refined with L, and a Sturm count confirms that no mode is missing.
//!
//! ```
//! use modalith::mlms::{self, Options, Wanted};
//! use modalith::{Matrix, Team};
//!
//! // A chain of unit springs and masses, held at both ends.
//! let (team, n) = (Team::default(), 500_usize);
//! let row = |i: usize| [(i.wrapping_sub(1), -1.0), (i, 2.0), (i + 1, -1.0)].into_iter().filter(|e| e.0 < n);
//! let stiffness = Matrix::from_rows(&team, (0..n).map(row))?;
//!
//! let modes = mlms::solve(&team, &stiffness, None, &Options::new(Wanted::Lowest(10)))?;
//! let exact = 4.0 * (10.0 * std::f64::consts::PI / 1002.0).sin().powi(2);
//! assert!((modes.values[9] / exact - 1.0).abs() < 1e-10);
//! assert_eq!(mlms::count_below(&team, &stiffness, None, 1.01 * exact)?, 10);
//! # Ok::<(), modalith::Error>(())
//! ```

mod block;
mod condense;
mod subspace;
mod convergence;
pub(crate) mod host;
mod mechanisms;

mod job;
mod measure;
mod modal;
mod options;
mod pencil;
mod plan;
mod refine;
mod report;
mod ritz;
mod selection;
mod shifted_factor;
mod shift_strategy;
mod solver;
mod spill;
mod stream;
mod sturm;
mod substructure;
mod synthesis;
#[cfg(test)]
mod tests;

pub use options::{Accuracy, Options, Wanted};
pub use report::Report;
pub(crate) use solver::count_with;
pub(crate) use solver::solve_watched;
pub use solver::{Modes, count_below, solve};
pub(crate) use {job::Shortfall, solver::solve_for};
