//! The search for the lowest load factors: runs of the Lanczos method, and what follows each of them.
//!
//! The shift σ starts at 0. It moves towards the first factor that has not converged if negative factors or a cluster
//! slow the iteration down. It may pass converged factors, which are then locked.

use super::{Buckling, stiffness_refusal};
use crate::Result;
use crate::comm::Team;
use crate::error::error;
use crate::mlms::block::Block;
use crate::mlms::convergence::{ConvergenceTest, Mode, converged};
use crate::mlms::host::{Host, Phase, Progress};
use crate::mlms::job::Shortfall;
use crate::mlms::lanczos::{Goal, Lanczos, Move, Pause};
use crate::mlms::measure::measure;
use crate::mlms::pencil::Pencil;
use crate::mlms::selection::{Selection, SturmCheck, SturmCount};
use crate::mlms::shifted_factor::ShiftedFactor;
use crate::mlms::sturm::CountPoint;
use crate::mlms::tuning::{
    self, DOUBTFUL_THETA, LANCZOS_PANEL_WIDTH, MAX_STURM_RETRIES, NARROW_THETA_RATIO, REDUCTION_MARGIN,
    RESIDUAL_SCATTER, REVERSED_MARGIN,
};
use crate::mlms::{Options, Report};
use crate::sparse::Panel;

/// The lowest load factors that have converged.
pub(super) struct Found {
    pub(super) modes: Vec<Mode>,
    pub(super) vectors: Block,
    /// The number of positive factors, if they have been counted.
    pub(super) all_positive: Option<usize>,
    pub(super) shortfall: Option<Shortfall>,
}

/// What follows a run of the Lanczos method.
enum Step {
    Iterate,
    /// Adds so many random vectors to the block.
    Widen(usize),
    Shift(Move),
    End(Option<Shortfall>),
}

/// The state of the search. All methods are collective.
pub(super) struct Search<'a> {
    host: &'a mut dyn Host,
    team: &'a Team,
    pencil: &'a Pencil,
    selection: &'a Selection,
    options: &'a Options,
    report: &'a mut Report,
    /// The locked modes, and after them those that the last test has passed.
    found: Found,
    /// How many modes are locked.
    locked: usize,
    /// How many modes must converge.
    needed: usize,
    /// The residual that the Lanczos method aims at, which falls until the modes pass their test.
    residual: f64,
    /// The condition number of K − σG, once the iteration has stalled.
    condition_number: Option<f64>,
    sturm_retries: usize,
}

impl<'a> Search<'a> {
    /// Finds the lowest factors that the `selection` needs. `shifted` is the factor of K.
    pub(super) fn run(
        host: &'a mut dyn Host,
        team: &'a Team,
        shifted: ShiftedFactor<'a>,
        selection: &'a Selection,
        options: &'a Options,
        report: &'a mut Report,
    ) -> Result<Found> {
        let (pencil, needed) = (shifted.pencil, selection.count);
        let max_factor = pencil.max_factor;
        report.buckling = Some(Buckling { max_factor, ..Buckling::default() });
        report.factor_entries = pencil.tree.entries();
        report.sturm_count = selection.interval_count.map(|taken| (taken.value, taken.count));
        report.sturm_agrees = needed == 0;
        let vectors = Block::empty(pencil.rows(), LANCZOS_PANEL_WIDTH);
        let found = Found { modes: Vec::new(), vectors, all_positive: None, shortfall: None };
        let residual = tuning::lanczos_residual(options.accuracy);
        let mut search = Self {
            host,
            team,
            pencil,
            selection,
            options,
            report,
            found,
            locked: 0,
            needed,
            residual,
            condition_number: None,
            sturm_retries: 0,
        };
        if needed > 0 {
            let spare_memory = options.spare_memory(search.report.memory_estimate);
            search.found.shortfall = search.iterate(Lanczos::new(team, shifted, needed, spare_memory)?)?;
        } else if selection.interval_count.is_some_and(|taken| taken.count == 0) {
            // An empty interval may be the sign of a load that causes no buckling at all.
            search.found.all_positive = Some(search.count_below(max_factor));
        }
        Ok(search.found)
    }

