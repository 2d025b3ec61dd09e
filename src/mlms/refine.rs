//! Refinement with the factor at hand, until the pairs pass and the Sturm count agrees.

use std::ops::Range;

use super::block::Block;
use super::filter::{Operator, Subspace};
use super::finish::{Census, Outcome, Selection, Shortfall, hand_over};
use super::host::{Host, Phase, Progress};
use super::measure::{Examiner, Grade, Measure, measure};
use super::modal::ModalSpace;
use super::plan::Plan;
use super::ritz::rayleigh_ritz;
use super::shifted::Shifted;
use super::{Accuracy, Options};
use crate::Result;
use crate::comm::Team;
use crate::sparse::Panel;

/// The most solves of a vector between two Rayleigh-Ritz steps.
const MOST_STEPS: usize = 8;

/// A filter that gains less than this in a step calls for a larger block.
const LEAST_GAIN: f64 = 1.5;

/// Rounds without progress, or Sturm counts that disagree, before the solver gives up.
const PATIENCE: usize = 6;

impl Operator for Shifted<'_> {
    fn apply(&self, team: &Team, x: &Panel) -> Panel {
        self.invert(team, x)
    }

    fn forms(&self, team: &Team, x: &Panel) -> (Option<Panel>, Panel) {
        let (mut stiffness, mass) = (self.pencil.stiffness.times(team, x), self.pencil.mass.times(team, x));
        crate::sparse::vector::combine(&team.threads, &mut stiffness.values, 1.0, self.shift, &mass.values);
        (Some(stiffness), mass)
    }

    fn weigh(&self, team: &Team, x: &Panel) -> Option<Panel> {
        Some(self.pencil.mass.times(team, x))
    }
}

pub(super) struct Refinement<'a> {
    pub(super) team: &'a Team,
    pub(super) host: &'a mut dyn Host,
    pub(super) options: &'a Options,
    pub(super) shifted: &'a Shifted<'a>,
    pub(super) plan: &'a Plan,
    pub(super) selection: &'a Selection,
    pub(super) outcome: &'a mut Outcome,
}

