//! The choice of the shift σ, at the start and during the refinement.
//!
//! One shift resolves only a window of the spectrum. The rounding error of the largest θ = 1 / (λ + σ) swamps
//! the modes whose θ is many decades smaller, and that of σM swamps the modes whose stiffness is far below σ.
//! Most models fit in one window. For the others, the shift follows the first mode that has not converged.

use super::convergence::Mode;
use super::measure::MeasuredPair;
use super::modal::{ModalSpace, WantedThetas};
use super::pencil::Pencil;
use super::plan::Plan;
use super::shifted_factor::ShiftedFactor;
use super::tuning::{
    ATTAINABLE_RESIDUAL, BISECTION_RESOLUTION, FLAT_THETA_RATIOS, FLAT_ZERO_MARGIN, LARGE_SHIFT_FRACTION,
    MIN_SHIFT, MIN_SHIFT_CHANGE, MIN_SHIFT_MARGIN, MIN_THETA_FRACTION, NARROW_THETA_RATIO,
    NEGATIVE_MODE_CLEARANCE, ROUNDING, SHIFT_DOMINANCE, SHIFT_FRACTION, WIDE_THETA_RATIO,
    ZERO_MODE_CLEARANCE,
};
use crate::Result;
use crate::comm::Team;

/// The first guess at the shift, which assumes the spectrum of a plate.
pub(super) fn first_shift(pencil: &Pencil, plan: &Plan) -> f64 {
    let share = plan.block_size as f64 / pencil.order() as f64;
    pencil.scale * (SHIFT_FRACTION * share.powi(2)).max(MIN_SHIFT)
}

/// Builds the modal space, at a shift that suits the wanted modes. If the substructures' modes show the first one to be
/// far off, the work is repeated once at a better shift. Collective.
pub(super) fn condense_at_good_shift<'a>(
    team: &Team,
    shifted: ShiftedFactor<'a>,
    plan: &'a Plan,
) -> Result<(ShiftedFactor<'a>, ModalSpace<'a>)> {
    let space = ModalSpace::new(team, &shifted, plan)?;

    let (pencil, shift) = (shifted.pencil, shifted.shift);
    let WantedThetas { lowest_mode: lowest, highest_mode: highest } = space.wanted_thetas;
    let (bottom, top) = (shifted.eigenvalue(lowest), shifted.eigenvalue(highest));
    let least = MIN_SHIFT * pencil.scale;
    let too_large = !shifted.is_tightened
        && top > pencil.zero_threshold()
        && shift > LARGE_SHIFT_FRACTION * top
        && shift > MIN_SHIFT_MARGIN * least;
    let too_small =
        lowest > WIDE_THETA_RATIO * highest && lowest * shift > SHIFT_DOMINANCE && !shifted.is_tightened;
    // The modes lie close together far from zero, as on an elastic foundation.
    let is_flat = FLAT_THETA_RATIOS.contains(&(lowest / highest))
        && bottom.abs() > FLAT_ZERO_MARGIN * pencil.zero_threshold();
    if !(too_large || too_small || is_flat) {
        return Ok((shifted, space));
    }
    drop(space);
    let shifted = if too_large || too_small {
        drop(shifted);
        ShiftedFactor::new(team, pencil, (SHIFT_FRACTION * top).max(least), &[])?
    } else {
        shifted.tightened(team, -bottom, BISECTION_RESOLUTION * (top - bottom))
    };
    ModalSpace::new(team, &shifted, plan).map(|space| (shifted, space))
}

/// The state after a round of refinement, from which the next shift is chosen.
pub(super) struct RoundSummary<'a> {
    pub(super) shift: f64,
    /// The largest |θ|, locked modes included.
    pub(super) largest_theta: f64,
    /// No smaller shift is tried, since the factorisation has failed below it.
    pub(super) min_shift: f64,
    /// The modes in the block that must converge.
    pub(super) modes: &'a [Mode],
    /// How many of the leading ones have converged.
    pub(super) converged: usize,
    /// How many rounds in a row have brought little progress.
    pub(super) stalled_rounds: usize,
    /// Whether the block's θ lie so close together that filters gain little.
    pub(super) is_slow: bool,
}

