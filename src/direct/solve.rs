//! Solves with a factor, block by block, each refined against the matrix.

use super::factor::Inverse;

use super::set_up::Ready;
use super::tuning::BLOCK_WIDTH;
use super::{Solver, list_rows};
use crate::advice::Advice;

use crate::error::{Cause, Watch, error};
use crate::krylov::{Assembled, FullAccuracy, Operator, Transposed};
use crate::sparse::{Matrix, Panel};
use crate::{Error, Result};

/// How a solve went. For several loads, each figure is the largest.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The steps of refinement and of GMRES, with the first substitution as the first of them.
    pub iterations: usize,
    /// ‖f − K u‖ / (‖K‖ ‖u‖ + ‖f‖) in the equilibrated system, or `None` if the solution was not refined.
    pub backward_error: Option<f64>,
    /// Whether the matrix is not symmetric, so that the factor is that of its symmetric part.
    pub is_unsymmetric: bool,
}

/// Whether the system has the matrix or its transpose.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Orientation {
    Plain,
    Transposed,
}

/// The right-hand sides of a solve.
#[derive(Clone, Copy)]
pub(crate) struct Loads<'a> {
    pub(crate) count: usize,
    /// This rank's rows of one load after the other.
    pub(crate) values: &'a [f64],
    pub(crate) orientation: Orientation,
}

/// Writes the `solutions` in the layout of the loads. Without the `matrix`, they are not refined. Collective.
pub(super) fn solve(
    solver: &Solver,
    matrix: Option<&Matrix>,
    loads: Loads,
    solutions: &mut [f64],
    watch: Watch,
) -> Result<Report> {
    let Solver { team, options, is_for_eigensolver, .. } = solver;
    let Ready { factor, constraints, equilibration, asymmetry, rows, .. } = solver.ready()?;
    let Loads { count, values, orientation } = loads;
    (0..count).try_for_each(|load| constraints.check_load(team, &values[load * rows..][..*rows]))?;
    let operator = matrix.filter(|_| options.refine).map(|matrix| -> Box<dyn Operator> {
        match orientation {
            Orientation::Plain => Box::new(Assembled::new(team, matrix)),
            Orientation::Transposed => Box::new(Transposed(Assembled::new(team, matrix))),
        }
    });
    let unbalanced = &|residual| {
        if *is_for_eigensolver {
            singular_shift(&factor.null_rows)
        } else {
            unbalanced(residual, &factor.null_rows)
        }
    };
    let mut report = Report { is_unsymmetric: asymmetry.is_some(), ..Report::default() };
    for first in (0..count).step_by(BLOCK_WIDTH) {
        let width = BLOCK_WIDTH.min(count - first);
        let mut block = Panel::from_fn(*rows, width, |row, column| values[(first + column) * rows + row]);
        if let Some(operator) = &operator {
            let refinement = FullAccuracy {
                team,
                operator: &**operator,
                preconditioner: &mut Inverse { team, factor, orientation },
                constraints,
                equilibration,
                is_symmetric: asymmetry.is_none(),
                unbalanced: factor.is_singular.then_some(unbalanced),
                may_be_nearly_singular: *is_for_eigensolver,
                max_iterations: options.max_iterations,
                watch,
            };
            let refined = refinement.solve(&block)?;
            report.iterations = report.iterations.max(refined.iterations);
            report.backward_error = Some(refined.backward_error.max(report.backward_error.unwrap_or(0.0)));
            block = refined.solutions;
        } else {
            factor.solve(team, orientation, &mut block);
            report.iterations = 1;
        }
        for (row, values) in block.values.chunks_exact(width).enumerate() {
            (first..).zip(values).for_each(|(load, &value)| solutions[load * rows + row] = value);
        }
    }
    Ok(report)
}

/// The error for a load that is not in the range of a singular matrix.
fn unbalanced(residual: f64, null_rows: &[usize]) -> Error {
    error!(
        Input,
        "the matrix is singular, with null pivots in {}, and the load is not balanced, so that the relative residual \
         stays at {residual:.2e}",
        list_rows(null_rows)
    )
    .because(null_rows.first().map_or(Cause::Other, |&row| Cause::Row(row)))
    .cure("add the missing support")
    .cure("remove a contradictory constraint")
    .cure(Advice::LowerNullPivot)
}

/// The same error where the matrix is an eigensolver's K − σM.
fn singular_shift(null_rows: &[usize]) -> Error {
    error!(
        Input,
        "the shifted matrix is singular, with null pivots in {}, so the shift is an eigenvalue",
        list_rows(null_rows)
    )
    .because(null_rows.first().map_or(Cause::Other, |&row| Cause::Row(row)))
    .cure("move the target or the end of the interval a little, to below zero for a free body")
}
