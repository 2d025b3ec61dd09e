//! The solver's public type, and its entry points for the front ends.

use super::precision::Budget;
use super::set_up::{Analysis, Ready};
use super::solve::solve;
use super::tuning::NULL_PIVOTS;
use super::{Inertia, Loads, Options, Orientation, Precision, Report, TABLE};
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch, error};
use crate::krylov::{Phase, SetUpCounts, not_set_up};
use crate::sparse::{Asymmetry, Matrix};
use crate::{ErrorKind, Result};

/// A sparse direct solver. The methods that set it up or solve are collective, and it prints as a description of its
/// factor.
pub struct Solver {
    pub(super) team: Team,
    pub(crate) options: Options,
    /// Whether the matrix is an eigensolver's K − σM, which is meant to be nearly singular.
    pub(crate) is_for_eigensolver: bool,
    pub(super) analysis: Option<Analysis>,
    pub(super) ready: Option<Ready>,
    pub(super) set_ups: SetUpCounts,
}

impl Solver {
    /// A solver that is yet to be set up.
    pub fn new(team: &Team, options: Options) -> Self {
        Self {
            team: team.clone(),
            options,
            is_for_eigensolver: false,
            analysis: None,
            ready: None,
            set_ups: SetUpCounts::default(),
        }
    }

    /// Factors `matrix`. If its pattern is that of the previous call, the ordering and the symbolic factorisation
    /// are kept.
    ///
    /// # Errors
    /// If an entry is not finite, only one triangle is given, or the factor does not fit in memory. A singular
    /// matrix is no error: see [`Self::null_pivots`].
    pub fn set_up(&mut self, matrix: &Matrix) -> Result<()> {
        self.set_up_in_phases(matrix, &mut |_| {})
    }

    /// Solves `matrix` · `solution` = `load`, whatever `solution` holds. `matrix` is the one that was set up.
    ///
    /// # Errors
    /// If the matrix is singular and the load is not balanced, or the matrix is too far from symmetric.
    pub fn solve(&mut self, matrix: &Matrix, load: &[f64], solution: &mut [f64]) -> Result<Report> {
        self.solve_many(matrix, 1, load, solution)
    }

    /// Solves for `count` loads, which is several times faster than one by one. `loads` and `solutions` hold this
    /// rank's rows of one vector after the other.
    ///
    /// # Errors
    /// As [`Self::solve`], for any of the loads.
    pub fn solve_many(
        &mut self,
        matrix: &Matrix,
        count: usize,
        loads: &[f64],
        solutions: &mut [f64],
    ) -> Result<Report> {
        let loads = Loads { count, values: loads, orientation: Orientation::Plain };
        self.solve_watched(Some(matrix), loads, solutions, UNWATCHED)
    }

    /// The inertia of the matrix, or of its symmetric part. It is the same on all ranks.
    ///
    /// # Errors
    /// If the solver is not set up.
    pub fn inertia(&self) -> Result<Inertia> {
        Ok(self.ready()?.factor.inertia)
    }

    /// The global rows of all ranks' null pivots. A solve treats their DOFs as supported.
    ///
    /// # Errors
    /// If the solver is not set up.
    pub fn null_pivots(&self) -> Result<&[usize]> {
        Ok(&self.ready()?.factor.null_rows)
    }

    pub(super) fn ready(&self) -> Result<&Ready> {
        self.ready.as_ref().ok_or_else(not_set_up)
    }
}

