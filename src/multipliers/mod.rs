//! Lagrange multipliers, and their removal from a system by master-slave elimination.
//!
//! Ties, multi-point constraints and frictionless contact add the constraints C u = g to K u = f:
//!
//! ```text
//! [ K  Cᵀ ] [ u ]   [ f ]
//! [ C  0  ] [ μ ] = [ g ]
//! ```
//!
//! That matrix is indefinite. Gaussian elimination on C picks one slave DOF for each constraint, so that the
//! displacements which satisfy all constraints are u = T y + u₀. The masters y then solve the definite system
//! TᵀK T y = Tᵀ(f − K u₀), and the equilibrium of the slaves gives the multipliers μ. The residual of the whole
//! system is that of the reduced one in the masters' rows, and is zero in the others.
//!
//! The constraints are few, so every rank holds all of them and repeats the same elimination.
//!
//! - [`Multipliers`] finds the multipliers' rows, and reads the constraints from them.
//! - [`Reduction`] picks the slaves, and maps matrices and vectors to the reduced system and back.

mod accumulator;
mod border;
mod detect;
mod elimination;
mod interface;
mod maps;
mod numbering;
mod obstacle;
mod product;
mod reduction;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use border::Border;
pub(crate) use detect::Multipliers;
pub(crate) use maps::Mismatch;
pub(crate) use obstacle::{Obstacle, require_compliance};
pub(crate) use reduction::{Effort, Reduction, Summary};

/// The (index, value) pairs of a sparse row.
type Terms = Vec<(usize, f64)>;
