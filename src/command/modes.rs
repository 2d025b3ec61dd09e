//! `modalith modes` and `modalith count`

use std::f64::consts::TAU;
use std::path::PathBuf;
use std::time::Instant;

use serde_json::{Map, Value, json};

use super::directions::{AXES, EffectiveMasses};
use super::files::Output;
use super::layout::Layout;
use super::pencil::{Findings, Pencil, Terms, significant, write_vectors};
use super::plot::Plot;
use super::progress::Progress;
use super::{Answer, arguments, scientific};
use crate::mlms::{Accuracy, Modes, Options, Wanted};
use crate::options::BLOCK_SIZE;
use crate::{Result, Team};

const TERMS: Terms = Terms { label: "Mass", letter: 'M', noun: "mode", quantity: frequency, unit: " Hz" };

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

    let notes: Vec<String> = TERMS.decoupled_note(&report, value).into_iter().collect();
    let mut lines = vec![format!("{} below {} Hz", TERMS.counted(count), request.below)];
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
    write_vectors(output, &problem, &modes)?;
    plot.map_or(Ok(()), |plot| plot.modes(modes.report.modes_below, &frequencies))?;

    let findings = Findings {
        modes: &modes,
        table: table(options, &modes, &masses),
        notes: notes(options, &layout, &modes),
        seconds: [read, solve],
        written: request.output.iter().chain(&request.plot).map(PathBuf::as_path).collect(),
    };
    let mut answer = findings.answer(&pencil, &TERMS, request.verbose);
    let by_axis = |part: fn(&EffectiveMasses) -> Value| {
        let axes = AXES.iter().zip(&masses).map(|(axis, masses)| (axis.to_string(), part(masses)));
        Some(axes.collect::<Map<_, _>>()).filter(|axes| !axes.is_empty())
    };
    answer.json["frequencies"] = json!(frequencies);
    answer.json["error_kind"] = json!(if estimates_frequencies(options) { "frequency" } else { "residual" });
    answer.json["effective_masses"] = json!(by_axis(|masses| json!(masses.of_modes)));
    answer.json["total_masses"] = json!(by_axis(|masses| json!(masses.total)));
    Ok(answer)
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

fn notes(options: &Options, layout: &Layout, Modes { values, report, .. }: &Modes) -> Vec<String> {
    let (zeros, mut notes) = (report.zeros.count, layout.notes());
    notes.extend(report.repairs());
    if report.is_reciprocal {
        notes.push("the matrices pose a buckling problem, whose load factors are -1 / eigenvalue: the frequencies have no meaning".into());
    } else if let negative @ 1.. = report.zeros.negative {
        notes.push(format!(
            "K is not positive semidefinite, as {negative} of the eigenvalues are negative: unless it is a \
             geometric stiffness, look for damage or a preload beyond buckling"
        ));
    }
    if layout.unknowns.is_some() && layout.points.is_none() {
        let doubt = "effective masses count any internal nodes of C3D8I, S4 and B31 elements";
        notes.push(format!("{doubt}, unless --coordinates tells them apart"));
    }
    if matches!(options.wanted, Wanted::Lowest(count) | Wanted::Nearest(count, _) if values.len() < count) {
        notes.push(format!(
            "the model has only {}: the other motions have no mass",
            TERMS.counted(values.len())
        ));
    }
    if zeros > 0 {
        notes.push(format!(
            "{zeros} of the eigenvalues are zero to within rounding, as those of rigid motions are"
        ));
    }
    if report.at_rounding > zeros {
        notes.push(format!("{} of the modes are as exact as rounding allows", report.at_rounding));
    }
    notes
}
