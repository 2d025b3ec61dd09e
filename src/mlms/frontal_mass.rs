//! The frontal matrix: the dense matrix of one front, and its assembly.

use faer::MatMut;

use super::Tree;
use crate::memory::zeroed;
use crate::sparse::Matrix;

/// The lower triangle of a frontal matrix [A₁₁ A₂₁ᵀ; A₂₁ A₂₂], stored by columns. Index 1 stands for the
/// front's pivots, and index 2 for its boundary.
pub(crate) struct Frontal<'a> {
    tree: &'a Tree,
    front: usize,
    /// [A₁₁; A₂₁]
    pub(crate) panel: &'a mut [f64],
    /// A₂₂, which becomes the update matrix that is passed to the parent.
    pub(crate) update: Vec<f64>,
}

/// The three blocks of a [`Frontal`] matrix, or of any symmetric matrix that is partitioned in the same way.
pub(crate) struct FrontalBlocks<'a> {
    pub(crate) a11: MatMut<'a, f64>,
    pub(crate) a21: MatMut<'a, f64>,
    pub(crate) a22: MatMut<'a, f64>,
}

impl<'a> Frontal<'a> {
    /// `panel` must be filled with zeros, and hold as many values as the front has entries.
    pub(crate) fn new(tree: &'a Tree, front: usize, panel: &'a mut [f64]) -> Self {
        Self { tree, front, panel, update: zeroed(tree.fronts[front].boundary_len.pow(2)) }
    }

    /// Adds `factor` times the front's rows of a matrix in elimination order.
    pub(crate) fn add_matrix(&mut self, matrix: &Matrix, factor: f64) {
        let front = &self.tree.fronts[self.front];
        let pivots = front.pivots.len();
        for (row, column) in
            front.pivots.clone().zip(self.panel.chunks_exact_mut((pivots + front.boundary_len).max(1)))
        {
            let mut next = 0;
            matrix.row(row - matrix.first).filter(|&(at, _)| at >= row).for_each(|(at, value)| {
                if at < front.pivots.end {
                    column[at - front.pivots.start] += factor * value;
                    return;
                }
                // The DOFs of a node are consecutive, so the search is seldom needed.
                if front.boundary.get(next) != Some(&(at as u32)) {
                    next = front.boundary.partition_point(|&other| (other as usize) < at);
                }
                column[pivots + next] += factor * value;
                next += 1;
            });
        }
    }

    /// The extend-add: adds the update matrix of the front's child number `child`.
    pub(crate) fn add_update(&mut self, child: usize, update: &[f64]) {
        let front = &self.tree.fronts[self.front];
        let child = &self.tree.fronts[front.children[child]];
        let (pivots, boundary_len) = (front.pivots.len(), front.boundary_len);
        for (first, run) in child.runs.iter().enumerate() {
            for offset in 0..run.len {
                let source = &update[(run.in_child + offset) * child.boundary_len..][..child.boundary_len];
                let (target, top) = match (run.in_parent + offset).checked_sub(pivots) {
                    None => (&mut self.panel[(run.in_parent + offset) * (pivots + boundary_len)..], 0),
                    Some(column) => (&mut self.update[column * boundary_len..], pivots),
                };
                let mut skip = offset;
                for below in &child.runs[first..] {
                    let terms = &source[below.in_child + skip..below.in_child + below.len];
                    let sums = &mut target[below.in_parent + skip - top..][..terms.len()];
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                    skip = 0;
                }
            }
        }
    }

    pub(crate) fn blocks(&mut self) -> FrontalBlocks<'_> {
        let front = &self.tree.fronts[self.front];
        let (pivots, boundary_len) = (front.pivots.len(), front.boundary_len);
        let panel = MatMut::from_column_major_slice_mut(self.panel, pivots + boundary_len, pivots);
        let (a11, a21) = panel.split_at_row_mut(pivots);
        let a22 = MatMut::from_column_major_slice_mut(&mut self.update, boundary_len, boundary_len);
        FrontalBlocks { a11, a21, a22 }
    }
}
