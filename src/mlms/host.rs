//! The interface to the host: the program that runs the solver, follows its progress and receives the
//! vectors. Every call is collective.

use crate::Result;
use crate::sparse::Panel;

/// A phase of the solve.
#[derive(Clone, Copy)]
pub(crate) enum Phase {
    Symbolic,
    Condense,
    Synthesise,
    Refine,
    Sturm,
}

/// The state of the modes that are being worked on, lowest first.
pub(crate) struct Progress<'a> {
    pub(crate) iteration: usize,
    /// How many of the lowest modes have converged without a gap.
    pub(crate) converged: usize,
    pub(crate) values: &'a [f64],
    pub(crate) errors: &'a [f64],
}

pub(crate) trait Host {
    /// Tells the host that a phase begins.
    fn announce(&mut self, _phase: Phase) {}

    /// The error of a pair that is compared with the tolerance. `residual` is ‖K x − λ M x‖ and `norm` is
    /// ‖x‖, for xᵀM x = 1.
    fn error(&mut self, value: f64, residual: f64, norm: f64) -> Result<f64> {
        Ok(residual / (value.abs() * norm))
    }

    /// Shows the host the progress after a round. Returns whether the solver should continue.
    fn monitor(&mut self, _progress: &Progress) -> Result<bool> {
        Ok(true)
    }

    /// Makes room for `count` vectors, in place of any that were stored.
    fn reserve(&mut self, count: usize) -> Result<()>;

    /// Receives consecutive vectors, from number `first` on. They hold only the rows that are recovered.
    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()>;
}

/// Copies a panel's vectors, which are stored by rows, into separate `columns`.
pub(crate) fn spread_columns(panel: &Panel, columns: &mut [&mut [f64]]) {
    const TILE: usize = 64;
    for first in (0..panel.rows()).step_by(TILE) {
        let rows = first..panel.rows().min(first + TILE);
        for (j, column) in columns.iter_mut().enumerate() {
            column[rows.clone()]
                .iter_mut()
                .zip(rows.clone())
                .for_each(|(to, row)| *to = panel.values[row * panel.width + j]);
        }
    }
}
