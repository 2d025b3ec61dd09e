//! AMLS (automated multilevel substructuring, which is multilevel Craig-Bampton reduction), followed by
//! refinement (subspace iteration with Chebyshev filters) and a Sturm check. It finds the lowest modes of
//! K x = λ M x, hundreds or thousands at a time.
//!
//! The name stands for multilevel modal synthesis, the variant of Matsubara and Kuwabara, which assembles the
//! reduced problem from the root of the tree down. With K + σM = L Lᵀ for a small shift σ, the wanted modes
//! are the dominant eigenvectors of A = L⁻¹ M L⁻ᵀ, whose eigenvalues are θ = 1 / (λ + σ).
//!
//! 1. Nested dissection divides the structure into a tree of substructures: interiors at the leaves, and
//!    interfaces above them.
//! 2. From the leaves up, K + σM and M are statically condensed. Each substructure keeps its fixed-interface
//!    modes up to a cut-off frequency.
//! 3. From the root down, the synthesis couples the modes so far with those of the next level, and truncates
//!    the result.
//! 4. The refinement improves these approximate modes with the factor L, until they reach the [`Accuracy`]
//!    that was asked for. [`Accuracy::Unrefined`] skips it.
//! 5. The Sturm check counts the negative pivots of K − λM just above the last mode, to confirm that no mode
//!    is missing. [`Options::sturm_check`] says when it is taken.
//!
//! With [`Options::buckling`], the second matrix is minus the geometric stiffness, and may be indefinite. The block
//! Lanczos method then takes the place of steps 2 to 4, and finds the lowest positive load factors.
//!
//! ```
//! use modalith::mlms::{self, Options, Wanted};
//! use modalith::{Matrix, Team};
//!
//! // A chain of unit springs and masses, fixed at both ends.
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
mod buckling;
mod condense;
mod convergence;
mod definiteness;
mod frontal_mass;
pub(crate) mod host;
mod indefinite;
mod job;
mod lanczos;
mod measure;
mod mechanisms;
mod memory;
mod modal;
mod multipliers;
mod options;
mod pencil;
mod phases;
mod plan;
mod refine;
mod report;
mod ritz;
mod selection;
mod shift_strategy;
mod shifted_factor;
mod solver;
mod spill;
mod stream;
mod sturm;
mod subspace;
mod substructure;
mod synthesis;
mod tuning;
mod zero_modes;

#[cfg(test)]
mod tests;

pub(crate) use options::TABLE;
pub use options::{Accuracy, Options, Wanted};
pub use report::Report;
pub(crate) use solver::count_with;
pub(crate) use solver::solve_watched;
pub use solver::{Modes, count_below, solve};
pub(crate) use {
    job::{Outcome, Shortfall},
    solver::solve_for,
};
