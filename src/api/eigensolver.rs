//! A solver of K x = λ M x, which keeps its modes.

use super::settings::Setting;
use super::{Matrix, Progress, report};
use crate::error::fail;
use crate::mlms::{self, Accuracy, Modes, Options, Wanted};
use crate::{Result, Team};

pub(crate) struct Eigensolver {
    pub(crate) team: Team,
    options: Options,
    pub(crate) progress: Option<Progress>,
    modes: Option<Modes>,
}

impl Eigensolver {
    pub(crate) fn new(team: &Team) -> Self {
        Self { team: team.clone(), options: Options::new(Wanted::Lowest(10)), progress: None, modes: None }
    }

    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let (setting, options) = (Setting(name, value), &mut self.options);
        match name {
            "count" => options.wanted = Wanted::Lowest(setting.count()?),
            "max_frequency" => options.wanted = Wanted::up_to_frequency(setting.real()?),
            "interval" => options.wanted = setting.reals().map(|[low, high]| Wanted::Between(low, high))?,
            "tolerance" => options.accuracy = Accuracy::Residual(setting.positive()?),
            "frequency_error" => options.accuracy = Accuracy::Frequency(setting.positive()?),
            "sturm_check" => options.sturm_check = Some(setting.flag()?),
            "drop_decoupled" => options.drop_decoupled = setting.flag()?,
            "max_iterations" => options.max_iterations = setting.count()?,
            "memory_limit" => options.memory_limit = Some(setting.count()?.saturating_mul(1_000_000)),
            "block_size" => options.block_size = Some(setting.count()?),
            "leaf_size" => options.leaf_size = Some(setting.count()?),
            "levels" => options.levels = Some(setting.count()?),
            "cutoff_ratio" => options.cutoff_ratio = Some(setting.positive()?),
            "min_modes" => options.min_modes = setting.count()?,
            "max_modes" => options.max_modes = Some(setting.count()?),
            _ => setting.unknown(
                "mlms",
                "count, max_frequency, interval, tolerance, frequency_error, sturm_check, drop_decoupled, \
                 max_iterations, memory_limit, block_size, leaf_size, levels, cutoff_ratio, min_modes and max_modes",
            )?,
        }
        Ok(())
    }

    /// Returns the number of modes.
    pub(crate) fn solve(&mut self, stiffness: &Matrix, mass: Option<&Matrix>) -> Result<usize> {
        [stiffness].into_iter().chain(mass).try_for_each(|matrix| matrix.check_team(&self.team))?;
        self.modes = None;
        let options = Options {
            block_size: self.options.block_size.or(stiffness.known_block_size()),
            ..self.options.clone()
        };
        let watch = &|iteration, error| report(&self.team, self.progress.as_ref(), iteration, error);
        let modes =
            mlms::solve_watched(&self.team, &stiffness.rows, mass.map(|mass| &*mass.rows), &options, watch)?;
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
