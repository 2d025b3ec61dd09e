//! Sparse matrices: the compressed rows that callers pass in, and the symmetric storage in node blocks that
//! the iterative solvers work on.

mod constraints;
mod fill;
mod frontistr;
mod import;
mod kernels;
mod lanes;
mod matrix;
mod nodes;
pub(crate) mod panel;
mod pattern;
mod points;
mod row_sums;
mod safeguard;
mod schedule;
pub(crate) mod small;
mod symmetric_part;
mod symmetry;
#[cfg(test)]
mod tests;
mod triangle;
pub(crate) mod vector;
pub(crate) use constraints::{
    Constraints, DiagonalEntry, STIFF_RATIO, TYPICAL_QUANTILE, floating, stalled_floating,
};
pub use import::Stored;
pub use matrix::Matrix;
pub(crate) use matrix::{Csr, MatrixBuilder, sorted_set};
pub(crate) use nodes::{MAX_DOFS_PER_NODE, Nodes};
pub(crate) use panel::Panel;
pub(crate) use pattern::Pattern;
pub(crate) use points::Points;
pub(crate) use row_sums::{RowSums, negative_diagonal};
pub(crate) use safeguard::Safeguard;
pub(crate) use symmetric_part::Symmetrised;
pub(crate) use symmetry::Asymmetry;
pub(crate) use triangle::Triangle;
pub(crate) use vector::random;
pub(crate) use {frontistr::Frontistr, import::Indexed};
