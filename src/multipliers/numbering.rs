//! The rows of the reduced system.
//!
//! Slaves keep their rows, which become decoupled, so that every node keeps its DOFs. The multipliers' rows are left
//! out, and with them whatever the caller's hints say about them. No row moves to another rank.

use crate::memory::zeroed;
use crate::sparse::Matrix;

/// Which of the caller's rows the reduced system has.
pub(super) struct Numbering {
    /// The rows are left out in whole blocks of this size.
    pub(super) block: usize,
    /// The global rows that are left out, ascending.
    pub(super) omitted: Vec<usize>,
    /// The caller's local row of each local row of the reduced system.
    pub(super) kept: Vec<u32>,
    /// Where each rank's reduced rows start; the reduced order comes last.
    pub(super) ranges: Vec<usize>,
    /// The number of the caller's local rows.
    pub(super) full_rows: usize,
}

impl Numbering {
    /// Leaves out the `multipliers`, which are ascending global rows, in whole blocks of `block` rows. Those that
    /// share a block with other DOFs stay, as decoupled rows.
    pub(super) fn new(matrix: &Matrix, multipliers: &[usize], block: usize) -> Self {
        let blocks = multipliers.chunk_by(|a, b| a / block == b / block).filter(|rows| rows.len() == block);
        let omitted: Vec<usize> = blocks.flatten().copied().collect();
        let full_rows = matrix.local_rows();
        let kept = (0..full_rows).filter(|row| omitted.binary_search(&(matrix.first + row)).is_err());
        let ranges = matrix.ranges.iter().map(|&start| start - omitted.partition_point(|&row| row < start));
        Self {
            kept: kept.map(|row| row as u32).collect(),
            ranges: ranges.collect(),
            full_rows,
            omitted,
            block,
        }
    }

    /// The global row in the reduced system of a global `row` of the caller's that is kept.
    pub(super) fn reduced_row(&self, row: usize) -> usize {
        row - self.omitted.partition_point(|&omitted| omitted < row)
    }

    /// The inverse of [`Self::reduced_row`].
    pub(super) fn callers_row(&self, reduced: usize) -> usize {
        self.omitted.iter().fold(reduced, |row, &omitted| row + usize::from(omitted <= row))
    }

    /// The values of the rows that are kept.
    pub(super) fn restrict(&self, values: &[f64]) -> Vec<f64> {
        self.kept.iter().map(|&row| values[row as usize]).collect()
    }

    /// The inverse of [`Self::restrict`] for `width` vectors, with zeros in the rows that are left out.
    pub(super) fn extend(&self, width: usize, reduced: &[f64]) -> Vec<f64> {
        let mut values = zeroed(self.full_rows * width);
        for (&row, reduced) in self.kept.iter().zip(reduced.chunks_exact(width)) {
            values[row as usize * width..][..width].copy_from_slice(reduced);
        }
        values
    }
}
