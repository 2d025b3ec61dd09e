//! Static condensation: the factor of a matrix's interior, and the Schur complement on its boundary.
//!
//! The boundary is that of the root front of a [`Tree::of_interior`], so the Schur complement is the root's update
//! matrix. Vectors are stored by rows of `width` values. They have the matrix's local rows, of which those of the
//! boundary are ignored.

use std::sync::Arc;

use super::{Cholesky, Inertia, Pivots, Tree};
use crate::comm::Team;
use crate::memory::zeroed;
use crate::sparse::Matrix;

/// The factor of A₁₁ in the symmetric matrix [A₁₁ A₁₂; A₂₁ A₂₂], with its rows for the boundary.
pub(crate) struct PartialFactor(Cholesky);

/// Loads after the forward substitution.
pub(crate) struct CondensedLoads {
    /// This rank's rows in the elimination order.
    interior: Vec<f64>,
    /// This rank's term of the sum −A₂₁ A₁₁⁻¹ b₁, which is what the loads on the interior pass to the boundary.
    pub(crate) boundary: Vec<f64>,
}

impl PartialFactor {
    /// Factors the interior of `matrix`, with a `rule` that delays no pivot. Also returns this rank's term of the sum
    /// −A₂₁ A₁₁⁻¹ A₁₂, as a lower triangle that is packed by rows. The rows of the boundary are not read. Collective.
    pub(crate) fn new(team: &Team, tree: Arc<Tree>, matrix: Matrix, rule: Pivots) -> (Self, Vec<f64>) {
        let ordered = tree.permutation.matrix(team, &matrix, true, |_| None);
        drop(matrix);
        let order = tree.root().boundary_len;
        let (factor, root) = Cholesky::with_root(team, tree, &[(1.0, &ordered)][..], rule);
        let mut complement = zeroed(order * (order + 1) / 2);
        if let Some(root) = root {
            for (row, values) in root.rows(root.eliminated..root.order) {
                let (i, values) = (row - root.eliminated, &values[root.eliminated..]);
                complement[i * (i + 1) / 2..][..values.len()].copy_from_slice(values);
            }
        }
        (Self(factor), complement)
    }

    /// The inertia of the interior.
    pub(crate) fn inertia(&self) -> Inertia {
        self.0.defects.inertia()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// The forward substitution. Collective.
    pub(crate) fn condense(&self, team: &Team, width: usize, loads: &[f64]) -> CondensedLoads {
        let permutation = &self.0.tree.permutation;
        let mut interior = zeroed(permutation.rows.len() * width);
        permutation.forward(team, width, loads, &mut interior);
        CondensedLoads { boundary: self.0.forward_to_boundary(team, width, &mut interior), interior }
    }

    /// The back substitution x₁ = A₁₁⁻¹ (b₁ − A₁₂ x₂). Every rank must have replaced the boundary's `loads` by x₂.
    /// Collective.
    pub(crate) fn expand(&self, team: &Team, width: usize, mut loads: CondensedLoads, x: &mut [f64]) {
        self.0.backward_from_boundary(team, width, &loads.boundary, &mut loads.interior);
        self.0.tree.permutation.backward(team, width, &loads.interior, x);
    }
}
