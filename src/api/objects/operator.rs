//! A matrix-free operator, which is defined step by step and then set up.

use super::{Matrix, Progress, indices, report};
use crate::api::build_operator;
use crate::error::fail;
use crate::options::Settings;
use crate::pfem::{self, COEFFICIENTS, Definition, Variation, Varying};
use crate::{Result, Team};

pub(crate) struct Operator {
    pub(crate) team: Team,
    settings: Settings,
    variation: Variation,
    pub(crate) progress: Option<Progress>,
    built: Option<pfem::Operator>,
    solver: Option<pfem::Solver>,
}

impl Operator {
    pub(crate) fn new(team: &Team) -> Self {
        let (settings, variation) = (Settings::new(&pfem::TABLE), Variation::default());
        Self { team: team.clone(), settings, variation, progress: None, built: None, solver: None }
    }

    /// What varies over the grid, which then needs another set-up.
    fn vary(&mut self) -> &mut Variation {
        (self.built, self.solver) = (None, None);
        &mut self.variation
    }

    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let before = self.settings.clone();
        self.settings.set_text(name, value)?;
        if let Some(at) = COEFFICIENTS.iter().position(|&coefficient| coefficient == name) {
            self.vary().functions[at] = None;
        } else if !self.settings.shares_set_up(&before) {
            (self.built, self.solver) = (None, None);
        }
        Ok(())
    }

    pub(crate) fn set_coefficient(&mut self, name: &str, function: Varying) -> Result<()> {
        let Some(at) = COEFFICIENTS.iter().position(|known| known.eq_ignore_ascii_case(name.trim())) else {
            fail!(Usage, "the coefficient must be {}, not '{name}'", COEFFICIENTS.join(" or "));
        };
        self.vary().functions[at] = Some(function);
        Ok(())
    }

    pub(crate) fn set_cell_degrees(&mut self, degrees: &[i32]) -> Result<()> {
        let degrees = indices("a cell's degree", degrees)?;
        self.vary().cell_degrees = Some(degrees);
        Ok(())
    }

    /// Returns the number of local rows.
    pub(crate) fn set_up(&mut self) -> Result<usize> {
        let built = build_operator(self.team.clone(), &self.settings, &self.variation)?;
        self.solver = None;
        Ok(self.built.insert(built).space().local_rows())
    }

    pub(crate) fn built(&self) -> Result<&pfem::Operator> {
        built(&self.built)
    }

    pub(crate) fn assemble(&self) -> Result<Matrix> {
        Ok(Matrix::new(&self.team, self.built()?.assemble()?, self.built()?.space().components()))
    }

    /// Returns the iterations. `solution` holds the guess, and changes only on success.
    pub(crate) fn solve(&mut self, load: &[f64], solution: &mut [f64]) -> Result<usize> {
        self.settings.check_agreement(&self.team)?;
        let (operator, mut x) = (built(&self.built)?, solution.to_vec());
        let solver = match &mut self.solver {
            Some(solver) => solver,
            none => none.insert(pfem::Solver::new(operator)?),
        };
        let watch = &|iteration, error| report(&self.team, self.progress.as_ref(), iteration, error);
        let tolerance = Definition::from_settings(&self.settings).tolerance;
        let iterations = solver.solve_watched(operator, load, &mut x, tolerance, watch)?.iterations;
        solution.copy_from_slice(&x);
        Ok(iterations)
    }

    pub(crate) fn describe(&self) -> String {
        self.built.as_ref().map_or("not set up\n".into(), ToString::to_string)
    }
}

fn built(operator: &Option<pfem::Operator>) -> Result<&pfem::Operator> {
    let Some(operator) = operator else {
        fail!(Usage, "the operator has not been set up since it was last changed")
    };
    Ok(operator)
}
