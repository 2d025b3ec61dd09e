//! What the iterative methods share: the operator and preconditioner traits, conjugate gradients, GMRES and
//! iterative refinement.
//!
//! - [`Operator`] and [`Preconditioner`] act on one vector or on a block of vectors.
//! - [`Recurrence`] is the recurrence of preconditioned conjugate gradients (CG), without a stopping test.
//! - [`System::solve`] runs it on a positive definite system, restarts it when it drifts from the true residual,
//!   and asks a [`ConvergenceControl`] when to stop. GMRES takes its place if the system is mildly unsymmetric.
//! - [`refine`] is iterative refinement under the same control, for an indefinite system.
//! - [`FullAccuracy`] solves to the backward error of rounding, with a factor or a preconditioner that is nearly one.
//! - [`RelativeResidual`] is the stopping test for callers that bring none of their own.

mod arnoldi;
mod backward_error;
mod control;
mod forecast;
mod full_accuracy;
mod gmres;
mod iteration;
mod layout;
mod operator;
mod preconditioner;
mod recurrence;
mod refinement;
mod relative_residual;
mod set_up;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use backward_error::Equilibration;
pub(crate) use control::{ConvergenceControl, Criteria, Ending, Norm, Request, Verdict};
pub(crate) use full_accuracy::FullAccuracy;
pub(crate) use iteration::System;
pub(crate) use layout::{Layout, Reordered, map_by_rows};
pub(crate) use operator::{Assembled, Operator, Transposed, apply_as_block, map_columns};
pub(crate) use preconditioner::{Preconditioner, Substitution};
pub(crate) use recurrence::{Definiteness, Recurrence};
pub(crate) use refinement::refine;
pub(crate) use relative_residual::RelativeResidual;
pub use relative_residual::Report;
pub(crate) use set_up::{Phase, SetUpCounts, not_set_up};
pub(crate) use tuning::RESTART_REDUCTION;
