//! Whether another shift would save more steps than its factorisation costs, and where it should lie.
//!
//! The forecast takes the Ritz values for the spectrum, and the convergence to be that of Chebyshev polynomials.
//! Early Ritz values lie too far apart, so it errs towards staying.

use super::{Goal, Lanczos};
use crate::mlms::tuning::{
    self, BLIND_MARGIN, BLIND_RETREAT, CLUSTER_CLEARANCE, DEFLATED_RESIDUAL, INDEFINITE_STEP_COST,
    MAX_BLIND_MOVE, MIN_CLEARANCE, MOVE_MARGIN, RESTART_STEPS, SIGHTED_RETREAT, STEEPEST_RETREAT,
};

/// A move of the shift towards the eigenvalues above it.
#[derive(Clone, Copy)]
pub(in crate::mlms) struct Move {
    /// How many of the leading Ritz values it passes. They must have converged.
    pub(in crate::mlms) passes: usize,
    /// The distance to the last of those, or 0.
    least: f64,
    distance: f64,
    /// Whether no Ritz value shows yet where the next eigenvalue lies.
    is_blind: bool,
}

impl Move {
    /// The distances to try in turn, each of which falls back further.
    pub(super) fn retreat(self) -> impl Iterator<Item = f64> {
        let first = if self.is_blind { BLIND_RETREAT } else { SIGHTED_RETREAT };
        let next =
            |&(share, factor): &(f64, f64)| Some((share * factor, factor.powi(4).max(STEEPEST_RETREAT)));
        let shares = std::iter::successors(Some((1.0, first)), next);
        shares.map(move |(share, _)| self.least + share * (self.distance - self.least))
    }
}

impl Lanczos<'_> {
    /// The move that saves the most, if any saves more than it costs.
    pub(super) fn profitable_move(&self, goal: Goal) -> Option<Move> {
        let goal = Goal { count: self.visible(goal), ..goal };
        let cost_of_step = |is_definite: bool| if is_definite { 1.0 } else { INDEFINITE_STEP_COST };
        let cost = |change: &Move| {
            let steps = RESTART_STEPS + self.remaining_steps(goal, change.distance);
            tuning::factorisation_steps(&self.shifted.pencil.tree, self.width())
                + steps * cost_of_step(self.shifted.is_definite() && change.passes == 0)
        };
        let staying = self.remaining_steps(goal, 0.0) * cost_of_step(self.shifted.is_definite());
        let moves = [0, self.converged(goal)].into_iter().filter_map(|passes| self.move_past(passes, goal));
        moves.min_by(|a, b| cost(a).total_cmp(&cost(b))).filter(|change| MOVE_MARGIN * cost(change) < staying)
    }

    /// The move past so many Ritz values, to just below where the next eigenvalue probably lies. Returns `None` if
    /// that leaves no room between them.
    pub(in crate::mlms) fn move_past(&self, passes: usize, goal: Goal) -> Option<Move> {
        let thetas = self.thetas();
        let least = passes.checked_sub(1).map_or(0.0, |last| thetas[last].recip());
        let (next, residual) =
            thetas.get(passes).map_or((0.0, 0.0), |theta| (theta.max(0.0), self.residuals[passes]));
        // The shift keeps a distance that is in proportion to the width of the wanted cluster.
        let outside = thetas.get(goal.count + self.width()).map_or(0.0, |theta| theta.max(0.0));
        let clearance = (CLUSTER_CLEARANCE * (next - outside)).max(MIN_CLEARANCE * next);
        let (mut theta, is_blind) =
            (next + residual.max(clearance), residual >= next || next <= goal.min_theta);
        if is_blind {
            let resolved = self.spectral_radius().min(least.recip()) / MAX_BLIND_MOVE;
            theta = (BLIND_MARGIN * theta).max(resolved).max(2.0 * goal.min_theta);
        }
        // The passed eigenvalues get negative θ, which should not be the dominant ones.
        let distance = theta.recip();
        let has_room =
            distance.is_finite() && distance - least > if is_blind { 0.0 } else { next.recip() - distance };
        (has_room || (passes == 0 && distance.is_finite())).then_some(Move {
            passes,
            least,
            distance,
            is_blind,
        })
    }

    /// The steps that the wanted pairs would still take, if the shift moved by `distance`.
    fn remaining_steps(&self, goal: Goal, distance: f64) -> f64 {
        let moved = |j: usize| self.thetas()[j] / (1.0 - distance * self.thetas()[j]);
        // A block converges as if the θ within its width of the wanted ones were absent.
        let outside = goal.count + self.width().max(1) - 1;
        if outside >= self.thetas().len() {
            return 0.0;
        }
        // At the other end, the steps so far have deflated the θ that have converged.
        let is_deflated = |&j: &usize| j > outside + 1 && self.residual(j) < DEFLATED_RESIDUAL;
        let end = self.thetas().len() - (0..self.thetas().len()).rev().take_while(is_deflated).count();
        let lowest = (0..end).map(moved).fold(f64::INFINITY, f64::min);
        // A new shift starts from sums of the wanted vectors, unless the block holds them all.
        let starts_afresh = distance > 0.0 && goal.count > self.converged(goal) + self.width();
        let steps = |j: usize| {
            let gap = (moved(j) - moved(outside)) / (moved(outside) - lowest);
            let residual = if starts_afresh { 1.0 } else { self.residual(j) };
            (residual / goal.residual).ln() / (1.0 + 2.0 * gap).acosh()
        };
        (self.converged(goal)..goal.count).map(steps).fold(0.0, f64::max)
    }
}
