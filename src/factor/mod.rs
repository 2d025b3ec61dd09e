//! The multifrontal factorisation that all methods share.
//!
//! A [`Tree`] holds the nested dissection of a pattern. Subtrees belong to ranks and, within a
//! rank, to threads; each front is a dense matrix on one rank.

mod cholesky;
mod dense;
mod direct;
mod frontal;
mod shuffle;
#[cfg(test)]
mod tests;
mod traverse;
mod tree;

pub(crate) use direct::Direct;
pub(crate) use tree::Tree;
