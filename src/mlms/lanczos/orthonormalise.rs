//! The orthonormalisation of a new block: block Gram-Schmidt against the basis, and then the SVQB method of
//! Stathopoulos and Wu within the block. Both are repeated until they change little, which is mostly twice.

use faer::{Mat, MatRef};

use super::Lanczos;
use crate::Result;
use crate::comm::Team;
use crate::mlms::block::Block;
use crate::mlms::ritz::Eigenpairs;
use crate::mlms::tuning::{
    DEPENDENT_DIRECTION, MAX_ORTHOGONALISATIONS, NEGLIGIBLE_REMAINDER, WELL_CONDITIONED_BLOCK,
};
use crate::sparse::Panel;

/// A block W, split into V C + Q R, where Q is orthonormal and orthogonal to the basis V.
pub(super) struct Parts {
    /// C
    pub(super) in_basis: Mat<f64>,
    /// Q, which has fewer vectors than W if those are linearly dependent, and may have none.
    pub(super) remainder: Option<Panel>,
    /// R
    pub(super) in_remainder: Mat<f64>,
}

impl Lanczos<'_> {
    /// Collective.
    pub(super) fn orthonormalise(&self, team: &Team, mut block: Panel) -> Result<Parts> {
        let (threads, width) = (&team.threads, block.width);
        let in_basis = self.project_out(team, &mut block);
        let (mut in_remainder, mut size) = (Mat::<f64>::identity(width, width), in_basis.norm_max());
        for pass in 1..=MAX_ORTHOGONALISATIONS {
            let mut remainder = Block { rows: self.basis.rows, panel_width: width, panels: vec![block] };
            let gram = self.inner(team, &remainder, &remainder.panels[0]);
            let length = |j: usize| gram[(j, j)].max(0.0).sqrt();
            let share = |j: usize| length(j) * in_remainder.row(j).norm_max();
            size = (0..gram.nrows()).map(share).fold(size, f64::max);
            let kept: Vec<usize> =
                (0..gram.nrows()).filter(|&j| share(j) > NEGLIGIBLE_REMAINDER * size).collect();
            if kept.is_empty() {
                break;
            }
            let order = kept.len();
            let cosine = |i: usize, j: usize| gram[(kept[i], kept[j])] / length(kept[i]) / length(kept[j]);
            let Eigenpairs { values, vectors } = Eigenpairs::broadcast(team, order, || {
                Eigenpairs::of(threads, Mat::from_fn(order, order, cosine).as_ref())
            })?;
            // The first Gram matrix does not resolve the smallest directions, so they get their length in the next
            // pass. Those that are still dependent then have no room left in the space.
            let count =
                if pass == 1 { order } else { values.partition_point(|&value| value > DEPENDENT_DIRECTION) };
            let root = |j: usize| values[j].max(f64::EPSILON).sqrt();
            let (mut rotation, mut inverse) =
                (Mat::zeros(gram.nrows(), count), Mat::zeros(count, gram.nrows()));
            for (i, &old) in kept.iter().enumerate() {
                for new in 0..count {
                    rotation[(old, new)] = vectors[(i, new)] / length(old) / root(new);
                    inverse[(new, old)] = vectors[(i, new)] * length(old) * root(new);
                }
            }
            remainder.rotate(threads, rotation.as_ref());
            (block, in_remainder) =
                (remainder.panels.remove(0), plain_product(inverse.as_ref(), in_remainder.as_ref()));
            let shortest = kept.iter().map(|&j| length(j)).fold(root(count - 1), f64::min);
            if pass > 1 && shortest > WELL_CONDITIONED_BLOCK {
                return Ok(Parts { in_basis, remainder: Some(block), in_remainder });
            }
            self.project_out(team, &mut block);
        }
        Ok(Parts { in_basis, remainder: None, in_remainder: Mat::zeros(0, width) })
    }

    /// Subtracts from `block` its part V C in the basis, and returns C.
    fn project_out(&self, team: &Team, block: &mut Panel) -> Mat<f64> {
        let coefficients = self.inner(team, &self.basis, block);
        self.basis.subtract_from(&team.threads, coefficients.as_ref(), block);
        coefficients
    }

    /// The inner products of the `left` vectors with the `right` ones.
    fn inner(&self, team: &Team, left: &Block, right: &Panel) -> Mat<f64> {
        let forces = (!self.shifted.is_definite()).then(|| self.shifted.pencil.stiffness.times(team, right));
        left.inner(team, left.panels.len(), forces.as_ref().unwrap_or(right))
    }
}

/// A product of small matrices. Decisions depend on it, so it avoids the kernels whose rounding may differ between
/// the ranks' processors.
pub(super) fn plain_product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    Mat::from_fn(left.nrows(), right.ncols(), |i, j| {
        (0..left.ncols()).map(|k| left[(i, k)] * right[(k, j)]).sum()
    })
}
