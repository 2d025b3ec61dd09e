//! The functions that callers see.

use super::buckling::factor_stiffness;
use super::host::{Host, Progress, spread_columns};
use super::job::{Outcome, Shortfall};
use super::multipliers::ReducedPencil;
use super::pencil::Pencil;
use super::spill::Spill;
use super::sturm::CountPoint;
use super::{Options, Report, Wanted, phases};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch, error, fail};
use crate::sparse::{Matrix, Panel};

/// The modes that were asked for, lowest first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modes {
    /// The eigenvalues λ = ω², or the load factors of a buckling problem.
    pub values: Vec<f64>,
    /// Each mode's error, in the test of the [`Accuracy`](super::Accuracy) that it passed. For unrefined
    /// modes it is the estimated frequency error.
    pub errors: Vec<f64>,
    /// This rank's rows of the M-orthonormal vectors, or the rows that were chosen. In buckling, G stands for M.
    pub vectors: Vec<Vec<f64>>,
    /// What the solver did.
    pub report: Report,
}

/// Solves `stiffness` · x = λ `mass` · x for symmetric matrices; `mass` is positive semidefinite, or
/// the identity if absent. With [`Options::buckling`], `stiffness` is positive definite and `mass` may be indefinite.
/// `stiffness` may also have Lagrange multipliers, whose rows of `mass` are zero. Collective.
///
/// # Errors
/// If the pencil is not of that kind, the work does not fit in memory, or the accuracy is not reached.
pub fn solve(team: &Team, stiffness: &Matrix, mass: Option<&Matrix>, options: &Options) -> Result<Modes> {
    solve_watched(team, stiffness, mass, options, UNWATCHED)
}

/// Like [`solve`], but calls `watch` after each round with the round's number and its largest error.
pub(crate) fn solve_watched(
    team: &Team,
    stiffness: &Matrix,
    mass: Option<&Matrix>,
    options: &Options,
    watch: Watch,
) -> Result<Modes> {
    let mut host = Collector { vectors: Vec::new(), watch };
    let Outcome { values, errors, report, shortfall } = solve_for(&mut host, team, stiffness, mass, options)?;
    match shortfall {
        None => Ok(Modes { values, errors, vectors: host.vectors, report }),
        Some(Shortfall::Failed(failure)) => Err(failure),
        Some(_) => {
            let (count, rounds) = (values.len(), options.max_iterations);
            Err(error!(NoConvergence, "only {count} modes converged in {rounds} rounds")
                .cure(Advice::MoreIterations))
        }
    }
}

/// The Sturm count: how many eigenvalues of the pencil lie below `value`, from the inertia of
/// K − value · M. Collective.
///
/// # Errors
/// As for [`solve`].
pub fn count_below(team: &Team, stiffness: &Matrix, mass: Option<&Matrix>, value: f64) -> Result<usize> {
    count_with(team, stiffness, mass, value, &Options::new(Wanted::Lowest(1))).map(|(count, _)| count)
}

/// Like [`count_below`], but follows the `options` that change the pencil, and reports on its decoupled rows.
pub(crate) fn count_with(
    team: &Team,
    stiffness: &Matrix,
    mass: Option<&Matrix>,
    value: f64,
    options: &Options,
) -> Result<(usize, Report)> {
    if value.is_nan() {
        fail!(Usage, "the value to count below is NaN");
    }
    let count = |stiffness: &Matrix, mass: Option<&Matrix>, options: &Options| {
        let mut report = Report::default();
        let mut pencil = Pencil::new(team, stiffness, mass, options, &mut report)?;
        if options.buckling {
            factor_stiffness(team, &pencil)?;
        } else {
            pencil.require_semidefinite_mass(team, pencil.mass.probe(team))?;
        }
        Ok((pencil.count_below(team, CountPoint::at(value)), report))
    };
    match ReducedPencil::new(team, stiffness, mass, options)? {
        Some(pencil) => pencil.count(count),
        None => count(stiffness, mass, options),
    }
}

/// The host of [`solve_watched`], which collects the vectors in memory.
struct Collector<'a> {
    vectors: Vec<Vec<f64>>,
    watch: Watch<'a>,
}

impl Host for Collector<'_> {
    fn monitor(&mut self, progress: &Progress) -> Result<bool> {
        (self.watch)(progress.iteration, progress.errors.iter().copied().fold(0.0, f64::max)).map(|()| true)
    }

    fn reserve(&mut self, count: usize) -> Result<()> {
        self.vectors = vec![Vec::new(); count];
        Ok(())
    }

    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()> {
        let columns = &mut self.vectors[first..][..vectors.width];
        columns.fill(vec![0.0; vectors.rows()]);
        spread_columns(vectors, &mut columns.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
        Ok(())
    }
}

/// Like [`solve`], but under the control of `host`, which also receives the vectors.
pub(crate) fn solve_for(
    host: &mut dyn Host,
    team: &Team,
    stiffness: &Matrix,
    mass: Option<&Matrix>,
    options: &Options,
) -> Result<Outcome> {
    let solve = |host: &mut dyn Host, stiffness: &Matrix, mass: Option<&Matrix>, options: &Options| {
        let mut spill = Spill::new(team, host);
        let mut outcome = phases::run(&mut spill, team, stiffness, mass, options)?;
        outcome.report.spilled = spill.is_enabled();
        spill.deliver().map(|()| outcome)
    };
    match ReducedPencil::new(team, stiffness, mass, options)? {
        Some(pencil) => pencil.solve(host, solve),
        None => solve(host, stiffness, mass, options),
    }
}
