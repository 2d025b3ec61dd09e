//! The state of the refinement, and the steps that change it.

use super::history::History;
use super::shift_invert::{Locked, ShiftInvert};
use crate::Result;
use crate::mlms::block::Block;
use crate::mlms::convergence::{ConvergenceTest, Mode, converged};
use crate::mlms::job::{Job, Shortfall};
use crate::mlms::measure::{MeasuredPair, measure};
use crate::mlms::shift_strategy::ShiftChange;
use crate::mlms::shifted_factor::ShiftedFactor;
use crate::mlms::subspace::Subspace;
use crate::mlms::tuning::{
    IMPROVEMENT_FRACTION, MAX_DEGREE, MIN_THETA_FRACTION, NARROW_THETA_RATIO, NULL_SPACE_THETA,
    REDUCTION_MARGIN, RESIDUAL_SCATTER, ROUNDING, UNKNOWN_RESIDUAL,
};

/// The state of the refinement. Every list of modes holds the locked ones first, and then those of the block
/// that must converge.
pub(super) struct Refinement<'a, 'h> {
    pub(super) job: Job<'a, 'h>,
    pub(super) inverse: ShiftInvert<'a>,
    pub(super) subspace: Subspace,
    /// How many vectors the block and the locked modes should have together.
    pub(super) size: usize,
    /// How many modes must converge, after a Sturm count has shown more than were found.
    pub(super) min_converged: usize,
    /// How many Sturm checks have disagreed.
    pub(super) sturm_retries: usize,
    /// The factor has failed for a shift below this one, with the same modes locked.
    pub(super) min_shift: f64,
    pub(super) history: History,
}

impl<'a, 'h> Refinement<'a, 'h> {
    pub(super) fn new(job: Job<'a, 'h>, shifted: ShiftedFactor<'a>, subspace: Subspace) -> Self {
        let locked =
            Locked { vectors: Block::empty(job.pencil.rows(), job.plan.panel_width), modes: Vec::new() };
        Self {
            inverse: ShiftInvert { shifted, locked, filters_null_space: job.plan.filters_null_space },
            subspace,
            size: job.plan.block_size,
            min_converged: 0,
            sturm_retries: 0,
            min_shift: 0.0,
            history: History::default(),
            job,
        }
    }

    /// Fills the block up to its size with random vectors, and tests the modes that must converge.
    pub(super) fn test_modes(&mut self) -> Result<Vec<Mode>> {
        let (team, locked) = (self.job.team, self.locked());
        let size = self.size.min(self.available()).saturating_sub(locked);
        if !self.history.is_exhausted {
            self.history.is_exhausted = !self.subspace.grow(team, &self.inverse, size)?;
        }
        self.subspace.min_theta = MIN_THETA_FRACTION * self.largest_theta();
        if self.inverse.filters_null_space {
            // A zero mode enters the block only if the operator amplifies the modes outside it even less, so
            // the block is then full.
            let zeros = self
                .subspace
                .values
                .partition_point(|theta| theta * self.inverse.shifted.shift > NULL_SPACE_THETA);
            self.subspace.split_off_front(&team.threads, zeros);
            self.history.is_exhausted |= zeros > 0;
        }

        let values = self.spectrum();
        let needed = self.job.selection.must_converge(self.job.options, &values).max(self.min_converged);
        let mut pairs = self.measure(needed.clamp(locked, values.len()) - locked);
        if self.history.is_exhausted || pairs.iter().any(MeasuredPair::may_be_massless) {
            self.job.pencil.finite_count(team);
            let finite = self.available().saturating_sub(locked);
            self.subspace.truncate(&team.threads, finite);
            pairs.truncate(finite);
        }
        self.subspace.aim_filters(pairs.len());
        // A stall inside a cluster that is wider than the block is not caused by rounding.
        let is_in_cluster = !self.spans_all_modes()
            && self.subspace.is_flat(pairs.len())
            && !pairs.iter().all(MeasuredPair::is_zero);
        if self.history.stalled_rounds > 0 && self.history.condition_number.is_none() && !is_in_cluster {
            self.history.condition_number = Some(self.inverse.shifted.condition_number(team));
        }
        let modes = self.assess(pairs)?;
        self.history.record(&modes);
        Ok([&self.inverse.locked.modes[..], &modes].concat())
    }

