//! The driver of the eigensolver, for K x = λ M x.

use super::with_threads;
use crate::error::{Watch, fail};
use crate::mlms::host::Host;
use crate::mlms::{self, Modes, Options, Outcome, Report};
use crate::options::{BLOCK_SIZE, Settings};
use crate::{Matrix, Result, Team};

/// The matrices, and what is asked of them. Its methods are collective.
pub(crate) struct Eigenproblem<'a> {
    team: Team,
    stiffness: &'a Matrix<'a>,
    /// `None` stands for the identity.
    mass: Option<&'a Matrix<'a>>,
    /// A host with settings of its own, as SLEPc has, puts them here.
    pub(crate) options: Options,
}

impl<'a> Eigenproblem<'a> {
    /// `settings` are those of mlms. `block_size` is the stiffness's DOFs per node, which the option overrides.
    pub(crate) fn new(
        team: Team,
        settings: &Settings,
        stiffness: &'a Matrix<'a>,
        mass: Option<&'a Matrix<'a>>,
        block_size: Option<usize>,
    ) -> Result<Self> {
        settings.check_agreement(&team)?;
        if settings.get("buckling") && settings.is_given("max_frequency") {
            fail!(Usage, "load factors have no frequency: ask for a count or an interval of them");
        }
        let recovery_rows: Option<Vec<usize>> = settings.get("recovery_rows");
        let options = Options {
            block_size: settings.get::<Option<usize>>(BLOCK_SIZE.name).or(block_size),
            recover_at: team.agree(recovery_rows.map(|rows| own_rows(stiffness, &rows)).transpose())?,
            ..Options::from_settings(settings)
        };
        Ok(Self { team: with_threads(team, settings), stiffness, mass, options })
    }

    /// The length of this rank's part of a vector.
    pub(crate) fn recovered_rows(&self) -> usize {
        self.options.recover_at.as_ref().map_or(self.stiffness.local_rows(), Vec::len)
    }

    pub(crate) fn solve(&self, watch: Watch) -> Result<Modes> {
        mlms::solve_watched(&self.team, self.stiffness, self.mass, &self.options, watch)
    }

    /// Solves with the convergence test of `host`, which also takes the vectors.
    pub(crate) fn solve_for(&self, host: &mut dyn Host) -> Result<Outcome> {
        mlms::solve_for(host, &self.team, self.stiffness, self.mass, &self.options)
    }

    /// The Sturm count: the number of eigenvalues below `value`.
    pub(crate) fn count_below(&self, value: f64) -> Result<(usize, Report)> {
        mlms::count_with(&self.team, self.stiffness, self.mass, value, &self.options)
    }
}

/// Those of the global `rows` that this rank owns, as local rows.
fn own_rows(matrix: &Matrix, rows: &[usize]) -> Result<Vec<usize>> {
    let order = matrix.order();
    if let Some(row) = rows.iter().find(|&&row| row >= order) {
        fail!(Usage, "recovery_rows has {row}, but the matrix has {order} rows, counted from 0");
    }
    let local = rows.iter().filter_map(|row| row.checked_sub(matrix.first));
    Ok(local.filter(|&row| row < matrix.local_rows()).collect())
}