    fn iterate(&mut self, mut lanczos: Lanczos<'a>) -> Result<Option<Shortfall>> {
        loop {
            self.host.announce(Phase::Refine);
            let pause = lanczos.iterate(self.team, self.goal(&lanczos))?;
            self.report.iterations += 1;
            self.report.lanczos = Some(lanczos.work);
            self.note_reversed_load(&lanczos);
            self.count_if_in_doubt(&lanczos, pause);
            let step = match pause {
                _ if self.needed == self.locked || matches!(pause, Pause::Converged) => {
                    self.test(&lanczos)?
                }
                Pause::Slow(change) if change.passes > 0 => match self.test(&lanczos)? {
                    Step::Iterate if self.found.modes.len() == self.locked + change.passes => {
                        Step::Shift(change)
                    }
                    step => step,
                },
                Pause::Slow(change) => Step::Shift(change),
                _ => Step::Iterate,
            };
            let may_continue = self.monitor(&lanczos)?;
            let shortfall = match step {
                Step::End(shortfall) => return Ok(shortfall),
                _ if self.report.iterations >= self.options.max_iterations => Shortfall::IterationLimit,
                _ if !may_continue => Shortfall::Stopped,
                _ => {
                    lanczos = self.prepare(lanczos, step)?;
                    continue;
                }
            };
            self.measure_converged(&lanczos)?;
            return Ok(Some(shortfall));
        }
    }

    fn goal(&self, lanczos: &Lanczos) -> Goal {
        let min_theta = (self.pencil.max_factor + lanczos.shifted.shift).recip();
        Goal { count: self.needed - self.locked, residual: self.residual, min_theta }
    }

    fn count_below(&mut self, value: f64) -> usize {
        self.host.announce(Phase::Sturm);
        self.pencil.inertia(self.team, CountPoint::at(value)).negative
    }

    /// Notes the negative factor that is nearest to zero, while no positive one is known to be nearer.
    fn note_reversed_load(&mut self, lanczos: &Lanczos) {
        let (Some(buckling), [first, .., last]) = (&mut self.report.buckling, lanczos.thetas()) else {
            return;
        };
        if lanczos.shifted.shift == 0.0 {
            buckling.reversed = (-last > REVERSED_MARGIN * first.max(0.0)).then(|| last.recip());
        }
    }

    /// Counts all the positive factors, if the next θ that is needed is so small that it may belong to none.
    fn count_if_in_doubt(&mut self, lanczos: &Lanczos, pause: Pause) {
        let goal = self.goal(lanczos);
        let next = if matches!(pause, Pause::Converged) { goal.count - 1 } else { lanczos.converged(goal) };
        let is_clear = |theta: &f64| *theta > goal.min_theta.max(DOUBTFUL_THETA * lanczos.spectral_radius());
        // Negative factors may hide all the positive ones at first, so one shift comes before the count.
        let may_be_hidden = self.report.iterations == 1 && lanczos.visible(goal) == 0 && lanczos.width() > 0;
        if self.found.all_positive.is_none()
            && !may_be_hidden
            && !lanczos.thetas().get(next).is_some_and(is_clear)
        {
            let count = self.count_below(self.pencil.max_factor);
            (self.found.all_positive, self.needed) = (Some(count), self.needed.min(count).max(self.locked));
        }
    }

