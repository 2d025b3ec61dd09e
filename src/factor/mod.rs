//! The multifrontal factorisation A = L S Lᵀ, with S = diag(±1), that all methods share.
//!
//! A [`Tree`] is the assembly tree that nested dissection gives for a sparsity pattern. Its lower subtrees belong to
//! ranks and, within a rank, to threads. The ranks of a subtree share each front above it, by rows.
//!
//! | Level | Files |
//! |---|---|
//! | The caller's order and units | `direct`, `schur`, `ordered`, `permutation`, `scaling` |
//! | The analysis | `symbolic`, `multipliers`, `mapping`, `tree` |
//! | All fronts | `cholesky`, `solve`, `traverse`, `workspace` |
//! | One front | `frontal`, `assembly`, `elimination`, `pivots`, `pivoting`, `step`, `substitution`, `share` |
//! | Dense kernels | `triangle`, `kernels`, `tile`, `real` |

mod assembly;
mod cholesky;
pub(crate) mod dense;
mod direct;
mod elimination;
mod frontal;
mod kernels;
mod mapping;
mod multipliers;
mod ordered;
mod permutation;
mod pivoting;
mod pivots;
mod real;
mod scaling;
mod schur;
mod share;
mod solve;
mod step;
mod substitution;
mod symbolic;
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
pub(crate) use schur::{CondensedLoads, PartialFactor};
pub(crate) use solve::OwnedFronts;
pub(crate) use tree::{Front, PrunedTree, Tree};
pub(crate) use tuning::FACTORISATION_WORK;
