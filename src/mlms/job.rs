//! A solve in progress, and its outcome. Streaming and the refinement of a stored block both use it to report
//! progress, take the Sturm check and hand over the answer.

use super::convergence::{Mode, Verdict, converged};
use super::host::{Host, Phase, Progress};
use super::measure::MeasuredPair;
use super::pencil::Pencil;
use super::plan::Plan;
use super::selection::{Selection, SturmCheck};
use super::spill::Spill;
use super::sturm::CountPoint;
use super::zero_modes::ZeroModes;
use super::{Options, Report};
use crate::comm::Team;
use crate::sparse::Panel;
use crate::{Error, Result};

/// The answer of a solve, apart from the vectors, which the host has received.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
    pub(crate) report: Report,
    /// Why the answer is incomplete, if it is.
    pub(crate) shortfall: Option<Shortfall>,
}

/// Why a solve has ended before all the modes converged.
pub(crate) enum Shortfall {
    /// The host's monitor stopped it.
    Stopped,
    IterationLimit,
    /// More iterations would not help.
    Failed(Error),
}

/// A solve in progress. All methods are collective.
pub(super) struct Job<'a, 'h> {
    pub(super) team: &'a Team,
    pub(super) host: &'a mut Spill<'h>,
    pub(super) options: &'a Options,
    pub(super) pencil: &'a Pencil,
    pub(super) plan: &'a Plan,
    pub(super) selection: &'a Selection,
    pub(super) outcome: &'a mut Outcome,
}

impl Job<'_, '_> {
    /// Shows the host the state of the `modes`. Returns whether the solver should continue.
    pub(super) fn monitor(&mut self, modes: &[Mode]) -> Result<bool> {
        self.host.monitor(&Progress {
            iteration: self.outcome.report.iterations,
            converged: converged(modes),
            values: &modes.iter().map(|mode| mode.pair.value).collect::<Vec<_>>(),
            errors: &modes.iter().map(|mode| mode.error).collect::<Vec<_>>(),
        })
    }

    /// Takes the Sturm check of the converged `modes`, if one is wanted. `next` is the Ritz value after them.
    /// Returns the count only if it disagrees with the modes.
    pub(super) fn sturm_check(&mut self, modes: &[Mode], next: Option<f64>) -> Option<usize> {
        self.selection.is_counted(self.options).then_some(())?;
        let mut ascending = modes.to_vec();
        ascending.sort_by(|a, b| a.pair.value.total_cmp(&b.pair.value));
        let SturmCheck { taken, agrees } = self.selection.check(&ascending, next, |value| {
            self.host.announce(Phase::Sturm);
            self.pencil.inertia(self.team, CountPoint::at(value)).negative
        })?;
        let report = &mut self.outcome.report;
        (report.sturm_count, report.sturm_agrees) = (Some((taken.value, taken.count)), agrees);
        (!agrees).then_some(taken.count)
    }

    /// Gives the host those of the `modes` that were asked for, in ascending order. `panels` hold the modes'
    /// vectors, and each is freed before its vectors are passed on. `spectrum` is as for [`Self::record`].
    pub(super) fn deliver(
        &mut self,
        modes: &[Mode],
        spectrum: &[f64],
        panels: impl Iterator<Item = Panel>,
    ) -> Result<()> {
        let mut order: Vec<usize> = (0..modes.len()).collect();
        order.sort_by(|&a, &b| modes[a].pair.value.total_cmp(&modes[b].pair.value));
        let values: Vec<f64> = order.iter().map(|&j| modes[j].pair.value).collect();
        let range = self.selection.choose(&values);
        let order = &order[range.clone()];
        let chosen: Vec<Mode> = order.iter().map(|&j| modes[j]).collect();

        self.host.reserve(order.len())?;
        let mut in_panel = 0..0;
        for panel in panels {
            in_panel = in_panel.end..in_panel.end + panel.width;
            // The positions in the answer that this panel fills, which are mostly consecutive.
            let places: Vec<usize> =
                (0..order.len()).filter(|&place| in_panel.contains(&order[place])).collect();
            let part = |run: &[usize]| {
                let columns: Vec<usize> = run.iter().map(|&place| order[place] - in_panel.start).collect();
                (run[0], panel.select(&self.team.threads, &columns))
            };
            let parts: Vec<(usize, Panel)> = places.chunk_by(|a, b| a + 1 == *b).map(part).collect();
            drop(panel);
            for (first, x) in parts {
                let modes = &chosen[first..][..x.width];
                self.store_vectors(first, x, modes)?;
            }
        }
        self.record(&chosen, range.start, spectrum);
        Ok(())
    }

    /// Gives the host the vectors `x` of the `modes`, from number `first` on. They are first M-normalised,
    /// permuted back to the caller's order, and reduced to the recovered rows.
    pub(super) fn store_vectors(&mut self, first: usize, mut x: Panel, modes: &[Mode]) -> Result<()> {
        let (team, permutation) = (self.team, &self.pencil.tree.permutation);
        let (pencil, scales) =
            (self.pencil, modes.iter().map(|mode| mode.pair.mass.sqrt().recip()).collect::<Vec<_>>());
        x.update(&team.threads, |row, x| match pencil.is_at_rest(row) {
            true => x.fill(0.0),
            false => x.iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale),
        });
        let mut by_row = Panel::zeroed(permutation.positions.len(), x.width);
        permutation.backward(team, x.width, &x.values, &mut by_row.values);
        if let Some(rows) = &self.options.recover_at {
            by_row = Panel::from_fn(rows.len(), x.width, |i, j| by_row.row(rows[i])[j]);
        }
        self.host.store(first, &by_row)
    }

    /// Records `modes` as the answer. `skipped` computed modes lie below them. `spectrum` holds all the Ritz values,
    /// from the lowest on.
    pub(super) fn record(&mut self, modes: &[Mode], skipped: usize, spectrum: &[f64]) {
        self.outcome.values = modes.iter().map(|mode| mode.pair.value).collect();
        self.outcome.errors = modes.iter().map(|mode| mode.error).collect();
        let report = &mut self.outcome.report;
        report.modes_below = self.selection.skipped_zeros() + skipped;
        let with = |verdict: Verdict| modes.iter().filter(|mode| mode.verdict == verdict).count();
        (report.at_rounding, report.inverted) = (with(Verdict::AtRounding), with(Verdict::PassedInverted));

        let pairs: Vec<MeasuredPair> = modes.iter().map(|mode| mode.pair).collect();
        report.zeros = ZeroModes::among(&pairs, spectrum);
    }
}
