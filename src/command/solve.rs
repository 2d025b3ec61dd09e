//! `modalith solve`

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;

use super::arguments::{Method, Solve};
use super::files::{MatrixFile, Output};
use super::layout::Layout;
use super::loads::Loads;
use super::plot::Plot;
use super::progress::Progress;
use super::solver::{ACCEPTABLE, Description, Labels, Solver};
use super::{Answer, about, entry, scientific};
use crate::advice::Advice;
use crate::api;
use crate::direct::{BLOCK_WIDTH, Inertia, list_rows};
use crate::error::{Watch, error, fail};
use crate::formats::Vectors;
use crate::options::BLOCK_SIZE;
use crate::sparse::Asymmetry;
use crate::sparse::vector::inner;
use crate::{Result, Team, cgcg};

/// Where the backward error of symsor and of the direct solver ends.
const ROUNDING: f64 = 1e-14;

/// How the solve for one load went.
struct Outcome {
    iterations: usize,
    residual: f64,
    /// f · u
    work: f64,
    largest: f64,
    seconds: f64,
}

/// What the report is made from.
struct Run<'a> {
    stiffness: &'a MatrixFile,
    description: Description,
    outcomes: Vec<Outcome>,
    notes: Vec<String>,
    reading_seconds: f64,
    set_up_seconds: f64,
}

