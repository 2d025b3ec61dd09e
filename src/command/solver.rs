//! The two static solvers, on the command's terms.

use std::cell::Cell;

use super::arguments::{Method, Solve};
use super::layout::Layout;
use super::progress::Progress;
use crate::error::{Cause, Watch};
use crate::{Matrix, Result, Team, cgcg, symsor};

/// Without a stated tolerance: the residual to aim for, and the one to accept if rounding allows no better.
pub(super) const AIM: f64 = 1e-8;
const ACCEPTABLE: f64 = 1e-6;

pub(super) enum Solver {
    Cgcg(Box<cgcg::Solver>),
    Symsor(Box<symsor::Solver>),
}

impl Solver {
    pub(super) fn new(team: &Team, request: &Solve, matrix: &Matrix, layout: &Layout) -> Result<Self> {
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

    pub(super) fn solve(
        &mut self,
        request: &Solve,
        matrix: &Matrix,
        load: &[f64],
        u: &mut [f64],
        watch: Watch,
    ) -> Result<()> {
        let solver = match self {
            Self::Cgcg(solver) => solver,
            Self::Symsor(solver) => return solver.solve_watched(matrix, load, u, watch).map(drop),
        };
        let last = Cell::new((0, f64::INFINITY));
        let remember = &|iteration, residual| {
            last.set((iteration, residual));
            watch(iteration, residual)
        };
        solver.options.tolerance = request.tolerance.unwrap_or(AIM);
        let Err(error) = solver.solve_watched(matrix, load, u, remember) else { return Ok(()) };
        let (done, residual) = last.get();
        if error.cause() != Cause::RoundingFloor || request.tolerance.is_some() || residual > ACCEPTABLE {
            return Err(error);
        }
        // The solver's own test, which penalties do not fool, confirms what has been reached.
        solver.options.tolerance = ACCEPTABLE;
        solver
            .solve_watched(matrix, load, u, &|iteration, residual| watch(done + iteration, residual))
            .map(drop)
    }

    /// The method in a few words, advice if it lacks something, and the solver's own description.
    pub(super) fn describe(&self, layout: &Layout) -> (String, Option<&'static str>, String) {
        match self {
            Self::Cgcg(solver) if solver.is_direct() => {
                ("cgcg, by a sparse direct solve".into(), None, solver.to_string())
            }
            Self::Cgcg(solver) => {
                let advice = (layout.points.is_none()
                    && (solver.lacks_rotations() || layout.unknowns.is_some()))
                .then_some("with --coordinates, structures converge several times faster");
                ("cgcg".into(), advice, solver.to_string())
            }
            Self::Symsor(solver) => match solver.symmetry_group() {
                Some(group) => (format!("symsor, with the group {group}"), None, solver.to_string()),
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
