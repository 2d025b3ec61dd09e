//! The set-up for a matrix with Lagrange multipliers, and its preconditioner.
//!
//! The multipliers are eliminated, and the solver is set up for the definite matrix that remains. Where that cannot
//! be done, the whole matrix is factored.

use std::fmt;

use super::reduced_hints::{ReducedHints, block_to_keep};
use super::set_up::Ready;
use super::solver::ready;
use super::stiffness::Stiffness;
use super::{Form, Hints, Method, Solver};
use crate::Result;
use crate::comm::Team;
use crate::error::error;
use crate::krylov::{Phase, Preconditioner};
use crate::multipliers::{Border, Effort, Multipliers, Obstacle, Reduction, require_compliance};
use crate::sparse::vector::inner;
use crate::sparse::{Asymmetry, Constraints, Matrix, RowSums};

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
    fn find(team: &Team, stiffness: Stiffness, hints: &Hints, method: Method) -> Option<Self> {
        let Stiffness { matrix, row_sums } = stiffness;
        let effort = if may_factor(method) { Effort::Limited } else { Effort::Unlimited };
        let reduction =
            Multipliers::find(team, matrix, row_sums, |_| false).transpose()?.and_then(|multipliers| {
                let block = block_to_keep(team, matrix, hints, &multipliers);
                Reduction::new(team, matrix, row_sums, multipliers, block, effort)
            });
        Some(reduction.map_or_else(Self::Factored, |reduction| {
            let border = Border::new(team, &reduction, matrix);
            let constraints = Constraints::new(team, row_sums, matrix.first);
            let asymmetry = border.asymmetry(team, &reduction);
            Self::Reduced(Box::new(Reduced { reduction, border, constraints, asymmetry }))
        }))
    }
}

fn may_factor(method: Method) -> bool {
    matches!(method, Method::Auto | Method::Direct)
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
    /// Fails if the `load` is not finite, or if no displacements satisfy the constraints. Collective.
    pub(super) fn check_load(&self, team: &Team, load: &[f64]) -> Result<()> {
        self.constraints.check_load(team, load)?;
        let mut prescribed = vec![0.0; load.len()];
        self.constraints.impose(team, load, &mut prescribed);
        self.reduction.check_consistency(team, load, &prescribed)
    }
}

/// All methods are collective.
impl Solver {
    /// Sets up for any `matrix`, with multipliers or without.
    pub(super) fn analyse_and_set_up(
        &mut self,
        matrix: &Matrix,
        hints: &Hints,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        let (team, options, previous) = (&self.team, &self.options, self.ready.take());
        (self.saddle_point, self.has_followed_operator) = (None, false);
        matrix.require_room_to_set_up(team)?;
        let row_sums = &RowSums::of_finite(team, matrix)?;
        let stiffness = Stiffness { matrix, row_sums };
        let saddle_point = SaddlePoint::find(team, stiffness, hints, options.method);
        let counts = &mut self.set_ups;
        self.ready = Some(match &saddle_point {
            None => Ready::new(team, options, stiffness, hints, previous, counts, announce)?,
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
                Ready { rows: reduction.full_rows(), ..ready }
            }
            Some(SaddlePoint::Factored(obstacle)) => {
                require_compliance(team, matrix, row_sums)?;
                if !may_factor(options.method) {
                    let refusal =
                        error!(Input, Row(obstacle.row()), "{obstacle}, so only a direct solve will do");
                    return Err(refusal.cure("let the solver choose its method, and its own preconditioner"));
                }
                Ready::indefinite(team, stiffness, previous, counts, announce)?
            }
        });
        self.saddle_point = saddle_point;
        Ok(())
    }

    /// Adapts to the `operator` of a host's Krylov method, where that is not the matrix that was set up. The
    /// preconditioner may be out of date, but the constraints must be the operator's. If they have other slaves, the
    /// solver is set up anew, without hints.
    pub(crate) fn follow_operator(&mut self, operator: &Matrix) -> Result<()> {
        let (team, hints) = (&self.team, &Hints::default());
        let stiffness = Stiffness { matrix: operator, row_sums: &RowSums::of_finite(team, operator)? };
        let block_size = match &self.saddle_point {
            Some(SaddlePoint::Reduced(reduced)) => Some(reduced.reduction.block()),
            _ => None,
        };
        let found =
            SaddlePoint::find(team, stiffness, &Hints { block_size, ..hints.clone() }, self.options.method);
        match (&self.saddle_point, found) {
            (None, None | Some(SaddlePoint::Factored(_))) => {
                return self.safeguard()?.follow_operator(operator);
            }
            (Some(SaddlePoint::Reduced(old)), Some(SaddlePoint::Reduced(new)))
                if !team.any(!old.reduction.has_same_masters(&new.reduction)) =>
            {
                let matrix = new.reduction.stiffness(team, operator)?;
                ready(&mut self.ready)?.constraints =
                    Constraints::new(team, &RowSums::unchecked(team, &matrix), matrix.first);
                self.saddle_point = Some(SaddlePoint::Reduced(new));
            }
            _ => {
                let mut solver = Self { set_ups: self.set_ups, ..Self::new(team, self.options.clone()) };
                solver.set_up(operator, hints)?;
                *self = solver;
            }
        }
        self.has_followed_operator = true;
        Ok(())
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

    /// The factor by which a host's relative tolerance must be multiplied, so that the right-hand sides of
    /// constraints in a large scale do not hide the residual of all other rows.
    pub(crate) fn tightening_for_multipliers(&self, load: &[f64]) -> Result<f64> {
        let Some(SaddlePoint::Reduced(reduced)) = &self.saddle_point else { return Ok(1.0) };
        let condensed = reduced.reduction.reduce_load(&self.team, &reduced.border, load)?;
        let [condensed, whole] = self.team.sum([inner(&condensed, &condensed), inner(load, load)]);
        Ok(Some((condensed / whole).sqrt()).filter(|&share| share > 0.0 && share < 0.5).unwrap_or(1.0))
    }
}
