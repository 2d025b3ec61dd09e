//! `modalith modes` and `modalith count`

use std::f64::consts::TAU;
use std::path::Path;
use std::time::Instant;

use serde_json::{Map, Value, json};

use super::arguments;
use super::directions::{AXES, EffectiveMasses};
use super::files::{MatrixFile, Output};
use super::layout::Layout;
use super::plot::Plot;
use super::progress::Progress;
use super::{Answer, about, entry, scientific};
use crate::api::Eigenproblem;
use crate::formats::Vectors;
use crate::mlms::{Accuracy, Modes, Options, Report, Wanted};
use crate::options::{BLOCK_SIZE, Settings};
use crate::{Error, Result, Team};

/// The two matrices of an eigenproblem.
pub(super) struct Pencil {
    pub(super) stiffness: MatrixFile,
    mass: MatrixFile,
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

    fn explain(&self, team: &Team, error: &Error) -> Error {
        let asymmetry =
            self.stiffness.require_symmetry(team).and_then(|()| self.mass.require_symmetry(team)).err();
        asymmetry.unwrap_or_else(|| about(&format!("{} and {}", self.stiffness.name, self.mass.name), error))
    }

    /// `second` is the label of the second matrix.
    pub(super) fn summary(&self, second: &str) -> Vec<String> {
        vec![entry("Stiffness", self.stiffness.summary()), entry(second, self.mass.summary())]
    }
}

/// Negative for a negative eigenvalue, as rounding gives to rigid motions.
fn frequency(eigenvalue: f64) -> f64 {
    eigenvalue.abs().sqrt().copysign(eigenvalue) / TAU
}

pub(super) fn count(team: &Team, request: &arguments::Count) -> Result<Answer> {
    let settings = request.settings()?;
    let pencil = Pencil::read(team, &request.stiffness, &request.mass)?;
    let (_progress, start, value) =
        (Progress::waiting("counting"), Instant::now(), (TAU * request.below).powi(2));
    let outcome = pencil.problem(team, &settings, pencil.stiffness.block_size)?.count_below(value);
    let (count, report) = outcome.map_err(|error| pencil.explain(team, &error))?;
    let (read, solve) = (pencil.stiffness.seconds + pencil.mass.seconds, start.elapsed().as_secs_f64());

    let notes: Vec<String> = decoupled_note(&report, value).into_iter().collect();
    let mut lines = vec![format!("{} below {} Hz", counted(count), request.below)];
    lines.extend(notes.iter().map(|note| format!("Note: {note}")));
    let seconds = json!({ "read": read, "solve": solve });
    Ok(Answer::new(
        lines,
        json!({ "count": count, "below": request.below, "notes": notes, "seconds": seconds }),
    ))
}

pub(super) fn find(team: &Team, mut request: arguments::Modes) -> Result<Answer> {
    let settings = request.settings()?;
    request.model.block_size = settings.get::<Option<usize>>(BLOCK_SIZE.name).or(request.model.block_size);
    let inputs = [request.model.paths(), vec![&request.mass]].concat();
    let output = request.output.as_deref().map(|path| Output::new(path, &inputs)).transpose()?;
    let plot = request.plot.as_deref().map(|path| Plot::new(path, &inputs)).transpose()?;
    let start = Instant::now();
    let pencil = Pencil::read(team, &request.model.stiffness, &request.mass)?;
    let layout = Layout::read(team, &request.model, &pencil.stiffness)?;
    let (read, [stiffness, mass]) =
        (start.elapsed().as_secs_f64(), [&pencil.stiffness.matrix, &pencil.mass.matrix]);

    let problem = pencil.problem(team, &settings, layout.block_size)?;
    let options = &problem.options;
    let start = Instant::now();
    let modes = pencil.solve(team, &problem, "finding modes")?;
    let solve = start.elapsed().as_secs_f64();

    let frequencies: Vec<f64> = modes.values.iter().map(|&value| frequency(value)).collect();
    let masses = match options.recover_at {
        None => EffectiveMasses::of(team, &layout, [stiffness, mass], &modes.vectors, options.drop_decoupled),
        // Effective masses need whole vectors.
        Some(_) => Vec::new(),
    };
    if let Some(output) = output {
        output.write(Vectors {
            rows: problem.recovered_rows(),
            columns: &modes.vectors,
            is_single: false,
        })?;
    }
    plot.map_or(Ok(()), |plot| plot.modes(modes.report.modes_below, &frequencies))?;

    let (report, notes) = (&modes.report, notes(options, &layout, &modes));
    let mut lines = pencil.summary("Mass");
    let description = report.describe(super::for_command);
    lines.extend(description.lines().filter(|_| request.verbose).map(|line| entry("", line)));
    lines.extend(table(options, &modes, &masses));
    lines.push(entry("Sturm check", sturm_check(&modes)));
    lines.extend(notes.iter().map(|note| entry("Note", note)));
    lines.push(entry("Seconds", format!("{read:.2} reading, {solve:.2} solving")));
    lines.extend(request.output.iter().chain(&request.plot).map(|path| entry("Wrote", path.display())));

    let by_axis = |part: fn(&EffectiveMasses) -> Value| {
        let axes = AXES.iter().zip(&masses).map(|(axis, masses)| (axis.to_string(), part(masses)));
        Some(axes.collect::<Map<_, _>>()).filter(|axes| !axes.is_empty())
    };
    let sturm =
        |(value, count)| json!({ "below": frequency(value), "count": count, "agrees": report.sturm_agrees });
    let json = json!({
        "unknowns": stiffness.order(),
        "first_mode": (!modes.values.is_empty()).then_some(report.modes_below + 1),
        "eigenvalues": modes.values,
        "frequencies": frequencies,
        "errors": modes.errors,
        "error_kind": if estimates_frequencies(options) { "frequency" } else { "residual" },
        "sturm": report.sturm_count.map(sturm),
        "effective_masses": by_axis(|masses| json!(masses.of_modes)),
        "total_masses": by_axis(|masses| json!(masses.total)),
        "notes": notes,
        "description": description,
        "seconds": { "read": read, "solve": solve },
    });
    Ok(Answer::new(lines, json))
}

