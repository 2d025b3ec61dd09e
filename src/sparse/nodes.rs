//! The grouping of consecutive rows into nodes, given or inferred from the pattern.

use std::ops::Range;

use super::{Matrix, sorted_set};
use crate::comm::{Team, Threads};
use crate::graph::{Graph, Marks};
use crate::memory::offsets;

/// The most DOFs per node. Larger blocks are split into several nodes.
pub(crate) const MAX_DOFS_PER_NODE: usize = 6;

/// A block size is plausible if the pattern fills this fraction of its blocks. On regular grids, a wrong size
/// fills at most two thirds.
const PLAUSIBLE_FILL: f64 = 0.7;

/// From this fill on, the blocks are taken as they are, without looking for nodes of mixed sizes.
const CERTAIN_FILL: f64 = 0.98;

/// A larger block size is preferred if its fill is at least this fraction of the best one.
const NEARLY_BEST_FILL: f64 = 0.85;

/// This rank's nodes. Each has `width` components (DOFs per node), of which it may use fewer.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Nodes {
    pub(crate) width: usize,
    starts: Vec<usize>,
    /// The component of the first row. It is not 0 if a node is split between this rank and the one before.
    lead: usize,
}

impl Nodes {
    /// Nodes for `block` DOFs at every mesh point, counted from global row 0.
    pub(crate) fn uniform(matrix: &Matrix, block: usize) -> Self {
        let width = (1..=MAX_DOFS_PER_NODE).rev().find(|&width| block.is_multiple_of(width)).unwrap_or(1);
        let rows = matrix.local_rows();
        let starts = (0..rows).filter(|row| *row == 0 || (matrix.first + row).is_multiple_of(width));
        Self { width, starts: starts.chain([rows]).collect(), lead: matrix.first % width }
    }

    /// Consecutive groups of the given sizes, each cut into nodes of at most `width` rows.
    pub(crate) fn of_groups(sizes: impl IntoIterator<Item = usize>, width: usize) -> Self {
        let cut = |size: usize| (0..size).step_by(width).map(move |start| width.min(size - start));
        Self { width, starts: offsets(sizes.into_iter().flat_map(cut)), lead: 0 }
    }

    /// Infers the nodes from the pattern. They are blocks of one size if the pattern has such blocks.
    /// Otherwise they are runs of rows with the same columns, which suits a matrix from which constrained
    /// DOFs were removed, or one that mixes element types. Collective.
    pub(crate) fn infer(team: &Team, matrix: &Matrix) -> Self {
        let sizes = [6, 5, 4, 3, 2].map(|size| (size, block_fill(team, matrix, size)));
        let plausible = sizes.iter().filter(|(_, fill)| *fill >= PLAUSIBLE_FILL);
        let best = plausible.clone().map(|(_, fill)| *fill).fold(0.0, f64::max);
        if best < CERTAIN_FILL {
            let runs = runs_of_equal_rows(matrix);
            let mut rows_in = [0.0; MAX_DOFS_PER_NODE + 1];
            runs.iter().for_each(|&run| rows_in[run.min(MAX_DOFS_PER_NODE)] += run as f64);
            let rows_in = team.sum(rows_in);
            let commonest =
                (1..=MAX_DOFS_PER_NODE).rev().max_by(|&a, &b| rows_in[a].total_cmp(&rows_in[b])).unwrap_or(1);
            if commonest > 1 {
                return Self::of_groups(runs, commonest);
            }
        }
        // Take the largest size that is nearly the best, since its divisors fill their blocks at least as
        // well.
        let size = plausible.clone().find(|(_, fill)| *fill >= NEARLY_BEST_FILL * best);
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

    /// The adjacency graph of this rank's nodes in the union of the `parts` of a pattern. Each part comes
    /// with the vertex of each of its columns. Vertices are numbered below `vertices`, and this rank's nodes
    /// are those from `first` on.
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

/// The fraction of the entries of its `size` × `size` blocks that the pattern fills, in a sample of the rows.
/// Collective.
fn block_fill(team: &Team, matrix: &Matrix, size: usize) -> f64 {
    if !matrix.order().is_multiple_of(size) || matrix.order() < 4 * size {
        return 0.0;
    }
    let lead = matrix.first.next_multiple_of(size) - matrix.first;
    let blocks = matrix.local_rows().saturating_sub(lead) / size;
    let (mut filled, mut capacity) = (0, 0);
    for block in (0..blocks).step_by((blocks / 256) | 1) {
        let rows = lead + block * size..lead + (block + 1) * size;
        let columns: Vec<usize> = rows.flat_map(|row| matrix.row(row)).map(|(column, _)| column).collect();
        // A constrained node has only diagonal entries, which say nothing about the block size.
        if columns.len() > size {
            filled += columns.len();
            capacity += sorted_set(columns.iter().map(|column| column / size)).len() * size * size;
        }
    }
    let [filled, capacity] = team.sum([filled as f64, capacity as f64]);
    filled / capacity.max(1.0)
}

/// The lengths of the runs of consecutive rows that have the same columns.
fn runs_of_equal_rows(matrix: &Matrix) -> Vec<usize> {
    let pattern = |row: usize| (matrix.own.columns(row), matrix.remote.columns(row));
    let rows: Vec<usize> = (0..matrix.local_rows()).collect();
    rows.chunk_by(|&a, &b| pattern(a) == pattern(b)).map(<[usize]>::len).collect()
}
