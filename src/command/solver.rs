//! The static solvers, on the command's terms.

use std::cell::Cell;

use super::advice::for_command;
use super::arguments::Solve;
use super::files::MatrixFile;
use super::labels::{read_orbits, read_subdomains};
use super::layout::Layout;
use super::progress::Progress;
use crate::advice::Advice;
use crate::api::{self, Hints};
use crate::direct::{Inertia, Loads, Orientation};
use crate::error::{Cause, Watch};
use crate::options::Settings;
use crate::sparse::Asymmetry;
use crate::symsor::Images;
use crate::{Matrix, Result, Team};

/// The residual that is accepted if no tolerance was given, and rounding or a lack of refinement does not allow the
/// default one.
pub(super) const ACCEPTABLE: f64 = 1e-6;

/// What the user's files tell about the model beyond its layout.
pub(super) struct Labels {
    subdomains: Option<Vec<usize>>,
    orbits: Option<Images>,
}

impl Labels {
    pub(super) fn read(
        team: &Team,
        request: &Solve,
        stiffness: &MatrixFile,
        layout: &Layout,
    ) -> Result<Self> {
        Ok(Self {
            subdomains: request
                .subdomains
                .as_deref()
                .map(|path| read_subdomains(team, path, stiffness, layout))
                .transpose()?,
            orbits: request
                .orbits
                .as_deref()
                .map(|path| read_orbits(team, path, stiffness, layout))
                .transpose()?,
        })
    }
}

/// What a solver is, for the report.
pub(super) struct Description {
    /// The method, in a few words.
    pub(super) method: String,
    /// What it lacks to be faster.
    pub(super) advice: Option<&'static str>,
    /// The solver's own account.
    pub(super) details: String,
    /// Where the matrix is not symmetric, so that GMRES solves it.
    pub(super) asymmetry: Option<Asymmetry>,
    /// The direct solver's inertia, and the rows of its null pivots.
    pub(super) pivots: Option<(Inertia, Vec<usize>)>,
}

/// A solver that is set up for its matrix.
pub(super) struct Solver<'a> {
    driver: api::Solver,
    pub(super) matrix: &'a Matrix<'a>,
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        team: &Team,
        settings: Settings,
        matrix: &'a Matrix<'a>,
        layout: &Layout,
        labels: Labels,
    ) -> Result<Self> {
        let (_progress, motions) = (Progress::waiting("setting up"), layout.near_nullspace());
        let hints = Hints {
            coordinates: layout.coordinates(),
            near_nullspace: motions.iter().map(Vec::as_slice).collect(),
            block_size: layout.block_size,
            subdomains: labels.subdomains.as_deref(),
            orbits: labels.orbits,
        };
        let mut driver = api::Solver::new(team, settings);
        driver.set_up(matrix, hints, &mut |_| {})?;
        let solver = Self { driver, matrix };
        if let Some(asymmetry) = solver.driver.asymmetry().filter(|_| solver.is_unrefined()) {
            return Err(asymmetry
                .error("the matrix", "Only refinement solves such a matrix")
                .cure(Advice::Refine));
        }
        Ok(solver)
    }

    /// Whether the solver has been told not to check its solutions.
    pub(super) fn is_unrefined(&self) -> bool {
        self.driver.direct().is_ok_and(|solver| !solver.options.refine)
    }

    /// The relative residual that the solver aims for, unless it solves to rounding, as the other methods do.
    pub(super) fn tolerance(&self) -> Option<f64> {
        self.driver.cgcg().map(|_| self.driver.settings.get("tolerance"))
    }

    pub(super) fn has_given_tolerance(&self) -> bool {
        self.driver.settings.is_given("tolerance")
    }

    /// Solves for `count` loads that follow each other. Only the direct solver takes more than one.
    pub(super) fn solve(&mut self, count: usize, load: &[f64], u: &mut [f64], watch: Watch) -> Result<()> {
        if count > 1 {
            let loads = Loads { count, values: load, orientation: Orientation::Plain };
            return self.driver.direct_mut()?.solve_watched(Some(self.matrix), loads, u, watch).map(drop);
        }
        let last = Cell::new((0, f64::INFINITY));
        let remember = &|iteration, residual| {
            last.set((iteration, residual));
            watch(iteration, residual)
        };
        let Err(error) = self.driver.solve(self.matrix, load, u, remember) else { return Ok(()) };
        let (done, residual) = last.get();
        if error.cause() != Cause::RoundingFloor || self.has_given_tolerance() || residual > ACCEPTABLE {
            return Err(error);
        }
        // The solver's own test, which penalties do not fool, confirms what has been reached.
        self.driver.settings.set("tolerance", &[ACCEPTABLE])?;
        let outcome =
            self.driver.solve(self.matrix, load, u, &|iteration, residual| watch(done + iteration, residual));
        self.driver.settings.unset("tolerance");
        outcome.map(drop)
    }

    pub(super) fn describe(&mut self, layout: &Layout) -> Description {
        let group = self.driver.symsor().ok().and_then(|solver| solver.symmetry_group());
        let factor = self.driver.direct().ok();
        let pivots =
            factor.and_then(|factor| Some((factor.inertia().ok()?, factor.null_pivots().ok()?.to_vec())));
        let (method, advice) = match (self.driver.cgcg(), group) {
            _ if factor.is_some() => ("direct".into(), None),
            (Some(solver), _) if solver.is_direct() => ("cgcg, by a sparse direct solve".into(), None),
            (Some(solver), _) => {
                let would_help =
                    layout.points.is_none() && (solver.lacks_rotations() || layout.unknowns.is_some());
                (
                    "cgcg".into(),
                    would_help.then_some("with --coordinates, structures converge several times faster"),
                )
            }
            (None, Some(group)) => (format!("symsor, with the group {group}"), None),
            (None, None) => {
                let advice = match layout.coordinates() {
                    Some(_) => "there is no symmetry to use, and cgcg is likely to be faster",
                    None => {
                        "symsor finds a symmetry only with --coordinates, and the same unknowns at all nodes"
                    }
                };
                ("symsor, by a sparse direct solve".into(), Some(advice))
            }
        };
        let asymmetry = self.driver.asymmetry();
        let method = if asymmetry.is_some() { format!("{method}, under GMRES") } else { method };
        Description { method, advice, details: self.driver.describe(for_command), asymmetry, pivots }
    }
}
