//! Matrices from the arrays of other programs, which are checked and copied.

use super::{Matrix, MatrixBuilder};
use crate::error::fail;
use crate::memory::{offsets, range_of};
use crate::{Result, Team};

/// Which entries of a symmetric matrix are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stored {
    /// All of them.
    Both,
    /// The diagonal, and either the lower or the upper triangle. Diagonal blocks are whole.
    Triangle,
}

/// A caller's arrays of block compressed sparse rows.
#[derive(Clone, Copy)]
pub(crate) struct Indexed<'a, I> {
    pub(crate) starts: &'a [I],
    pub(crate) columns: &'a [I],
    /// The entries of each block, row by row.
    pub(crate) values: &'a [f64],
    /// The index bases of `starts` and of `columns`, such as 0 in C and 1 in Fortran.
    pub(crate) bases: [i64; 2],
}

impl<I: Copy + TryInto<i64>> Indexed<'_, I> {
    fn index(index: I, base: i64) -> Option<usize> {
        usize::try_from(index.try_into().ok()?.checked_sub(base)?).ok()
    }

    /// Fails unless the arrays describe valid rows of `size` × `size` blocks, with block columns below
    /// `order`.
    pub(super) fn check(&self, size: usize, order: usize) -> Result<()> {
        let ([base, column_base], blocks) = (self.bases, self.columns.len());
        let start = |row: usize| Self::index(self.starts[row], base);
        let rows = self.starts.len() - 1;
        if start(0) != Some(0) || start(rows) != Some(blocks) {
            fail!(
                Usage,
                "the row starts must run from {base} to {}, for {blocks} entries",
                blocks as i64 + base
            );
        }
        if let Some(row) = (0..rows).find(|&row| start(row + 1) < start(row)) {
            fail!(Usage, "local row {} ends before it starts", row as i64 + column_base);
        }
        if self.values.len() != blocks * size * size {
            fail!(
                Usage,
                "{blocks} entries of {size} x {size} values each do not make {} values",
                self.values.len()
            );
        }
        if let Some(at) = self
            .columns
            .iter()
            .position(|&column| Self::index(column, column_base).is_none_or(|column| column >= order))
        {
            let (column, last) =
                (self.columns[at].try_into().unwrap_or(i64::MAX), order as i64 - 1 + column_base);
            fail!(Usage, "the column index {column} lies outside the range from {column_base} to {last}");
        }
        Ok(())
    }

    /// The (column, block) pairs of a checked row.
    pub(super) fn row(&self, row: usize, size: usize) -> impl Iterator<Item = (usize, &[f64])> + Clone {
        let [start, end] =
            [row, row + 1].map(|row| Self::index(self.starts[row], self.bases[0]).unwrap_or(0));
        let columns =
            self.columns[start..end].iter().map(|&column| Self::index(column, self.bases[1]).unwrap_or(0));
        columns.zip(self.values[start * size * size..].chunks_exact(size * size))
    }
}

/// Fails unless all ranks give the same valid block size. Collective.
pub(super) fn check_block_size(team: &Team, size: usize) -> Result<()> {
    if team.each(size as u64).iter().any(|&other| other != size as u64 || !(1..=1024).contains(&other)) {
        fail!(Usage, "the block size must be between 1 and 1024, and the same on every rank");
    }
    Ok(())
}

/// Expanding one triangle to the full matrix takes this many times the triangle's memory.
const COPIES_OF_A_TRIANGLE: usize = 6;

/// Fails unless the address space holds a matrix with these numbers of local `entries` and `rows`. Collective.
pub(super) fn require_room_to_copy(team: &Team, entries: usize, rows: usize) -> Result<()> {
    team.require_address_space(16 * entries + 48 * rows, "the copy of the matrix")
}

/// Appends the `size` scalar rows of one block row, which is given as (block column, block) pairs.
pub(super) fn push_blocks<'a>(
    builder: &mut MatrixBuilder,
    size: usize,
    blocks: impl Iterator<Item = (usize, &'a [f64])> + Clone,
) {
    for i in 0..size {
        let entries = |(column, block): (usize, &'a [f64])| {
            (column * size..).zip(block[i * size..][..size].iter().copied())
        };
        builder.push_row(blocks.clone().flat_map(entries));
    }
}

