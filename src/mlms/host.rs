//! What the solver asks of the program that runs it. Every call is collective.

use crate::Result;
use crate::sparse::Panel;

/// A part of the work that is about to begin.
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
    /// How many of the leading ones have converged.
    pub(crate) converged: usize,
    pub(crate) values: &'a [f64],
    pub(crate) errors: &'a [f64],
}

pub(crate) trait Host {
    fn announce(&mut self, _phase: Phase) {}

    /// The error that is held against the tolerance, given ‖K x − λ M x‖ and ‖x‖ where xᵀM x = 1.
    fn error(&mut self, value: f64, residual: f64, length: f64) -> Result<f64> {
        Ok(residual / (value.abs() * length))
    }

    /// Says whether to go on.
    fn monitor(&mut self, _progress: &Progress) -> Result<bool> {
        Ok(true)
    }

    /// Makes room for `count` vectors, in place of any that were stored.
    fn reserve(&mut self, count: usize) -> Result<()>;

    /// Takes the vectors from number `first` on, at the rows that are recovered.
    fn store(&mut self, first: usize, vectors: &Panel) -> Result<()>;
}

/// Copies a panel's vectors into `columns`.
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