pub(super) fn run(team: &Team, mut request: Solve) -> Result<Answer> {
    let mut settings = request.settings()?;
    request.model.block_size = settings.get::<Option<usize>>(BLOCK_SIZE.name).or(request.model.block_size);
    let request = &request;
    let further = request.rhs.iter().chain(&request.subdomains).chain(&request.orbits);
    let inputs = [request.model.paths(), further.map(PathBuf::as_path).collect()].concat();
    let output = request.output.as_deref().map(|path| Output::new(path, &inputs)).transpose()?;
    let plot = request.plot.as_deref().map(|path| Plot::new(path, &inputs)).transpose()?;

    let start = Instant::now();
    let stiffness = MatrixFile::read(team, &request.model.stiffness, None)?;
    let layout = Layout::read(team, &request.model, &stiffness)?;
    stiffness.require_both_triangles(team)?;
    let mut loads = Loads::default();
    request.rhs.iter().try_for_each(|path| loads.read(team, path, &stiffness, &layout))?;
    let Loads { vectors: mut loads, mut notes } = loads;
    let labels = Labels::read(team, request, &stiffness, &layout)?;
    let (reading_seconds, matrix, count) = (start.elapsed().as_secs_f64(), &stiffness.matrix, loads.len());

    let start = Instant::now();
    if count > 1 {
        api::expect_many_solves(&mut settings)?;
    }
    let mut solver = Solver::new(team, settings, matrix, &layout, labels)
        .map_err(|error| about(&stiffness.name, &error))?;
    let set_up_seconds = start.elapsed().as_secs_f64();
    let (mut outcomes, mut histories) = (Vec::new(), Vec::new());
    let target = solver.tolerance().unwrap_or(ROUNDING);
    let mut solve = |first: usize, batch: &mut [Vec<f64>]| {
        let progress = Progress::converging(format!("load {first} of {count}"));
        let history = RefCell::new(Vec::new());
        let watch = &|iteration, error| {
            progress.show(iteration, error, target);
            history.borrow_mut().push((iteration, error));
            Ok(())
        };
        let solved = solve_in_place(team, request, &mut solver, batch, watch);
        histories.push(history.into_inner());
        outcomes.extend(solved.map_err(|error| about(&format!("{}, load {first}", stiffness.name), &error))?);
        Ok(())
    };
    let width = if request.method == Method::Direct { BLOCK_WIDTH } else { 1 };
    let all_solved = (1..).step_by(width).zip(loads.chunks_mut(width)).try_for_each(|(first, batch)| {
        match solve(first, batch) {
            // One by one, the loads show which of them fails.
            Err(_) if batch.len() > 1 => {
                (first..).zip(batch.chunks_mut(1)).try_for_each(|(number, load)| solve(number, load))
            }
            outcome => outcome,
        }
    });
    // A history is of most use when the solve has failed.
    let quantity = if request.method == Method::Cgcg { "relative residual" } else { "backward error" };
    let plotted = plot.map_or(Ok(()), |plot| plot.histories(quantity, &histories));
    all_solved.and(plotted)?;
    if let Some(output) = output {
        output.write(Vectors { rows: matrix.order(), columns: &loads, is_single: count == 1 })?;
    }
    let description = solver.describe(&layout);
    notes.extend(layout.notes().into_iter().chain(description.advice.map(String::from)));
    if let Some(Asymmetry { row, size }) = description.asymmetry {
        notes.push(format!(
            "the matrix is not symmetric, by {size:.1e} of the diagonal in row {row} (rows count from 0), so GMRES \
             solved it with the preconditioner of its symmetric part"
        ));
    }
    let aim = solver.tolerance().unwrap_or(cgcg::Options::default().tolerance);
    if request.tolerance.is_none()
        && !solver.has_given_tolerance()
        && outcomes.iter().any(|outcome| outcome.residual > 1.01 * aim)
    {
        let is_singular = description.pivots.as_ref().is_some_and(|(inertia, _)| inertia.zero > 0);
        notes.push(String::from(if solver.is_unrefined() {
            "the solution was not refined"
        } else if is_singular {
            "rounding, or a slight imbalance of the load, allows no smaller residual"
        } else {
            "rounding allows no smaller residual for this matrix and load"
        }));
    }
    Ok(answer(
        request,
        Run { stiffness: &stiffness, description, outcomes, notes, reading_seconds, set_up_seconds },
    ))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// Replaces each load of a `batch` by its solution, or leaves them all as they are if one fails.
fn solve_in_place(
    team: &Team,
    request: &Solve,
    solver: &mut Solver,
    batch: &mut [Vec<f64>],
    watch: Watch,
) -> Result<Vec<Outcome>> {
    // A power of two changes no digit, and keeps squares within range.
    let scale_of = |load: &Vec<f64>| {
        Some(largest(load).log2().round().exp2()).filter(|scale| scale.is_normal()).unwrap_or(1.0)
    };
    let scales: Vec<f64> = batch.iter().map(scale_of).collect();
    let loads: Vec<f64> = batch
        .iter()
        .zip(&scales)
        .flat_map(|(load, scale)| load.iter().map(move |force| force / scale))
        .collect();
    let (start, mut solutions, iterations) = (Instant::now(), vec![0.0; loads.len()], Cell::new(0));
    solver.solve(batch.len(), &loads, &mut solutions, &|iteration, error| {
        iterations.set(iterations.get().max(iteration));
        watch(iteration, error)
    })?;
    let (iterations, seconds) = (iterations.get(), start.elapsed().as_secs_f64() / batch.len() as f64);

    let (matrix, rows) = (solver.matrix, solver.matrix.local_rows());
    let (halo, mut gap, mut outcomes) = (matrix.halo(team), vec![0.0; rows], Vec::new());
    for (index, scale) in scales.iter().enumerate() {
        let (f, u) = (&loads[index * rows..][..rows], &mut solutions[index * rows..][..rows]);
        matrix.multiply(team, &halo, u, &mut gap);
        gap.iter_mut().zip(f).for_each(|(gap, force)| *gap -= force);
        let residual = (inner(&gap, &gap) / inner(f, f).max(f64::MIN_POSITIVE)).sqrt();
        check_residual(request, solver, residual)?;
        let work = inner(f, u) * scale * scale;
        u.iter_mut().for_each(|value| *value *= scale);
        let largest = largest(u);
        if !largest.is_finite() {
            fail!(Input, "the solution is beyond the range of double precision: check the units");
        }
        outcomes.push(Outcome { iterations, residual, work, largest, seconds });
    }
    for (index, load) in batch.iter_mut().enumerate() {
        load.copy_from_slice(&solutions[index * rows..][..rows]);
    }
    Ok(outcomes)
}

/// Applies the tolerance to the relative `residual` of a method that does not iterate to one.
fn check_residual(request: &Solve, solver: &Solver, residual: f64) -> Result<()> {
    if solver.is_unrefined() && residual > request.tolerance.unwrap_or(ACCEPTABLE) {
        return Err(error!(NoConvergence, "without refinement, the relative residual is {residual:.2e}")
            .cure(Advice::Refine));
    }
    if request.method != Method::Cgcg && request.tolerance.is_some_and(|tolerance| residual > tolerance) {
        fail!(
            NoConvergence,
            "rounding keeps the relative residual at {residual:.2e}: ask for a looser tolerance"
        );
    }
    Ok(())
}

fn answer(request: &Solve, run: Run) -> Answer {
    let Run { stiffness, outcomes, notes, reading_seconds: read, set_up_seconds: set_up, .. } = run;
    let Description { method, details: description, asymmetry, pivots, .. } = run.description;
    let solve: f64 = outcomes.iter().map(|outcome| outcome.seconds).sum();
    let mut lines = vec![entry("Stiffness", stiffness.summary()), entry("Solver", &method)];
    if let Some((inertia, null_rows)) = &pivots {
        lines.push(entry("Inertia", inertia));
        if !null_rows.is_empty() {
            let rows = list_rows(null_rows);
            lines.push(entry(
                "Null pivots",
                format!("{rows} (rows count from 0), where the solution is set to 0"),
            ));
        }
    }
    lines.extend(description.lines().filter(|_| request.verbose).map(|line| entry("", line)));
    lines.push(format!(
        "\n{:>5} {:>11} {:>10} {:>15} {:>15}",
        "Load", "Iterations", "Residual", "Largest |u|", "Work f.u"
    ));
    for (number, Outcome { iterations, residual, work, largest, .. }) in (1..).zip(&outcomes) {
        let [residual, largest, work] =
            [scientific(*residual, 2), scientific(*largest, 7), scientific(*work, 7)];
        lines.push(format!("{number:>5} {iterations:>11} {residual:>10} {largest:>15} {work:>15}"));
    }
    lines.push(String::new());
    lines.extend(notes.iter().map(|note| entry("Note", note)));
    lines.push(entry("Seconds", format!("{read:.2} reading, {set_up:.2} setting up, {solve:.2} solving")));
    lines.extend(request.output.iter().chain(&request.plot).map(|path| entry("Wrote", path.display())));

    let load = |Outcome { iterations, residual, largest, work, .. }: &Outcome| {
        json!({
            "iterations": iterations,
            "residual": residual,
            "largest": largest,
            "work": work,
        })
    };
    let mut json = json!({
        "unknowns": stiffness.order(),
        "method": request.method.table().method,
        "symmetric": asymmetry.is_none(),
        "converged": true,
        "loads": outcomes.iter().map(load).collect::<Vec<_>>(),
        "notes": notes,
        "description": description,
        "seconds": { "read": read, "set_up": set_up, "solve": solve },
    });
    if let Some((Inertia { negative, zero, positive }, null_rows)) = pivots {
        json["inertia"] = json!({ "negative": negative, "zero": zero, "positive": positive });
        json["null_pivots"] = null_rows.into();
    }
    Answer::new(lines, json)
}
