//! The approximate inverse that an iteration is preconditioned with.

use std::convert::Infallible;

use super::operator::map_columns;
use crate::comm::{Team, Threads};
use crate::factor::{Cholesky, Direct};
use crate::sparse::Panel;
use crate::sparse::vector::dot;
use crate::{Error, Result};

/// A linear map M that approximates the inverse of an operator. All methods are collective, on the team that the
/// preconditioner was set up on, and the caller vouches for the lengths of the vectors.
///
/// `E` is the error of an application: a preconditioner that cannot fail uses [`Infallible`].
pub(crate) trait Preconditioner<E = Error> {
    /// Computes z = M r.
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> std::result::Result<(), E>;

    /// Replaces a block of vectors R by M R.
    fn apply_block(&mut self, block: &mut Panel) -> std::result::Result<(), E> {
        map_columns(block, |r, z| self.apply(r, z))
    }

    /// Computes z = M r, and returns this rank's part of r · z, which a kernel can sum in the same pass over
    /// memory.
    fn apply_and_dot(&mut self, threads: &Threads, r: &[f64], z: &mut [f64]) -> std::result::Result<f64, E> {
        self.apply(r, z)?;
        Ok(dot(threads, r, z))
    }

    /// A deflation preconditioner is symmetric only if conjugate gradients start from the coarse solution. Such a
    /// preconditioner writes that solution for the residual `r` into `x`, and returns true.
    fn write_initial_guess(&mut self, _r: &[f64], _x: &mut [f64]) -> bool {
        false
    }
}

/// Forward and back substitution with a sparse factor, which is the exact preconditioner. A block of vectors passes
/// through the factor once.
pub(crate) struct Substitution<'a, F> {
    pub(crate) team: &'a Team,
    pub(crate) factor: F,
}

/// Vectors are in the order of the matrix's rows.
impl Preconditioner for Substitution<'_, &mut Direct> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        self.factor.solve(self.team, r, z);
        Ok(())
    }

    fn apply_block(&mut self, block: &mut Panel) -> Result<()> {
        self.factor.solve_block(self.team, block);
        Ok(())
    }
}

/// Vectors are in the factor's order of elimination.
impl Preconditioner<Infallible> for Substitution<'_, &Cholesky> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> std::result::Result<(), Infallible> {
        z.copy_from_slice(r);
        self.factor.solve(self.team, 1, z);
        Ok(())
    }

    fn apply_block(&mut self, block: &mut Panel) -> std::result::Result<(), Infallible> {
        self.factor.solve(self.team, block.width, &mut block.values);
        Ok(())
    }
}
