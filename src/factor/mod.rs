//! The multifrontal factorisation A = L S Lᵀ, with S = diag(±1), that all methods share.
//!
//! A [`Tree`] is the assembly tree that nested dissection gives for a sparsity pattern. Its lower subtrees belong to
//! ranks and, within a rank, to threads. The ranks of a subtree share each front above it, by rows.
//!
//! | Level | Files |
//! |---|---|
//! | The caller's order and units | `direct`, `ordered`, `permutation`, `scaling` |
//! | The tree | `tree`, `mapping`, `traverse`, `cholesky`, `solve` |
//! | One front | `frontal`, `assembly`, `elimination`, `pivoting`, `step`, `substitution`, `share` |
//! | Dense kernels | `triangle`, `kernels`, `tile`, `real` |

mod assembly;
mod cholesky;
pub(crate) mod dense;
mod direct;
mod elimination;
mod frontal;
mod kernels;
mod mapping;
mod ordered;
mod permutation;
mod pivoting;
mod pivots;
mod real;
mod scaling;
mod share;
mod solve;
mod step;
mod substitution;
#[cfg(test)]
mod tests;
mod tile;
mod traverse;
mod tree;
mod triangle;
mod tuning;
mod workspace;

pub(crate) use cholesky::{Cholesky, inertia};
pub(crate) use direct::Direct;
pub(crate) use permutation::Permutation;
pub(crate) use pivots::{Inertia, PivotDefects, Pivots};
pub(crate) use real::Real;
pub(crate) use solve::OwnedFronts;
pub(crate) use tree::{Front, PrunedTree, Tree};
pub(crate) use tuning::FACTORISATION_WORK;
