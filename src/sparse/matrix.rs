//! A rank's rows of a square sparse matrix: the form in which every method takes its input.

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use crate::Result;
use crate::comm::{Halo, Team};
use crate::error::fail;
use crate::memory::reserved;

/// Compressed sparse rows. Columns need not be sorted, and repeated entries add up.
#[derive(Clone, Debug)]
pub(crate) struct Csr<'a> {
    pub(crate) starts: Vec<usize>,
    pub(crate) columns: Cow<'a, [u32]>,
    pub(crate) values: Cow<'a, [f64]>,
}

impl Csr<'_> {
    pub(crate) fn empty(rows: usize) -> Self {
        Self { starts: vec![0; rows + 1], columns: Cow::Borrowed(&[]), values: Cow::Borrowed(&[]) }
    }

    pub(crate) fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    pub(crate) fn values(&self, row: usize) -> &[f64] {
        &self.values[self.starts[row]..self.starts[row + 1]]
    }

    pub(crate) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.columns(row).iter().zip(self.values(row)).map(|(&column, &value)| (column as usize, value))
    }
}

/// This rank's rows of a square sparse matrix, with both triangles.
///
/// Ranks own consecutive ranges of rows, and the same ranges of vectors.
#[derive(Clone, Debug)]
pub struct Matrix<'a> {
    /// Where each rank's rows start; the order of the matrix comes last.
    pub(crate) ranges: Vec<usize>,
    /// This rank's first global row.
    pub(crate) first: usize,
    /// The entries in this rank's own columns, which count from `first`.
    pub(crate) own: Csr<'a>,
    /// The other entries; their columns index `ghosts`.
    pub(crate) remote: Csr<'a>,
    /// The global columns of other ranks that appear here, ascending.
    pub(crate) ghosts: Vec<usize>,
}

impl Matrix<'static> {
    /// Copies this rank's rows, each given as (global column, value) pairs. Repeated entries add
    /// up. Collective.
    ///
    /// # Errors
    /// If a column lies outside the matrix, whose order is the total number of rows.
    pub fn from_rows<R: IntoIterator<Item = (usize, f64)>>(
        team: &Team,
        rows: impl ExactSizeIterator<Item = R>,
    ) -> Result<Self> {
        let mut builder = MatrixBuilder::new(team, team.ranges(rows.len()), 0);
        rows.for_each(|row| builder.push_row(row));
        let matrix = builder.finish();
        team.agree(matrix.check_columns())?;
        Ok(matrix)
    }
}

impl Matrix<'_> {
    /// The number of rows on this rank.
    pub fn local_rows(&self) -> usize {
        self.own.starts.len() - 1
    }

    /// The number of rows on all ranks.
    pub fn order(&self) -> usize {
        self.ranges[self.ranges.len() - 1]
    }

    pub(crate) fn local_entries(&self) -> usize {
        self.own.columns.len() + self.remote.columns.len()
    }

    /// Fails unless the address space has room for the copies, graphs and vectors with which any method's
    /// set-up begins. The bytes for an entry and for a row lie a little above the peak of cgcg's iterative
    /// method, for 1 to 6 DOFs per node. The factorisations and mlms make further estimates of their own.
    /// Collective.
    pub(crate) fn require_room_to_set_up(&self, team: &Team) -> crate::Result<()> {
        team.require_address_space(12 * self.local_entries() + 280 * self.local_rows(), "the set-up")
    }

    /// The (global column, value) pairs of a local row.
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = self.own.entries(row).map(|(column, value)| (self.first + column, value));
        own.chain(self.remote.entries(row).map(|(ghost, value)| (self.ghosts[ghost], value)))
    }

    pub(crate) fn halo(&self, team: &Team) -> Halo {
        Halo::new(team, &self.ranges, &self.ghosts)
    }

    /// y = A x, with this matrix's `halo`. Collective.
    pub(crate) fn multiply(&self, team: &Team, halo: &Halo, x: &[f64], y: &mut [f64]) {
        self.sum_terms(team, halo, x, y, |entry, x| entry * x);
    }

    /// |A| x, with this matrix's `halo`. Collective.
    pub(crate) fn absolute_product(&self, team: &Team, halo: &Halo, x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.sum_terms(team, halo, x, &mut y, |entry, x| entry.abs() * x);
        y
    }

    /// y_i = Σ `term`(A_ij, x_j)
    fn sum_terms(
        &self,
        team: &Team,
        halo: &Halo,
        x: &[f64],
        y: &mut [f64],
        term: impl Fn(f64, f64) -> f64 + Sync,
    ) {
        let ghosts = halo.ghosts_of(team, x);
        team.threads.map_shares(y, 1, |rows, y| {
            for (row, y) in rows.zip(y) {
                *y = self.own.entries(row).map(|(column, value)| term(value, x[column])).sum::<f64>()
                    + self.remote.entries(row).map(|(ghost, value)| term(value, ghosts[ghost])).sum::<f64>();
            }
        });
    }

    /// A hash of the ownership ranges and of this rank's pattern. While it stays the same, the symbolic
    /// set-up can be reused.
    pub(crate) fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (&self.ranges, &self.ghosts).hash(&mut hasher);
        for part in [&self.own, &self.remote] {
            (digest(bytemuck::cast_slice(&part.starts)), digest(&part.columns)).hash(&mut hasher);
        }
        hasher.finish()
    }

    fn check_columns(&self) -> Result<()> {
        let order = self.order();
        if self.ghosts.last().is_none_or(|&column| column < order) {
            return Ok(());
        }
        for row in 0..self.local_rows() {
            if let Some((column, _)) = self.row(row).find(|&(column, _)| column >= order) {
                let row = self.first + row;
                fail!(
                    Usage,
                    Row(row),
                    "row {row} has an entry in column {column}, but the matrix has {order} rows"
                );
            }
        }
        Ok(())
    }
}

