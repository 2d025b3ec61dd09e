//! The phases of a solve, in order: the symbolic phase, condensation, synthesis and refinement.

use super::block::Block;
use super::buckling::{self, solve_reciprocal};
use super::definiteness::Definiteness;
use super::host::{Host, Phase};
use super::indefinite::start_from_lanczos;
use super::job::{Job, Outcome};
use super::memory::Footprint;
use super::modal::ModalSpace;
use super::pencil::Pencil;
use super::plan::Plan;
use super::refine::refine;
use super::selection::Selection;
use super::shift_strategy::{condense_at_good_shift, first_shift};
use super::shifted_factor::ShiftedFactor;
use super::spill::Spill;
use super::stream::{inverse_iteration_in_modal_space, stream};
use super::subspace::Subspace;
use super::synthesis::{SynthesisSettings, synthesise};
use super::tuning::{self, MAX_LANCZOS_MODES, MODAL_ITERATION};
use super::{Accuracy, Options, Wanted};
use crate::Result;
use crate::comm::Team;
use crate::sparse::{Matrix, Panel};

/// Finds the modes, and hands their vectors to `host`. The factor is freed when this returns. Collective.
pub(super) fn run(
    host: &mut Spill,
    team: &Team,
    stiffness: &Matrix,
    mass: Option<&Matrix>,
    options: &Options,
) -> Result<Outcome> {
    team.agree(options.check(stiffness.local_rows()))?;
    let mut outcome = Outcome::default();
    let report = &mut outcome.report;

    host.announce(Phase::Symbolic);
    let mut pencil = Pencil::new(team, stiffness, mass, options, report)?;
    if options.buckling {
        return buckling::solve(host, team, pencil, options, outcome);
    }
    let mass_probe = pencil.mass.probe(team);
    if mass_probe == Definiteness::Unknown
        && pencil.stiffness.probe(team) == Definiteness::Indefinite
        && let Some(outcome) = solve_reciprocal(host, team, &mut pencil, options, report)?
    {
        return Ok(outcome);
    }
    pencil.require_semidefinite_mass(team, mass_probe)?;
    if !matches!(options.wanted, Wanted::Lowest(_)) {
        // The number of modes comes from Sturm counts, which are not worth taking if not even one mode fits.
        Footprint::streamed(&pencil, &Plan::new(team, &pencil, options, 1, false), options).check(team)?;
        host.announce(Phase::Sturm);
    }
    let selection = &Selection::new(team, &mut pencil, options);
    report.sturm_count = selection.interval_count.map(|taken| (taken.value, taken.count));
    report.sturm_agrees = selection.count == 0;
    if selection.count == 0 {
        report.all_finite = Some(0).filter(|_| pencil.rows_with_mass == 0);
        return host.reserve(0).map(|()| outcome);
    }
    let plan = &Plan::new(team, &pencil, options, selection.count, selection.null_space.is_some());
    let footprint = Footprint::planned(&pencil, plan, options);
    report.memory_estimate = footprint.check_or_spill(team, host)?;
    report.iterations = 1;

    host.announce(Phase::Condense);
    let shift =
        selection.null_space.map_or_else(|| first_shift(&pencil, plan), |null_space| null_space.shift);
    let shifted = ShiftedFactor::first(team, &mut pencil, shift, footprint.covers_second_factor(team))?;
    let pencil = shifted.pencil;
    (report.factor_entries, report.shift) = (pencil.tree.entries(), shifted.shift);
    report.massless_mechanisms = pencil.massless_mechanisms.unwrap_or(0);

    let mut job = Job { team, host, options, pencil, plan, selection, outcome: &mut outcome };
    if let (shifted, Some(start)) = start(&mut job, shifted)? {
        refine(job, shifted, start)?;
    }
    Ok(outcome)
}