/// What the front ends need besides.
impl Solver {
    /// The first phase of a set-up, which reads only the pattern. It frees the previous factor, and returns the
    /// entries of the matrix and of its factor on all ranks.
    pub(crate) fn analyse(
        &mut self,
        matrix: &Matrix,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<(usize, usize)> {
        self.ready = None;
        let analysis =
            Analysis::new(&self.team, matrix, self.options.block_size, self.analysis.take(), || {
                announce(Phase::Symbolic);
                self.set_ups.symbolic += 1;
            })?;
        let analysis = self.analysis.insert(analysis);
        Ok((analysis.matrix_entries, analysis.tree.entries()))
    }

    /// [`Self::set_up`], which calls `announce` before each phase that it goes through.
    pub(crate) fn set_up_in_phases(
        &mut self,
        matrix: &Matrix,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        self.analyse(matrix, announce)?;
        self.team.agree(TABLE.check("null_pivot", self.options.null_pivot))?;
        announce(Phase::Numeric);
        let analysis = self.analysis.as_ref().ok_or_else(not_set_up)?;
        self.factorise(matrix, Budget::new(&self.team, &self.options, analysis))?;
        self.set_ups.numeric += 1;
        Ok(())
    }

    /// Replaces the factor. With a `budget`, single precision is tried first.
    fn factorise(&mut self, matrix: &Matrix, budget: Option<Budget>) -> Result<()> {
        self.ready = None;
        let analysis = self.analysis.as_mut().ok_or_else(not_set_up)?;
        // An eigensolver needs the small pivots that a larger tolerance would leave out.
        let null_pivot = self.options.null_pivot.or(self.is_for_eigensolver.then_some(NULL_PIVOTS[0]));
        self.ready = Some(Ready::new(&self.team, analysis, matrix, null_pivot, budget)?);
        Ok(())
    }

    /// [`Self::solve_many`], which tells `watch` each iteration and its backward error. Without the `matrix` that
    /// was set up, the solutions are not refined.
    pub(crate) fn solve_watched(
        &mut self,
        matrix: Option<&Matrix>,
        loads: Loads,
        solutions: &mut [f64],
        watch: Watch,
    ) -> Result<Report> {
        let (team, ready) = (&self.team, self.ready()?);
        if team.each(loads.count as u64).iter().any(|&count| count != loads.count as u64) {
            return Err(error!(Usage, "the ranks have different numbers of loads"));
        }
        team.check_lengths(ready.rows, &[matrix.map_or(ready.rows, Matrix::local_rows)])?;
        team.check_lengths(loads.count.saturating_mul(ready.rows), &[loads.values.len(), solutions.len()])?;
        if let Some((budget, matrix)) = ready.budget.zip(matrix) {
            let is_usable = self.options.refine || self.options.precision == Precision::Mixed;
            if is_usable && (budget.covers(loads.count) || !self.has_room_for_double()) {
                match solve(self, Some(matrix), loads, solutions, watch) {
                    Err(error) if error.kind() == ErrorKind::NoConvergence => {
                        if !self.has_room_for_double() {
                            return Err(error.cure("make room in memory for a factor in double precision"));
                        }
                    }
                    outcome => {
                        let report = outcome?;
                        if let Some(ready) = &mut self.ready {
                            ready.budget = Some(budget.after(loads.count, report.iterations));
                        }
                        return Ok(report);
                    }
                }
            }
            self.change_to_double(matrix)?;
        }
        solve(self, matrix, loads, solutions, watch)
    }

    /// Whether a factor in double precision fits in memory once that in single precision is freed.
    fn has_room_for_double(&self) -> bool {
        self.analysis.as_ref().is_some_and(|Analysis { tree, .. }| {
            self.team.has_room(tree.peak_bytes().saturating_sub(size_of::<f32>() * tree.owned_entries()))
        })
    }

    /// Replaces a factor in single precision, for this matrix and later ones of its pattern. If that fails, the solver
    /// gets its old factor back.
    fn change_to_double(&mut self, matrix: &Matrix) -> Result<()> {
        self.analysis.as_mut().ok_or_else(not_set_up)?.needs_double = true;
        self.factorise(matrix, None)
            .or_else(|error| self.factorise(matrix, Some(Budget::UNLIMITED)).and(Err(error)))
    }

    /// Whether a solve without the matrix could be wrong by more than rounding.
    pub(crate) fn needs_matrix(&self) -> bool {
        let is_inexact =
            |ready: &Ready| ready.asymmetry.is_some() || ready.factor.is_singular || ready.budget.is_some();
        self.options.refine && self.ready.as_ref().is_some_and(is_inexact)
    }

    /// Where the matrix is not symmetric, if it is not.
    pub(crate) fn asymmetry(&self) -> Option<Asymmetry> {
        self.ready.as_ref()?.asymmetry
    }

    /// Changes the options and the number of threads, with effect from the next set-up.
    pub(crate) fn reconfigure(&mut self, options: Options, threads: usize) {
        (self.team, self.options) = (self.team.with_threads(threads), options);
    }
}
