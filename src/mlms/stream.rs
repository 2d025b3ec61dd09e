//! Streaming: modes of modest accuracy are recovered one panel at a time, so that no block of full length is
//! stored.

use super::Accuracy;
use super::convergence::ConvergenceTest;
use super::host::Host;
use super::job::{Job, Shortfall};
use super::measure::{MeasuredPair, measure};
use super::modal::ModalSpace;
use super::ritz::{Products, rayleigh_ritz};
use super::shifted_factor::ShiftedFactor;
use super::subspace::Subspace;
use super::tuning::MODAL_MASS_TOLERANCE;
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::sparse::Panel;

/// Does one step of inverse iteration and a Rayleigh-Ritz step, without storing the block at full length.
///
/// The new basis is Y = A Φ η, for the modal vectors η. Its projected matrices are built one panel at a time,
/// as YᵀY = ηᵀ Φᵀ A² Φ η and YᵀA Y = ηᵀ Φᵀ A³ Φ η. Afterwards `modal` holds the η whose A Φ η are the Ritz
/// vectors. Collective.
pub(super) fn inverse_iteration_in_modal_space(
    team: &Team,
    shifted: &ShiftedFactor,
    space: &ModalSpace,
    modal: &mut Subspace,
) -> Result<()> {
    let products = |modal: &Panel| {
        let apply = |y: Panel| shifted.apply_standard_form(team, y);
        let twice = apply(apply(space.expand(&team.threads, modal)));
        let s_x = Some(space.reduce(&team.threads, &twice));
        Products { s_x, t_x: space.reduce(&team.threads, &apply(twice)) }
    };
    modal.values = rayleigh_ritz(team, &mut modal.block, usize::MAX, modal.min_theta, &products)?;
    Ok(())
}

/// Recovers the displacements of the `modal` pairs one panel at a time, tests them, and gives them to the
/// host. Returns whether that completes the answer. The highest modes come first, so that little work is
/// wasted if they are too inaccurate. Collective.
pub(super) fn stream(
    job: &mut Job,
    shifted: &ShiftedFactor,
    modal: &Subspace,
    recover: &dyn Fn(&Panel) -> Panel,
) -> Result<bool> {
    let (team, selection, is_unrefined) =
        (job.team, job.selection, job.options.accuracy == Accuracy::Unrefined);
    let mut values: Vec<f64> = modal.values.iter().map(|&theta| shifted.eigenvalue(theta)).collect();
    if values.len() < selection.count && !is_unrefined {
        return Ok(false);
    }
    if is_unrefined {
        values.truncate(job.pencil.known_finite_count());
    }
    let (needed, chosen) = (selection.must_converge(job.options, &values), selection.choose(&values));
    let test = ConvergenceTest::new(job.options.accuracy, shifted.shift, &modal.values, needed);
    job.host.reserve(chosen.len())?;
    let mut modes = Vec::new();
    for (at, panel) in modal.block.spans().rev().filter(|(at, _)| at.start < needed) {
        let at = at.start..at.end.min(needed);
        let x = recover(&panel.columns(&team.threads, 0..at.len()));
        let pairs = measure(team, shifted, &x);
        if is_unrefined
            && pairs.iter().any(MeasuredPair::may_be_massless)
            && job.pencil.finite_count(team) < values.len()
        {
            // The synthesis has run out of modes, and gone on with motions that have mass only by rounding. The
            // rank of M is known from here on, so a second pass leaves them out.
            drop(x);
            return stream(job, shifted, modal, recover);
        }
        let mut found = Vec::new();
        for (pair, theta) in pairs.into_iter().zip(&modal.values[at.clone()]) {
            let mode = test.assess(job.host, pair, false)?;
            // The modal mass of a Ritz vector equals its θ, unless rounding has spoilt the projected matrices.
            let tolerance = MODAL_MASS_TOLERANCE + pair.rounding_error() * theta;
            let is_orthonormal = (pair.mass / theta - 1.0).abs() < tolerance && !pair.may_be_massless();
            if !(is_unrefined || (mode.has_converged() && is_orthonormal)) {
                return Ok(false);
            }
            found.push(mode);
        }
        let part = at.start.max(chosen.start)..at.end.min(chosen.end);
        if !part.is_empty() {
            let columns = part.start - at.start..part.end - at.start;
            let x = x.into_columns(&team.threads, columns.clone());
            job.store_vectors(part.start - chosen.start, x, &found[columns])?;
        }
        modes.splice(..0, found);
    }
    job.monitor(&modes)?;
    let agrees = job.sturm_check(&modes, values.get(needed).copied()).is_none();
    job.record(&modes[chosen.clone()], chosen.start, &values);
    // The vectors are in the order of their Ritz values, from which the Rayleigh quotients differ only by rounding.
    job.outcome.values.sort_by(f64::total_cmp);

    if is_unrefined
        && !(agrees && (values.len() >= selection.count || values.len() == job.pencil.finite_count(team)))
    {
        let failure = error!(NoConvergence, "the synthesis alone has missed modes")
            .cure("raise the cut-off ratio or the most modes of a substructure")
            .cure(Advice::Refine);
        job.outcome.shortfall = Some(Shortfall::Failed(failure));
    }
    Ok(is_unrefined || agrees)
}
