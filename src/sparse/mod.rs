//! Sparse matrices: the rows that callers give, and the symmetric node-block form that is iterated on.

mod fill;
#[cfg(feature = "capi")]
mod frontistr;
#[cfg(feature = "petsc")]
mod guard;
mod import;
mod kernels;
mod lanes;
mod matrix;
mod nodes;
pub(crate) mod panel;
mod pattern;
mod points;
mod restraints;
mod schedule;
pub(crate) mod small;
mod survey;
mod symmetry;
#[cfg(test)]
mod tests;
mod triangle;
pub(crate) mod vector;

#[cfg(feature = "petsc")]
pub(crate) use guard::Guard;
pub use import::Stored;
pub use matrix::Matrix;
pub(crate) use matrix::{Csr, MatrixBuilder, sorted_set};
pub(crate) use nodes::{Nodes, WIDEST};
pub(crate) use panel::Panel;
pub(crate) use pattern::Pattern;
pub(crate) use points::Points;
pub(crate) use restraints::{Restraints, floating};
pub(crate) use survey::Survey;
pub(crate) use symmetry::Asymmetry;
pub(crate) use triangle::Triangle;
pub(crate) use vector::random;
#[cfg(feature = "capi")]
pub(crate) use {frontistr::Frontistr, import::Indexed};
