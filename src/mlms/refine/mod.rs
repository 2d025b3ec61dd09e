//! Refinement of a stored block with the factor at hand, until the pairs pass and the Sturm count agrees.

mod decision;
mod history;
mod shift_invert;

use super::block::Block;
use super::subspace::Subspace;
use super::convergence::{Examiner, Mode, converged};
use super::job::{Job, Shortfall};
use super::measure::{Measure, ROUNDING, measure};
use super::shifted_factor::Shifted;
use super::shift_strategy::{LEAST_SHARE, Move, NARROW_WINDOW};
use crate::Result;
use decision::Step;
use history::History;
use shift_invert::{Inverse, Locked};

/// The most solves of a vector between two Rayleigh-Ritz steps.
const MOST_STEPS: usize = 8;

/// Iterates on `subspace`, whose vectors are displacements, and hands over the answer. Collective.
pub(super) fn refine<'a>(job: Job<'a>, shifted: Shifted<'a>, subspace: Subspace) -> Result<()> {
    let locked = Locked { vectors: Block::empty(job.pencil.rows(), job.plan.panel_width), modes: Vec::new() };
    let mut refinement = Refinement {
        inverse: Inverse { shifted, locked, removes_zeros: job.selection.null_space.is_some() },
        subspace,
        size: job.plan.block,
        at_least: 0,
        recounts: 0,
        least_shift: 0.0,
        history: History::default(),
        job,
    };
    loop {
        let modes = refinement.examine()?;
        let go_on = refinement.job.monitor(&modes)?;
        let shortfall = match refinement.next_step(&modes) {
            Step::Finish => None,
            Step::Fail(cause) => Some(Shortfall::Failed(cause)),
            _ if refinement.job.outcome.report.iterations >= refinement.job.options.max_iterations => {
                Some(Shortfall::IterationLimit)
            }
            _ if !go_on => Some(Shortfall::Stopped),
            Step::Filter => {
                refinement.improve(&modes)?;
                continue;
            }
            Step::Shift(change) => {
                refinement = refinement.shift(change, &modes)?;
                continue;
            }
        };
        return refinement.finish(&modes, shortfall);
    }
}

/// Lists of modes hold the locked ones first, and then those of the block that must converge.
struct Refinement<'a> {
    job: Job<'a>,
    inverse: Inverse<'a>,
    subspace: Subspace,
    /// How many vectors the block and the locked modes should have together.
    size: usize,
    /// How many modes must converge, after a Sturm count has shown more than were found.
    at_least: usize,
    recounts: usize,
    /// The factor has failed for a shift below this one, with the same modes locked.
    least_shift: f64,
    history: History,
}

