//! The grouping of consecutive rows into nodes, given or inferred from the pattern.

use std::ops::Range;

use super::{Matrix, sorted_set};
use crate::comm::{Team, Threads};
use crate::graph::{Graph, Marks};
use crate::memory::offsets;

/// The most unknowns that a node holds; larger blocks are cut into several nodes.
pub(crate) const WIDEST: usize = 6;

/// A block size is believed when the pattern fills this share of its blocks. On regular grids a
/// wrong size fills at most two thirds.
const BELIEVABLE_FILL: f64 = 0.7;

/// This rank's nodes. A node has `width` components, of which it may use fewer.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Nodes {
    pub(crate) width: usize,
    starts: Vec<usize>,
    /// The component of the first row, which is not 0 where ranks meet inside a node.
    lead: usize,
}

impl Nodes {
    /// `block` unknowns at every point, counted from global row 0.
    pub(crate) fn uniform(matrix: &Matrix, block: usize) -> Self {
        let width = (1..=WIDEST).rev().find(|&width| block.is_multiple_of(width)).unwrap_or(1);
        let rows = matrix.local_rows();
        let starts = (0..rows).filter(|row| *row == 0 || (matrix.first + row).is_multiple_of(width));
        Self { width, starts: starts.chain([rows]).collect(), lead: matrix.first % width }
    }

    /// Consecutive groups of the given sizes, each cut into nodes of at most `width` rows.
    pub(crate) fn of_groups(sizes: impl IntoIterator<Item = usize>, width: usize) -> Self {
        let cut = |size: usize| (0..size).step_by(width).map(move |start| width.min(size - start));
        Self { width, starts: offsets(sizes.into_iter().flat_map(cut)), lead: 0 }
    }

    /// Blocks of one size if the pattern has them; else runs of rows with the same columns, as
    /// where constrained unknowns were removed or element kinds are mixed. Collective.
    pub(crate) fn infer(team: &Team, matrix: &Matrix) -> Self {
        let sizes = [6, 5, 4, 3, 2].map(|size| (size, block_fill(team, matrix, size)));
        let believable = sizes.iter().filter(|(_, fill)| *fill >= BELIEVABLE_FILL);
        let best = believable.clone().map(|(_, fill)| *fill).fold(0.0, f64::max);
        if best < 0.98 {
            let runs = runs_of_equal_rows(matrix);
            let mut rows_in = [0.0; WIDEST + 1];
            runs.iter().for_each(|&run| rows_in[run.min(WIDEST)] += run as f64);
            let rows_in = team.sum(rows_in);
            let usual = (1..=WIDEST).rev().max_by(|&a, &b| rows_in[a].total_cmp(&rows_in[b])).unwrap_or(1);
            if usual > 1 {
                return Self::of_groups(runs, usual);
            }
        }
        // The largest size that is nearly the best: its divisors fill their blocks at least as well.
        let size = believable.clone().find(|(_, fill)| *fill >= 0.85 * best);
        Self::uniform(matrix, size.map_or(1, |&(size, _)| size))
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn rows(&self, node: usize) -> Range<usize> {
        self.starts[node]..self.starts[node + 1]
    }

    /// The (row, component) pairs of a node.
    pub(crate) fn components(&self, node: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        self.rows(node).zip(if node == 0 { self.lead } else { 0 }..)
    }

    /// The node of each row.
    pub(crate) fn of_rows(&self) -> Vec<u32> {
        (0..self.len()).flat_map(|node| self.rows(node).map(move |_| node as u32)).collect()
    }

    /// For each node, the other vertices that its rows reach in any of the `parts` of a pattern.
    /// A part comes with the vertex of each of its columns, below `vertices`; the nodes themselves
    /// are vertices from `first`.
    pub(crate) fn graph(
        &self,
        threads: &Threads,
        parts: &[(&super::Csr, &[u32])],
        first: usize,
        vertices: usize,
    ) -> Graph {
        let entries: usize = parts.iter().map(|(part, _)| part.columns.len()).sum();
        Graph::build(threads, self.len(), entries / (self.width * self.width), || {
            let mut seen = Marks::new(vertices);
            move |node, list: &mut Vec<u32>| {
                seen.start_with(first + node);
                for (part, vertex_of) in parts {
                    let mut previous: &[u32] = &[];
                    for columns in self.rows(node).map(|row| part.columns(row)) {
                        if columns != std::mem::replace(&mut previous, columns) {
                            let reached = columns.iter().map(|&column| vertex_of[column as usize]);
                            list.extend(reached.filter(|&vertex| seen.insert(vertex as usize)));
                        }
                    }
                }
            }
        })
    }
}

/// The share of its `size` × `size` blocks that a sample of the pattern fills. Collective.
fn block_fill(team: &Team, matrix: &Matrix, size: usize) -> f64 {
    if !matrix.order().is_multiple_of(size) || matrix.order() < 4 * size {
        return 0.0;
    }
    let lead = matrix.first.next_multiple_of(size) - matrix.first;
    let blocks = matrix.local_rows().saturating_sub(lead) / size;
    let (mut filled, mut room) = (0, 0);
    for block in (0..blocks).step_by((blocks / 256) | 1) {
        let rows = lead + block * size..lead + (block + 1) * size;
        let columns: Vec<usize> = rows.flat_map(|row| matrix.row(row)).map(|(column, _)| column).collect();
        // Constrained nodes, with their diagonal alone, say nothing.
        if columns.len() > size {
            filled += columns.len();
            room += sorted_set(columns.iter().map(|column| column / size)).len() * size * size;
        }
    }
    let [filled, room] = team.sum([filled as f64, room as f64]);
    filled / room.max(1.0)
}

/// The lengths of the runs of consecutive rows that have the same columns.
fn runs_of_equal_rows(matrix: &Matrix) -> Vec<usize> {
    let pattern = |row: usize| (matrix.own.columns(row), matrix.remote.columns(row));
    let rows: Vec<usize> = (0..matrix.local_rows()).collect();
    rows.chunk_by(|&a, &b| pattern(a) == pattern(b)).map(<[usize]>::len).collect()
}
