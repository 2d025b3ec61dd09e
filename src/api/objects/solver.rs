//! A solver of K u = f, which keeps its matrix and its hints.

use super::{Matrix, Progress, indices, report};
use crate::advice::Advice;
use crate::api::{self, Hints};
use crate::error::fail;
use crate::options::{Settings, Table};
use crate::symsor::Images;
use crate::{Result, Team, cgcg, direct, symsor};

pub(crate) struct Solver {
    pub(crate) team: Team,
    driver: api::Solver,
    coordinates: Option<(usize, Vec<f64>)>,
    near_nullspace: Vec<Vec<f64>>,
    subdomains: Option<Vec<usize>>,
    orbits: Option<Images>,
    pub(crate) progress: Option<Progress>,
    matrix: Option<Matrix>,
    /// The settings of the last set-up, unless that failed or a hint has changed since.
    set_up_with: Option<Settings>,
}

impl Solver {
    pub(crate) fn new(team: &Team, method: &str) -> Result<Self> {
        Ok(Self {
            team: team.clone(),
            driver: api::Solver::new(team, api::settings_for(method, &api::Solver::TABLES)?),
            coordinates: None,
            near_nullspace: Vec::new(),
            subdomains: None,
            orbits: None,
            progress: None,
            matrix: None,
            set_up_with: None,
        })
    }

    pub(crate) fn set_option(&mut self, name: &str, value: &str) -> Result<()> {
        self.driver.settings.set_text(name, value)
    }

    pub(crate) fn set_coordinates(&mut self, dimension: usize, coordinates: &[f64]) -> Result<()> {
        if !(1..=3).contains(&dimension) {
            fail!(Usage, "coordinates have 1, 2 or 3 dimensions, not {dimension}");
        }
        (self.coordinates, self.set_up_with) = (Some((dimension, coordinates.to_vec())), None);
        Ok(())
    }

    pub(crate) fn add_near_nullspace(&mut self, vector: &[f64]) {
        self.near_nullspace.push(vector.to_vec());
        self.set_up_with = None;
    }

    /// No labels on any rank leave the choice to the solver again.
    pub(crate) fn set_subdomains(&mut self, labels: &[i64]) -> Result<()> {
        self.require_method(&cgcg::TABLE, "subdomains")?;
        let labels = self.team.agree(indices("a subdomain's label", labels))?;
        (self.subdomains, self.set_up_with) = (Some(labels).filter(|labels| !labels.is_empty()), None);
        Ok(())
    }

    /// `mirrored` is empty if there are no mirrors. No nodes on any rank leave the orbits to the solver again.
    pub(crate) fn set_orbits(&mut self, rotated: &[i64], mirrored: &[i64]) -> Result<()> {
        self.require_method(&symsor::TABLE, "orbits")?;
        let [rotation, mirror] =
            [rotated, mirrored].map(|nodes| self.team.agree(indices("a node's image", nodes)));
        let images = Images { rotation: rotation?, mirror: Some(mirror?).filter(|nodes| !nodes.is_empty()) };
        (self.orbits, self.set_up_with) = (Some(images).filter(|images| !images.rotation.is_empty()), None);
        Ok(())
    }

    fn require_method(&self, table: &Table, hint: &str) -> Result<()> {
        let (needed, method) = (table.method, self.driver.settings.table.method);
        if method != needed {
            fail!(Usage, "{hint} are for {needed}, but this solver is {method}");
        }
        Ok(())
    }

    pub(crate) fn set_up(&mut self, matrix: &Matrix) -> Result<()> {
        matrix.check_team(&self.team)?;
        (self.matrix, self.set_up_with) = (None, None);
        let hints = Hints {
            coordinates: self.coordinates.as_ref().map(|(dimension, values)| (*dimension, &values[..])),
            near_nullspace: self.near_nullspace.iter().map(Vec::as_slice).collect(),
            block_size: matrix.known_block_size(),
            subdomains: self.subdomains.as_deref(),
            orbits: self.orbits.clone(),
        };
        self.driver.set_up(&matrix.rows, hints, &mut |_| {})?;
        (self.matrix, self.set_up_with) = (Some(matrix.clone()), Some(self.driver.settings.clone()));
        Ok(())
    }

    /// Returns the number of iterations. `solution` holds the guess, and changes only on success.
    pub(crate) fn solve(&mut self, load: &[f64], solution: &mut [f64]) -> Result<usize> {
        let Some(matrix) = self.matrix.clone() else {
            fail!(Usage, "the solver has not been set up for a matrix")
        };
        self.team.check_lengths(matrix.rows.local_rows(), &[load.len(), solution.len()])?;
        let is_current =
            self.set_up_with.as_ref().is_some_and(|old| old.shares_set_up(&self.driver.settings));
        if self.team.any(!is_current) {
            // The matrix stays, so that the caller can mend a setting and try again.
            self.set_up(&matrix).inspect_err(|_| self.matrix = Some(matrix.clone()))?;
        }
        let mut x = solution.to_vec();
        let watch = &|iteration, error| report(&self.team, self.progress.as_ref(), iteration, error);
        let iterations = self.driver.solve(&matrix.rows, load, &mut x, watch)?;
        solution.copy_from_slice(&x);
        Ok(iterations)
    }

    /// The factor of the last set-up, for its inertia and its null pivots.
    pub(crate) fn factor(&self) -> Result<&direct::Solver> {
        self.driver.direct()
    }

    pub(crate) fn describe(&self) -> String {
        self.driver.describe(Advice::plainly)
    }
}
