//! Solvers for structural finite element analysis.
//!
//! - [`cgcg`]: conjugate gradients projected against the rigid motions of subdomains.
//! - [`direct`]: a sparse L D Lᵀ factorisation, also for indefinite and singular matrices.
//! - [`mlms`]: multilevel modal synthesis, for hundreds to thousands of vibration modes.
//! - [`symsor`]: block SOR in a structure's symmetry-adapted basis.
//! - [`pfem`]: matrix-free operators of high order on box elements.
//!
//! A method takes a [`Matrix`], whose rows are spread over the ranks of a [`Team`]. The features
//! `capi`, `cxx` and `petsc` add the entry points for C, C++ and PETSc, which CMake links into `libmodalith.so`.

#![cfg_attr(
    not(all(feature = "command", feature = "petsc")),
    allow(
        dead_code,
        unused_imports,
        reason = "the lower layers serve every front end, whether it is built or not"
    )
)]

// Foundations.
mod advice;
mod comm;
mod error;
mod factor;
mod graph;
mod krylov;
mod limits;
mod memory;
mod multipliers;
mod options;
mod sparse;

// Methods.
pub mod cgcg;
pub mod direct;
pub mod mlms;
pub mod pfem;
pub mod symsor;

// The driver.
mod api;

// Front ends.
#[cfg(feature = "capi")]
mod boundary;
#[cfg(feature = "capi")]
mod capi;
#[cfg(feature = "command")]
#[doc(hidden)]
pub mod command;
#[cfg(feature = "command")]
mod formats;
#[cfg(feature = "petsc")]
mod petsc;

#[cfg(test)]
mod testing;

pub use comm::Team;
pub use error::{Error, ErrorKind, Result};
pub use sparse::{Matrix, Stored};