    /// Measures and tests the Ritz pairs that have reached the goal, and keeps the leading ones that pass. Returns
    /// all that were tested.
    fn measure_converged(&mut self, lanczos: &Lanczos) -> Result<Vec<Mode>> {
        let (team, shifted, count) = (self.team, &lanczos.shifted, lanczos.converged(self.goal(lanczos)));
        self.forget_unlocked();
        let Found { modes, vectors, .. } = &mut self.found;
        let mut fresh = lanczos.ritz_vectors(team, count, LANCZOS_PANEL_WIDTH).panels;
        let works: Vec<f64> = modes.iter().map(|mode| mode.pair.mass).collect();
        let deflate =
            |x: &mut Panel| vectors.project_out(team, &works, x, Some(shifted.pencil.mass.times(team, x)));
        for x in fresh.iter_mut().filter(|_| !works.is_empty()) {
            deflate(x);
            // The inner product of K hardly sees errors along the negative factors near 0, but λG magnifies them.
            // (K − σG)⁻¹ K scales each mode by λ / (λ − σ), and so removes them.
            *x = shifted.solve(team, self.pencil.stiffness.times(team, x));
            deflate(x);
        }
        let pairs: Vec<_> = fresh.iter().flat_map(|x| measure(team, shifted, x)).collect();
        if pairs.iter().any(|pair| pair.is_below_rounding() && !pair.may_be_massless()) {
            return Err(stiffness_refusal(None));
        }
        let guarded = &lanczos.thetas()[..lanczos.thetas().len().min(count + lanczos.width())];
        let mut test = ConvergenceTest::new(self.options.accuracy, shifted.shift, guarded, count);
        (test.window_top, test.condition_number) =
            (NARROW_THETA_RATIO / lanczos.spectral_radius(), self.condition_number);
        let mut tested = Vec::new();
        for (j, pair) in pairs.into_iter().enumerate() {
            // What the residual has beyond that of the Lanczos method is rounding, which no further step removes.
            let has_stalled =
                lanczos.is_at_rounding(j) || pair.relative_residual > RESIDUAL_SCATTER * lanczos.residual(j);
            tested.push(test.assess(self.host, pair, has_stalled)?);
        }
        modes.extend(tested.iter().take_while(|mode| mode.has_converged() && mode.pair.mass > 0.0));
        vectors.panels.extend(fresh);
        vectors.truncate(&team.threads, modes.len());
        Ok(tested)
    }

    fn forget_unlocked(&mut self) {
        self.found.modes.truncate(self.locked);
        self.found.vectors.truncate(&self.team.threads, self.locked);
    }

    /// Tests the Ritz pairs that have reached the goal, and decides what follows.
    fn test(&mut self, lanczos: &Lanczos) -> Result<Step> {
        let tested = self.measure_converged(lanczos)?;
        let (goal, passed) = (self.goal(lanczos), self.found.modes.len() - self.locked);
        if passed == goal.count {
            return Ok(self.sturm_check(lanczos));
        }
        let Some(failed) = tested.get(passed) else {
            // Unless the iteration is merely slow, it has converged on all that it shows, and the others lie further on.
            let onward = lanczos.move_past(passed, goal).filter(|_| lanczos.width() > 0);
            return Ok(match onward {
                _ if passed < lanczos.visible(goal) => Step::Iterate,
                Some(change) => Step::Shift(change),
                None => Step::Widen(tuning::lanczos_width(goal.count)),
            });
        };
        if !lanczos.is_at_rounding(passed) {
            let failures = tested.iter().enumerate().filter(|(_, mode)| !mode.has_converged());
            let needs = failures.map(|(j, mode)| lanczos.residual(j) / mode.needed_reduction);
            self.residual = (needs.fold(self.residual, f64::min) / REDUCTION_MARGIN).max(f64::MIN_POSITIVE);
            return Ok(Step::Iterate);
        }
        // The rounding error of a much larger θ is in the way, or else that of the factor.
        let is_swamped = lanczos.spectral_radius() > tuning::SWAMPING_RATIO * lanczos.thetas()[passed];
        // There is no room for a shift between the copies of a factor, of which only some may have passed.
        if is_swamped
            && let Some(change) = (0..=passed).rev().find_map(|passes| lanczos.move_past(passes, goal))
        {
            return Ok(Step::Shift(change));
        }
        if self.condition_number.is_none() {
            self.condition_number = Some(lanczos.shifted.condition_number(self.team));
            return self.test(lanczos);
        }
        Ok(Step::End(Some(Shortfall::Failed(error!(
            NoConvergence,
            "rounding keeps the error of mode {} at {:.1e}: ask for a tolerance well above that",
            self.locked + converged(&tested),
            failed.error
        )))))
    }

