//! The solver's public type, and its entry points for the front ends.

use super::iterate::iterate;
use super::saddle_iteration::iterate_saddle_point;
use super::saddle_point::{ConstraintPreconditioner, SaddlePoint};
use super::set_up::{Inverse, Ready};
use super::{Hints, Options};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch};
use crate::krylov::{
    Assembled, Ending, Preconditioner, RelativeResidual, Report, Request, SetUpCounts, Substitution,
    map_columns, not_set_up,
};
use crate::sparse::{Asymmetry, Matrix, Panel, Safeguard};

/// Conjugate gradients with an aggregation multigrid preconditioner. Its methods are collective, and it prints as a
/// description of what it has set up.
pub struct Solver {
    pub(super) team: Team,
    pub(crate) options: Options,
    pub(super) ready: Option<Ready>,
    /// What has been done about Lagrange multipliers, if the matrix has any.
    pub(super) saddle_point: Option<SaddlePoint>,
    /// Whether the set-up has been adapted to a host's operator, and so is not that of any one matrix.
    pub(super) has_followed_operator: bool,
    pub(super) set_ups: SetUpCounts,
}

impl Solver {
    /// A solver that is yet to be set up.
    pub fn new(team: &Team, options: Options) -> Self {
        Self {
            team: team.clone(),
            options,
            ready: None,
            saddle_point: None,
            has_followed_operator: false,
            set_ups: SetUpCounts::default(),
        }
    }

    /// Prepares for `matrix`. If its pattern is that of the previous call, the partition and the
    /// symbolic factorisation are kept.
    ///
    /// # Errors
    /// If the hints do not fit the matrix, or the matrix shows that it is not positive semidefinite apart from its
    /// Lagrange multipliers.
    pub fn set_up(&mut self, matrix: &Matrix, hints: &Hints) -> Result<()> {
        self.set_up_in_phases(matrix, hints, &mut |_| {})
    }

    /// Solves `matrix` · `solution` = `load`, starting from the guess in `solution`. `matrix` is the one that was
    /// set up, and the true residual is computed with it. If it is mildly unsymmetric, GMRES takes the place of
    /// conjugate gradients.
    ///
    /// # Errors
    /// If the system has no solution that the method can find, or the tolerance is not reached.
    pub fn solve(&mut self, matrix: &Matrix, load: &[f64], solution: &mut [f64]) -> Result<Report> {
        self.solve_watched(matrix, load, solution, UNWATCHED)
    }

    /// [`Self::solve`], which tells `watch` each iteration and its relative residual.
    pub(crate) fn solve_watched(
        &mut self,
        matrix: &Matrix,
        load: &[f64],
        solution: &mut [f64],
        watch: Watch,
    ) -> Result<Report> {
        let (team, Options { tolerance, max_iterations, .. }) = (self.team.clone(), self.options.clone());
        self.check_lengths(&[matrix.local_rows(), load.len(), solution.len()])?;
        let mut cures = vec![Advice::MoreIterations.into()];
        cures.extend(self.lacks_rotations().then(|| Advice::GiveRotations.into()));
        let test = RelativeResidual { tolerance, max_iterations, cures, watch };
        let is_unsymmetric = self.asymmetry().is_some();
        if is_unsymmetric {
            matrix.require_both_triangles(&team)?;
        }
        let report =
            test.solve(&team, &Assembled::new(&team, matrix), load, solution, |request, load, x| {
                self.iterate(request, load, x)
            })?;
        Ok(Report { is_unsymmetric, ..report })
    }

    /// Applies the preconditioner: `correction` = M `residual`, where M ≈ K⁻¹ is symmetric. It is positive definite
    /// unless K has Lagrange multipliers.
    ///
    /// # Errors
    /// If the solver is not set up, or a length is not the number of local rows.
    pub fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.check_lengths(&[residual.len(), correction.len()])?;
        self.apply(residual, correction)
    }

    /// Improves the guess `x` until the request's convergence control ends the iteration.
    pub(crate) fn iterate(&mut self, mut request: Request, load: &[f64], x: &mut [f64]) -> Result<Ending> {
        let (team, ready, form) = (&self.team, ready(&mut self.ready)?, self.options.form);
        let refused = ready.asymmetry.filter(|_| !request.criteria.allows_gmres);
        refused.map_or(Ok(()), |asymmetry| Err(asymmetry.unsuitable_for_cg()))?;
        request.operator_differs |= self.has_followed_operator;
        match &self.saddle_point {
            Some(saddle_point) => iterate_saddle_point(team, saddle_point, ready, form, request, load, x),
            None => iterate(team, ready, form, request, load, x),
        }
    }

    fn check_lengths(&mut self, lengths: &[usize]) -> Result<()> {
        self.team.check_lengths(ready(&mut self.ready)?.rows, lengths)
    }
}

/// The preconditioner is symmetric, and is positive definite unless there are Lagrange multipliers.
impl Preconditioner for Solver {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let (team, ready, form) = (&self.team, ready(&mut self.ready)?, self.options.form);
        match &self.saddle_point {
            Some(SaddlePoint::Reduced(reduced)) => {
                ConstraintPreconditioner { team, reduced, ready, form }.apply(r, z)
            }
            _ => ready.precondition(team, form, r, z),
        }
    }

    fn apply_block(&mut self, block: &mut Panel) -> Result<()> {
        match (&mut ready(&mut self.ready)?.inverse, &self.saddle_point) {
            (Inverse::Factor(factor), None) => Substitution { team: &self.team, factor }.apply_block(block),
            _ => map_columns(block, |r, z| self.apply(r, z)),
        }
    }
}

/// What the front ends need besides.
impl Solver {
    /// Whether the whole matrix is factored.
    pub(crate) fn is_direct(&self) -> bool {
        matches!(self.ready, Some(Ready { inverse: Inverse::Factor(_), .. }))
    }

    /// Where the matrix is not symmetric, if it is not.
    pub(crate) fn asymmetry(&self) -> Option<Asymmetry> {
        self.ready.as_ref()?.asymmetry
    }

    /// Whether coordinates would add rotations to the coarse space.
    pub(crate) fn lacks_rotations(&self) -> bool {
        self.ready.as_ref().is_some_and(Ready::lacks_rotations)
    }

    /// Changes the options and the number of threads, with effect from the next set-up.
    pub(crate) fn reconfigure(&mut self, options: Options, threads: usize) {
        let team = self.team.with_threads(threads);
        if team.threads.count() != self.team.threads.count() {
            self.ready = None;
        }
        (self.team, self.options) = (team, options);
    }

    /// What a caller's own Krylov method must know about the matrix, so that it does not accept a wrong answer.
    pub(crate) fn safeguard(&mut self) -> Result<Safeguard<'_>> {
        let ready = ready(&mut self.ready)?;
        let (unsuitable_for_cg, is_floating) =
            (ready.asymmetry.map(Asymmetry::unsuitable_for_cg), ready.is_floating());
        let constraints = match &mut self.saddle_point {
            Some(SaddlePoint::Reduced(reduced)) => &mut reduced.constraints,
            _ => &mut ready.constraints,
        };
        Ok(Safeguard { team: &self.team, constraints, unsuitable_for_cg, is_floating })
    }
}

pub(super) fn ready(ready: &mut Option<Ready>) -> Result<&mut Ready> {
    ready.as_mut().ok_or_else(not_set_up)
}