/// A change of the shift.
#[derive(Clone, Copy)]
pub(super) struct ShiftChange {
    pub(super) shift: f64,
    /// How many of the block's leading modes must be locked first, because they would lose accuracy at the
    /// new shift.
    pub(super) lock: usize,
}

impl RoundSummary<'_> {
    /// The shift that the first unconverged mode needs, if the present one does not suit it.
    pub(super) fn better_shift(&self) -> Option<ShiftChange> {
        let (Mode { pair: next, needed_reduction, .. }, top) =
            (self.modes.get(self.converged)?, self.modes.last()?.pair.value);
        // `window` is the ratio of the largest θ to the mode's own. The relative residual, which must reach
        // `goal`, cannot fall much below ε times that ratio.
        let (window, goal) =
            (self.largest_theta * (next.value + self.shift), next.relative_residual / needed_reduction);
        let too_small =
            window > NARROW_THETA_RATIO && (self.stalled_rounds > 0 || goal < ATTAINABLE_RESIDUAL * window);
        // After only one round without progress, the mode may still prove to be as exact as rounding allows.
        let is_stalled_below_shift =
            self.stalled_rounds > 1 && is_far_below(next, self.shift / MIN_SHIFT_CHANGE);
        let too_large =
            is_stalled_below_shift || !next.is_resolved_by(self.shift) || (self.is_slow && self.shift > top);

        // The unconverged modes must stay well above −σ, and σ must stay well above the rounding error of
        // zero modes.
        let clearance = |pair: &MeasuredPair| {
            if pair.is_zero() {
                ZERO_MODE_CLEARANCE * pair.rounding_error()
            } else {
                -NEGATIVE_MODE_CLEARANCE * pair.value
            }
        };
        // The rounding of σM blurs a negative mode that is small beside σ. If it were locked like that, the later modes would
        // inherit its error, so the shift comes down to it first.
        let is_blurred = |Mode { pair, .. }: &Mode| {
            pair.value < 0.0 && is_far_below(pair, self.shift) && pair.backward_error > ROUNDING
        };
        let blurred = self.modes[..self.converged].iter().position(is_blurred).filter(|_| too_large);
        let (converged, unconverged) = self.modes.split_at(blurred.unwrap_or(self.converged));
        let kept = converged.iter().filter(|mode| mode.pair.is_zero()).chain(unconverged);
        let least = kept.map(|mode| clearance(&mode.pair)).fold(self.min_shift, f64::max);
        let most = if is_stalled_below_shift { next.value.abs() } else { next.diagonal_stiffness };
        let shift = (SHIFT_FRACTION * top.abs()).min(most).max(least);
        let is_better = (too_small && shift > MIN_SHIFT_CHANGE * self.shift)
            || (too_large && MIN_SHIFT_CHANGE * shift < self.shift);
        is_better.then(|| Self { converged: converged.len(), ..*self }.change_to(shift))
    }

    /// The larger shift that resolves the modes which are lost in rounding at the present one.
    pub(super) fn next_window(&self) -> ShiftChange {
        self.change_to(SHIFT_FRACTION / (MIN_THETA_FRACTION * self.largest_theta))
    }

    fn change_to(&self, shift: f64) -> ShiftChange {
        let loses_accuracy = |pair: &MeasuredPair| {
            let is_swamped = MIN_SHIFT_CHANGE * pair.diagonal_stiffness < shift || is_far_below(pair, shift);
            (shift > self.shift && is_swamped) || MIN_SHIFT_CHANGE * pair.value < -shift
        };
        let last = self.modes[..self.converged].iter().rposition(|mode| loses_accuracy(&mode.pair));
        ShiftChange { shift, lock: last.map_or(0, |last| last + 1) }
    }
}

/// Whether the shift costs an elastic mode several digits of its relative accuracy.
fn is_far_below(pair: &MeasuredPair, shift: f64) -> bool {
    !pair.is_zero() && pair.value.abs() < MIN_SHIFT_CHANGE * SHIFT_FRACTION * shift
}
