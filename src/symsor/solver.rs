//! The solver's public type, and its entry points for the front ends.

use super::Options;
use super::confirm::FreePart;
use super::group::Group;
use super::iterate::iterate;
use super::set_up::{Inverse, Method, Ready, Reusable};
use super::unsymmetric::solve_if_unsymmetric;
use crate::Result;
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch, fail};
use crate::krylov::{Assembled, Operator, Phase, Preconditioner, not_set_up};
use crate::sparse::{Asymmetry, Matrix, Panel, RowSums, Safeguard};

/// A solver for structures with cyclic or dihedral symmetry. Its methods are collective, and it prints as a
/// description of what it has found.
pub struct Solver {
    pub(super) team: Team,
    pub(crate) options: Options,
    pub(super) ready: Option<Ready>,
    pub(super) reusable: Reusable,
}

impl Solver {
    /// A solver that is yet to be set up.
    pub fn new(team: &Team, options: Options) -> Self {
        Self { team: team.clone(), options, ready: None, reusable: Reusable::default() }
    }

    /// Prepares for `matrix`. `coordinates` are a dimension, and that many values for each local node.
    /// What depends only on the coordinates and the pattern is kept from the previous call.
    ///
    /// # Errors
    /// If the coordinates or a stated symmetry do not fit, or the matrix has NaN or a zero diagonal entry.
    pub fn set_up(&mut self, matrix: &Matrix, coordinates: Option<(usize, &[f64])>) -> Result<()> {
        self.set_up_in_phases(matrix, coordinates, &mut |_| {})
    }

    /// [`Self::set_up`], which announces the detection of the symmetry and then the factorisation.
    pub(crate) fn set_up_in_phases(
        &mut self,
        matrix: &Matrix,
        coordinates: Option<(usize, &[f64])>,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        self.ready = None;
        self.ready =
            Some(Ready::new(&self.team, &self.options, matrix, coordinates, &mut self.reusable, announce)?);
        Ok(())
    }

    /// The order n of the group that is used, and whether it is D_n and not C_n. It is `None` if no symmetry is used.
    pub fn group(&self) -> Option<(usize, bool)> {
        self.symmetry_group().map(|group| (group.order, group.mirror))
    }

    /// The group that is used, if one is. It prints as its name, such as D12.
    pub(crate) fn symmetry_group(&self) -> Option<Group> {
        match &self.ready.as_ref()?.method {
            Method::Blocks(_, confirmed) | Method::Condensed(_, confirmed) => {
                Some(confirmed.symmetry.group())
            }
            Method::Whole(_) => None,
        }
    }