    /// One round of refinement, in which each vector gets a filter of the degree that should make it
    /// converge.
    pub(super) fn filter_round(&mut self, modes: &[Mode]) -> Result<()> {
        let modes = &modes[self.locked()..];
        let degree_for = |(j, mode): (usize, &Mode)| match mode.has_converged() {
            true => 0,
            false if self.spans_all_modes() => 1,
            false => {
                let degree = (REDUCTION_MARGIN * mode.needed_reduction).ln() / self.subspace.gain(j).ln();
                (degree.ceil() as usize).clamp(1, MAX_DEGREE - 1) + 1
            }
        };
        let degrees: Vec<usize> = modes.iter().enumerate().map(degree_for).collect();
        // The guard vectors get the highest degree of the others.
        let most = degrees.iter().copied().max().unwrap_or(0);
        self.job.outcome.report.iterations += 1;
        self.history.has_filtered = true;
        self.filter(modes, &|j| degrees.get(j).copied().unwrap_or(most))
    }

    /// Filters vector j to `degrees(j)`, and takes the Rayleigh-Ritz step.
    fn filter(&mut self, modes: &[Mode], degrees: &dyn Fn(usize) -> usize) -> Result<()> {
        let residual = |j: usize| {
            modes.get(j).map_or(UNKNOWN_RESIDUAL, |mode| mode.pair.relative_residual.min(UNKNOWN_RESIDUAL))
        };
        let size = self.subspace.values.len();
        self.subspace.filter(self.job.team, &self.inverse, degrees, &residual);
        self.subspace.rayleigh_ritz(self.job.team, &self.inverse, usize::MAX)?;
        self.history.is_exhausted &= self.subspace.values.len() == size;
        Ok(())
    }

    /// Locks the modes that would lose accuracy at the new shift, and factors K + σM again.
    pub(super) fn change_shift(
        mut self,
        ShiftChange { shift, lock }: ShiftChange,
        modes: &[Mode],
    ) -> Result<Self> {
        let (team, pencil) = (self.job.team, self.job.pencil);
        let polished = self.polish(modes[self.locked()..][..lock].to_vec())?;
        let ShiftInvert { shifted, mut locked, filters_null_space } = self.inverse;
        locked.vectors.panels.extend(self.subspace.split_off_front(&team.threads, polished.len()));
        locked.modes.extend(polished);
        drop(shifted);
        let shifted = ShiftedFactor::new(team, pencil, shift, &locked.values())?;
        if shifted.shift > shift || lock > 0 {
            self.min_shift = if shifted.shift > shift { shifted.shift } else { 0.0 };
        }
        let report = &mut self.job.outcome.report;
        report.later_shifts.push(shifted.shift);
        report.iterations += 1;

        self.subspace.min_theta = MIN_THETA_FRACTION / shifted.shift.max(pencil.scale);
        self.inverse = ShiftInvert { shifted, locked, filters_null_space };
        self.subspace.block.panels.iter_mut().for_each(|panel| self.inverse.deflate(team, panel));
        self.subspace.rayleigh_ritz(team, &self.inverse, usize::MAX)?;
        self.history = History::default();
        Ok(self)
    }

    /// Iterates on the block's leading `modes` until they are exact to rounding, since the later modes
    /// inherit the errors of locked ones. Returns those that still count as converged.
    fn polish(&mut self, mut modes: Vec<Mode>) -> Result<Vec<Mode>> {
        let worst = |modes: &[Mode]| modes.iter().map(|mode| mode.pair.backward_error).fold(0.0, f64::max);
        let (count, mut before) = (modes.len(), f64::INFINITY);
        while worst(&modes) > ROUNDING && worst(&modes) < IMPROVEMENT_FRACTION * before {
            before = worst(&modes);
            let degree = if self.spans_all_modes() { 1 } else { MAX_DEGREE };
            self.filter(&modes, &|j| if j < count { degree } else { 0 })?;
            // These modes have already passed, so it is enough that they stay as exact as rounding allows.
            self.history.mark_stalled(count);
            let polished = self.assess(self.measure(count.min(self.subspace.values.len())))?;
            // A small rise of the residual, as rounding causes by chance, does not undo a verdict.
            let keep_verdict = |(new, old): (Mode, &Mode)| {
                let is_scatter = new.pair.relative_residual <= RESIDUAL_SCATTER * old.pair.relative_residual;
                if is_scatter && !new.has_converged() { Mode { pair: new.pair, ..*old } } else { new }
            };
            modes = polished.into_iter().zip(&modes).map(keep_verdict).collect();
        }
        modes.truncate(converged(&modes));
        Ok(modes)
    }

