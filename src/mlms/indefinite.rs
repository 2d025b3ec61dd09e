//! An indefinite K: where its lowest eigenvalue lies, and a start for the refinement that needs no synthesis.
//!
//! The shift must lie below the lowest eigenvalue, and the nearer it is, the faster the modes converge. A failed
//! factor gives an estimate of that eigenvalue, so the next one mostly succeeds. The Lanczos method then finds a few
//! modes sooner than the substructures would, and moves the shift only where that pays.

use super::block::Block;
use super::job::Job;
use super::lanczos::{Goal, Lanczos, Pause};
use super::ritz::{Products, rayleigh_ritz};
use super::shifted_factor::ShiftedFactor;
use super::subspace::Subspace;
use super::tuning::{
    self, ASSEMBLY_ROUNDING, ESTIMATE_GAIN, ESTIMATE_MARGIN, ESTIMATE_PIVOTS, ESTIMATE_ROUNDS,
    MAX_START_RUNS, MIN_THETA_FRACTION, SHIFT_GROWTH, START_RESIDUAL_MARGIN, SWAMPING_RATIO,
    WIDE_THETA_RATIO,
};
use crate::Result;
use crate::comm::Team;
use crate::sparse::Panel;
use crate::sparse::vector::combine;

impl ShiftedFactor<'_> {
    /// Raises the shift for as long as the factor fails and shows an eigenvalue below −σ. Collective.
    pub(super) fn raised_by_estimates(mut self, team: &Team) -> Result<Self> {
        let (pencil, largest, mut least_growth) = (self.pencil, self.largest_shift(), ESTIMATE_MARGIN);
        while !self.has_expected_inertia(&[]) {
            let estimate = self.estimate_lowest_eigenvalue(team)?;
            let Some(lowest) = estimate.filter(|lowest| (self.shift..largest).contains(&-lowest)) else {
                break;
            };
            let shift = (-ESTIMATE_MARGIN * lowest).max(least_growth * self.shift);
            // Estimates that keep falling short must not cost many factorisations.
            least_growth = least_growth.powi(2).min(SHIFT_GROWTH);
            drop(self);
            self = Self { is_indefinite: true, ..Self::factor_at(team, pencil, shift, &[]) };
        }
        Ok(self)
    }

    /// An estimate from above of the lowest eigenvalue, if this factor's failed pivots lead to a negative one.
    /// Collective.
    ///
    /// The factor is that of the structure with supports at those pivots. A unit displacement of such a support
    /// gives a motion of negative energy, which a few rounds of Davidson's method improve.
    fn estimate_lowest_eigenvalue(&self, team: &Team) -> Result<Option<f64>> {
        let (pencil, threads, defects) = (self.pencil, &team.threads, &self.factor.defects);
        let failed: Vec<usize> = defects.negative.iter().chain(&defects.null).copied().collect();
        let chosen: Vec<usize> =
            failed.iter().copied().step_by(failed.len().div_ceil(ESTIMATE_PIVOTS)).collect();
        let first = pencil.stiffness.matrix.first;
        let units = Panel::from_fn(pencil.rows(), chosen.len(), |row, j| f64::from(first + row == chosen[j]));
        let mut motions = self.shifted_stiffness_times(team, &units, &pencil.mass.times(team, &units));
        self.factor.solve(team, motions.width, &mut motions.values);
        combine(threads, &mut motions.values, -1.0, 1.0, &units.values);

        // The lowest λ of K x = λ M x is the largest θ of −K x = θ M x.
        let products = |x: &Panel| {
            let mut t_x = pencil.stiffness.times(team, x);
            t_x.values.iter_mut().for_each(|value| *value = -*value);
            Products { s_x: Some(pencil.mass.times(team, x)), t_x }
        };
        let (mut basis, mut best) = (vec![motions, units], None::<f64>);
        for _ in 0..ESTIMATE_ROUNDS {
            let mut block = Block { rows: pencil.rows(), panels: basis.clone(), panel_width: 1 };
            let Some(&theta) = rayleigh_ritz(team, &mut block, 1, 0.0, &products)?.first() else { break };
            let x = &block.panels[0];
            let diagonal_energy =
                x.sums(team, |row, [sum]| sum[0] += pencil.row_stiffness(row) * x.values[row].powi(2));
            let is_rounding = theta <= ASSEMBLY_ROUNDING * diagonal_energy[0][0];
            if is_rounding || best.replace(theta).is_some_and(|before| theta < ESTIMATE_GAIN * before) {
                break;
            }
            let mut residual = pencil.stiffness.times(team, x).values;
            combine(threads, &mut residual, 1.0, theta, &pencil.mass.times(team, x).values);
            // The factor corrects the smooth part of the error, and the diagonal the local part.
            let mut smooth = residual.clone();
            self.factor.solve(team, 1, &mut smooth);
            let local =
                |row: usize| residual[row] / (pencil.row_stiffness(row) + theta * pencil.mass.diagonal[row]);
            basis.push(Panel::from_fn(
                pencil.rows(),
                2,
                |row, j| if j == 0 { smooth[row] } else { local(row) },
            ));
        }
        Ok(best.map(|theta| -theta))
    }
}

