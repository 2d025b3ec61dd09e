//! `modalith solve`

use std::cell::RefCell;
use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;

use super::arguments::{Method, Solve};
use super::files::{MatrixFile, Output, read_loads};
use super::layout::Layout;
use super::plot::Plot;
use super::progress::Progress;
use super::{Answer, about, entry, scientific};
use crate::error::{Watch, fail};
use crate::formats::Vectors;
use crate::sparse::vector::inner;
use crate::{ErrorKind, Matrix, Result, Team, cgcg, symsor};

/// Without a stated tolerance: the residual to aim for, and the one to accept if rounding allows no better.
const AIM: f64 = 1e-8;
const ACCEPTABLE: f64 = 1e-6;

/// Where symsor's backward error ends.
const ROUNDING: f64 = 1e-14;

enum Solver {
    Cgcg(Box<cgcg::Solver>),
    Symsor(Box<symsor::Solver>),
}

/// How the solve for one load went.
struct Outcome {
    iterations: usize,
    residual: f64,
    /// f · u
    work: f64,
    largest: f64,
}

pub(super) fn run(team: &Team, request: &Solve) -> Result<Answer> {
    if request.method == Method::Symsor && (request.direct || request.iterative) {
        fail!(Usage, "--direct and --iterative are options of cgcg, not of symsor");
    }
    let inputs = [request.model.paths(), request.rhs.iter().map(PathBuf::as_path).collect()].concat();
    let output = request.output.as_deref().map(|path| Output::new(path, &inputs)).transpose()?;
    let plot = request.plot.as_deref().map(|path| Plot::new(path, &inputs)).transpose()?;

    let start = Instant::now();
    let stiffness = MatrixFile::read(team, &request.model.stiffness, None)?;
    let layout = Layout::read(team, &request.model, &stiffness)?;
    if request.method == Method::Symsor {
        // It would solve a triangle as it stands, which nobody means.
        stiffness.require_symmetry(team)?;
    }
    let mut loads = Vec::new();
    for path in &request.rhs {
        loads.extend(read_loads(team, path, &stiffness)?);
    }
    let (read, matrix, count) = (start.elapsed().as_secs_f64(), &stiffness.matrix, loads.len());
    // Asymmetry has many symptoms, and here its own cures.
    let explain = |context: &str, error| {
        stiffness.require_symmetry(team).err().unwrap_or_else(|| about(context, &error))
    };

    let start = Instant::now();
    let mut solver =
        Solver::new(team, request, matrix, &layout).map_err(|error| explain(&stiffness.name, error))?;
    let (set_up, mut solving) = (start.elapsed().as_secs_f64(), 0.0);
    let (mut outcomes, mut histories) = (Vec::new(), Vec::new());
    // Each solution takes its load's place.
    let all_solved = (1..).zip(&mut loads).try_for_each(|(number, load)| {
        let (progress, history) =
            (Progress::converging(format!("load {number} of {count}")), RefCell::new(Vec::new()));
        let target = if request.method == Method::Cgcg { request.tolerance.unwrap_or(AIM) } else { ROUNDING };
        let watch = &|iteration, error| {
            progress.show(iteration, error, target);
            history.borrow_mut().push((iteration, error));
            Ok(())
        };
        let (start, mut u) = (Instant::now(), vec![0.0; load.len()]);
        let solved = solver.solve(request, matrix, load, &mut u, watch);
        solving += start.elapsed().as_secs_f64();
        histories.push(history.take());
        let outcome =
            solved.and_then(|()| Outcome::new(team, request, matrix, (load, &u), &histories[number - 1]));
        outcomes
            .push(outcome.map_err(|error| explain(&format!("{}, load {number}", stiffness.name), error))?);
        *load = u;
        Ok(())
    });
    // A history is of most use when the solve has failed.
    let quantity = if request.method == Method::Cgcg { "relative residual" } else { "backward error" };
    let plotted = plot.map_or(Ok(()), |plot| plot.histories(quantity, &histories));
    all_solved.and(plotted)?;
    if let Some(output) = output {
        output.write(Vectors { rows: matrix.order(), columns: &loads, is_single: count == 1 })?;
    }
    Ok(answer(request, &stiffness, (&solver, &layout), &outcomes, [read, set_up, solving]))
}

impl Solver {
    fn new(team: &Team, request: &Solve, matrix: &Matrix, layout: &Layout) -> Result<Self> {
        let (_progress, block_size, coordinates) =
            (Progress::waiting("setting up"), layout.block_size, layout.coordinates());
        if request.method == Method::Symsor {
            let mut solver = symsor::Solver::new(team, symsor::Options { block_size, ..Default::default() });
            return solver.set_up(matrix, coordinates).map(|()| Self::Symsor(Box::new(solver)));
        }
        let method = match (request.direct, request.iterative) {
            (true, _) => cgcg::Method::Direct,
            (_, true) => cgcg::Method::Iterative,
            _ => cgcg::Method::Auto,
        };
        let options = cgcg::Options { method, max_iterations: request.max_iterations, ..Default::default() };
        let (mut solver, motions) = (cgcg::Solver::new(team, options), layout.near_nullspace());
        let near_nullspace = motions.iter().map(Vec::as_slice).collect();
        solver.set_up(matrix, &cgcg::Hints { near_nullspace, coordinates, block_size, subdomains: None })?;
        Ok(Self::Cgcg(Box::new(solver)))
    }

