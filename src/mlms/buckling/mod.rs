//! Linear buckling: the lowest positive load factors λ of K x = λ G x.
//!
//! K is positive definite, and G, which is minus the geometric stiffness, may be indefinite or singular. G takes the
//! place of M in the [`Pencil`]. The Lanczos method finds the factors as the largest θ = 1 / λ of L⁻¹ G L⁻ᵀ, with
//! K = L Lᵀ. That needs no guess at their size. The negative pivots of K − λG count the factors between 0 and λ, which
//! gives the Sturm check.

mod reciprocal;
mod search;

pub(super) use reciprocal::solve_reciprocal;

use super::host::{Host, Phase};
use super::job::{Job, Outcome};
use super::memory::Footprint;
use super::pencil::{OrderedMatrix, Pencil};
use super::plan::Plan;
use super::selection::Selection;
use super::shifted_factor::ShiftedFactor;
use super::spill::Spill;
use super::tuning::{MAX_FACTOR_RATIO, SINGULAR_CONDITION};
use super::{Options, Wanted};
use crate::comm::Team;
use crate::error::error;
use crate::{Error, Result};
use search::{Found, Search};

/// What the report says of a buckling problem.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Buckling {
    /// Larger factors count as infinite.
    pub(super) max_factor: f64,
    /// How many positive factors there are, if they are fewer than were asked for.
    pub(super) all_positive: Option<usize>,
    /// A negative factor that is nearer to zero than the first positive one. It is a Ritz value, so the nearest lies
    /// between it and zero.
    pub(super) reversed: Option<f64>,
    /// The lowest factor on whose mode the load does so little work that this may be the rounding of a printed G.
    pub(super) doubtful: Option<f64>,
}

impl Buckling {
    /// What the user should know of the factors, a sentence each.
    pub(crate) fn remarks(self) -> impl Iterator<Item = String> {
        let few = self.all_positive.map(|count| match count {
            0 => "there is no positive load factor, so this load causes no buckling. The load or G may have the wrong \
                  sign: G is minus the geometric stiffness"
                .into(),
            _ => format!(
                "the number of positive load factors is only {count}, up to {:.1e}, beyond which they count as infinite",
                self.max_factor
            ),
        });
        let reversed = self.reversed.map(|factor| {
            format!("the reversed load causes buckling sooner, at a factor of at most {:.3e}", -factor)
        });
        let doubtful = self.doubtful.map(|factor| {
            format!(
                "the load does almost no work on the mode of the factor {factor:.3e}, which may come from the rounding \
                 of G alone, as may higher ones: if G was exported with 10 digits or fewer, use more"
            )
        });
        few.into_iter().chain(reversed).chain(doubtful)
    }
}

/// Finds the load factors of the `pencil`, and hands their vectors to `host`. Collective.
pub(super) fn solve(
    host: &mut Spill,
    team: &Team,
    mut pencil: Pencil,
    options: &Options,
    mut outcome: Outcome,
) -> Result<Outcome> {
    let selection = &select(host, team, &mut pencil, options)?;
    let (pencil, plan) = (&pencil, &Plan::new(team, &pencil, options, selection.count.max(1), false));
    outcome.report.memory_estimate = Footprint::lanczos(pencil, plan, options).check_or_spill(team, host)?;
    host.announce(Phase::Condense);
    let shifted = factor_stiffness(team, pencil)?;
    let found = Search::run(host, team, shifted, selection, options, &mut outcome.report)?;
    if let Some(buckling) = &mut outcome.report.buckling {
        buckling.all_positive = found.all_positive.filter(|&count| count < selection.asked().max(1));
        let doubtful = found.modes.iter().take(selection.count).find(|mode| mode.pair.may_be_massless());
        buckling.doubtful = doubtful.map(|mode| mode.pair.value);
    }
    found.deliver(Job { team, host, options, pencil, plan, selection, outcome: &mut outcome })?;
    Ok(outcome)
}

/// Takes the Sturm counts that the request implies, if at least one mode fits in memory. Collective.
fn select(host: &mut Spill, team: &Team, pencil: &mut Pencil, options: &Options) -> Result<Selection> {
    if !matches!(options.wanted, Wanted::Lowest(_)) {
        Footprint::lanczos(pencil, &Plan::new(team, pencil, options, 1, false), options).check(team)?;
        host.announce(Phase::Sturm);
    }
    Ok(Selection::new(team, pencil, options))
}

impl Found {
    /// Gives the host the modes that were asked for, and completes the outcome. Collective.
    fn deliver(self, mut job: Job) -> Result<()> {
        job.outcome.shortfall = self.shortfall;
        job.deliver(&self.modes, &[], self.vectors.panels.into_iter())
    }
}

/// The Cholesky factor of K. Collective.
///
/// # Errors
/// If K is not positive definite, to within rounding.
pub(super) fn factor_stiffness<'a>(team: &Team, pencil: &'a Pencil) -> Result<ShiftedFactor<'a>> {
    let shifted = ShiftedFactor::factor_at(team, pencil, 0.0, &[]);
    if !shifted.has_expected_inertia(&[]) {
        return Err(stiffness_refusal(Some(shifted.failed_row(team))));
    }
    // The pivot of a rigid-body mode is a rounding error, which may be positive.
    match shifted.factor.defects.small > 0 && shifted.condition_number(team) > SINGULAR_CONDITION {
        true => Err(stiffness_refusal(None)),
        false => Ok(shifted),
    }
}

/// The error for a K that is not positive definite, as may show at a `row`.
pub(super) fn stiffness_refusal(row: Option<usize>) -> Error {
    let fault = "buckling needs a positive definite K, but K is singular or indefinite";
    let refusal = match row {
        Some(row) => error!(Input, Row(row), "{fault}, as shows at row {row}"),
        None => error!(Input, "{fault}, to within rounding"),
    };
    refusal
        .cure("look for a missing support, a mechanism or a preload beyond buckling")
        .cure("check that K comes before G")
}

/// The load factor beyond which the others count as infinite: [`MAX_FACTOR_RATIO`] times the one at which some entry
/// of λG is as large as the diagonal of K. No choice of units or of ranks changes it. Collective.
pub(super) fn max_factor(team: &Team, stiffness: &OrderedMatrix, load: &OrderedMatrix) -> f64 {
    let weights = stiffness.unit_weights();
    let entries = load.scaled_rows(team, &weights).flatten();
    MAX_FACTOR_RATIO / team.max(entries.fold(0.0, |largest, (_, entry)| entry.abs().max(largest)))
}
