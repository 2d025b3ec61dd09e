//! The course of a solve, and the functions that callers see.

use super::block::Block;
use super::subspace::Subspace;
use super::host::{Host, Phase, Progress, spread_columns};
use super::job::{Job, Outcome, Shortfall};
use super::modal::ModalSpace;
use super::pencil::Pencil;
use super::plan::Plan;
use super::refine::refine;
use super::selection::Selection;
use super::shifted_factor::Shifted;
use super::shift_strategy::for_synthesis;
use super::spill::Spill;
use super::stream::{step_implicitly, stream};
use super::sturm::Bound;
use super::synthesis::{Effort, synthesise};
use super::{Accuracy, Options, Report, Wanted};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch, error, fail};
use crate::sparse::{Matrix, Panel};

/// The modes that were asked for, lowest first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modes {
    /// The eigenvalues λ = ω².
    pub values: Vec<f64>,
    /// Each mode's error in the test of the [`Accuracy`] that it passed; unrefined modes have that of the frequency.
    pub errors: Vec<f64>,
    /// This rank's rows of the M-orthonormal vectors, or the rows that were chosen.
    pub vectors: Vec<Vec<f64>>,
    /// What the solver did.
    pub report: Report,
}

/// Solves `stiffness` · x = λ `mass` · x for symmetric matrices; `mass` is positive semidefinite, or
/// the identity if absent. Collective.
///
/// # Errors
/// If the pencil is not of that kind, the work does not fit in memory, or the accuracy is not reached.
pub fn solve(team: &Team, stiffness: &Matrix, mass: Option<&Matrix>, options: &Options) -> Result<Modes> {
    solve_watched(team, stiffness, mass, options, UNWATCHED)
}

/// [`solve`], which tells `watch` each round and its largest error.
pub(crate) fn solve_watched(
    team: &Team,
    stiffness: &Matrix,
    mass: Option<&Matrix>,
    options: &Options,
    watch: Watch,
) -> Result<Modes> {
    let mut vectors = Vectors(Vec::new(), watch);
    let Outcome { values, errors, report, shortfall } =
        solve_for(&mut vectors, team, stiffness, mass, options)?;
    match shortfall {
        None => Ok(Modes { values, errors, vectors: vectors.0, report }),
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

/// [`count_below`] for the pencil as `options` shape it, with a report of its decoupled rows.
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
    let mut report = Report::default();
    let mut pencil = Pencil::new(team, stiffness, mass, options, &mut report)?;
    Ok((pencil.count_below(team, Bound::at(value)), report))
}

struct Vectors<'a>(Vec<Vec<f64>>, Watch<'a>);

impl Host for Vectors<'_> {
    fn monitor(&mut self, progress: &Progress) -> Result<bool> {
        (self.1)(progress.iteration, progress.errors.iter().copied().fold(0.0, f64::max)).map(|()| true)
    }

    fn reserve(&mut self, count: usize) -> Result<()> {
        self.0 = vec![Vec::new(); count];
        Ok(())
    }

    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()> {
        let columns = &mut self.0[first..][..vectors.width];
        columns.fill(vec![0.0; vectors.rows()]);
        spread_columns(vectors, &mut columns.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
        Ok(())
    }
}

/// [`solve`] under the control of `host`, which also takes the vectors.
pub(crate) fn solve_for(
    host: &mut dyn Host,
    team: &Team,
    stiffness: &Matrix,
    mass: Option<&Matrix>,
    options: &Options,
) -> Result<Outcome> {
    let mut spill = Spill::new(team, host);
    let mut outcome = work(&mut spill, team, stiffness, mass, options)?;
    outcome.report.spilled = spill.is_enabled();
    spill.deliver().map(|()| outcome)
}

