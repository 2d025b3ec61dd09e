//! The set-up for a matrix with Lagrange multipliers, and its preconditioner.
//!
//! The multipliers are eliminated, and the solver is set up for the definite matrix that remains. Where that cannot
//! be done, the whole matrix is factored.

use std::fmt;

use super::reduced_hints::{ReducedHints, block_to_keep};
use super::set_up::{Ready, allowed_method};
use super::solver::ready;
use super::stiffness::Stiffness;
use super::tuning::{DWARFING_RATIO, HARMLESS_MISMATCH};
use super::{Form, Hints, Method, Options, Solver};
use crate::comm::Team;
use crate::error::error;
use crate::krylov::{Phase, Preconditioner};
use crate::multipliers::{Border, Effort, Mismatch, Multipliers, Obstacle, Reduction, require_compliance};
use crate::sparse::vector::inner;
use crate::sparse::{Asymmetry, Constraints, Matrix, RowSums};
use crate::{ErrorKind, Result};

/// What has been done about a matrix's multipliers. It prints as a line of the solver's description.
pub(super) enum SaddlePoint {
    /// The rest of the set-up is that of the reduced matrix.
    Reduced(Box<Reduced>),
    /// The rest of the set-up is an indefinite factor, for this reason.
    Factored(Obstacle),
}

pub(super) struct Reduced {
    pub(super) reduction: Reduction,
    pub(super) border: Border,
    /// The Dirichlet and penalty rows of the caller's matrix.
    pub(super) constraints: Constraints,
    /// Where a multiplier's column differs from its constraint, as with sliding friction. The reduced system is then
    /// not equivalent to the caller's, and serves only to precondition it.
    pub(super) asymmetry: Option<Asymmetry>,
}

impl fmt::Display for SaddlePoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reduced(reduced) => reduced.reduction.summary().fmt(f),
            Self::Factored(obstacle) => {
                write!(f, "Lagrange multipliers: kept in an indefinite factor, as {obstacle}")
            }
        }
    }
}

impl SaddlePoint {
    /// Looks for multipliers in a matrix with finite entries, and eliminates them if it can. Collective.
    fn find(team: &Team, stiffness: Stiffness, hints: &Hints, effort: Effort) -> Option<Self> {
        let Stiffness { matrix, row_sums } = stiffness;
        Self::find_with(team, stiffness, |multipliers| {
            let block = block_to_keep(team, matrix, hints, &multipliers);
            Reduction::new(team, matrix, row_sums, multipliers, block, effort)
        })
    }

    /// Like [`Self::find`], but has `reduce` eliminate them.
    fn find_with(
        team: &Team,
        Stiffness { matrix, row_sums }: Stiffness,
        reduce: impl FnOnce(Multipliers) -> std::result::Result<Reduction, Obstacle>,
    ) -> Option<Self> {
        let reduction = Multipliers::find(team, matrix, row_sums, |_| false).transpose()?.and_then(reduce);
        Some(reduction.map_or_else(Self::Factored, |reduction| {
            let border = Border::new(team, &reduction, matrix);
            let constraints = Constraints::new(team, row_sums, matrix.first);
            let asymmetry = border.asymmetry(team, &reduction);
            Self::Reduced(Box::new(Reduced { reduction, border, constraints, asymmetry }))
        }))
    }
}

fn may_factor(options: &Options, hints: &Hints) -> bool {
    matches!(allowed_method(options, hints), Method::Auto | Method::Direct)
}

fn effort(options: &Options, hints: &Hints) -> Effort {
    if may_factor(options, hints) { Effort::Limited } else { Effort::Unlimited }
}

/// Whether the norm of a load is so far above the `other` that the scale of the multipliers must be allowed for.
pub(super) fn dwarfs(norm: f64, other: f64) -> bool {
    norm > DWARFING_RATIO * other
}

/// The reduced system's preconditioner, between the maps to that system and back. It is symmetric and indefinite, and
/// exact for the constraints.
pub(super) struct ConstraintPreconditioner<'a> {
    pub(super) team: &'a Team,
    pub(super) reduced: &'a Reduced,
    pub(super) ready: &'a mut Ready,
    pub(super) form: Form,
}