/// Returns the factor and the subspace that the refinement starts from, or no subspace if the answer is already
/// complete. Collective.
fn start<'a>(
    job: &mut Job<'a, '_>,
    mut shifted: ShiftedFactor<'a>,
) -> Result<(ShiftedFactor<'a>, Option<Subspace>)> {
    let Job { team, options, pencil, plan, .. } = *job;
    if job.selection.null_space.is_some() {
        let start = start_from_random_vectors(job, &shifted);
        return Ok((shifted, Some(start)));
    }
    let suits_lanczos =
        shifted.is_indefinite && plan.count <= MAX_LANCZOS_MODES && options.accuracy != Accuracy::Unrefined;
    if suits_lanczos && let Ok(memory) = Footprint::lanczos(pencil, plan, options).beside_factor().check(team)
    {
        job.host.announce(Phase::Refine);
        match start_from_lanczos(job, shifted, memory)? {
            (last, None) => shifted = last,
            started => return Ok(started),
        }
        job.host.announce(Phase::Condense);
    }
    let (shifted, space) = condense_at_good_shift(team, shifted, plan)?;
    job.outcome.report.shift = shifted.shift;
    start_from_synthesis(job, &shifted, space).map(|start| (shifted, start))
}

/// Returns an empty subspace, which the refinement fills with random vectors. This is the start above a large
/// null space, where the substructures would yield nothing but zero modes. Collective.
fn start_from_random_vectors(job: &mut Job, shifted: &ShiftedFactor) -> Subspace {
    // The refinement reads the rank of M, once it is known, as the limit of its block.
    job.pencil.finite_count(job.team);
    job.outcome.report.skipped_zeros = job.selection.skipped_zeros();
    job.host.announce(Phase::Refine);
    Subspace::new(Block::empty(job.pencil.rows(), job.plan.panel_width), Vec::new(), shifted.min_theta())
}

/// Runs the synthesis, and streams its modes to the host if the plan allows. Returns `None` if that has
/// completed the answer, and otherwise the displacements that the refinement starts from. Collective.
fn start_from_synthesis(
    job: &mut Job,
    shifted: &ShiftedFactor,
    space: ModalSpace,
) -> Result<Option<Subspace>> {
    let Job { team, options, pencil, plan, .. } = *job;
    job.host.announce(Phase::Synthesise);
    let mut modal = modal_ritz_pairs(team, &space, plan, options.accuracy)?;
    let report = &mut job.outcome.report;
    report.levels = space.levels();
    report.substructures = plan.substructures.tree.fronts.len();
    report.modal_size = team.total(space.rows());
    report.cutoff_ratio = plan.cutoff_ratio;
    report.block_size = modal.values.len();

    job.host.announce(Phase::Refine);
    let iterates_once = plan.streams && options.accuracy != Accuracy::Unrefined;
    if iterates_once {
        inverse_iteration_in_modal_space(team, shifted, &space, &mut modal)?;
        report.iterations += 1;
    }
    let recover = |modal: &Panel| {
        let y = space.expand(&team.threads, modal);
        shifted.displacements(team, if iterates_once { shifted.apply_standard_form(team, y) } else { y })
    };
    if plan.streams {
        if stream(job, shifted, &modal, &recover)? {
            return Ok(None);
        }
        job.host.reserve(0)?;
        let needed = Footprint::after_streaming(pencil, plan, options, space.bytes())
            .check_or_spill(team, job.host)?;
        if options.memory_limit.is_some() {
            // Any later growth of the block is added to this figure before it is compared with the limit.
            job.outcome.report.memory_estimate = needed;
        }
    }
    let mut block = Block::empty(pencil.rows(), plan.panel_width);
    block.panels = modal.block.panels.into_iter().map(|panel| recover(&panel)).collect();
    Ok(Some(Subspace::new(block, modal.values, modal.min_theta)))
}

/// The Ritz pairs of the modal space. If they are to be refined, the synthesis is rough, and a subspace
/// iteration in the modal space cheaply recovers what its truncations lost. Collective.
fn modal_ritz_pairs(team: &Team, space: &ModalSpace, plan: &Plan, accuracy: Accuracy) -> Result<Subspace> {
    let to_convergence = accuracy == Accuracy::Unrefined;
    let keep = match to_convergence {
        true => space.below_cutoff.clamp(plan.block_size, tuning::max_synthesis_modes(plan.block_size)),
        false => plan.block_size,
    };
    let mut modes =
        synthesise(team, space, SynthesisSettings { keep, to_convergence, panel_width: plan.panel_width })?;
    if !to_convergence && team.total(space.rows()) > modes.values.len() {
        modes.iterate(team, space, plan.count, MODAL_ITERATION)?;
    }
    Ok(modes)
}
