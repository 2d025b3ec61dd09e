//! The linear operator that an iteration multiplies by.

use crate::comm::{Halo, Team};
use crate::sparse::vector::{combine, dot};
use crate::sparse::{Matrix, Panel, Triangle};
use crate::{Error, Result};

/// A square linear operator A, whose vectors are spread over the ranks of a team. All methods are collective.
///
/// `E` is the error of a product: an operator that cannot fail uses [`std::convert::Infallible`].
pub(crate) trait Operator<E = Error> {
    /// Computes y = A x. An operator whose kernel works on blocks can call [`apply_as_block`].
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> std::result::Result<(), E>;

    /// Returns A X for a block of vectors X.
    fn apply_block(&self, team: &Team, x: &Panel) -> std::result::Result<Panel, E> {
        let mut y = x.clone();
        map_columns(&mut y, |x, y| self.apply(team, x, y))?;
        Ok(y)
    }

    /// Computes y = A x, and returns this rank's part of x · y, which a kernel can sum in the same pass over
    /// memory. If x has room for ghost values, the product may refresh them.
    fn apply_and_dot(&self, team: &Team, x: &mut [f64], y: &mut [f64]) -> std::result::Result<f64, E> {
        self.apply(team, x, y)?;
        Ok(dot(&team.threads, x, y))
    }

    /// Returns the residual `load` − A x.
    fn residual(&self, team: &Team, load: &[f64], x: &[f64]) -> std::result::Result<Vec<f64>, E> {
        let mut residual = vec![0.0; load.len()];
        self.apply(team, x, &mut residual)?;
        combine(&team.threads, &mut residual, -1.0, 1.0, load);
        Ok(residual)
    }

    /// Projects the operator's null space out of x, if the caller has declared one.
    fn remove_null_space(&self, _x: &mut [f64]) -> std::result::Result<(), E> {
        Ok(())
    }

    /// Calls `user` with the assembled matrix that the preconditioner was set up for, if it is at hand. A solver
    /// needs it to change to a stronger preconditioner in the middle of a solve.
    fn lend_matrix(&self, _user: &mut dyn FnMut(&Matrix)) -> std::result::Result<(), E> {
        Ok(())
    }
}

/// Computes y = A x as the product with a block of one vector. The `operator` must have an
/// [`Operator::apply_block`] of its own.
pub(crate) fn apply_as_block<E>(
    operator: &impl Operator<E>,
    team: &Team,
    x: &[f64],
    y: &mut [f64],
) -> std::result::Result<(), E> {
    y.copy_from_slice(&operator.apply_block(team, &Panel { width: 1, values: x.to_vec() })?.values);
    Ok(())
}

/// Replaces each column of `block` by its image under `map`, which takes a vector and writes the image.
pub(crate) fn map_columns<E>(
    block: &mut Panel,
    mut map: impl FnMut(&[f64], &mut [f64]) -> std::result::Result<(), E>,
) -> std::result::Result<(), E> {
    let (width, mut image) = (block.width, vec![0.0; block.rows()]);
    for column in 0..width {
        map(&block.values.iter().copied().skip(column).step_by(width).collect::<Vec<_>>(), &mut image)?;
        block.values.chunks_exact_mut(width).zip(&image).for_each(|(row, value)| row[column] = *value);
    }
    Ok(())
}

/// An assembled matrix as an operator.
pub(crate) struct Assembled<'a> {
    matrix: &'a Matrix<'a>,
    halo: Halo,
}

impl<'a> Assembled<'a> {
    /// Collective.
    pub(crate) fn new(team: &Team, matrix: &'a Matrix<'a>) -> Self {
        Self { matrix, halo: matrix.halo(team) }
    }
}

impl Operator for Assembled<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.matrix.multiply(team, &self.halo, x, y);
        Ok(())
    }

    fn apply_block(&self, team: &Team, x: &Panel) -> Result<Panel> {
        Ok(self.matrix.multiply_panel(team, &self.halo, x))
    }

    fn lend_matrix(&self, user: &mut dyn FnMut(&Matrix)) -> Result<()> {
        user(self.matrix);
        Ok(())
    }
}

/// The transpose of an assembled matrix as an operator.
pub(crate) struct Transposed<'a>(pub(crate) Assembled<'a>);

impl Operator for Transposed<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        apply_as_block(self, team, x, y)
    }

    fn apply_block(&self, team: &Team, x: &Panel) -> Result<Panel> {
        Ok(self.0.matrix.multiply_panel_transposed(team, &self.0.halo, x))
    }
}

/// Vectors are in the layout of the triangle's pattern, with room for ghost values.
impl Operator for Triangle {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.apply_and_dot(team, &mut x.to_vec(), y).map(drop)
    }

    fn apply_and_dot(&self, team: &Team, x: &mut [f64], y: &mut [f64]) -> Result<f64> {
        Ok(self.multiply(team, x, y))
    }
}