impl Preconditioner for ConstraintPreconditioner<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let (team, Reduced { reduction, border, .. }) = (self.team, self.reduced);
        let load = reduction.reduce_load(team, border, r)?;
        let mut y = vec![0.0; load.len()];
        self.ready.precondition(team, self.form, &load, &mut y)?;
        reduction.expand(team, border, &y, r, z)
    }
}

impl Reduced {
    /// Fails if the `load` is not finite, or if its constraints contradict each other by more than its forces make
    /// harmless. Collective.
    pub(super) fn check_load(&self, team: &Team, load: &[f64]) -> Result<()> {
        self.constraints.check_load(team, load)?;
        let mismatches = self.mismatches(team, load);
        if mismatches.is_empty() {
            return Ok(());
        }
        let harmless =
            HARMLESS_MISMATCH * self.constraints.weighted_norm(team, &self.reduction.forces_of(load));
        mismatches
            .iter()
            .find(|mismatch| mismatch.force > harmless)
            .map_or(Ok(()), |mismatch| Err(mismatch.error()))
    }

    /// The redundant constraints that the `load` does not suit. Collective.
    pub(super) fn mismatches(&self, team: &Team, load: &[f64]) -> Vec<Mismatch> {
        let mut prescribed = vec![0.0; load.len()];
        self.constraints.impose(team, load, &mut prescribed);
        self.reduction.mismatches(team, load, &prescribed)
    }

    /// The factor by which a relative tolerance must be multiplied, so that the right-hand sides of constraints in a
    /// large scale do not hide the residual of all other rows. Collective.
    pub(super) fn tightening(&self, team: &Team, load: &[f64]) -> Result<f64> {
        let condensed = self.reduction.reduce_load(team, &self.border, load)?;
        let [condensed, whole] = team.sum([inner(&condensed, &condensed), inner(load, load)]).map(f64::sqrt);
        Ok(if condensed > 0.0 && dwarfs(whole, condensed) { condensed / whole } else { 1.0 })
    }
}

/// All methods are collective.
impl Solver {
    /// [`Self::set_up`], which calls `announce` before each phase that it goes through.
    pub(crate) fn set_up_in_phases(
        &mut self,
        matrix: &Matrix,
        hints: &Hints,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        let (team, previous) = (&self.team.clone(), self.ready.take());
        (self.saddle_point, self.has_followed_operator) = (None, false);
        matrix.require_room_to_set_up(team)?;
        let stiffness = Stiffness { matrix, row_sums: &RowSums::of_finite(team, matrix)? };
        let mut saddle_point = SaddlePoint::find(team, stiffness, hints, effort(&self.options, hints));
        let mut ready = self.prepare(saddle_point.as_ref(), stiffness, hints, previous, announce);
        // If the factor does not fit, a costly elimination may.
        if matches!(saddle_point, Some(SaddlePoint::Factored(Obstacle::Fill(_))))
            && ready.as_ref().is_err_and(|error| error.kind() == ErrorKind::Memory)
            && let Some(reduced @ SaddlePoint::Reduced(_)) =
                SaddlePoint::find(team, stiffness, hints, Effort::Unlimited)
        {
            ready = self.prepare(Some(&reduced), stiffness, hints, None, announce);
            saddle_point = Some(reduced);
        }
        (self.ready, self.saddle_point) = (Some(ready?), saddle_point);
        Ok(())
    }