impl Matrix<'static> {
    /// Copies this rank's rows from a `sprs` matrix with global columns. Collective.
    ///
    /// ```
    /// use modalith::{Matrix, Stored, Team, cgcg};
    ///
    /// let upper = sprs::CsMat::new((2, 2), vec![0, 2, 3], vec![0, 1, 1], vec![2.0, -1.0, 2.0]);
    /// let (team, mut u) = (Team::default(), [0.0; 2]);
    /// let stiffness = Matrix::from_sprs(&team, upper.view(), Stored::Triangle)?;
    /// let mut solver = cgcg::Solver::new(&team, cgcg::Options::default());
    /// solver.set_up(&stiffness, &cgcg::Hints::default())?;
    /// solver.solve(&stiffness, &[3.0, 0.0], &mut u)?;
    /// assert!((u[0] - 2.0).abs() < 1e-7 && (u[1] - 1.0).abs() < 1e-7);
    /// # Ok::<(), modalith::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the ranks' rows do not make a square matrix, or a triangle has entries on both sides.
    pub fn from_sprs<I: sprs::SpIndex + TryInto<i64>>(
        team: &Team,
        rows: sprs::CsMatViewI<f64, I>,
        stored: Stored,
    ) -> Result<Self> {
        let order = team.total(rows.rows());
        if team.any(rows.cols() != order) {
            fail!(Usage, "the matrix has {order} rows in all, and must have as many columns");
        }
        let converted = rows.is_csc().then(|| rows.to_csr());
        let rows = converted.as_ref().map_or(rows, |csr| csr.view());
        let arrays = Indexed {
            starts: &rows.proper_indptr(),
            columns: rows.indices(),
            values: rows.data(),
            bases: [0; 2],
        };
        Self::from_blocks(team, arrays, 1, stored)
    }

    /// Copies block rows with global block columns. `arrays.starts` must not be empty. Collective.
    pub(crate) fn from_blocks<I: Copy + TryInto<i64>>(
        team: &Team,
        arrays: Indexed<I>,
        size: usize,
        stored: Stored,
    ) -> Result<Self> {
        check_block_size(team, size)?;
        let (rows, ranges) = (arrays.starts.len() - 1, team.ranges(arrays.starts.len() - 1));
        team.agree(arrays.check(size, ranges[team.size()]))?;
        let (first, is_half) = (ranges[team.rank()], stored == Stored::Triangle);
        let copies = if is_half { COPIES_OF_A_TRIANGLE } else { 1 };
        require_room_to_copy(team, copies * arrays.values.len(), rows * size)?;

        // Each block off the diagonal of a triangle goes, transposed, to its column's rank.
        let (mut places, mut values, mut sides) =
            (vec![Vec::new(); team.size()], vec![Vec::new(); team.size()], [false; 2]);
        for row in (0..rows).filter(|_| is_half) {
            for (column, block) in arrays.row(row, size).filter(|&(column, _)| column != first + row) {
                sides[usize::from(column > first + row)] = true;
                places[range_of(&ranges, column)].push([column, first + row]);
                values[range_of(&ranges, column)]
                    .extend((0..size * size).map(|at| block[at % size * size + at / size]));
            }
        }
        if sides.map(|side| team.any(side)) == [true; 2] {
            fail!(
                Usage,
                "the matrix is said to be one triangle, but has entries on both sides of the diagonal"
            );
        }
        let (places, values) = (team.deliver(places).concat(), team.deliver(values).concat());
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by_key(|&at| places[at][0]);
        let mut counts = vec![0; rows];
        places.iter().for_each(|place| counts[place[0] - first] += 1);
        let starts = offsets(counts);

        let ranges = ranges.iter().map(|start| start * size).collect();
        let mut builder = MatrixBuilder::new(team, ranges, arrays.values.len() + values.len());
        for row in 0..rows {
            let mirrored = order[starts[row]..starts[row + 1]]
                .iter()
                .map(|&at| (places[at][1], &values[at * size * size..][..size * size]));
            push_blocks(&mut builder, size, mirrored.chain(arrays.row(row, size)));
        }
        Ok(builder.finish())
    }
}
