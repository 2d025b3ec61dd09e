//! The multifrontal Cholesky and L D Lᵀ factorisations that all methods share.
//!
//! A [`Tree`] is the assembly tree that nested dissection gives for a sparsity pattern. Its subtrees belong
//! to ranks and, within a rank, to threads. Each front is a dense matrix on one rank.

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
mod tuning;

pub(crate) use cholesky::Cholesky;
pub(crate) use dense::Pivots;
pub(crate) use direct::Direct;
pub(crate) use frontal::{Frontal, FrontalBlocks};
pub(crate) use inertia::{Inertia, inertia};
pub(crate) use permutation::Permutation;
pub(crate) use tree::{Front, PrunedTree, Tree};
pub(crate) use tuning::FACTORISATION_WORK;