    /// The rest of the set-up, once it is known what becomes of any multipliers.
    fn prepare(
        &mut self,
        saddle_point: Option<&SaddlePoint>,
        stiffness: Stiffness,
        hints: &Hints,
        previous: Option<Ready>,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<Ready> {
        let (team, options, counts) = (&self.team, &self.options, &mut self.set_ups);
        let Stiffness { matrix, row_sums } = stiffness;
        match saddle_point {
            None => Ready::new(team, options, stiffness, hints, previous, counts, announce),
            Some(SaddlePoint::Reduced(reduced)) => {
                let Reduced { reduction, asymmetry, .. } = &**reduced;
                let hints = ReducedHints::new(team, matrix, hints, reduction)?;
                let matrix = &reduction.stiffness(team, matrix)?;
                let stiffness = Stiffness { matrix, row_sums: &RowSums::unchecked(team, matrix) };
                let mut ready =
                    Ready::new(team, options, stiffness, &hints.lend(), previous, counts, announce)
                        .map_err(|error| reduction.in_callers_rows(error))?;
                ready.asymmetry.iter_mut().for_each(|found| found.row = reduction.callers_row(found.row));
                ready.asymmetry = asymmetry.or(ready.asymmetry);
                Ok(Ready { rows: reduction.full_rows(), ..ready })
            }
            Some(SaddlePoint::Factored(obstacle)) => {
                require_compliance(team, matrix, row_sums)?;
                if !may_factor(options, hints) {
                    let refusal =
                        error!(Input, Row(obstacle.row()), "{obstacle}, so only a direct solve will do");
                    return Err(refusal
                        .cure("let the solver choose its method, its subdomains and its preconditioner"));
                }
                Ready::indefinite(team, stiffness, previous, counts, announce)
            }
        }
    }

    /// Adapts to the `operator` of a host's Krylov method, where that is not the matrix that was set up. The
    /// preconditioner may be out of date, but the constraints must be the operator's. If they have other slaves, the
    /// solver is set up anew, without hints, and so is an indefinite factor. Returns whether that has happened.
    pub(crate) fn follow_operator(&mut self, operator: &Matrix) -> Result<bool> {
        let (team, hints) = (&self.team.clone(), &Hints::default());
        let row_sums = &RowSums::of_finite(team, operator)?;
        let stiffness = Stiffness { matrix: operator, row_sums };
        let found = match &self.saddle_point {
            Some(SaddlePoint::Reduced(old)) => SaddlePoint::find_with(team, stiffness, |multipliers| {
                old.reduction.renewed(team, operator, row_sums, multipliers)
            }),
            _ => SaddlePoint::find(team, stiffness, hints, effort(&self.options, hints)),
        };
        match (&self.saddle_point, found) {
            (None, None | Some(SaddlePoint::Factored(_))) => {
                self.safeguard()?.follow_operator(operator).map(|()| false)
            }
            (Some(SaddlePoint::Reduced(old)), Some(SaddlePoint::Reduced(new)))
                if !team.any(!old.reduction.has_same_masters(&new.reduction)) =>
            {
                let matrix = new.reduction.stiffness(team, operator)?;
                ready(&mut self.ready)?.constraints =
                    Constraints::new(team, &RowSums::unchecked(team, &matrix), matrix.first);
                (self.saddle_point, self.has_followed_operator) = (Some(SaddlePoint::Reduced(new)), true);
                Ok(false)
            }
            (Some(SaddlePoint::Factored(_)), found @ Some(SaddlePoint::Factored(_))) => {
                // A fault of the operator must leave the old factor in place. The new one reuses its ordering.
                require_compliance(team, operator, row_sums)?;
                let previous = self.ready.take();
                self.ready = Some(self.prepare(found.as_ref(), stiffness, hints, previous, &mut |_| {})?);
                self.saddle_point = found;
                Ok(true)
            }
            _ => {
                let mut solver = Self { set_ups: self.set_ups, ..Self::new(team, self.options.clone()) };
                solver.set_up(operator, hints)?;
                *self = solver;
                Ok(true)
            }
        }
    }

    /// Moves a host's initial guess `x` to where the constraints hold and the slaves are in equilibrium. The
    /// preconditioner keeps the iterates there, and is positive definite on their residuals, so CG and MINRES work as
    /// they do on the reduced system. An indefinite factor offers no such place, so a method that `needs_definite`
    /// starts from its solution. Returns whether there are multipliers, and x may have changed.
    pub(crate) fn constrain_guess(
        &mut self,
        needs_definite: bool,
        load: &[f64],
        x: &mut [f64],
    ) -> Result<bool> {
        match &self.saddle_point {
            Some(SaddlePoint::Reduced(reduced)) => {
                let Reduced { reduction, border, .. } = &**reduced;
                reduced.check_load(&self.team, load)?;
                reduction.expand(&self.team, border, &reduction.masters_of(x), load, x).map(|()| true)
            }
            Some(SaddlePoint::Factored(_)) if needs_definite => self.precondition(load, x).map(|()| true),
            _ => Ok(false),
        }
    }

    /// [`Reduced::tightening`] for a host's tolerance, or 1 if no multipliers are eliminated.
    pub(crate) fn tightening_for_multipliers(&self, load: &[f64]) -> Result<f64> {
        let Some(SaddlePoint::Reduced(reduced)) = &self.saddle_point else { return Ok(1.0) };
        reduced.tightening(&self.team, load)
    }
}
