//! The upper triangle of a matrix in the elimination order, from which the fronts take their entries.

use super::Permutation;
use crate::comm::Team;
use crate::graph::NONE;
use crate::memory::reserved;
use crate::sparse::{Matrix, RowSums};

/// This rank's rows of a symmetric matrix in the elimination order.
pub(super) trait UpperRows: Sync {
    /// Calls `visit` with the column and the value of each entry of a row, from the diagonal on. Repeated entries add up.
    fn visit_row(&self, position: usize, visit: impl FnMut(usize, f64));
}

/// The sum of coefficient · matrix, over matrices that are in the elimination order already.
impl UpperRows for [(f64, &Matrix<'_>)] {
    fn visit_row(&self, position: usize, mut visit: impl FnMut(usize, f64)) {
        for &(coefficient, matrix) in self {
            let upper = matrix.row(position - matrix.first).filter(|&(column, _)| column >= position);
            upper.for_each(|(column, value)| visit(column, coefficient * value));
        }
    }
}

/// D P A Pᵀ D for a matrix A in the caller's order, without the columns of its decoupled rows. Only the rows that
/// change their rank are copied.
pub(super) struct Reordered<'a> {
    local: LocalRows<'a>,
    /// This rank's first position.
    first: usize,
    /// Where each row is.
    sources: Vec<Source>,
    /// The columns and the values of the rows that each rank has sent.
    columns: Vec<Vec<u32>>,
    values: Vec<Vec<f64>>,
}

#[derive(Clone)]
enum Source {
    /// A local row of the caller's matrix.
    Here(u32),
    Received {
        rank: u32,
        start: usize,
        len: u32,
    },
}

impl<'a> Reordered<'a> {
    /// `scale` is the diagonal of D for the local rows of `matrix`. Collective.
    pub(super) fn new(
        team: &Team,
        permutation: &'a Permutation,
        (matrix, row_sums): (&'a Matrix<'a>, &'a RowSums),
        scale: &'a [f64],
    ) -> Self {
        let column = |(row, &position): (usize, &u32)| Column {
            position: if row_sums.is_decoupled(row) { NONE } else { position },
            scale: scale[row],
        };
        let own: Vec<Column> = permutation.positions.iter().enumerate().map(column).collect();
        let (halo, positions) =
            (matrix.halo(team), own.iter().map(|column| column.position).collect::<Vec<_>>());
        let remote = halo.ghosts_of(team, &positions).into_iter().zip(halo.ghosts_of(team, scale));
        let remote = remote.map(|(position, scale)| Column { position, scale }).collect();
        let local = LocalRows {
            matrix,
            diagonal: &row_sums.diagonal,
            positions: &permutation.positions,
            own,
            remote,
        };

        let (mut lengths, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (rank, rows) in permutation.leaving.iter().enumerate() {
            let rows = if rank == team.rank() { &[][..] } else { rows };
            let packed = local.pack(rows);
            lengths.push(packed.0);
            columns.push(packed.1);
            values.push(packed.2);
        }
        let mut sources = vec![Source::Here(0); permutation.rows.len()];
        for (rank, (rows, lengths)) in permutation.arriving.iter().zip(team.deliver(lengths)).enumerate() {
            let mut start = 0;
            for (index, &row) in rows.iter().enumerate() {
                sources[row as usize] = match lengths.get(index) {
                    Some(&len) => Source::Received { rank: rank as u32, start, len },
                    None => Source::Here(permutation.leaving[rank][index]),
                };
                start += lengths.get(index).map_or(0, |&len| len as usize);
            }
        }
        let (columns, values) = (team.deliver(columns), team.deliver(values));
        Self { local, first: permutation.rows.start, sources, columns, values }
    }
}

impl UpperRows for Reordered<'_> {
    fn visit_row(&self, position: usize, mut visit: impl FnMut(usize, f64)) {
        match self.sources[position - self.first] {
            Source::Here(row) => self.local.visit(row as usize, visit),
            Source::Received { rank, start, len } => {
                let values = &self.values[rank as usize][start..][..len as usize];
                let columns = &self.columns[rank as usize][start..][..len as usize];
                columns.iter().enumerate().for_each(|(at, &column)| visit(column as usize, values[at]));
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Column {
    /// [`NONE`] if it is dropped.
    position: u32,
    scale: f64,
}

/// The caller's rows on this rank.
struct LocalRows<'a> {
    matrix: &'a Matrix<'a>,
    diagonal: &'a [f64],
    positions: &'a [u32],
    /// What becomes of the matrix's own columns, and of its ghosts.
    own: Vec<Column>,
    remote: Vec<Column>,
}

impl LocalRows<'_> {
    #[inline]
    fn visit(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let (position, Column { position: column, scale }) = (self.positions[row], self.own[row]);
        if column == NONE {
            return visit(position as usize, scale * self.diagonal[row] * scale);
        }
        for (part, columns) in [(&self.matrix.own, &self.own), (&self.matrix.remote, &self.remote)] {
            let values = part.values(row);
            for (at, &column) in part.columns(row).iter().enumerate() {
                let column = columns[column as usize];
                if (position..NONE).contains(&column.position) {
                    visit(column.position as usize, scale * values[at] * column.scale);
                }
            }
        }
    }

    /// The lengths, the columns and the values of some rows.
    fn pack(&self, rows: &[u32]) -> (Vec<u32>, Vec<u32>, Vec<f64>) {
        let len = |&row: &u32| {
            1 + self.matrix.own.columns(row as usize).len() + self.matrix.remote.columns(row as usize).len()
        };
        let most = rows.iter().map(len).sum();
        let (mut columns, mut values) = (reserved(most), reserved(most));
        let pack = |&row: &u32| {
            let start = columns.len();
            self.visit(row as usize, |column, value| {
                columns.push(column as u32);
                values.push(value);
            });
            (columns.len() - start) as u32
        };
        (rows.iter().map(pack).collect(), columns, values)
    }
}
