//! Choosing the shift σ.
//!
//! One shift serves a window of the spectrum. Rounding in the dominant θ = 1 / (λ + σ) swamps modes whose θ is many
//! decades smaller, and rounding in σM swamps modes whose stiffness is far below σ. Most models fit in one window.
//! For the others, the shift follows the first mode that has not converged.

use super::convergence::Mode;
use super::measure::Measure;
use super::modal::ModalSpace;
use super::pencil::Pencil;
use super::plan::Plan;
use super::shifted_factor::Shifted;
use crate::Result;
use crate::comm::Team;

/// The least first shift, relative to the pencil's scale, that stands clear of the rounding in K.
const LEAST_SHIFT: f64 = 1e-12;

/// The shift that is aimed at, relative to the highest wanted eigenvalue.
const SHARE_OF_TOP: f64 = 1e-3;

/// A mode whose θ is within this factor of the dominant one would gain nothing from a larger shift.
pub(super) const NARROW_WINDOW: f64 = 1e4;

/// Vectors whose θ is below this share of the dominant one are lost in rounding, and leave the block.
pub(super) const LEAST_SHARE: f64 = 1e-13;

/// A factorisation is repeated only for a shift that differs by this factor.
const WORTHWHILE: f64 = 3.0;

/// The factor and the modal space at a shift that suits the wanted modes. Collective.
///
/// The first guess assumes the spectrum of a plate; the substructures then show if it was far off.
pub(super) fn for_synthesis<'a>(
    team: &Team,
    pencil: &'a mut Pencil,
    plan: &'a Plan,
) -> Result<(Shifted<'a>, ModalSpace<'a>)> {
    let share = plan.block as f64 / pencil.order() as f64;
    let guess = pencil.scale * (SHARE_OF_TOP * share.powi(2)).max(LEAST_SHIFT);
    let shifted = Shifted::first(team, pencil, guess)?;
    let space = ModalSpace::new(team, &shifted, plan)?;

    let (pencil, shift, [lowest, highest]) = (shifted.pencil, shifted.shift, space.extremes);
    let (bottom, top) = (shifted.eigenvalue(lowest), shifted.eigenvalue(highest));
    let least = LEAST_SHIFT * pencil.scale;
    let too_large = !shifted.tight && top > pencil.zero() && shift > 0.3 * top && shift > 10.0 * least;
    let too_small = lowest > 1e6 * highest && lowest * shift > 0.1 && !shifted.tight;
    // The modes lie close together far from zero, as on an elastic foundation.
    let is_flat = (1.0 + 1e-6..1.3).contains(&(lowest / highest)) && bottom.abs() > 10.0 * pencil.zero();
    if !(too_large || too_small || is_flat) {
        return Ok((shifted, space));
    }
    drop(space);
    let shifted = if too_large || too_small {
        drop(shifted);
        Shifted::new(team, pencil, (SHARE_OF_TOP * top).max(least), &[])?
    } else {
        shifted.tightened(team, -bottom, 0.1 * (top - bottom))
    };
    ModalSpace::new(team, &shifted, plan).map(|space| (shifted, space))
}

/// What a round of refinement has shown.
pub(super) struct Standing<'a> {
    pub(super) shift: f64,
    /// The largest |θ|, locked modes included.
    pub(super) dominant: f64,
    /// The least shift at which the factor is known to exist.
    pub(super) least_shift: f64,
    /// The modes in the block that must converge.
    pub(super) modes: &'a [Mode],
    /// How many of the leading ones have.
    pub(super) converged: usize,
    /// How many rounds in a row have brought little progress.
    pub(super) idle_rounds: usize,
    /// Whether the block's θ lie so close together that filters gain little.
    pub(super) is_slow: bool,
}

/// A new shift, and how many of the block's leading modes it would blur, which must be locked first.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) shift: f64,
    pub(super) lock: usize,
}

impl Standing<'_> {
    /// The shift that the first unconverged mode needs, if the present one does not suit it.
    pub(super) fn better_shift(&self) -> Option<Move> {
        let (Mode { pair: next, excess, .. }, top) =
            (self.modes.get(self.converged)?, self.modes.last()?.pair.value);
        // The relative residual cannot fall much below ε times the window.
        let (window, goal) = (self.dominant * (next.value + self.shift), next.relative_residual / excess);
        let too_small =
            window > NARROW_WINDOW && (self.idle_rounds > 0 || goal < 100.0 * f64::EPSILON * window);
        // After one idle round, the mode may yet turn out to be as exact as rounding allows.
        let is_buried = self.idle_rounds > 1 && is_far_below(next, self.shift / WORTHWHILE);
        let too_large = is_buried || !next.is_resolved_by(self.shift) || (self.is_slow && self.shift > top);

        // The modes to come must stay clear of −σ, and the shift must stay clear of the rounding in zero modes.
        let clearance = |pair: &Measure| if pair.is_zero() { 1e3 * pair.noise() } else { -1.1 * pair.value };
        let (converged, open) = self.modes.split_at(self.converged);
        let kept = converged.iter().filter(|mode| mode.pair.is_zero()).chain(open);
        let least = kept.map(|mode| clearance(&mode.pair)).fold(self.least_shift, f64::max);
        let most = if is_buried { next.value.abs() } else { next.stiffness };
        let shift = (SHARE_OF_TOP * top.abs()).min(most).max(least);
        let is_better =
            (too_small && shift > WORTHWHILE * self.shift) || (too_large && WORTHWHILE * shift < self.shift);
        is_better.then(|| self.move_to(shift))
    }

    /// The shift at which modes come into view that are lost in rounding at the present one.
    pub(super) fn next_window(&self) -> Move {
        self.move_to(SHARE_OF_TOP / (LEAST_SHARE * self.dominant))
    }

    fn move_to(&self, shift: f64) -> Move {
        let is_blurred = |pair: &Measure| {
            let is_swamped = WORTHWHILE * pair.stiffness < shift || is_far_below(pair, shift);
            (shift > self.shift && is_swamped) || WORTHWHILE * pair.value < -shift
        };
        let last = self.modes[..self.converged].iter().rposition(|mode| is_blurred(&mode.pair));
        Move { shift, lock: last.map_or(0, |last| last + 1) }
    }
}

/// Whether the shift costs an elastic mode several digits of its relative accuracy.
fn is_far_below(pair: &Measure, shift: f64) -> bool {
    !pair.is_zero() && pair.value.abs() < WORTHWHILE * SHARE_OF_TOP * shift
}
