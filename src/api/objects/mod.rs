//! The objects of the C, C++ and Fortran interfaces. They own copies of what they need, and check every length.

mod eigensolver;
mod operator;
mod solver;

use std::rc::Rc;

pub(crate) use eigensolver::Eigensolver;
pub(crate) use operator::Operator;
pub(crate) use solver::Solver;

use super::Eigenproblem;
use crate::comm::Halo;
use crate::error::{error, fail};
use crate::options::Settings;
use crate::{Result, Team, mlms};

/// Is told the iteration and its error, and says whether to go on.
pub(crate) type Progress = Box<dyn Fn(usize, f64) -> bool>;

/// Asks `progress`, and fails on all ranks if any of them is to stop. Collective.
fn report(team: &Team, progress: Option<&Progress>, iteration: usize, error: f64) -> Result<()> {
    if team.any(progress.is_some_and(|progress| !progress(iteration, error))) {
        fail!(Cancelled, "the progress callback stopped the solve at iteration {iteration}");
    }
    Ok(())
}

/// A matrix with its ranks. Solvers share it, so it may be destroyed before them.
#[derive(Clone)]
pub(crate) struct Matrix {
    pub(crate) team: Team,
    pub(crate) rows: Rc<crate::Matrix<'static>>,
    halo: Rc<Halo>,
    /// 1 if it is not known.
    block_size: usize,
}

impl Matrix {
    /// Collective.
    pub(crate) fn new(team: &Team, rows: crate::Matrix<'static>, block_size: usize) -> Self {
        Self { team: team.clone(), halo: Rc::new(rows.halo(team)), rows: Rc::new(rows), block_size }
    }

    fn known_block_size(&self) -> Option<usize> {
        Some(self.block_size).filter(|&size| size > 1)
    }

    /// Fails unless it was made with `team`.
    fn check_team(&self, team: &Team) -> Result<()> {
        if !self.team.has_same_ranks(team) {
            fail!(Usage, "the matrix was made with another team: use one team for a solver and its matrices");
        }
        Ok(())
    }

    pub(crate) fn multiply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.team.check_lengths(self.rows.local_rows(), &[x.len(), y.len()])?;
        self.rows.multiply(&self.team, &self.halo, x, y);
        Ok(())
    }

    pub(crate) fn count_below(&self, mass: Option<&Self>, value: f64) -> Result<usize> {
        mass.map_or(Ok(()), |mass| mass.check_team(&self.team))?;
        let (settings, mass) = (&Settings::new(&mlms::TABLE), mass.map(|mass| &*mass.rows));
        Ok(Eigenproblem::new(self.team.clone(), settings, &self.rows, mass, None)?.count_below(value)?.0)
    }
}

/// The caller's integers as indices. `what` names one of them.
fn indices<I: Copy + Into<i64>>(what: &str, integers: &[I]) -> Result<Vec<usize>> {
    let index = |&integer: &I| {
        usize::try_from(integer.into()).map_err(|_| error!(Usage, "{what} must not be negative"))
    };
    integers.iter().map(index).collect()
}
