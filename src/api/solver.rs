//! A solver of K u = f.

use super::settings::Setting;
use super::{Matrix, Progress, report};
use crate::cgcg::{CoarseSpace, Form, Method};
use crate::error::fail;
use crate::symsor::{Inner, Sweep};
use crate::{Result, Team, cgcg, symsor};

enum Kind {
    Cgcg(Box<cgcg::Solver>),
    Symsor(Box<symsor::Solver>),
}

pub(crate) struct Solver {
    pub(crate) team: Team,
    kind: Kind,
    coordinates: Option<(usize, Vec<f64>)>,
    near_nullspace: Vec<Vec<f64>>,
    block_size: Option<usize>,
    pub(crate) progress: Option<Progress>,
    matrix: Option<Matrix>,
    /// Whether a setting has changed since the set-up.
    is_stale: bool,
}

impl Solver {
    pub(crate) fn new(team: &Team, method: &str) -> Result<Self> {
        let kind = if Setting("method", method).choice(&[("cgcg", true), ("symsor", false)])? {
            Kind::Cgcg(Box::new(cgcg::Solver::new(team, cgcg::Options::default())))
        } else {
            Kind::Symsor(Box::new(symsor::Solver::new(team, symsor::Options::default())))
        };
        let (team, near_nullspace) = (team.clone(), Vec::new());
        Ok(Self {
            team,
            kind,
            coordinates: None,
            near_nullspace,
            block_size: None,
            progress: None,
            matrix: None,
            is_stale: true,
        })
    }

    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        let setting = Setting(name, value);
        match (&mut self.kind, name) {
            (_, "block_size") => self.block_size = Some(setting.count()?),
            (Kind::Cgcg(solver), _) => set_cgcg(&mut solver.options, setting)?,
            (Kind::Symsor(solver), _) => set_symsor(&mut solver.options, setting)?,
        }
        self.is_stale |= !matches!(name, "tolerance" | "max_iterations");
        Ok(())
    }

    pub(crate) fn set_coordinates(&mut self, dimension: usize, coordinates: &[f64]) -> Result<()> {
        if !(1..=3).contains(&dimension) {
            fail!(Usage, "coordinates have 1, 2 or 3 dimensions, not {dimension}");
        }
        (self.coordinates, self.is_stale) = (Some((dimension, coordinates.to_vec())), true);
        Ok(())
    }

    pub(crate) fn add_near_nullspace(&mut self, vector: &[f64]) {
        self.near_nullspace.push(vector.to_vec());
        self.is_stale = true;
    }

    pub(crate) fn set_up(&mut self, matrix: &Matrix) -> Result<()> {
        matrix.check_team(&self.team)?;
        self.matrix = None;
        let coordinates = self.coordinates.as_ref().map(|(dimension, values)| (*dimension, &values[..]));
        let block_size = self.block_size.or(matrix.known_block_size());
        match &mut self.kind {
            Kind::Cgcg(solver) => {
                let near_nullspace = self.near_nullspace.iter().map(Vec::as_slice).collect();
                solver.set_up(
                    &matrix.rows,
                    &cgcg::Hints { near_nullspace, coordinates, block_size, subdomains: None },
                )?;
            }
            Kind::Symsor(solver) => {
                solver.options.block_size = block_size;
                solver.set_up(&matrix.rows, coordinates)?;
            }
        }
        (self.matrix, self.is_stale) = (Some(matrix.clone()), false);
        Ok(())
    }

    /// Returns the iterations. `solution` holds the guess, and changes only on success.
    pub(crate) fn solve(&mut self, load: &[f64], solution: &mut [f64]) -> Result<usize> {
        let Some(matrix) = self.matrix.clone() else {
            fail!(Usage, "the solver has not been set up for a matrix")
        };
        self.team.check_lengths(matrix.rows.local_rows(), &[load.len(), solution.len()])?;
        if self.team.any(self.is_stale) {
            // The matrix stays, so that the caller can mend a setting and try again.
            self.set_up(&matrix)
                .inspect_err(|_| (self.matrix, self.is_stale) = (Some(matrix.clone()), true))?;
        }
        let (rows, mut x) = (&matrix.rows, solution.to_vec());
        let watch = &|iteration, error| report(&self.team, self.progress.as_ref(), iteration, error);
        let iterations = match &mut self.kind {
            Kind::Cgcg(solver) => solver.solve_watched(rows, load, &mut x, watch)?.iterations,
            Kind::Symsor(solver) => solver.solve_watched(rows, load, &mut x, watch)?,
        };
        solution.copy_from_slice(&x);
        Ok(iterations)
    }

    pub(crate) fn describe(&self) -> String {
        match &self.kind {
            Kind::Cgcg(solver) => solver.to_string(),
            Kind::Symsor(solver) => solver.to_string(),
        }
    }
}

fn set_cgcg(options: &mut cgcg::Options, setting: Setting) -> Result<()> {
    match setting.0 {
        "tolerance" => options.tolerance = setting.positive()?,
        "max_iterations" => options.max_iterations = setting.count()?,
        "subdomain_size" => options.subdomain_size = Some(setting.count()?),
        "form" => {
            options.form = setting.choice(&[
                ("cycle", Form::Cycle),
                ("projection", Form::Projection),
                ("paper", Form::Paper),
            ])?
        }
        "coarse_space" => {
            options.coarse_space =
                setting.choice(&[("rigid", CoarseSpace::Rigid), ("affine", CoarseSpace::Affine)])?
        }
        "method" => {
            options.method = setting.choice(&[
                ("auto", Method::Auto),
                ("iterative", Method::Iterative),
                ("point", Method::Point),
                ("patches", Method::Patches),
                ("direct", Method::Direct),
            ])?;
        }
        _ => setting.unknown(
            "cgcg",
            "tolerance, max_iterations, block_size, method, form, coarse_space and subdomain_size",
        )?,
    }
    Ok(())
}

fn set_symsor(options: &mut symsor::Options, setting: Setting) -> Result<()> {
    match setting.0 {
        "order" => options.order = Some(setting.count()?),
        "mirror" => options.mirror = Some(setting.flag()?),
        "axis" => options.axis = Some(setting.reals()?),
        "local" => options.local = Some(setting.flag()?),
        "sweep" => {
            options.sweep = setting.choice(&[("symmetric", Sweep::Symmetric), ("forward", Sweep::Forward)])?
        }
        "its" => options.sweeps = setting.count()?,
        "omega" => options.omega = Some(setting.positive()?),
        "inner_its" => options.inner = Inner::Sor(setting.count()?),
        _ => setting
            .unknown("symsor", "block_size, order, mirror, axis, local, sweep, its, omega and inner_its")?,
    }
    Ok(())
}