impl Refinement<'_> {
    /// Moves the modal pairs on by one inverse iteration without storing a vector of full length:
    /// for Y = A Φ η, the Gram matrices YᵀY and YᵀA Y are ηᵀ Φᵀ A² Φ η and ηᵀ Φᵀ A³ Φ η.
    pub(super) fn step_implicitly(&mut self, space: &ModalSpace, modes: &mut Subspace) -> Result<()> {
        let (team, shifted) = (self.team, self.shifted);
        let forms = |modal: &Panel| {
            let twice = shifted.standard(team, shifted.standard(team, space.expand(&team.threads, modal)));
            let stiffness = space.reduce(&team.threads, &twice);
            (Some(stiffness), space.reduce(&team.threads, &shifted.standard(team, twice)))
        };
        modes.values = rayleigh_ritz(team, &mut modes.block, (usize::MAX, modes.floor), &forms)?;
        self.outcome.report.iterations += 1;
        Ok(())
    }

    /// Recovers the modes a panel at a time, measures them and hands them over. Says whether they were
    /// good enough; the highest come first, so that little is wasted if they are not.
    pub(super) fn stream(&mut self, modes: &Subspace, recover: &dyn Fn(&Panel) -> Panel) -> Result<bool> {
        let (team, values) = (self.team, self.eigenvalues(modes));
        let is_final = self.options.accuracy == Accuracy::Unrefined;
        if values.len() < self.selection.count && !is_final {
            return Ok(false);
        }
        let (needed, chosen) = (self.needed(&values), self.selection.choose(&values));
        let examiner = Examiner::new(self.options.accuracy, self.shifted.shift, &modes.values, needed);
        self.host.reserve(chosen.len())?;
        let (mut pairs, mut grades) = (Vec::new(), Vec::new());
        for (at, panel) in modes.block.spans().rev().filter(|(at, _)| at.start < needed) {
            let at = at.start..at.end.min(needed);
            let x = recover(&panel.columns(&team.threads, 0..at.len()));
            let measures = measure(team, self.shifted, &x);
            for (pair, theta) in measures.iter().zip(&modes.values[at.clone()]).rev() {
                let grade = examiner.grade(self.host, pair, None)?;
                // The mass of a Ritz vector is its θ, unless rounding has spoilt the Gram matrices.
                let sound = (pair.mass / theta - 1.0).abs() < 1e-9 + pair.noise * theta;
                if !(is_final || (grade.has_converged() && sound)) {
                    return Ok(false);
                }
                pairs.push(*pair);
                grades.push(grade);
            }
            hand_over((team, self.shifted.pencil, self.host), self.options, &chosen, (at, x, &measures))?;
        }
        pairs.reverse();
        grades.reverse();
        self.monitor(&pairs, &grades)?;
        let census = self.census(&pairs, values.get(needed).copied(), &examiner);
        self.outcome.record(&pairs[chosen.clone()], &grades[chosen]);
        if is_final
            && (census != Census::Agrees
                || (values.len() < self.selection.count && self.options.max_modes.is_some()))
        {
            let cure = "raise the cut-off ratio or the most modes of a substructure, or allow refinement";
            self.outcome.shortfall =
                Some(Shortfall::Failed(format!("the synthesis alone has missed modes: {cure}")));
        }
        Ok(is_final || census == Census::Agrees)
    }

    /// Iterates on a stored block of displacements that `recover` makes from the modal pairs.
    pub(super) fn iterate(&mut self, modes: Subspace, recover: &dyn Fn(&Panel) -> Panel) -> Result<()> {
        let (team, shifted) = (self.team, self.shifted);
        let mut block = Block::empty(shifted.pencil.rows(), self.plan.panel_width);
        block.panels = modes.block.panels.into_iter().map(|panel| recover(&panel)).collect();
        let mut subspace = Subspace::new(block, modes.values, modes.floor);
        let (mut size, mut at_least, mut finite) = (self.plan.block, 0, shifted.pencil.massive_rows);
        // Ritz vectors of the modal space are Ritz vectors here, but only to its rounding.
        let mut settled = false;
        let (mut earlier, mut least_remaining, mut idle, mut recounts) = (Vec::new(), f64::INFINITY, 0, 0);
        loop {
            if !subspace.grow(team, shifted, size.min(finite))? {
                finite = subspace.values.len();
            }
            let exhausted = size >= finite;
            let values = self.eigenvalues(&subspace);
            let needed = self.needed(&values).max(at_least).min(values.len());
            let examiner = Examiner::new(self.options.accuracy, shifted.shift, &subspace.values, needed);
            let pairs = self.measure_block(&subspace.block, needed);
            let grade = |(j, pair)| examiner.grade(self.host, pair, earlier.get(j));
            let grades = pairs.iter().enumerate().map(grade).collect::<Result<Vec<_>>>()?;
            let go_on = self.monitor(&pairs, &grades)?;
            let converged = grades.iter().take_while(|grade| grade.has_converged()).count();

            let remaining: f64 = grades.iter().map(|grade| grade.excess.clamp(1.0, 1e30).ln()).sum();
            idle = if remaining < 0.95 * least_remaining { 0 } else { idle + 1 };
            least_remaining = least_remaining.min(remaining);
            let mut shortfall = None;
            if converged == needed && settled {
                match self.census(&pairs, values.get(needed).copied(), &examiner) {
                    Census::Agrees => {
                        self.outcome.report.all_finite =
                            Some(values.len()).filter(|&all| exhausted && all < self.selection.asked());
                        return self.finish(subspace, &values, &pairs, &grades);
                    }
                    Census::Disagrees(count) if recounts < PATIENCE => {
                        // Random vectors bring in what the block lacks.
                        (recounts, least_remaining) = (recounts + 1, f64::INFINITY);
                        (at_least, finite) = (count.min(needed + size), shifted.pencil.massive_rows);
                        size += count.saturating_sub(needed).min(size) + size / 8 + 4;
                    }
                    Census::Disagrees(count) => {
                        let cause = format!("the Sturm count is {count}, where {needed} modes were found");
                        shortfall =
                            Some(Shortfall::Failed(format!("{cause}: K and M may be too ill-conditioned")));
                    }
                }
                self.host.announce(Phase::Refine);
            } else if idle >= PATIENCE {
                let cause = format!(
                    "mode {converged} stays at the error {:.1e}",
                    grades[converged.min(needed - 1)].error
                );
                shortfall = Some(Shortfall::Failed(format!("{cause}: ask for a looser tolerance")));
            } else if !exhausted
                && (subspace.gain(needed - 1) < LEAST_GAIN && settled || idle == PATIENCE / 2)
            {
                size = (size + size / 4 + 4).min(size.max(4 * self.plan.block));
            }
            if shortfall.is_none() && self.outcome.report.iterations >= self.options.max_iterations {
                shortfall = Some(Shortfall::IterationLimit);
            }
            if let Some(shortfall) = shortfall.or((!go_on).then_some(Shortfall::Stopped)) {
                self.outcome.shortfall = Some(shortfall);
                return self.finish(subspace, &values[..converged], &pairs, &grades);
            }

            self.improve(&mut subspace, &pairs, &grades, exhausted)?;
            (earlier, settled) = (pairs, true);
        }
    }

    /// One round: each vector gets the steps that should make it converge.
    fn improve(
        &mut self,
        subspace: &mut Subspace,
        pairs: &[Measure],
        grades: &[Grade],
        exhausted: bool,
    ) -> Result<()> {
        let steps_for = |(j, grade): (usize, &Grade)| match grade.has_converged() {
            true => 0,
            false if exhausted => 1,
            false => {
                (((3.0 * grade.excess).ln() / subspace.gain(j).ln()).ceil() as usize).clamp(1, MOST_STEPS - 1)
                    + 1
            }
        };
        let steps: Vec<usize> = grades.iter().enumerate().map(steps_for).collect();
        // The guard vectors keep pace with the slowest of the others.
        let most = steps.iter().copied().max().unwrap_or(0);
        let residual = |j: usize| pairs.get(j).map_or(0.3, |pair| pair.relative_residual.min(0.3));
        subspace.filter(self.team, self.shifted, &|j| steps.get(j).copied().unwrap_or(most), &residual);
        self.outcome.report.iterations += 1;
        subspace.settle(self.team, self.shifted, usize::MAX)
    }

    fn measure_block(&self, block: &Block, count: usize) -> Vec<Measure> {
        let of_panel = |(at, panel): (Range<usize>, &Panel)| match at.end <= count {
            true => measure(self.team, self.shifted, panel),
            false => {
                measure(self.team, self.shifted, &panel.columns(&self.team.threads, 0..count - at.start))
            }
        };
        block.spans().filter(|(at, _)| at.start < count).flat_map(of_panel).collect()
    }

    /// Hands over the chosen ones among the pairs with `values`, freeing each panel as it goes.
    fn finish(
        &mut self,
        subspace: Subspace,
        values: &[f64],
        pairs: &[Measure],
        grades: &[Grade],
    ) -> Result<()> {
        let (chosen, mut first) = (self.selection.choose(values), 0);
        self.outcome.report.block_size = subspace.values.len();
        self.host.reserve(chosen.len())?;
        for panel in subspace.block.panels {
            let at = first..first + panel.width;
            first = at.end;
            let measures = pairs.get(at.start..).unwrap_or_default();
            hand_over(
                (self.team, self.shifted.pencil, self.host),
                self.options,
                &chosen,
                (at, panel, measures),
            )?;
        }
        self.outcome.record(&pairs[chosen.clone()], &grades[chosen]);
        Ok(())
    }

    fn eigenvalues(&self, subspace: &Subspace) -> Vec<f64> {
        subspace.values.iter().map(|&theta| self.shifted.eigenvalue(theta)).collect()
    }

    fn needed(&self, values: &[f64]) -> usize {
        let spread = if let Accuracy::Frequency(error) = self.options.accuracy { error } else { 0.0 };
        self.selection.needed(self.options, values, spread)
    }

    fn census(&mut self, pairs: &[Measure], next: Option<f64>, examiner: &Examiner) -> Census {
        self.selection.census(
            (self.team, self.shifted.pencil, self.host),
            self.options,
            (pairs, next),
            examiner,
            &mut self.outcome.report,
        )
    }

    fn monitor(&mut self, pairs: &[Measure], grades: &[Grade]) -> Result<bool> {
        self.host.monitor(&Progress {
            iteration: self.outcome.report.iterations,
            converged: grades.iter().take_while(|grade| grade.has_converged()).count(),
            values: &pairs.iter().map(|pair| pair.value).collect::<Vec<_>>(),
            errors: &grades.iter().map(|grade| grade.error).collect::<Vec<_>>(),
        })
    }
}