impl Refinement<'_> {
    /// Fills the block up to its size, and grades the modes that must converge.
    fn examine(&mut self) -> Result<Vec<Mode>> {
        let (team, locked) = (self.job.team, self.locked());
        let size = self.size.min(self.available()).saturating_sub(locked);
        if !self.history.is_exhausted {
            self.history.is_exhausted = !self.subspace.grow(team, &self.inverse, size)?;
        }
        self.subspace.floor = LEAST_SHARE * self.dominant();
        if self.inverse.removes_zeros {
            // A zero mode comes in only where the modes beyond the wanted ones are still more weakly amplified.
            let zeros =
                self.subspace.values.partition_point(|theta| theta * self.inverse.shifted.shift > 0.6);
            self.subspace.split_off_front(&team.threads, zeros);
            self.history.is_exhausted |= zeros > 0;
        }

        let values = self.spectrum();
        let needed = self.job.selection.needed(self.job.options, &values).max(self.at_least);
        let mut pairs = self.measure(needed.clamp(locked, values.len()) - locked);
        if self.history.is_exhausted || pairs.iter().any(Measure::may_be_massless) {
            self.job.pencil.finite_count(team);
            let finite = self.available().saturating_sub(locked);
            self.subspace.truncate(&team.threads, finite);
            pairs.truncate(finite);
        }
        self.subspace.set_edge(pairs.len());
        // A stall inside a cluster that is wider than the block is no matter of rounding.
        let is_in_cluster =
            !self.holds_all() && self.subspace.is_flat(pairs.len()) && !pairs.iter().all(Measure::is_zero);
        if self.history.idle_rounds > 0 && self.history.conditioning.is_none() && !is_in_cluster {
            self.history.conditioning = Some(self.inverse.shifted.condition_number(team));
        }
        let modes = self.grade(pairs)?;
        self.history.record(&modes);
        Ok([&self.inverse.locked.modes[..], &modes].concat())
    }

    /// One round: each vector gets the steps that should make it converge.
    fn improve(&mut self, modes: &[Mode]) -> Result<()> {
        let modes = &modes[self.locked()..];
        let steps_for = |(j, mode): (usize, &Mode)| match mode.has_converged() {
            true => 0,
            false if self.holds_all() => 1,
            false => {
                let degree = (3.0 * mode.excess).ln() / self.subspace.gain(j).ln();
                (degree.ceil() as usize).clamp(1, MOST_STEPS - 1) + 1
            }
        };
        let steps: Vec<usize> = modes.iter().enumerate().map(steps_for).collect();
        // The guard vectors keep pace with the slowest of the others.
        let most = steps.iter().copied().max().unwrap_or(0);
        self.job.outcome.report.iterations += 1;
        self.history.has_filtered = true;
        self.filter(modes, &|j| steps.get(j).copied().unwrap_or(most))
    }

    fn filter(&mut self, modes: &[Mode], steps: &dyn Fn(usize) -> usize) -> Result<()> {
        let residual = |j: usize| modes.get(j).map_or(0.3, |mode| mode.pair.relative_residual.min(0.3));
        let size = self.subspace.values.len();
        self.subspace.filter(self.job.team, &self.inverse, steps, &residual);
        self.subspace.settle(self.job.team, &self.inverse, usize::MAX)?;
        self.history.is_exhausted &= self.subspace.values.len() == size;
        Ok(())
    }

    /// Locks the modes that the new shift would blur, and factors anew.
    fn shift(mut self, Move { shift, lock }: Move, modes: &[Mode]) -> Result<Self> {
        let (team, pencil) = (self.job.team, self.job.pencil);
        let polished = self.polish(modes[self.locked()..][..lock].to_vec())?;
        let Inverse { shifted, mut locked, removes_zeros } = self.inverse;
        locked.vectors.panels.extend(self.subspace.split_off_front(&team.threads, polished.len()));
        locked.modes.extend(polished);
        drop(shifted);
        let shifted = Shifted::new(team, pencil, shift, &locked.values())?;
        if shifted.shift > shift || lock > 0 {
            self.least_shift = if shifted.shift > shift { shifted.shift } else { 0.0 };
        }
        let report = &mut self.job.outcome.report;
        report.later_shifts.push(shifted.shift);
        report.iterations += 1;

        self.subspace.floor = LEAST_SHARE / shifted.shift.max(pencil.scale);
        self.inverse = Inverse { shifted, locked, removes_zeros };
        self.subspace.block.panels.iter_mut().for_each(|panel| self.inverse.deflate(team, panel));
        self.subspace.settle(team, &self.inverse, usize::MAX)?;
        self.history = History::default();
        Ok(self)
    }

    /// Iterates on the block's leading `modes` until they are exact, since later modes inherit their errors. Returns
    /// those that have still converged.
    fn polish(&mut self, mut modes: Vec<Mode>) -> Result<Vec<Mode>> {
        let worst = |modes: &[Mode]| modes.iter().map(|mode| mode.pair.backward_error).fold(0.0, f64::max);
        let (count, mut before) = (modes.len(), f64::INFINITY);
        while worst(&modes) > ROUNDING && worst(&modes) < 0.5 * before {
            before = worst(&modes);
            let steps = if self.holds_all() { 1 } else { MOST_STEPS };
            self.filter(&modes, &|j| if j < count { steps } else { 0 })?;
            // They have passed, so it is enough that they stay as exact as rounding allows.
            self.history.settle(count);
            let polished = self.grade(self.measure(count.min(self.subspace.values.len())))?;
            // Nor does a chance rise among rounding errors undo a verdict.
            let keep_verdict = |(new, old): (Mode, &Mode)| {
                let is_chance = new.pair.relative_residual <= 10.0 * old.pair.relative_residual;
                if is_chance && !new.has_converged() { Mode { pair: new.pair, ..*old } } else { new }
            };
            modes = polished.into_iter().zip(&modes).map(keep_verdict).collect();
        }
        modes.truncate(converged(&modes));
        Ok(modes)
    }

    /// Hands over the answer among the converged `modes`.
    fn finish(self, modes: &[Mode], shortfall: Option<Shortfall>) -> Result<()> {
        let (available, spectrum) = (self.available(), self.spectrum());
        let Self { mut job, inverse: Inverse { locked, .. }, subspace, .. } = self;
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
    fn measure(&self, count: usize) -> Vec<Measure> {
        let (team, shifted) = (self.job.team, &self.inverse.shifted);
        let panels = self.subspace.block.spans().filter(|(at, _)| at.start < count);
        panels
            .flat_map(|(at, panel)| match at.end <= count {
                true => measure(team, shifted, panel),
                false => measure(team, shifted, &panel.columns(&team.threads, 0..count - at.start)),
            })
            .collect()
    }

    fn grade(&mut self, pairs: Vec<Measure>) -> Result<Vec<Mode>> {
        let (accuracy, shift) = (self.job.options.accuracy, self.inverse.shifted.shift);
        let mut examiner = Examiner::new(accuracy, shift, &self.subspace.values, pairs.len());
        examiner.conditioning = self.history.conditioning;
        if !self.inverse.removes_zeros {
            examiner.served = NARROW_WINDOW / self.dominant();
        }
        let grade = |(j, pair)| examiner.grade(self.job.host, pair, self.history.has_stalled(j, &pair));
        pairs.into_iter().enumerate().map(grade).collect()
    }

    fn locked(&self) -> usize {
        self.inverse.locked.modes.len()
    }

    /// How many modes there are to find, as far as that is known.
    fn available(&self) -> usize {
        let pencil = self.job.pencil;
        pencil.finite.get().unwrap_or(&pencil.massive_rows).saturating_sub(self.job.selection.zeros())
    }

    /// Whether nothing outside the block competes with it, so that plain inverse iteration is enough.
    fn holds_all(&self) -> bool {
        self.history.is_exhausted || self.size >= self.available()
    }

    /// The locked eigenvalues, and then the block's Ritz values.
    fn spectrum(&self) -> Vec<f64> {
        let ritz_values = self.subspace.values.iter().map(|&theta| self.inverse.shifted.eigenvalue(theta));
        self.inverse.locked.values().into_iter().chain(ritz_values).collect()
    }

    /// The largest |θ|, whose rounding all the other modes suffer.
    fn dominant(&self) -> f64 {
        let theta = |mode: &Mode| (mode.pair.value + self.inverse.shifted.shift).abs().recip();
        let locked = self.inverse.locked.modes.iter().map(theta);
        locked
            .chain(self.subspace.values.first().copied())
            .reduce(f64::max)
            .unwrap_or(self.job.pencil.scale.recip())
    }
}
