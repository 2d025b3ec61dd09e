//! What both kinds of refinement need: the request, the host, and the answer that is handed to it.

use super::convergence::{Mode, Verdict, converged};
use super::host::{Host, Phase, Progress};
use super::measure::{Measure, PRINTED_ROUNDING};
use super::pencil::Pencil;
use super::plan::Plan;
use super::selection::Selection;
use super::sturm::Bound;
use super::{Options, Report};
use crate::comm::Team;
use crate::sparse::Panel;
use crate::{Error, Result};

/// The eigenvalues of an answer, whose vectors the host has.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
    pub(crate) report: Report,
    /// Why the answer is incomplete, if it is.
    pub(crate) shortfall: Option<Shortfall>,
}

pub(crate) enum Shortfall {
    /// The host's monitor said so.
    Stopped,
    IterationLimit,
    /// More iterations would not help.
    Failed(Error),
}

/// A solve that is under way. Methods are collective.
pub(super) struct Job<'a> {
    pub(super) team: &'a Team,
    pub(super) host: &'a mut dyn Host,
    pub(super) options: &'a Options,
    pub(super) pencil: &'a Pencil,
    pub(super) plan: &'a Plan,
    pub(super) selection: &'a Selection,
    pub(super) outcome: &'a mut Outcome,
}

impl Job<'_> {
    /// Tells the host how the `modes` stand, and says whether to go on.
    pub(super) fn monitor(&mut self, modes: &[Mode]) -> Result<bool> {
        self.host.monitor(&Progress {
            iteration: self.outcome.report.iterations,
            converged: converged(modes),
            values: &modes.iter().map(|mode| mode.pair.value).collect::<Vec<_>>(),
            errors: &modes.iter().map(|mode| mode.error).collect::<Vec<_>>(),
        })
    }

    /// The Sturm check of the converged `modes`, if one is wanted; `next` is the Ritz value after them. Returns the
    /// count if it disagrees.
    pub(super) fn sturm_check(&mut self, modes: &[Mode], next: Option<f64>) -> Option<usize> {
        (self.options.checks_count() || self.selection.known.is_some()).then_some(())?;
        let mut ascending = modes.to_vec();
        ascending.sort_by(|a, b| a.pair.value.total_cmp(&b.pair.value));
        let check = self.selection.check(&ascending, next, |value| {
            self.host.announce(Phase::Sturm);
            self.pencil.inertia(self.team, Bound::at(value)).negative
        })?;
        let report = &mut self.outcome.report;
        (report.sturm_count, report.sturm_agrees) = (Some((check.value, check.count)), check.agrees);
        (!check.agrees).then_some(check.count)
    }

    /// Hands over the chosen ones among the `modes` in ascending order, and frees each of their `panels` as it goes.
    /// `spectrum` is as for [`Self::record`].
    pub(super) fn deliver(
        &mut self,
        modes: &[Mode],
        spectrum: &[f64],
        panels: impl Iterator<Item = Panel>,
    ) -> Result<()> {
        let mut order: Vec<usize> = (0..modes.len()).collect();
        order.sort_by(|&a, &b| modes[a].pair.value.total_cmp(&modes[b].pair.value));
        let values: Vec<f64> = order.iter().map(|&j| modes[j].pair.value).collect();
        let order = &order[self.selection.choose(&values)];
        let chosen: Vec<Mode> = order.iter().map(|&j| modes[j]).collect();

        self.host.reserve(order.len())?;
        let mut held = 0..0;
        for panel in panels {
            held = held.end..held.end + panel.width;
            // The places in the answer that this panel fills, which mostly follow each other.
            let places: Vec<usize> = (0..order.len()).filter(|&place| held.contains(&order[place])).collect();
            let part = |run: &[usize]| {
                let columns: Vec<usize> = run.iter().map(|&place| order[place] - held.start).collect();
                (run[0], panel.select(&self.team.threads, &columns))
            };
            let parts: Vec<(usize, Panel)> = places.chunk_by(|a, b| a + 1 == *b).map(part).collect();
            drop(panel);
            for (first, x) in parts {
                let modes = &chosen[first..][..x.width];
                self.hand_over(first, x, modes)?;
            }
        }
        self.record(&chosen, spectrum);
        Ok(())
    }

    /// Gives the host the vectors `x` of the `modes`, as its vectors from number `first` on: M-normalised, in the
    /// caller's order, at the recovered rows.
    pub(super) fn hand_over(&mut self, first: usize, mut x: Panel, modes: &[Mode]) -> Result<()> {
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

    /// Makes `modes` the answer. `spectrum` holds all the Ritz values, from the lowest on.
    pub(super) fn record(&mut self, modes: &[Mode], spectrum: &[f64]) {
        self.outcome.values = modes.iter().map(|mode| mode.pair.value).collect();
        self.outcome.errors = modes.iter().map(|mode| mode.error).collect();
        let report = &mut self.outcome.report;
        let with = |verdict: Verdict| modes.iter().filter(|mode| mode.verdict == verdict).count();
        (report.at_rounding, report.inverted) = (with(Verdict::AtRounding), with(Verdict::PassedInverted));

        // Rounding may take rigid-body modes further from zero than their noise, above all if K holds fewer digits than
        // a double does, as a slightly negative eigenvalue shows.
        let pairs = modes.iter().map(|mode| &mode.pair);
        let printed = |pair: &Measure| PRINTED_ROUNDING * pair.stiffness;
        let is_printed = pairs.clone().any(|pair| (-printed(pair)..0.0).contains(&pair.value));
        let scatter = scatter(spectrum, pairs.clone().map(printed).fold(0.0, f64::max));
        let is_zero = |pair: &&Measure| {
            let is_in_group = pair.value.abs() <= printed(pair).min(2.0 * scatter);
            pair.value.abs() <= pair.noise() || (is_in_group && (is_printed || pair.is_zero()))
        };
        let reach = pairs.clone().filter(is_zero).map(|pair| pair.noise().max(pair.value.abs()));
        report.zeros = (reach.clone().count(), reach.fold(0.0, f64::max));
        report.negative = pairs.filter(|pair| pair.value < 0.0 && !(is_zero(pair) || pair.is_zero())).count();
    }
}

/// How far from zero the leading values of the `spectrum` lie that are within `limit` of it, and that a wide gap parts
/// from the rest, as it does rigid-body modes from elastic ones.
fn scatter(spectrum: &[f64], limit: f64) -> f64 {
    let reach = |k: usize| spectrum[0].abs().max(spectrum[k - 1].abs());
    let ends_a_group = |&k: &usize| reach(k) <= limit && spectrum[k] > 1e3 * reach(k);
    (1..spectrum.len()).rfind(ends_a_group).map_or(0.0, reach)
}
