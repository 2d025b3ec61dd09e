//! The multifrontal factorisation that all methods share.
//!
//! A [`Tree`] holds the nested dissection of a pattern. Subtrees belong to ranks and, within a
//! rank, to threads; each front is a dense matrix on one rank.

mod cholesky;
pub(crate) mod dense;
mod direct;
mod frontal;
mod inertia;
mod permutation;
#[cfg(test)]
mod tests;
mod traverse;
mod tree;

pub(crate) use cholesky::Cholesky;
pub(crate) use dense::Pivots;
pub(crate) use direct::Direct;
pub(crate) use frontal::Frontal;
pub(crate) use inertia::{Inertia, inertia};
pub(crate) use permutation::Permutation;
pub(crate) use tree::{Front, Tree};