    fn solve(
        &mut self,
        request: &Solve,
        matrix: &Matrix,
        load: &[f64],
        u: &mut [f64],
        watch: Watch,
    ) -> Result<()> {
        let solver = match self {
            Self::Symsor(solver) => return solver.solve_watched(matrix, load, u, watch).map(drop),
            Self::Cgcg(solver) => solver,
        };
        let last = std::cell::Cell::new((0, f64::INFINITY));
        let remember = &|iteration, residual| {
            last.set((iteration, residual));
            watch(iteration, residual)
        };
        solver.options.tolerance = request.tolerance.unwrap_or(AIM);
        let outcome = solver.solve_watched(matrix, load, u, remember).map(drop);
        let (done, residual) = last.get();
        let has_stagnated = done < request.max_iterations
            && outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::NoConvergence);
        if !(has_stagnated && request.tolerance.is_none() && residual <= ACCEPTABLE) {
            return outcome;
        }
        // The solver's own test, which penalties do not fool, confirms what has been reached.
        solver.options.tolerance = ACCEPTABLE;
        solver
            .solve_watched(matrix, load, u, &|iteration, residual| watch(done + iteration, residual))
            .map(drop)
    }

    /// The method in a few words, advice if it lacks something, and the solver's own description.
    fn describe(&self, layout: &Layout) -> (String, Option<&'static str>, String) {
        match self {
            Self::Cgcg(solver) if solver.is_direct() => {
                ("cgcg, by a sparse direct solve".into(), None, solver.to_string())
            }
            Self::Cgcg(solver) => {
                let advice = layout
                    .points
                    .is_none()
                    .then_some("with --coordinates, structures converge several times faster");
                ("cgcg".into(), advice, solver.to_string())
            }
            Self::Symsor(solver) => match solver.group() {
                Some((order, mirror)) => (
                    format!("symsor, with the group {}", super::info::group_name(order, mirror)),
                    None,
                    solver.to_string(),
                ),
                None => {
                    let advice = match layout.coordinates() {
                        Some(_) => "there is no symmetry to use, and cgcg is likely to be faster",
                        None => {
                            "symsor finds a symmetry only with --coordinates, and the same unknowns at all nodes"
                        }
                    };
                    ("symsor, by a sparse direct solve".into(), Some(advice), solver.to_string())
                }
            },
        }
    }
}

impl Outcome {
    fn new(
        team: &Team,
        request: &Solve,
        matrix: &Matrix,
        (load, u): (&[f64], &[f64]),
        history: &[(usize, f64)],
    ) -> Result<Self> {
        let mut force = vec![0.0; u.len()];
        matrix.multiply(team, &matrix.halo(team), u, &mut force);
        force.iter_mut().zip(load).for_each(|(force, load)| *force -= load);
        let residual = (inner(&force, &force) / inner(load, load).max(f64::MIN_POSITIVE)).sqrt();
        if request.method == Method::Symsor && request.tolerance.is_some_and(|tolerance| residual > tolerance)
        {
            fail!(
                NoConvergence,
                "rounding keeps the relative residual at {residual:.2e}: ask for a looser tolerance"
            );
        }
        let largest = u.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        Ok(Self {
            iterations: history.last().map_or(0, |last| last.0),
            residual,
            work: inner(load, u),
            largest,
        })
    }
}

fn answer(
    request: &Solve,
    stiffness: &MatrixFile,
    (solver, layout): (&Solver, &Layout),
    outcomes: &[Outcome],
    [read, set_up, solve]: [f64; 3],
) -> Answer {
    let (method, advice, description) = solver.describe(layout);
    let mut notes: Vec<&str> = advice.into_iter().collect();
    if request.tolerance.is_none() && outcomes.iter().any(|outcome| outcome.residual > 1.01 * AIM) {
        notes.push("rounding allows no smaller residual for this matrix and load");
    }
    let mut lines = vec![entry("Stiffness", stiffness.summary()), entry("Solver", &method)];
    lines.extend(description.lines().filter(|_| request.verbose).map(|line| entry("", line)));
    lines.push(format!(
        "\n{:>5} {:>11} {:>10} {:>15} {:>15}",
        "Load", "Iterations", "Residual", "Largest |u|", "Work f.u"
    ));
    for (number, Outcome { iterations, residual, work, largest }) in (1..).zip(outcomes) {
        let [residual, largest, work] =
            [scientific(*residual, 2), scientific(*largest, 7), scientific(*work, 7)];
        lines.push(format!("{number:>5} {iterations:>11} {residual:>10} {largest:>15} {work:>15}"));
    }
    lines.push(String::new());
    lines.extend(notes.iter().map(|note| entry("Note", note)));
    lines.push(entry("Seconds", format!("{read:.2} reading, {set_up:.2} setting up, {solve:.2} solving")));
    lines.extend(request.output.iter().chain(&request.plot).map(|path| entry("Wrote", path.display())));

    let load = |outcome: &Outcome| json!({ "iterations": outcome.iterations, "residual": outcome.residual, "largest": outcome.largest, "work": outcome.work });
    let json = json!({
        "unknowns": stiffness.order(),
        "method": if request.method == Method::Cgcg { "cgcg" } else { "symsor" },
        "converged": true,
        "loads": outcomes.iter().map(load).collect::<Vec<_>>(),
        "notes": notes,
        "description": description,
        "seconds": { "read": read, "set_up": set_up, "solve": solve },
    });
    Answer::new(lines, json)
}
