//! Modes of modest accuracy, which are recovered a panel at a time and never held all at once.

use super::Accuracy;
use super::subspace::Subspace;
use super::convergence::Examiner;
use super::job::{Job, Shortfall};
use super::measure::measure;
use super::modal::ModalSpace;
use super::ritz::rayleigh_ritz;
use super::shifted_factor::Shifted;
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::sparse::Panel;

/// Moves the modal pairs on by one inverse iteration without storing a vector of full length:
/// for Y = A Φ η, the Gram matrices YᵀY and YᵀA Y are ηᵀ Φᵀ A² Φ η and ηᵀ Φᵀ A³ Φ η. Collective.
pub(super) fn step_implicitly(
    team: &Team,
    shifted: &Shifted,
    space: &ModalSpace,
    modal: &mut Subspace,
) -> Result<()> {
    let forms = |modal: &Panel| {
        let twice = shifted.standard(team, shifted.standard(team, space.expand(&team.threads, modal)));
        let stiffness = space.reduce(&team.threads, &twice);
        (Some(stiffness), space.reduce(&team.threads, &shifted.standard(team, twice)))
    };
    modal.values = rayleigh_ritz(team, &mut modal.block, (usize::MAX, modal.floor), &forms)?;
    Ok(())
}

/// Recovers the `modal` pairs a panel at a time, measures them and hands them over. Says whether they were
/// good enough; the highest come first, so that little is wasted if they are not. Collective.
pub(super) fn stream(
    job: &mut Job,
    shifted: &Shifted,
    modal: &Subspace,
    recover: &dyn Fn(&Panel) -> Panel,
) -> Result<bool> {
    let (team, selection, is_final) = (job.team, job.selection, job.options.accuracy == Accuracy::Unrefined);
    let mut values: Vec<f64> = modal.values.iter().map(|&theta| shifted.eigenvalue(theta)).collect();
    if values.len() < selection.count && !is_final {
        return Ok(false);
    }
    if is_final && 2 * selection.count > values.len() {
        // The synthesis may have run out of modes, and gone on with motions that have mass only by rounding.
        values.truncate(job.pencil.finite_count(team));
    }
    let (needed, chosen) = (selection.needed(job.options, &values), selection.choose(&values));
    let examiner = Examiner::new(job.options.accuracy, shifted.shift, &modal.values, needed);
    job.host.reserve(chosen.len())?;
    let mut modes = Vec::new();
    for (at, panel) in modal.block.spans().rev().filter(|(at, _)| at.start < needed) {
        let at = at.start..at.end.min(needed);
        let x = recover(&panel.columns(&team.threads, 0..at.len()));
        let mut found = Vec::new();
        for (pair, theta) in measure(team, shifted, &x).into_iter().zip(&modal.values[at.clone()]) {
            let mode = examiner.grade(job.host, pair, false)?;
            // The mass of a Ritz vector is its θ, unless rounding has spoilt the Gram matrices.
            let is_sound =
                (pair.mass / theta - 1.0).abs() < 1e-9 + pair.noise() * theta && !pair.may_be_massless();
            if !(is_final || (mode.has_converged() && is_sound)) {
                return Ok(false);
            }
            found.push(mode);
        }
        let part = at.start.max(chosen.start)..at.end.min(chosen.end);
        if !part.is_empty() {
            let columns = part.start - at.start..part.end - at.start;
            let x = x.into_columns(&team.threads, columns.clone());
            job.hand_over(part.start - chosen.start, x, &found[columns])?;
        }
        modes.splice(..0, found);
    }
    job.monitor(&modes)?;
    let agrees = job.sturm_check(&modes, values.get(needed).copied()).is_none();
    job.record(&modes[chosen], &values);
    // The vectors are in the order of their Ritz values, from which the Rayleigh quotients differ only by rounding.
    job.outcome.values.sort_by(f64::total_cmp);

    if is_final
        && !(agrees && (values.len() >= selection.count || values.len() == job.pencil.finite_count(team)))
    {
        let failure = error!(NoConvergence, "the synthesis alone has missed modes")
            .cure("raise the cut-off ratio or the most modes of a substructure")
            .cure(Advice::Refine);
        job.outcome.shortfall = Some(Shortfall::Failed(failure));
    }
    Ok(is_final || agrees)
}