fn work(
    host: &mut Spill,
    team: &Team,
    stiffness: &Matrix,
    mass: Option<&Matrix>,
    options: &Options,
) -> Result<Outcome> {
    team.agree(options.check(stiffness.local_rows()))?;
    let mut outcome = Outcome::default();
    host.announce(Phase::Symbolic);
    let mut pencil = Pencil::new(team, stiffness, mass, options, &mut outcome.report)?;
    let output_rows = options.recover_at.as_ref().map_or(stiffness.local_rows(), Vec::len);
    if !matches!(options.wanted, Wanted::Lowest(_)) {
        Plan::new(team, &pencil, options, 1).check_memory(team, &pencil, options, output_rows, false)?;
        host.announce(Phase::Sturm);
    }
    let selection = &Selection::new(team, &mut pencil, options);
    (outcome.report.sturm_count, outcome.report.sturm_agrees) = (selection.known, selection.count == 0);
    if selection.count == 0 {
        outcome.report.all_finite = Some(0).filter(|_| pencil.massive_rows == 0);
        return host.reserve(0).map(|()| outcome);
    }
    let plan = &Plan::new(team, &pencil, options, selection.count);
    let streams = plan.streams && selection.null_space.is_none();
    outcome.report.memory_estimate = make_room(team, host, (&pencil, plan), options, output_rows, !streams)?;
    outcome.report.iterations = 1;

    host.announce(Phase::Condense);
    if let Some(null_space) = selection.null_space {
        // The substructures would yield nothing but zero modes, so the refinement starts from random vectors.
        let shifted = Shifted::first(team, &mut pencil, null_space.shift)?;
        let (pencil, floor) = (shifted.pencil, shifted.least_theta());
        pencil.finite_count(team);
        outcome.report.describe_factor(&shifted);
        outcome.report.skipped_zeros = null_space.dimension;
        host.announce(Phase::Refine);
        let empty = Subspace::new(Block::empty(pencil.rows(), plan.panel_width), Vec::new(), floor);
        refine(Job { team, host, options, pencil, plan, selection, outcome: &mut outcome }, shifted, empty)?;
        return Ok(outcome);
    }
    let (shifted, space) = for_synthesis(team, &mut pencil, plan)?;
    let pencil = shifted.pencil;
    host.announce(Phase::Synthesise);
    let mut modal = modal_pairs(team, &space, plan, options.accuracy)?;
    outcome.report.describe_factor(&shifted);
    outcome.report = Report {
        levels: space.levels(),
        substructures: plan.substructures.tree.fronts.len(),
        modal_size: team.total(space.rows()),
        cutoff_ratio: plan.cutoff_ratio,
        block_size: modal.values.len(),
        ..outcome.report
    };

    host.announce(Phase::Refine);
    let stepped = streams && options.accuracy != Accuracy::Unrefined;
    if stepped {
        step_implicitly(team, &shifted, &space, &mut modal)?;
        outcome.report.iterations += 1;
    }
    let recover = |modal: &Panel| {
        let y = space.expand(&team.threads, modal);
        shifted.displacements(team, if stepped { shifted.standard(team, y) } else { y })
    };
    if streams {
        let job = &mut Job { team, host, options, pencil, plan, selection, outcome: &mut outcome };
        if stream(job, &shifted, &modal, &recover)? {
            return Ok(outcome);
        }
        // The factor and the modal space have their memory by now; only a stored block is still to come.
        host.reserve(0)?;
        let vectors = if host.is_enabled() { 0 } else { output_rows * plan.count };
        if options.memory_limit.is_some() || !team.has_room(8 * (pencil.rows() * plan.block + vectors)) {
            outcome.report.memory_estimate =
                make_room(team, host, (pencil, plan), options, output_rows, true)?;
        }
    }
    let mut block = Block::empty(pencil.rows(), plan.panel_width);
    block.panels = modal.block.panels.into_iter().map(|panel| recover(&panel)).collect();
    drop(space);
    let start = Subspace::new(block, modal.values, modal.floor);
    refine(Job { team, host, options, pencil, plan, selection, outcome: &mut outcome }, shifted, start)?;
    Ok(outcome)
}

/// The bytes that the work needs, with or without a `stored` block. If the vectors do not fit beside it, they
/// are sent to a file. Collective.
fn make_room(
    team: &Team,
    host: &mut Spill,
    (pencil, plan): (&Pencil, &Plan),
    options: &Options,
    output_rows: usize,
    stored: bool,
) -> Result<usize> {
    plan.check_memory(team, pencil, options, output_rows, stored).or_else(|refusal| {
        let needed = plan.memory_apart(team, pencil, options, output_rows, stored).ok_or(refusal)?;
        host.enable(8 * output_rows * plan.count).map(|()| needed)
    })
}

/// The synthesis, and unless that is all that was asked for, an iteration in the modal space, which
/// cheaply wins back what the truncation between levels lost.
fn modal_pairs(team: &Team, space: &ModalSpace, plan: &Plan, accuracy: Accuracy) -> Result<Subspace> {
    let (exact, panel_width) = (accuracy == Accuracy::Unrefined, plan.panel_width);
    let keep =
        if exact { space.below_cutoff.clamp(plan.block, (2 * plan.block).max(1000)) } else { plan.block };
    let mut modes = synthesise(team, space, Effort { keep, exact, panel_width })?;
    if !exact && team.total(space.rows()) > modes.values.len() {
        // A round gains a factor of hundreds, so one that changes little leaves far less.
        modes.iterate(team, space, [5; 6], (plan.count, 1e-2))?;
    }
    Ok(modes)
}