    /// Gives the host those of the converged `modes` that were asked for, and completes the outcome.
    pub(super) fn finish(self, modes: &[Mode], shortfall: Option<Shortfall>) -> Result<()> {
        let (available, spectrum) = (self.available(), self.spectrum());
        let Self { mut job, inverse: ShiftInvert { locked, .. }, subspace, .. } = self;
        let found = modes.iter().take_while(|mode| mode.has_converged() && !mode.pair.is_massless()).count();
        job.deliver(
            &modes[..found],
            &spectrum,
            locked.vectors.panels.into_iter().chain(subspace.block.panels),
        )?;
        job.outcome.report.block_size = spectrum.len();
        job.outcome.report.all_finite = Some(available).filter(|&all| all < job.selection.asked());
        job.outcome.shortfall = shortfall;
        Ok(())
    }

    /// Measures the first `count` vectors of the block.
    fn measure(&self, count: usize) -> Vec<MeasuredPair> {
        let (team, shifted) = (self.job.team, &self.inverse.shifted);
        let panels = self.subspace.block.spans().filter(|(at, _)| at.start < count);
        panels
            .flat_map(|(at, panel)| match at.end <= count {
                true => measure(team, shifted, panel),
                false => measure(team, shifted, &panel.columns(&team.threads, 0..count - at.start)),
            })
            .collect()
    }

    fn assess(&mut self, pairs: Vec<MeasuredPair>) -> Result<Vec<Mode>> {
        let (accuracy, shift) = (self.job.options.accuracy, self.inverse.shifted.shift);
        let mut test = ConvergenceTest::new(accuracy, shift, &self.subspace.values, pairs.len());
        test.condition_number = self.history.condition_number;
        if !self.inverse.filters_null_space {
            test.window_top = NARROW_THETA_RATIO / self.largest_theta();
        }
        let assess = |(j, pair)| test.assess(self.job.host, pair, self.history.has_stalled(j, &pair));
        pairs.into_iter().enumerate().map(assess).collect()
    }

    /// The number of locked modes.
    pub(super) fn locked(&self) -> usize {
        self.inverse.locked.modes.len()
    }

    /// The number of finite modes outside any filtered null space, as far as that is known.
    pub(super) fn available(&self) -> usize {
        self.job.pencil.known_finite_count().saturating_sub(self.job.selection.skipped_zeros())
    }

    /// Whether the block spans all the modes that there are, so that plain inverse iteration is enough.
    pub(super) fn spans_all_modes(&self) -> bool {
        self.history.is_exhausted || self.size >= self.available()
    }

    /// The locked eigenvalues, and then the block's Ritz values.
    pub(super) fn spectrum(&self) -> Vec<f64> {
        let ritz_values = self.subspace.values.iter().map(|&theta| self.inverse.shifted.eigenvalue(theta));
        self.inverse.locked.values().into_iter().chain(ritz_values).collect()
    }

    /// The largest |θ|, including the locked modes. Its rounding error affects all other modes.
    pub(super) fn largest_theta(&self) -> f64 {
        let theta = |mode: &Mode| (mode.pair.value + self.inverse.shifted.shift).abs().recip();
        let locked = self.inverse.locked.modes.iter().map(theta);
        locked
            .chain(self.subspace.values.first().copied())
            .reduce(f64::max)
            .unwrap_or(self.job.pencil.scale.recip())
    }
}
