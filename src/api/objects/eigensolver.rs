//! A solver of K x = λ M x, which keeps its modes.

use super::{Matrix, Progress, indices, report};
use crate::api::Eigenproblem;
use crate::error::fail;
use crate::mlms::{self, Modes};
use crate::options::Settings;
use crate::{Result, Team};

pub(crate) struct Eigensolver {
    pub(crate) team: Team,
    settings: Settings,
    pub(crate) progress: Option<Progress>,
    modes: Option<Modes>,
}

impl Eigensolver {
    pub(crate) fn new(team: &Team) -> Self {
        Self { team: team.clone(), settings: Settings::new(&mlms::TABLE), progress: None, modes: None }
    }

    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        self.settings.set_text(name, value)
    }

    pub(crate) fn set_recovery_rows(&mut self, rows: &[i64]) -> Result<()> {
        let rows = self.team.agree(indices("a row to recover", rows))?;
        self.settings.set("recovery_rows", &rows.into_iter().map(|row| row as f64).collect::<Vec<_>>())
    }

    /// Returns the number of modes.
    pub(crate) fn solve(&mut self, stiffness: &Matrix, mass: Option<&Matrix>) -> Result<usize> {
        [stiffness].into_iter().chain(mass).try_for_each(|matrix| matrix.check_team(&self.team))?;
        self.modes = None;
        let (mass, block_size) = (mass.map(|mass| &*mass.rows), stiffness.known_block_size());
        let problem =
            Eigenproblem::new(self.team.clone(), &self.settings, &stiffness.rows, mass, block_size)?;
        let modes =
            problem.solve(&|round, error| report(&self.team, self.progress.as_ref(), round, error))?;
        Ok(self.modes.insert(modes).values.len())
    }

    pub(crate) fn modes(&self) -> Result<&Modes> {
        let Some(modes) = &self.modes else { fail!(Usage, "there are no modes: solve first") };
        Ok(modes)
    }

    pub(crate) fn vector(&self, index: usize) -> Result<&[f64]> {
        let vectors = &self.modes()?.vectors;
        let Some(vector) = vectors.get(index) else {
            fail!(Usage, "there are {} modes, counted from 0, so there is no mode {index}", vectors.len());
        };
        Ok(vector)
    }

    pub(crate) fn describe(&self) -> String {
        self.modes.as_ref().map_or("not solved\n".into(), |modes| modes.report.to_string())
    }
}
