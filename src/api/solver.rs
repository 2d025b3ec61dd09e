//! A solver of K u = f.

use super::settings::Setting;
use super::{Matrix, Progress, report};
use crate::cgcg::host::solve_plainly;
use crate::cgcg::{CoarseSpace, Form, Method};
use crate::error::fail;
use crate::symsor::{Inner, Sweep};
use crate::{Result, Team, cgcg, symsor};

enum Kind {
    Cgcg(Box<cgcg::Solver>, cgcg::Options),
    Symsor(Box<symsor::Solver>, symsor::Options),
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
            Kind::Cgcg(Box::new(cgcg::Solver::new(team, cgcg::Options::default())), cgcg::Options::default())
        } else {
            Kind::Symsor(
                Box::new(symsor::Solver::new(team, symsor::Options::default())),
                symsor::Options::default(),
            )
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
            (Kind::Cgcg(_, options), _) => set_cgcg(options, setting)?,
            (Kind::Symsor(_, options), _) => set_symsor(options, setting)?,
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
            Kind::Cgcg(solver, options) => {
                let near_nullspace = self.near_nullspace.iter().map(Vec::as_slice).collect();
                solver.options = options.clone();
                solver.set_up(
                    &matrix.rows,
                    &cgcg::Hints { near_nullspace, coordinates, block_size, subdomains: None },
                )?;
            }
            Kind::Symsor(solver, options) => {
                solver.options = symsor::Options { block_size, ..options.clone() };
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
            self.set_up(&matrix)?;
        }
        let (team, halo, mut x) = (&self.team, matrix.rows.halo(&self.team), solution.to_vec());
        let multiply = &|x: &[f64], y: &mut [f64]| matrix.rows.multiply(team, &halo, x, y);
        let watch = &|iteration: usize, error: f64| report(team, self.progress.as_ref(), iteration, error);
        let iterations = match &mut self.kind {
            Kind::Cgcg(solver, options) => {
                let terms = (options.tolerance, options.max_iterations, watch as _);
                let iterate = |host: &mut dyn cgcg::host::Host, request, x: &mut [f64]| {
                    solver.iterate(host, request, load, x)
                };
                solve_plainly(team, (multiply, Some(&matrix.rows)), terms, load, &mut x, iterate)?.iterations
            }
            Kind::Symsor(solver, _) => {
                let multiply = &mut |x: &[f64], y: &mut [f64]| {
                    multiply(x, y);
                    Ok(())
                };
                solver.solve_with(multiply, watch, load, &mut x)?
            }
        };
        solution.copy_from_slice(&x);
        Ok(iterations)
    }

    pub(crate) fn describe(&self) -> String {
        match &self.kind {
            Kind::Cgcg(solver, _) => solver.to_string(),
            Kind::Symsor(solver, _) => solver.to_string(),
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
