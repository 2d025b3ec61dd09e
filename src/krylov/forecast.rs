//! An estimate of how many iterations conjugate gradients still need.

use super::tuning::{FIRST_FORECAST, SLOWEST_RATE};

/// Extrapolates the rate of convergence. The rate is taken from r · M r, which falls more steadily than ‖r‖.
pub(super) struct Forecast {
    target_norm: f64,
    /// The least r · M r when half as many steps had been taken.
    earlier_rho: f64,
}

impl Forecast {
    pub(super) fn new(target_norm: f64) -> Self {
        Self { target_norm, earlier_rho: f64::INFINITY }
    }

    /// Is called after every step, with the least r · M r so far and the present norm. Returns the estimate after
    /// [`FIRST_FORECAST`] steps, and then whenever the steps have doubled.
    pub(super) fn remaining_steps(&mut self, steps: usize, least_rho: f64, norm: f64) -> Option<f64> {
        if !steps.is_power_of_two() {
            return None;
        }
        // r · M r is the square of a norm and has fallen over steps / 2 steps, so the two factors of 2 cancel.
        let rate = (std::mem::replace(&mut self.earlier_rho, least_rho) / least_rho).ln() / steps as f64;
        let distance = (norm / self.target_norm).ln().clamp(0.0, -f64::EPSILON.ln());
        (steps >= FIRST_FORECAST).then(|| distance / rate.max(SLOWEST_RATE))
    }
}
