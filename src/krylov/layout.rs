//! How the vectors of an iteration are stored.

use super::operator::Operator;
use super::preconditioner::Preconditioner;
use crate::Result;
use crate::comm::Team;
use crate::memory::Aligned;
use crate::sparse::Pattern;
use crate::sparse::vector::dot;

/// The storage of a vector on this rank.
#[derive(Clone, Copy)]
pub(crate) enum Layout<'a> {
    /// A vector of this length, in the order of the caller's rows.
    Rows(usize),
    /// Node by node, in the order of the pattern's Gauss-Seidel sweeps, followed by ghost values.
    Nodes(&'a Pattern),
}

impl Layout<'_> {
    /// A vector of zeros.
    pub(crate) fn vector(self) -> Aligned {
        match self {
            Self::Rows(rows) => Aligned::zeroed(rows),
            Self::Nodes(pattern) => pattern.vector(),
        }
    }

    /// The length of a vector without its ghost values.
    pub(crate) fn own_len(self) -> usize {
        match self {
            Self::Rows(rows) => rows,
            Self::Nodes(pattern) => pattern.own_len(),
        }
    }

    /// Copies a vector in the order of the rows into this layout.
    pub(super) fn import(self, team: &Team, by_row: &[f64], vector: &mut [f64]) {
        match self {
            Self::Rows(_) => vector.copy_from_slice(by_row),
            Self::Nodes(pattern) => pattern.import(team, by_row, vector),
        }
    }

    /// The inverse of [`Self::import`].
    pub(super) fn export(self, team: &Team, vector: &[f64], by_row: &mut [f64]) {
        match self {
            Self::Rows(_) => by_row.copy_from_slice(vector),
            Self::Nodes(pattern) => pattern.export(team, vector, by_row),
        }
    }
}

/// Computes y from x, both in the layout of `pattern`, with a `map` that works in the order of the rows.
pub(crate) fn map_by_rows(
    team: &Team,
    pattern: &Pattern,
    x: &[f64],
    y: &mut [f64],
    map: impl FnOnce(&[f64], &mut [f64]) -> Result<()>,
) -> Result<()> {
    let rows = pattern.slots.len();
    let (mut input, mut output) = (vec![0.0; rows], vec![0.0; rows]);
    pattern.export(team, x, &mut input);
    map(&input, &mut output)?;
    pattern.import(team, &output, y);
    Ok(())
}

/// An operator that works in the order of the rows, adapted to vectors in the layout of a pattern.
pub(crate) struct Reordered<'a> {
    pub(crate) pattern: &'a Pattern,
    pub(crate) by_rows: &'a dyn Operator,
}

impl Operator for Reordered<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        map_by_rows(team, self.pattern, x, y, |x, y| self.by_rows.apply(team, x, y))
    }

    fn apply_and_dot(&self, team: &Team, x: &mut [f64], y: &mut [f64]) -> Result<f64> {
        self.apply(team, x, y)?;
        Ok(dot(&team.threads, &x[..self.pattern.own_len()], y))
    }
}

/// A preconditioner that works in some layout, adapted to vectors in the order of the rows.
pub(super) struct ByRows<'a> {
    team: &'a Team,
    layout: Layout<'a>,
    preconditioner: &'a mut dyn Preconditioner,
    work: [Aligned; 2],
}

impl<'a> ByRows<'a> {
    pub(super) fn new(
        team: &'a Team,
        layout: Layout<'a>,
        preconditioner: &'a mut dyn Preconditioner,
    ) -> Self {
        Self { team, layout, preconditioner, work: std::array::from_fn(|_| layout.vector()) }
    }
}

impl Preconditioner for ByRows<'_> {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let [input, output] = &mut self.work;
        self.layout.import(self.team, r, input);
        self.preconditioner.apply(input, output)?;
        self.layout.export(self.team, output, z);
        Ok(())
    }
}