/// Finds the start of the refinement by the Lanczos method, which needs `memory` bytes, and returns it with the factor
/// at the last shift. There is no start if the wanted modes span more than this shift resolves, as they do beside
/// rigid-body modes, or if copies of a repeated one may be missing unnoticed. Collective.
pub(super) fn start_from_lanczos<'a>(
    job: &mut Job,
    shifted: ShiftedFactor<'a>,
    memory: usize,
) -> Result<(ShiftedFactor<'a>, Option<Subspace>)> {
    let (team, plan) = (job.team, job.plan);
    let residual = START_RESIDUAL_MARGIN * tuning::lanczos_residual(job.options.accuracy);
    let goal = Goal { count: plan.count, residual, min_theta: shifted.min_theta() };
    let mut lanczos = Lanczos::new(team, shifted, plan.count, job.options.spare_memory(memory))?;
    let mut pause = lanczos.iterate(team, goal)?;
    for _ in 1..MAX_START_RUNS {
        match pause {
            Pause::Full => {}
            Pause::Slow(change) if change.passes == 0 => {
                lanczos = lanczos.moved(team, change, plan.count, &[])?.0
            }
            // Only the refinement can take the shift past converged modes, since K gives no inner product.
            _ => break,
        }
        pause = lanczos.iterate(team, goal)?;
    }
    let min_theta = goal.min_theta.max(MIN_THETA_FRACTION * lanczos.spectral_radius());
    let thetas =
        lanczos.thetas()[..lanczos.visible(Goal { count: plan.block_size, min_theta, ..goal })].to_vec();
    // The refinement will lock the negative modes if it moves the shift, and this one may not resolve the small ones.
    let is_unresolved = |(j, &theta): (usize, &f64)| {
        let value = lanczos.shifted.eigenvalue(theta);
        value < 0.0 && (j >= lanczos.converged(goal) || -value * theta * SWAMPING_RATIO < 1.0)
    };
    if thetas.get(plan.count - 1).is_none_or(|last| thetas[0] > WIDE_THETA_RATIO * last)
        || (!matches!(pause, Pause::Converged) && thetas[..plan.count].iter().enumerate().any(is_unresolved))
        || (!job.selection.is_counted(job.options) && lanczos.may_lack_copies(plan.count))
    {
        return Ok((lanczos.shifted, None));
    }
    let block = lanczos.ritz_vectors(team, thetas.len(), plan.panel_width);
    let report = &mut job.outcome.report;
    (report.shift, report.lanczos) = (lanczos.shifted.shift, Some(lanczos.work));
    report.block_size = thetas.len();
    Ok((lanczos.shifted, Some(Subspace::new(block, thetas, min_theta))))
}
