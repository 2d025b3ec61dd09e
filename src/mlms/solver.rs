//! The course of a solve, and the functions that callers see.

use super::filter::Subspace;
use super::finish::{Outcome, Selection, Shortfall};
use super::host::{Host, Phase, Progress, spread_columns};
use super::modal::ModalSpace;
use super::pencil::Pencil;
use super::plan::Plan;
use super::refine::Refinement;
use super::shifted::{LEAST_SHIFT, Shifted};
use super::spill::Spill;
use super::synthesis::{Effort, synthesise};
use super::{Accuracy, Options, Report, Wanted};
use crate::Result;
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch, fail};
use crate::sparse::{Matrix, Panel};

/// The modes that were asked for, lowest first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modes {
    /// The eigenvalues λ = ω².
    pub values: Vec<f64>,
    /// Each mode's error, in the terms of the [`Accuracy`]; unrefined modes have that of the frequency.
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
        Some(Shortfall::Failed(cause)) => fail!(NoConvergence, "{cause}"),
        Some(_) => fail!(
            NoConvergence,
            "only {} modes converged in {} rounds: allow more",
            values.len(),
            options.max_iterations
        ),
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
    Ok((Pencil::new(team, stiffness, mass, options, &mut report)?.count_below(team, value), report))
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
    let pencil = Pencil::new(team, stiffness, mass, options, &mut outcome.report)?;
    let output_rows = options.recover_at.as_ref().map_or(stiffness.local_rows(), Vec::len);
    if !matches!(options.wanted, Wanted::Lowest(_)) {
        Plan::new(team, &pencil, options, 1).check_memory(team, &pencil, options, output_rows, false)?;
        host.announce(Phase::Sturm);
    }
    let selection = Selection::new(team, &pencil, options.wanted);
    selection.describe(&mut outcome.report);
    if selection.count == 0 {
        outcome.report.all_finite = Some(0).filter(|_| pencil.massive_rows == 0);
        return host.reserve(0).map(|()| outcome);
    }
    let plan = Plan::new(team, &pencil, options, selection.count);
    outcome.report.memory_estimate =
        make_room(team, host, (&pencil, &plan), options, output_rows, !plan.streams)?;

    // The shift lifts rigid motions off zero, and should be well below the highest wanted eigenvalue.
    // The first guess assumes the spectrum of a plate; the substructures then show if it was far off.
    host.announce(Phase::Condense);
    let share = plan.block as f64 / pencil.order() as f64;
    let mut shifted = Shifted::new(team, &pencil, pencil.scale * (1e-3 * share.powi(2)).max(LEAST_SHIFT))?;
    let mut space = ModalSpace::new(team, &shifted, &plan)?;
    if let Some(change) = better_shift(&shifted, space.extremes) {
        drop(space);
        shifted = match change {
            Change::To(shift) => {
                drop(shifted);
                Shifted::new(team, &pencil, shift)?
            }
            Change::Towards { low, resolution } => shifted.tightened(team, low, resolution),
        };
        space = ModalSpace::new(team, &shifted, &plan)?;
    }

    host.announce(Phase::Synthesise);
    let mut modes = modal_pairs(team, &space, &plan, options.accuracy)?;
    outcome.report = Report {
        iterations: 1,
        factor_entries: pencil.tree.entries(),
        shift: shifted.shift,
        levels: space.levels(),
        substructures: plan.substructures.0.fronts.len(),
        modal_size: team.total(space.rows()),
        cutoff_ratio: plan.cutoff_ratio,
        block_size: modes.values.len(),
        ..outcome.report
    };

    host.announce(Phase::Refine);
    let (shifted, plan, selection) = (&shifted, &plan, &selection);
    let mut refinement = Refinement { team, host, options, shifted, plan, selection, outcome: &mut outcome };
    let stepped = plan.streams && options.accuracy != Accuracy::Unrefined;
    if stepped {
        refinement.step_implicitly(&space, &mut modes)?;
    }
    let recover = |modal: &Panel| {
        let y = space.expand(&team.threads, modal);
        shifted.displacements(team, if stepped { shifted.standard(team, y) } else { y })
    };
    if plan.streams {
        if refinement.stream(&modes, &recover)? {
            return Ok(outcome);
        }
        // The factor and the modal space have their memory by now; only a stored block is still to come.
        host.reserve(0)?;
        let to_come =
            8 * (pencil.rows() * plan.block + if host.is_enabled() { 0 } else { output_rows * plan.count });
        if options.memory_limit.is_some() || !team.has_room(to_come) {
            outcome.report.memory_estimate =
                make_room(team, host, (&pencil, plan), options, output_rows, true)?;
        }
    }
    Refinement { team, host, options, shifted, plan, selection, outcome: &mut outcome }
        .iterate(modes, &recover)?;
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

enum Change {
    To(f64),
    Towards { low: f64, resolution: f64 },
}

/// How the shift should change, given the estimated θ of the lowest and the highest wanted mode.
fn better_shift(shifted: &Shifted, [lowest, highest]: [f64; 2]) -> Option<Change> {
    let (shift, bottom, top) = (shifted.shift, shifted.eigenvalue(lowest), shifted.eigenvalue(highest));
    let least = LEAST_SHIFT * shifted.pencil.scale;
    let too_large =
        !shifted.tight && top > shifted.pencil.zero() && shift > 0.3 * top && shift > 10.0 * least;
    let too_small = lowest > 1e6 * highest && lowest * shift > 0.1;
    if too_large || too_small {
        return Some(Change::To((1e-3 * top).max(if shifted.tight { 2.0 * shift } else { least })));
    }
    // The modes lie close together far from zero, as on an elastic foundation.
    let is_flat =
        (1.0 + 1e-6..1.3).contains(&(lowest / highest)) && bottom.abs() > 10.0 * shifted.pencil.zero();
    is_flat.then_some(Change::Towards { low: -bottom, resolution: 0.1 * (top - bottom) })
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