    /// Takes the Sturm count, if one is wanted or a factor may have more copies, and prepares to look for any that it
    /// shows to be missing.
    fn sturm_check(&mut self, lanczos: &Lanczos) -> Step {
        let (selection, found) = (self.selection, self.found.modes.len());
        if self.found.all_positive == Some(found) && selection.interval_count.is_none() {
            (self.report.sturm_count, self.report.sturm_agrees) =
                (Some((self.pencil.max_factor, found)), true);
            return Step::End(None);
        }
        // The inertia of the shift has confirmed the locked modes.
        if !(selection.is_counted(self.options) || lanczos.may_lack_copies(found - self.locked)) {
            return Step::End(None);
        }
        let mut modes = self.found.modes.clone();
        modes.sort_by(|a, b| a.pair.value.total_cmp(&b.pair.value));
        let next = modes.get(selection.count).map(|mode| mode.pair.value).or_else(|| {
            let theta = lanczos.thetas().get(found - self.locked).filter(|&&theta| theta > 0.0)?;
            Some(lanczos.shifted.eigenvalue(*theta))
        });
        modes.truncate(selection.count);
        let check = selection.check(&modes, next, |value| self.count_below(value));
        let Some(SturmCheck { taken: SturmCount { value, count }, agrees }) = check else {
            return Step::End(None);
        };
        (self.report.sturm_count, self.report.sturm_agrees) = (Some((value, count)), agrees);
        let below = self.found.modes.iter().filter(|mode| mode.pair.value < value).count();
        if agrees {
            return Step::End(None);
        }
        if count <= below || self.sturm_retries == MAX_STURM_RETRIES {
            return Step::End(Some(Shortfall::Failed(error!(
                NoConvergence,
                "the Sturm count is {count}, where {below} modes were found: K is too ill-conditioned, so look for very \
                 stiff ties or very slender parts"
            ))));
        }
        // The answer cannot hold more of the missing modes than were asked for.
        let missing = (count - below).min(selection.count);
        self.sturm_retries += 1;
        self.needed = self.needed.max(below + missing);
        Step::Widen(missing)
    }

    /// Shows the host the factors so far. Returns whether the solver should continue.
    fn monitor(&mut self, lanczos: &Lanczos) -> Result<bool> {
        let modes = &self.found.modes;
        let untested = modes.len() - self.locked..lanczos.visible(self.goal(lanczos));
        let estimates =
            untested.map(|j| (lanczos.shifted.eigenvalue(lanczos.thetas()[j]), lanczos.residual(j)));
        let (values, errors): (Vec<f64>, Vec<f64>) =
            modes.iter().map(|mode| (mode.pair.value, mode.error)).chain(estimates).unzip();
        let (iteration, converged) = (self.report.iterations, modes.len());
        self.host.monitor(&Progress { iteration, converged, values: &values, errors: &errors })
    }

    /// Carries out a `step` that does not end the search.
    fn prepare(&mut self, mut lanczos: Lanczos<'a>, step: Step) -> Result<Lanczos<'a>> {
        let count = self.goal(&lanczos).count;
        match step {
            Step::Widen(vectors) => lanczos.widen(self.team, vectors, count)?,
            Step::Shift(change) => {
                self.host.announce(Phase::Condense);
                let passed: Vec<f64> =
                    self.found.modes[..self.locked].iter().map(|mode| mode.pair.value).collect();
                let has_moved;
                (lanczos, has_moved) = lanczos.moved(self.team, change, count, &passed)?;
                if has_moved {
                    self.locked += change.passes;
                    self.report.later_shifts.push(lanczos.shifted.shift);
                    self.condition_number = None;
                }
            }
            Step::Iterate | Step::End(_) => {}
        }
        self.forget_unlocked();
        Ok(lanczos)
    }
}
