//! The permutation of distributed vectors and matrices into a new global order, and back.

use std::ops::Range;

use bytemuck::Pod;

use crate::comm::Team;
use crate::graph::NONE;
use crate::memory::{offsets, range_of, zeroed};
use crate::sparse::{Matrix, MatrixBuilder};

/// A permutation of rows that are spread over ranks.
pub(crate) struct Permutation {
    /// The new global position of each of the caller's rows.
    pub(crate) positions: Vec<u32>,
    /// Where each rank's new rows start.
    pub(crate) ranges: Vec<usize>,
    /// This rank's new rows.
    pub(crate) rows: Range<usize>,
    /// For each rank, the old local rows that are sent to it.
    pub(super) leaving: Vec<Vec<u32>>,
    /// For each rank, the new local rows that are received from it.
    pub(super) arriving: Vec<Vec<u32>>,
}

impl Permutation {
    /// `positions` and `ranges` are as in the fields of those names. Collective.
    pub(crate) fn new(team: &Team, positions: Vec<u32>, ranges: Vec<usize>) -> Self {
        let (mut leaving, mut targets) = (vec![Vec::new(); team.size()], vec![Vec::new(); team.size()]);
        for (row, &position) in positions.iter().enumerate() {
            let rank = range_of(&ranges, position as usize);
            leaving[rank].push(row as u32);
            targets[rank].push(position - ranges[rank] as u32);
        }
        let rows = ranges[team.rank()]..ranges[team.rank() + 1];
        Self { positions, ranges, rows, leaving, arriving: team.deliver(targets) }
    }

    /// Copies rows of `width` values from the old order to the new. Collective.
    pub(crate) fn forward<T: Pod>(&self, team: &Team, width: usize, old: &[T], new: &mut [T]) {
        redistribute(team, width, &self.leaving, old, &self.arriving, new);
    }

    /// The inverse of [`Self::forward`].
    pub(crate) fn backward<T: Pod>(&self, team: &Team, width: usize, new: &[T], old: &mut [T]) {
        redistribute(team, width, &self.arriving, new, &self.leaving, old);
    }

    /// P A Pᵀ without its zero entries, or only the upper triangle of that. Where `isolate` gives a value for
    /// a decoupled local row, that becomes its diagonal entry, and the rest of its column is dropped.
    /// Collective.
    pub(crate) fn matrix(
        &self,
        team: &Team,
        matrix: &Matrix,
        upper_only: bool,
        isolate: impl Fn(usize) -> Option<f64>,
    ) -> Matrix<'static> {
        let column = |(row, &position): (usize, &u32)| if isolate(row).is_some() { NONE } else { position };
        let own: Vec<u32> = self.positions.iter().enumerate().map(column).collect();
        let remote = matrix.halo(team).ghosts_of(team, &own);
        let entries = |row: usize| {
            let (own, remote, position) = (&own, &remote, self.positions[row]);
            let near = matrix.own.entries(row).map(move |(column, value)| (own[column], value));
            let far = matrix.remote.entries(row).map(move |(ghost, value)| (remote[ghost], value));
            let least = if upper_only { position } else { 0 };
            (near.chain(far).chain(isolate(row).map(|diagonal| (position, diagonal))))
                .filter(move |&(column, value)| value != 0.0 && (least..NONE).contains(&column))
        };

        // The rows that go to each other rank, in compressed form.
        let (mut ends, mut columns, mut values) =
            (vec![Vec::new(); team.size()], vec![Vec::new(); team.size()], vec![Vec::new(); team.size()]);
        for (rank, rows) in self.leaving.iter().enumerate().filter(|(rank, _)| *rank != team.rank()) {
            let (ends, columns, values) = (&mut ends[rank], &mut columns[rank], &mut values[rank]);
            for &row in rows {
                entries(row as usize).for_each(|(column, value)| {
                    columns.push(column);
                    values.push(value);
                });
                ends.push(columns.len());
            }
        }
        let (ends, columns, values) = (team.deliver(ends), team.deliver(columns), team.deliver(values));

        let mut sources = vec![(0, 0); self.rows.len()];
        for (rank, rows) in self.arriving.iter().enumerate() {
            rows.iter().enumerate().for_each(|(index, &row)| sources[row as usize] = (rank, index));
        }
        let capacity = matrix.local_entries() + columns.iter().map(Vec::len).sum::<usize>();
        let mut builder = MatrixBuilder::new(team, self.ranges.clone(), capacity);
        for (rank, index) in sources {
            if rank == team.rank() {
                let entries = entries(self.leaving[rank][index] as usize);
                builder.push_row(entries.map(|(column, value)| (column as usize, value)));
            } else {
                let at = index.checked_sub(1).map_or(0, |before| ends[rank][before])..ends[rank][index];
                builder.push_row(at.map(|at| (columns[rank][at] as usize, values[rank][at])));
            }
        }
        builder.finish()
    }

    /// The caller's global rows, ascending, at the new `positions`, which must ascend and be the same on all ranks.
    /// `first` is the caller's first row on this rank. Collective.
    pub(crate) fn original_rows(&self, team: &Team, first: usize, positions: &[usize]) -> Vec<usize> {
        let is_wanted =
            |&(_, &position): &(usize, &u32)| positions.binary_search(&(position as usize)).is_ok();
        team.gather(&(first..).zip(&self.positions).filter(is_wanted).map(|(row, _)| row).collect::<Vec<_>>())
    }
}

/// Sends the rows `sources[r]` of `source` to each rank r, and puts those that come from it into the rows
/// `targets[r]` of `target`. Collective.
fn redistribute<T: Pod>(
    team: &Team,
    width: usize,
    sources: &[Vec<u32>],
    source: &[T],
    targets: &[Vec<u32>],
    target: &mut [T],
) {
    let here = team.rank();
    let row = |&row: &u32| &source[row as usize * width..][..width];
    let mut put = |at: u32, values: &[T]| match values {
        [value] => target[at as usize] = *value,
        _ => target[at as usize * width..][..width].copy_from_slice(values),
    };
    sources[here].iter().zip(&targets[here]).for_each(|(from, &at)| put(at, row(from)));

    let remote_len = |(rank, rows): (usize, &Vec<u32>)| if rank == here { 0 } else { rows.len() * width };
    let starts = offsets(sources.iter().enumerate().map(remote_len));
    let mut outgoing = Vec::with_capacity(starts[team.size()]);
    for (_, rows) in sources.iter().enumerate().filter(|(rank, _)| *rank != here) {
        rows.iter().for_each(|from| outgoing.extend(row(from).iter().copied()));
    }
    let mut incoming: Vec<Vec<T>> = targets.iter().enumerate().map(remote_len).map(zeroed).collect();
    let sends = starts.windows(2).map(|at| &outgoing[at[0]..at[1]]).enumerate();
    let receives = incoming.iter_mut().map(Vec::as_mut_slice).enumerate();
    team.exchange(
        &sends.filter(|(_, data)| !data.is_empty()).collect::<Vec<_>>(),
        receives.filter(|(_, data)| !data.is_empty()).collect(),
    );
    for (rows, data) in targets.iter().zip(&incoming) {
        rows.iter().zip(data.chunks_exact(width.max(1))).for_each(|(&at, values)| put(at, values));
    }
}
