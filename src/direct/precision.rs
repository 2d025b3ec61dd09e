//! When a factor in single precision pays.
//!
//! It takes half the time and half the memory, but each solve then takes several steps of refinement. Costs are counted
//! in such steps. They are estimated from sizes and never from a clock, so that a run can be repeated.

use super::set_up::Analysis;
use super::tuning::{
    BLOCK_LOADS_PER_STEP, DOFS_WITH_ROTATIONS, EXPECTED_STEPS, LEAST_SAVED_STEPS,
    STEP_FLOPS_PER_FACTOR_ENTRY, STEP_FLOPS_PER_MATRIX_ENTRY,
};
use super::{Options, Precision};
use crate::comm::Team;

/// The steps of refinement that may be spent on a factor in single precision before one in double replaces it.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    steps_left: f64,
    /// The steps that the last solve took beyond the one that any factor needs.
    steps_per_solve: f64,
}

impl Budget {
    /// For a factor that stays in single precision as long as its solves converge.
    pub(super) const UNLIMITED: Self = Self { steps_left: f64::INFINITY, steps_per_solve: EXPECTED_STEPS };

    /// Returns `None` if the factor should be in double precision from the start. Collective.
    pub(super) fn new(team: &Team, options: &Options, analysis: &Analysis) -> Option<Self> {
        let tree = &analysis.tree;
        let step = STEP_FLOPS_PER_FACTOR_ENTRY * tree.entries() as f64
            + STEP_FLOPS_PER_MATRIX_ENTRY * analysis.matrix_entries as f64;
        let saved_steps = tree.flops() / 2.0 / step;
        match options.precision {
            Precision::Mixed => Some(Self::UNLIMITED),
            Precision::Double => None,
            Precision::Auto if !options.refine => None,
            Precision::Auto if !team.has_room(tree.peak_bytes()) => Some(Self::UNLIMITED),
            // Shells and beams are too ill-conditioned.
            Precision::Auto if analysis.needs_double || analysis.dofs_per_node >= DOFS_WITH_ROTATIONS => None,
            Precision::Auto => (saved_steps >= LEAST_SAVED_STEPS)
                .then_some(Self { steps_left: saved_steps, steps_per_solve: EXPECTED_STEPS }),
        }
    }

    /// Whether a solve for so many `loads` is expected to stay within the budget.
    pub(super) fn covers(self, loads: usize) -> bool {
        self.steps_per_solve * step_cost(loads) <= self.steps_left
    }

    /// What is left after a solve for so many `loads`, which has taken these `iterations`.
    pub(super) fn after(self, loads: usize, iterations: usize) -> Self {
        let steps_per_solve = iterations.saturating_sub(1) as f64;
        Self { steps_left: self.steps_left - steps_per_solve * step_cost(loads), steps_per_solve }
    }
}

fn step_cost(loads: usize) -> f64 {
    1.0 + loads.saturating_sub(1) as f64 / BLOCK_LOADS_PER_STEP
}