/// Hashes a long list at the speed of memory, and returns the hash with the words that fill no whole block. A
/// change in any one word changes the result.
fn digest(words: &[u32]) -> ([u64; 8], &[u32]) {
    let (blocks, tail) = words.as_chunks::<16>();
    let mut lanes = [0_u64; 8];
    for block in blocks {
        for (lane, word) in lanes.iter_mut().zip(bytemuck::cast::<_, [u64; 8]>(*block)) {
            *lane = (*lane ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
        }
    }
    (lanes, tail)
}

/// Compressed rows that are still being appended to, with column indices of type `C`.
struct GrowingRows<C> {
    starts: Vec<usize>,
    columns: Vec<C>,
    values: Vec<f64>,
}

impl<C> GrowingRows<C> {
    fn push(&mut self, column: C, value: f64) {
        self.columns.push(column);
        self.values.push(value);
    }

    fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }
}

/// Collects a [`Matrix`] row by row.
pub(crate) struct MatrixBuilder {
    ranges: Vec<usize>,
    rows: Range<usize>,
    /// The entries in this rank's own columns, with local column indices.
    own: GrowingRows<u32>,
    /// The other entries, with global column indices.
    remote: GrowingRows<usize>,
}

impl MatrixBuilder {
    /// `entries` is an estimate of how many entries this rank will have.
    pub(crate) fn new(team: &Team, ranges: Vec<usize>, entries: usize) -> Self {
        Self {
            rows: ranges[team.rank()]..ranges[team.rank() + 1],
            ranges,
            own: GrowingRows { starts: vec![0], columns: reserved(entries), values: reserved(entries) },
            remote: GrowingRows { starts: vec![0], columns: Vec::new(), values: Vec::new() },
        }
    }

    /// Appends a row of (global column, value) pairs.
    pub(crate) fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        entries.into_iter().for_each(|(column, value)| {
            if self.rows.contains(&column) {
                self.own.push((column - self.rows.start) as u32, value);
            } else {
                self.remote.push(column, value);
            }
        });
        self.own.end_row();
        self.remote.end_row();
    }

    pub(crate) fn finish(self) -> Matrix<'static> {
        let Self { ranges, rows, mut own, remote } = self;
        own.columns.shrink_to_fit();
        own.values.shrink_to_fit();
        let ghosts = sorted_set(remote.columns.iter().copied());
        let columns =
            remote.columns.iter().map(|column| ghosts.partition_point(|ghost| ghost < column) as u32);
        Matrix {
            first: rows.start,
            own: Csr { starts: own.starts, columns: own.columns.into(), values: own.values.into() },
            remote: Csr { starts: remote.starts, columns: columns.collect(), values: remote.values.into() },
            ranges,
            ghosts,
        }
    }
}

/// The distinct items, ascending.
pub(crate) fn sorted_set<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut set: Vec<T> = items.into_iter().collect();
    set.sort_unstable();
    set.dedup();
    set
}
