//! The solver as its callers see it.

use super::host::{Ending, Host, Phase, Request, solve_plainly};
use super::iteration::Iteration;
use super::level::{Level, Plan, Problem};
use super::motions::{Model, Source};
use super::subdomains::Partition;
use super::system::Combination;
use super::{Form, Hints, Options};
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::memory::Aligned;
use crate::sparse::Restraints;
use crate::sparse::{Asymmetry, Matrix, Survey};

/// Sets the default size of subdomains. Smaller ones save iterations and cost coarse work; from
/// half to twice this, the sum of the two changes little.
const ROWS_A_COARSE_UNKNOWN: usize = 20;

/// How a solve went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The steps of conjugate gradients.
    pub iterations: usize,
    /// ‖f − K u‖ before each step and after the last. The last is the true residual.
    pub residuals: Vec<f64>,
}

/// Coarse-grid conjugate gradients. Its methods are collective, and it prints as a description of
/// what it set up.
pub struct Solver {
    pub(super) team: Team,
    pub(super) options: Options,
    pub(super) ready: Option<Ready>,
    /// How many set-ups there were that analysed a pattern, and how many in all.
    pub(super) set_ups: (usize, usize),
}

/// What a set-up leaves.
pub(super) struct Ready {
    pub(super) level: Level,
    pub(super) restraints: Restraints,
    pub(super) asymmetry: Option<Asymmetry>,
    pub(super) source: Source,
    pub(super) inferred_nodes: bool,
    pub(super) summary: super::view::Summary,
    /// For applications as a preconditioner.
    work: Option<[Aligned; 2]>,
}

impl Solver {
    /// A solver that is yet to be set up.
    pub fn new(team: &Team, options: Options) -> Self {
        Self { team: team.clone(), options, ready: None, set_ups: (0, 0) }
    }

    /// Prepares for `matrix`. If its pattern is that of the previous call, the partition and the
    /// symbolic factorisation are kept.
    ///
    /// # Errors
    /// If the hints do not fit the matrix, or the matrix shows that it is not positive semidefinite.
    pub fn set_up(&mut self, matrix: &Matrix, hints: &Hints) -> Result<()> {
        self.set_up_in_phases(matrix, hints, &mut |_| {})
    }

    /// [`Self::set_up`], which announces its phases.
    pub(crate) fn set_up_in_phases(
        &mut self,
        matrix: &Matrix,
        hints: &Hints,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        let team = &self.team;
        let previous = self.ready.take().map(|ready| ready.level.plan());
        if self.options.subdomain_size == Some(0) {
            fail!(Usage, "a subdomain needs at least one node");
        }
        let survey = Survey::of(team, matrix)?;
        let Model { nodes, motions, source, inferred_nodes } =
            Model::new(team, matrix, hints, self.options.coarse_space)?;
        let size = self
            .options
            .subdomain_size
            .unwrap_or(ROWS_A_COARSE_UNKNOWN * motions.rank(team).max(1) / nodes.width);
        let partition = hints.subdomains.map_or(Partition::Grown(size), Partition::Given);
        let overlap = self.options.form == Form::Paper;
        let problem = Problem {
            matrix,
            survey: &survey,
            nodes: &nodes,
            motions: &motions,
            partition,
            overlap,
            exact_coarse: self.options.form != Form::Cycle,
            budget: team.total(matrix.local_entries()),
        };
        let plan = Plan::new(team, &problem, previous, || {
            announce(Phase::Symbolic);
            self.set_ups.0 += 1;
        });
        announce(Phase::Numeric);
        self.set_ups.1 += 1;
        let (level, asymmetry) = Level::new(team, &problem, plan)?;
        if level.coarse.direct().indefinite_row.is_some() && asymmetry.is_none() {
            fail!(
                Input,
                "the matrix is not positive definite: a motion of its subdomains has negative energy. Look \
                 for a negative stiffness or a load beyond buckling, or use an indefinite solver"
            );
        }
        let (restraints, summary) =
            (Restraints::new(team, &survey, matrix.first), super::view::Summary::new(team, &level));
        self.ready =
            Some(Ready { level, restraints, asymmetry, source, inferred_nodes, summary, work: None });
        Ok(())
    }

    /// Solves `matrix` · `solution` = `load`, from the guess in `solution`. `matrix` is the one that
    /// was set up, and confirms the answer.
    ///
    /// # Errors
    /// If the system has no solution that the method can find, or the tolerance is not reached.
    pub fn solve(&mut self, matrix: &Matrix, load: &[f64], solution: &mut [f64]) -> Result<Report> {
        let (team, Options { tolerance, max_iterations, .. }) = (self.team.clone(), self.options.clone());
        self.check_lengths(&[matrix.local_rows(), load.len(), solution.len()])?;
        let halo = matrix.halo(&team);
        let multiply = &|x: &[f64], y: &mut [f64]| matrix.multiply(&team, &halo, x, y);
        solve_plainly(&team, multiply, (tolerance, max_iterations), load, solution, |host, request, x| {
            self.iterate(host, request, load, x)
        })
    }

    /// `correction` = M `residual`, where M ≈ K⁻¹ is symmetric and positive definite.
    ///
    /// # Errors
    /// If the solver is not set up, or a length is not the number of local rows.
    pub fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.check_lengths(&[residual.len(), correction.len()])?;
        self.apply(residual, correction)
    }

    /// [`Self::precondition`] for a caller that vouches for the lengths.
    pub(crate) fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let Ready { level, work, .. } = ready(&mut self.ready)?;
        let [r, z] = work.get_or_insert_with(|| std::array::from_fn(|_| level.matrix.pattern.vector()));
        level.matrix.pattern.import(&self.team, residual, r);
        Combination::symmetric(&self.team, level, self.options.form).apply(None, r, z)?;
        level.matrix.pattern.export(&self.team, z, correction);
        Ok(())
    }

    /// Iterates under the control of `host`.
    pub(crate) fn iterate(
        &mut self,
        host: &mut dyn Host,
        request: Request,
        load: &[f64],
        x: &mut [f64],
    ) -> Result<Ending> {
        let Ready { level, restraints, asymmetry, .. } = ready(&mut self.ready)?;
        asymmetry.map_or(Ok(()), |asymmetry| Err(asymmetry.objection()))?;
        let mut system = Combination::for_request(&self.team, level, self.options.form, request, restraints);
        Iteration::new(&self.team, (&mut system, restraints), (host, request), load, x).run()
    }

    fn check_lengths(&mut self, lengths: &[usize]) -> Result<()> {
        self.team.check_lengths(ready(&mut self.ready)?.level.matrix.pattern.slots.len(), lengths)
    }
}

/// What only a host such as PETSc needs.
#[cfg(feature = "petsc")]
impl Solver {
    /// Takes effect at the next set-up.
    pub(crate) fn reconfigure(&mut self, options: Options, threads: usize) {
        let team = self.team.with_threads(threads);
        if team.threads.count() != self.team.threads.count() {
            self.ready = None;
        }
        (self.team, self.options) = (team, options);
    }

    pub(crate) fn guard(&mut self) -> Result<crate::sparse::Guard<'_>> {
        let Ready { level, restraints, asymmetry, .. } = ready(&mut self.ready)?;
        let (objection, is_floating) =
            (asymmetry.map(Asymmetry::objection), level.coarse.direct().null_motions > 0);
        Ok(crate::sparse::Guard { team: &self.team, restraints, objection, is_floating })
    }
}

fn ready(ready: &mut Option<Ready>) -> Result<&mut Ready> {
    let Some(ready) = ready else { fail!(Usage, "the solver has not been set up for a matrix") };
    Ok(ready)
}
