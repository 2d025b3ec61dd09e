//! GMRES for a mildly unsymmetric matrix, with the preconditioner that was set up for its symmetric part.

use super::set_up::{Inverse, Ready};
use super::tuning::MAX_GMRES_ITERATIONS;
use crate::Result;
use crate::comm::Team;
use crate::error::Watch;
use crate::krylov::{Equilibration, FullAccuracy, Operator};
use crate::sparse::{Asymmetry, Matrix, Panel, RowSums, stalled_floating};

/// What a solve needs to know of a matrix that is not symmetric.
pub(super) struct Unsymmetric {
    pub(super) asymmetry: Asymmetry,
    equilibration: Equilibration,
}

impl Unsymmetric {
    /// Collective.
    pub(super) fn new(team: &Team, matrix: &Matrix, row_sums: &RowSums, asymmetry: Asymmetry) -> Self {
        Self { asymmetry, equilibration: Equilibration::new(team, matrix, row_sums) }
    }
}

/// Solves `operator` · `x` = `load` and returns the iterations, unless the matrix is symmetric. Collective.
pub(super) fn solve_if_unsymmetric(
    team: &Team,
    ready: &mut Ready,
    operator: &dyn Operator,
    watch: Watch,
    load: &[f64],
    x: &mut [f64],
) -> Result<Option<usize>> {
    let is_floating = ready.is_floating();
    let Ready { method, constraints, unsymmetric: Some(unsymmetric), .. } = ready else { return Ok(None) };
    constraints.check_load(team, load)?;
    let solve = FullAccuracy {
        team,
        operator,
        preconditioner: &mut Inverse { team, method, must_be_symmetric: true },
        constraints,
        equilibration: &unsymmetric.equilibration,
        is_symmetric: false,
        unbalanced: is_floating.then_some(&stalled_floating),
        may_be_nearly_singular: false,
        max_iterations: MAX_GMRES_ITERATIONS,
        watch,
    };
    let refined = solve.solve(&Panel { width: 1, values: load.to_vec() })?;
    x.copy_from_slice(&refined.solutions.values);
    Ok(Some(refined.iterations))
}
