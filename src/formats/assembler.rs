//! Assembles compressed rows from entries in any order, in little more memory than the entries take.
//!
//! The entries are collected in bands of consecutive rows. At the end each band is sorted, which fits in the cache, and
//! is then copied to the result and freed.

use std::iter;

use super::error::{FileResult, NO_LINE, refuse};
use super::expected::Shape;
use super::number::Triplet;
use super::sparse::Sparse;
use crate::comm::Threads;
use crate::memory::{offsets, pieces, release_freed, zeroed};
use crate::sparse::Csr;

/// The rows of a band.
const BAND: usize = 1024;

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    column: u32,
    /// Counted from the first row of the band.
    row: u16,
    /// Whether the file gave this entry in the other triangle.
    is_mirrored: bool,
}

pub(super) struct Assembler {
    bands: Vec<Vec<Entry>>,
    /// Whether the file holds one triangle, so that entry (i, j) also gives (j, i).
    is_symmetric: bool,
    /// The line of the first entry below the diagonal, and of the first above.
    first_lines: [usize; 2],
}

impl Assembler {
    pub(super) fn new(is_symmetric: bool) -> Self {
        Self { bands: Vec::new(), is_symmetric, first_lines: [NO_LINE; 2] }
    }

    #[inline]
    pub(super) fn push(&mut self, Triplet { row, column, value }: Triplet, line: usize) {
        self.add_to_band(row as usize, Entry { value, column, row: 0, is_mirrored: false });
        if self.is_symmetric && row != column {
            self.add_to_band(column as usize, Entry { value, column: row, row: 0, is_mirrored: true });
            let first = &mut self.first_lines[usize::from(column > row)];
            if *first == NO_LINE {
                *first = line;
            }
        }
    }

    #[inline]
    fn add_to_band(&mut self, row: usize, entry: Entry) {
        if row / BAND >= self.bands.len() {
            // Rows mostly come in order, and a band has about as many entries as the one before it.
            let room = self.bands.last().map_or(0, Vec::len);
            self.bands.resize_with(row / BAND, Vec::new);
            self.bands.push(Vec::with_capacity(room + room / 8));
        }
        self.bands[row / BAND].push(Entry { row: (row % BAND) as u16, ..entry });
    }

    /// Repeated entries add up, in the order of the file.
    pub(super) fn finish(
        mut self,
        Shape { rows, columns: width }: Shape,
        threads: &Threads,
    ) -> FileResult<Sparse> {
        self.bands.resize_with(rows.div_ceil(BAND), Vec::new);
        let mut lengths = vec![0; rows];
        let work = iter::zip(&mut self.bands, lengths.chunks_mut(BAND));
        let faults = threads.map(work, |(band, lengths)| sort_and_sum_repeats(band, lengths));
        if let Some((band, entry)) =
            faults.into_iter().enumerate().find_map(|(band, faulty)| Some((band, faulty?)))
        {
            let (row, column) = (band * BAND + usize::from(entry.row) + 1, entry.column + 1);
            if entry.value.is_infinite() {
                refuse!(
                    NO_LINE,
                    "the repeats of entry ({row}, {column}) add up to more than double precision holds"
                );
            }
            refuse!(
                self.first_lines[0].max(self.first_lines[1]),
                "one triangle of a symmetric matrix is expected, but here the other begins, and entry \
                 ({row}, {column}) is in both: keep one triangle, or save as a general Matrix Market file"
            );
        }

        // A sixteenth of the bands is copied and freed at a time, so that they and the result are never both whole in
        // memory.
        let starts = offsets(lengths);
        let (mut columns, mut values) = (zeroed(starts[rows]), zeroed(starts[rows]));
        let lengths: Vec<usize> = self.bands.iter().map(Vec::len).collect();
        let places = iter::zip(pieces(&mut columns, lengths.clone()), pieces(&mut values, lengths));
        let mut work = iter::zip(self.bands, places);
        while work.len() > 0 {
            threads.map(work.by_ref().take(starts.len().div_ceil(16 * BAND)), |(band, (columns, values))| {
                for (entry, (column, value)) in iter::zip(band, iter::zip(columns, values)) {
                    (*column, *value) = (entry.column, entry.value);
                }
            });
            release_freed();
        }
        Ok(Sparse {
            csr: Csr { starts, columns: columns.into(), values: values.into() },
            width,
            block_size: None,
        })
    }
}

/// Sorts a band, adds up its repeated entries, and puts the length of each row in `lengths`. Returns the first faulty
/// entry, if there is one: an entry that was given in both triangles, or whose sum has overflowed.
fn sort_and_sum_repeats(band: &mut Vec<Entry>, lengths: &mut [usize]) -> Option<Entry> {
    let mut faulty = None;
    sort(band);
    band.dedup_by(|repeat, kept| {
        let is_repeat = (repeat.row, repeat.column) == (kept.row, kept.column);
        if is_repeat {
            kept.value += repeat.value;
            faulty = faulty
                .or((repeat.is_mirrored != kept.is_mirrored || kept.value.is_infinite()).then_some(*kept));
        }
        is_repeat
    });
    band.chunk_by(|a, b| a.row == b.row).for_each(|row| lengths[usize::from(row[0].row)] = row.len());
    faulty
}

/// Sorts by row and column. Repeated entries keep the order of the file.
fn sort(band: &mut [Entry]) {
    if band.is_sorted_by_key(|entry| (entry.row, entry.column)) {
        return;
    }
    let mut counts = [0; BAND];
    band.iter().for_each(|entry| counts[usize::from(entry.row)] += 1);
    let (mut next, mut by_row) = (offsets(counts), vec![Entry::default(); band.len()]);
    for &entry in band.iter() {
        let at = &mut next[usize::from(entry.row)];
        by_row[*at] = entry;
        *at += 1;
    }
    by_row.chunk_by_mut(|a, b| a.row == b.row).for_each(|row| row.sort_by_key(|entry| entry.column));
    // The copy is freed rather than the band: another thread may have allocated that, and malloc would not reuse it
    // here.
    band.copy_from_slice(&by_row);
}