    /// Applies the preconditioner: `correction` = M `residual`. M is K⁻¹ if the symmetry is exact, the blocks are
    /// factored, and no ring has small blocks of its own.
    ///
    /// # Errors
    /// If the solver is not set up, or a length is not the number of local rows.
    pub fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.check_lengths(&[residual.len(), correction.len()])?;
        self.apply(residual, correction)
    }

    /// Solves `matrix` · `solution` = `load` as accurately as a direct solver would, whatever the
    /// symmetry. `matrix` is the one that was set up, and may be indefinite or mildly unsymmetric. Returns
    /// the iterations.
    ///
    /// # Errors
    /// If the system has no solution that the method can find.
    pub fn solve(&mut self, matrix: &Matrix, load: &[f64], solution: &mut [f64]) -> Result<usize> {
        self.solve_watched(matrix, load, solution, UNWATCHED)
    }

    /// [`Self::solve`], which tells `watch` each iteration and its backward error.
    pub(crate) fn solve_watched(
        &mut self,
        matrix: &Matrix,
        load: &[f64],
        solution: &mut [f64],
        watch: Watch,
    ) -> Result<usize> {
        self.check_lengths(&[matrix.local_rows(), load.len(), solution.len()])?;
        self.asymmetry().map_or(Ok(()), |_| matrix.require_both_triangles(&self.team))?;
        self.solve_with(&Assembled::new(&self.team, matrix), watch, load, solution)
    }

    /// [`Self::solve_watched`] with the caller's operator in place of the matrix.
    pub(crate) fn solve_with(
        &mut self,
        operator: &dyn Operator,
        watch: Watch,
        load: &[f64],
        solution: &mut [f64],
    ) -> Result<usize> {
        let (team, ready) = (&self.team, ready(&mut self.ready)?);
        let by_gmres = solve_if_unsymmetric(team, ready, operator, watch, load, solution)?;
        by_gmres.map_or_else(|| iterate(team, ready, operator, watch, load, solution), Ok)
    }

    /// The matrix HᵀKH that the solver works with, block by block, with the blocks spread over the
    /// ranks. It is larger than K: a node on a mirror or on the axis has as many unknowns in a block as any
    /// other, and the combinations of them that it lacks are decoupled. If the sector's interior is condensed, these
    /// are the blocks of the rotations alone.
    ///
    /// # Errors
    /// If the solver is not set up, or has found no symmetry.
    pub fn block_matrix(&self) -> Result<Matrix<'static>> {
        match self.ready.as_ref().map(|ready| &ready.method) {
            Some(Method::Blocks(adapted, _)) => Ok(adapted.matrix(&self.team)),
            Some(Method::Condensed(condensed, _)) => Ok(condensed.matrix(&self.team)),
            _ => fail!(
                Usage,
                "there are no blocks: set the solver up, with the coordinates of a symmetric structure"
            ),
        }
    }

    fn inverse(&mut self) -> Result<Inverse<'_>> {
        Ok(Inverse {
            team: &self.team,
            method: &mut ready(&mut self.ready)?.method,
            must_be_symmetric: false,
        })
    }

    fn check_lengths(&mut self, lengths: &[usize]) -> Result<()> {
        let rows = ready(&mut self.ready)?.row_sizes.len();
        self.team.check_lengths(rows, lengths)
    }
}

/// The preconditioner is symmetric unless the options ask for forward sweeps.
impl Preconditioner for Solver {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        self.inverse()?.apply(r, z)
    }

    fn apply_block(&mut self, block: &mut Panel) -> Result<()> {
        self.inverse()?.apply_block(block)
    }
}

/// A group that the nodes and the matrix have.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) group: Group,
    /// Whether the matrix has the symmetry up to rounding.
    pub(crate) is_exact: bool,
}

/// What the front ends need besides.
impl Solver {
    /// The group that [`Self::set_up`] would use, found without a factorisation.
    pub(crate) fn find_symmetry(
        &mut self,
        matrix: &Matrix,
        row_sums: &RowSums,
        coordinates: Option<(usize, &[f64])>,
    ) -> Result<Option<Found>> {
        let geometry = self.reusable.geometry(&self.team, &self.options, matrix, coordinates)?;
        let confirmed = geometry.and_then(|of| {
            of.confirm(&self.team, &FreePart::new(&self.team, matrix, row_sums), &self.options)
        });
        Ok(confirmed
            .map(|confirmed| Found { group: confirmed.symmetry.group(), is_exact: confirmed.is_exact() }))
    }

    /// Where the matrix is not symmetric, if it is not.
    pub(crate) fn asymmetry(&self) -> Option<Asymmetry> {
        Some(self.ready.as_ref()?.unsymmetric.as_ref()?.asymmetry)
    }

    /// Changes the options and the number of threads, with effect from the next set-up.
    pub(crate) fn reconfigure(&mut self, options: Options, threads: usize) {
        (self.team, self.options) = (self.team.with_threads(threads), options);
    }

    /// What a caller's own Krylov method must know about the matrix, so that it does not accept a wrong answer.
    pub(crate) fn safeguard(&mut self) -> Result<Safeguard<'_>> {
        let ready = ready(&mut self.ready)?;
        let (unsuitable_for_cg, is_floating) = (ready.unsuitable_for_cg.clone(), ready.is_floating());
        Ok(Safeguard {
            team: &self.team,
            constraints: &mut ready.constraints,
            unsuitable_for_cg,
            is_floating,
        })
    }
}

fn ready(ready: &mut Option<Ready>) -> Result<&mut Ready> {
    ready.as_mut().ok_or_else(not_set_up)
}
