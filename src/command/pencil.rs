//! What `modes`, `count` and `buckle` share: their two matrices, and most of their report.

use std::path::Path;

use serde_json::json;

use super::files::{MatrixFile, Output};
use super::progress::Progress;
use super::{Answer, about, entry, for_command, scientific};
use crate::api::Eigenproblem;
use crate::formats::Vectors;
use crate::mlms::{Accuracy, Modes, Report};
use crate::options::Settings;
use crate::{Error, Result, Team};

/// The two matrices of an eigenproblem.
pub(super) struct Pencil {
    pub(super) stiffness: MatrixFile,
    pub(super) mass: MatrixFile,
}

impl Pencil {
    pub(super) fn read(team: &Team, stiffness: &Path, mass: &Path) -> Result<Self> {
        let stiffness = MatrixFile::read(team, stiffness, None)?;
        Ok(Self { mass: MatrixFile::read(team, mass, Some(&stiffness))?, stiffness })
    }

    pub(super) fn problem(
        &self,
        team: &Team,
        settings: &Settings,
        block_size: Option<usize>,
    ) -> Result<Eigenproblem<'_>> {
        Eigenproblem::new(team.clone(), settings, &self.stiffness.matrix, Some(&self.mass.matrix), block_size)
    }

    /// Solves the `problem` of this pencil, under a progress bar that names the `task`.
    pub(super) fn solve(&self, team: &Team, problem: &Eigenproblem, task: &'static str) -> Result<Modes> {
        let progress = Progress::converging(task);
        let watch = &|round, error| {
            if let Accuracy::Residual(target) | Accuracy::Frequency(target) = problem.options.accuracy {
                progress.show(round, error, target);
            }
            Ok(())
        };
        problem.solve(watch).map_err(|error| self.explain(team, &error))
    }

    pub(super) fn explain(&self, team: &Team, error: &Error) -> Error {
        let asymmetry =
            self.stiffness.require_symmetry(team).and_then(|()| self.mass.require_symmetry(team)).err();
        asymmetry.unwrap_or_else(|| about(&format!("{} and {}", self.stiffness.name, self.mass.name), error))
    }
}

/// Writes the vectors of the `modes`, if there is an `output`.
pub(super) fn write_vectors(output: Option<Output>, problem: &Eigenproblem, modes: &Modes) -> Result<()> {
    let vectors = Vectors { rows: problem.recovered_rows(), columns: &modes.vectors, is_single: false };
    output.map_or(Ok(()), |output| output.write(vectors))
}

/// The words in which a command speaks of its eigenproblem.
pub(super) struct Terms {
    /// The label of the second matrix.
    pub(super) label: &'static str,
    /// Its letter.
    pub(super) letter: char,
    /// What an eigenpair is called.
    pub(super) noun: &'static str,
    /// The quantity that stands for an eigenvalue.
    pub(super) quantity: fn(f64) -> f64,
    /// What follows that number.
    pub(super) unit: &'static str,
}

impl Terms {
    pub(super) fn counted(&self, count: usize) -> String {
        format!("{count} {}{}", self.noun, if count == 1 { "" } else { "s" })
    }

    fn shown(&self, eigenvalue: f64) -> String {
        significant((self.quantity)(eigenvalue)) + self.unit
    }

    fn sturm_check(&self, Modes { values, report, .. }: &Modes) -> String {
        let Some((value, count)) = report.sturm_count else { return "not made".into() };
        let verdict = if report.sturm_agrees { "agrees" } else { "does not agree" };
        let is_under_last = count < report.modes_below + values.len();
        let place = if is_under_last { ", just under the last modes, which lie in a cluster" } else { "" };
        format!("{verdict}: {} below {}{place}", self.counted(count), self.shown(value))
    }

    /// Points out modes below the eigenvalue `top` that may be no more than constraints.
    pub(super) fn decoupled_note(&self, report: &Report, top: f64) -> Option<String> {
        let rows = report.decoupled.filter(|rows| rows.lowest <= top && !rows.are_dropped)?;
        // Buckling finds no negative factors.
        (report.buckling.is_none() || rows.highest > 0.0).then(|| {
            format!(
                "{} rows are decoupled in K and {}, as constraints are, and make {}s from {}: --drop-decoupled leaves \
                 them out",
                rows.count,
                self.letter,
                self.noun,
                self.shown(rows.lowest)
            )
        })
    }
}

/// What a solve has found, and the parts of the report that differ between the commands.
pub(super) struct Findings<'a> {
    pub(super) modes: &'a Modes,
    pub(super) table: Vec<String>,
    pub(super) notes: Vec<String>,
    /// The seconds of reading and of solving.
    pub(super) seconds: [f64; 2],
    pub(super) written: Vec<&'a Path>,
}

impl Findings<'_> {
    /// The report, and the keys of the JSON object that the commands have in common.
    pub(super) fn answer(self, pencil: &Pencil, terms: &Terms, is_verbose: bool) -> Answer {
        let Self { modes, table, mut notes, seconds: [read, solve], written } = self;
        let (report, description) = (&modes.report, modes.report.describe(for_command));
        notes.extend(
            modes.values.last().and_then(|&top| terms.decoupled_note(report, top + 1e-6 * top.abs())),
        );

        let mut lines =
            vec![entry("Stiffness", pencil.stiffness.summary()), entry(terms.label, pencil.mass.summary())];
        lines.extend(description.lines().filter(|_| is_verbose).map(|line| entry("", line)));
        lines.extend(table);
        lines.push(entry("Sturm check", terms.sturm_check(modes)));
        lines.extend(notes.iter().map(|note| entry("Note", note)));
        lines.push(entry("Seconds", format!("{read:.2} reading, {solve:.2} solving")));
        lines.extend(written.iter().map(|path| entry("Wrote", path.display())));

        let sturm = |(value, count)| json!({ "below": (terms.quantity)(value), "count": count, "agrees": report.sturm_agrees });
        let json = json!({
            "unknowns": pencil.stiffness.matrix.order(),
            "first_mode": (!modes.values.is_empty()).then_some(report.modes_below + 1),
            "eigenvalues": modes.values,
            "errors": modes.errors,
            "sturm": report.sturm_count.map(sturm),
            "notes": notes,
            "description": description,
            "seconds": { "read": read, "solve": solve },
        });
        Answer::new(lines, json)
    }
}

/// With eight digits, and without an exponent where that is easy to read.
pub(super) fn significant(value: f64) -> String {
    match value.abs().log10().floor() {
        power @ -3.0..=6.0 => format!("{value:.0$}", (7.0 - power) as usize),
        _ => scientific(value, 7),
    }
}