/// Whether the errors are estimates for the frequencies, and not residuals.
fn estimates_frequencies(options: &Options) -> bool {
    !matches!(options.accuracy, Accuracy::Residual(_))
}

fn table(options: &Options, modes: &Modes, masses: &[EffectiveMasses]) -> Vec<String> {
    let cells = |cell: &dyn Fn(&str, &EffectiveMasses) -> String| -> String {
        AXES.iter().zip(masses).map(|(axis, masses)| format!(" {:>11}", cell(axis, masses))).collect()
    };
    let error = if estimates_frequencies(options) { "Freq. error" } else { "Residual" };
    let heads = cells(&|axis, _| format!("Eff. mass {axis}"));
    let mut lines =
        vec![format!("\n{:>5} {:>17} {:>15} {error:>11}{heads}", "Mode", "Eigenvalue", "Frequency (Hz)")];
    for (at, (&value, error)) in modes.values.iter().zip(&modes.errors).enumerate() {
        let masses = cells(&|_, masses| scientific(masses.of_modes[at], 3));
        let [value, frequency, error] =
            [scientific(value, 9), significant(frequency(value)), scientific(*error, 1)];
        let number = modes.report.modes_below + at + 1;
        lines.push(format!("{number:>5} {value:>17} {frequency:>15} {error:>11}{masses}"));
    }
    if !masses.is_empty() {
        let sum = |masses: &EffectiveMasses| masses.of_modes.iter().fold(0.0, |sum, mass| sum + mass);
        let share = |masses: &EffectiveMasses| 100.0 * sum(masses) / masses.total.max(f64::MIN_POSITIVE);
        lines.push(format!("{:>51}{}", "Sum", cells(&|_, masses| scientific(sum(masses), 3))));
        lines.push(format!(
            "{:>51}{}",
            "Of the free mass",
            cells(&|_, masses| format!("{:.1} %", share(masses)))
        ));
    }
    lines.push(String::new());
    lines
}

/// With eight digits, and without an exponent where that is easy to read.
pub(super) fn significant(value: f64) -> String {
    match value.abs().log10().floor() {
        power @ -3.0..=6.0 => format!("{value:.0$}", (7.0 - power) as usize),
        _ => scientific(value, 7),
    }
}

fn counted(modes: usize) -> String {
    format!("{modes} mode{}", if modes == 1 { "" } else { "s" })
}

fn sturm_check(Modes { values, report, .. }: &Modes) -> String {
    let Some((value, count)) = report.sturm_count else { return "not made".into() };
    let verdict = if report.sturm_agrees { "agrees" } else { "does not agree" };
    let is_under_last = count < report.modes_below + values.len();
    let place = if is_under_last { ", just under the last modes, which lie in a cluster" } else { "" };
    format!("{verdict}: {} below {} Hz{place}", counted(count), significant(frequency(value)))
}

fn notes(options: &Options, layout: &Layout, Modes { values, report, .. }: &Modes) -> Vec<String> {
    let (zeros, mut notes) = (report.zeros.count, layout.notes());
    notes.extend(report.repairs());
    if let negative @ 1.. = report.zeros.negative {
        notes.push(format!(
            "K is not positive semidefinite, as {negative} of the eigenvalues are negative: look for damage, or \
             a preload beyond buckling"
        ));
    }
    if layout.unknowns.is_some() && layout.points.is_none() {
        let doubt = "effective masses count any internal nodes of C3D8I, S4 and B31 elements";
        notes.push(format!("{doubt}, unless --coordinates tells them apart"));
    }
    if matches!(options.wanted, Wanted::Lowest(count) | Wanted::Nearest(count, _) if values.len() < count) {
        notes.push(format!("the model has only {}: the other motions have no mass", counted(values.len())));
    }
    if zeros > 0 {
        notes.push(format!(
            "{zeros} of the eigenvalues are zero to within rounding, as those of rigid motions are"
        ));
    }
    if report.at_rounding > zeros {
        notes.push(format!("{} of the modes are as exact as rounding allows", report.at_rounding));
    }
    notes.extend(values.last().and_then(|&top| decoupled_note(report, top + 1e-6 * top.abs())));
    notes
}

/// Points out modes below the eigenvalue `top` that may be no more than constraints.
fn decoupled_note(report: &Report, top: f64) -> Option<String> {
    let rows = report.decoupled.filter(|rows| rows.lowest <= top && !rows.are_dropped)?;
    Some(format!(
        "{} rows are decoupled in K and M, as constraints are, and make modes from {} Hz: \
         --drop-decoupled leaves them out",
        rows.count,
        significant(frequency(rows.lowest))
    ))
}
