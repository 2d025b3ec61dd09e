//! The buckling problem in its other common form: K_G x = μ K x, of which the lowest μ = −1 / λ are wanted.
//!
//! Its first matrix is indefinite, and its second is a stiffness. The eigenvalues gather at 0 and not at infinity, so
//! the modes of substructures are of no use. With the two matrices exchanged, no shift need be sought either.

use super::search::Search;
use super::{factor_stiffness, max_factor, select};
use crate::Result;
use crate::comm::Team;
use crate::mlms::convergence::Mode;
use crate::mlms::host::{Host, Phase, Progress};
use crate::mlms::job::{Job, Outcome, Shortfall};
use crate::mlms::measure::MeasuredPair;
use crate::mlms::memory::Footprint;
use crate::mlms::pencil::{OrderedMatrix, Pencil};
use crate::mlms::plan::Plan;
use crate::mlms::spill::Spill;
use crate::mlms::{Accuracy, Options, Report, Wanted};
use crate::sparse::{MatrixBuilder, Panel};

/// Solves the `pencil` as a buckling problem, and hands the vectors to `host`. Returns `None` unless the second matrix
/// is positive definite and all the wanted eigenvalues are negative. Collective.
pub(in crate::mlms) fn solve_reciprocal(
    host: &mut Spill,
    team: &Team,
    pencil: &mut Pencil,
    options: &Options,
    report: &Report,
) -> Result<Option<Outcome>> {
    let may_be_negative =
        !matches!(options.wanted, Wanted::Between(_, top) | Wanted::Nearest(_, top) if top >= 0.0);
    if !may_be_negative || options.accuracy == Accuracy::Unrefined {
        return Ok(None);
    }
    let selection = &select(host, team, pencil, options)?;
    let (pencil, exchanged) = (&*pencil, &pencil.exchanged(team));
    let plan = &Plan::new(team, pencil, options, selection.count.max(1), false);
    let memory_estimate = Footprint::lanczos(pencil, plan, options).check_or_spill(team, host)?;
    host.announce(Phase::Condense);
    let Ok(shifted) = factor_stiffness(team, exchanged) else { return Ok(None) };

    let (factors, mut report) = (selection.lowest(reciprocal), Report { memory_estimate, ..report.clone() });
    let mut found = Search::run(&mut ReciprocalHost(host), team, shifted, &factors, options, &mut report)?;
    if found.all_positive.is_some_and(|count| count < selection.count)
        || matches!(found.shortfall, Some(Shortfall::Failed(_)))
    {
        return Ok(None);
    }
    found.modes.iter_mut().for_each(|mode| mode.pair = reciprocal_pair(mode));
    report.sturm_count = report.sturm_count.map(|(value, count)| (reciprocal(value), count));
    (report.buckling, report.is_reciprocal) = (None, true);
    let mut outcome = Outcome { report, ..Outcome::default() };
    found.deliver(Job { team, host, options, pencil, plan, selection, outcome: &mut outcome })?;
    Ok(Some(outcome))
}

/// μ for a load factor λ, and the other way round.
fn reciprocal(value: f64) -> f64 {
    -value.recip()
}

/// The measures of a buckling mode that the answer needs, in the terms of the caller's pencil.
fn reciprocal_pair(Mode { pair, .. }: &Mode) -> MeasuredPair {
    let (value, mass) = (reciprocal(pair.value), pair.value * pair.mass);
    MeasuredPair { value, mass, diagonal_stiffness: pair.diagonal_stiffness * value * value, ..*pair }
}

impl Pencil {
    /// The buckling problem M x = λ (−K) x. The rows that are at rest keep their supports. Collective.
    fn exchanged(&self, team: &Team) -> Self {
        let copy = |moving: &OrderedMatrix, sign: f64, at_rest: &OrderedMatrix| {
            let mut builder =
                MatrixBuilder::new(team, moving.matrix.ranges.clone(), moving.matrix.local_entries());
            for row in 0..self.rows() {
                match self.is_at_rest(row) {
                    true => builder.push_row(at_rest.matrix.row(row)),
                    false => {
                        builder.push_row(moving.matrix.row(row).map(|(column, entry)| (column, sign * entry)))
                    }
                }
            }
            OrderedMatrix::new(team, builder.finish())
        };
        let (stiffness, mass) =
            (copy(&self.mass, 1.0, &self.stiffness), copy(&self.stiffness, -1.0, &self.mass));
        Self {
            is_buckling: true,
            max_factor: max_factor(team, &stiffness, &mass),
            tree: self.tree.clone(),
            stiffness,
            mass,
            scale: self.scale.recip(),
            finite: self.finite.clone(),
            caller_rows: self.caller_rows.clone(),
            ..*self
        }
    }
}

/// Shows a host the load factors and their residuals in the terms of its own pencil.
struct ReciprocalHost<'a>(&'a mut dyn Host);

impl Host for ReciprocalHost<'_> {
    fn announce(&mut self, phase: Phase) {
        self.0.announce(phase);
    }

    /// The host's vector is x / √λ, and its residual is r / λ for the same vector.
    fn error(&mut self, value: f64, residual: f64, norm: f64) -> Result<f64> {
        self.0.error(reciprocal(value), residual / value / value.sqrt(), norm / value.sqrt())
    }

    fn monitor(&mut self, progress: &Progress) -> Result<bool> {
        let values: Vec<f64> = progress.values.iter().copied().map(reciprocal).collect();
        self.0.monitor(&Progress { values: &values, ..*progress })
    }

    fn reserve(&mut self, count: usize) -> Result<()> {
        self.0.reserve(count)
    }

    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()> {
        self.0.store(first, vectors)
    }
}
