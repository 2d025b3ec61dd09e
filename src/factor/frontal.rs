//! The dense matrix of a front, and its assembly.

use faer::MatMut;

use super::Tree;
use crate::memory::zeroed;
use crate::sparse::Matrix;

/// The lower triangle of a front's matrix [A₁₁ ·; A₂₁ A₂₂], by columns, with 1 for the pivots.
pub(crate) struct Frontal<'a> {
    tree: &'a Tree,
    front: usize,
    /// [A₁₁; A₂₁]
    pub(crate) panel: &'a mut [f64],
    /// A₂₂, which goes to the parent.
    pub(crate) update: Vec<f64>,
}

impl<'a> Frontal<'a> {
    /// `panel` must be zero, and of the front's number of entries.
    pub(crate) fn new(tree: &'a Tree, front: usize, panel: &'a mut [f64]) -> Self {
        Self { tree, front, panel, update: zeroed(tree.fronts[front].border.pow(2)) }
    }

    /// Adds `factor` times the front's rows of a matrix in elimination order.
    pub(crate) fn add_matrix(&mut self, matrix: &Matrix, factor: f64) {
        let front = &self.tree.fronts[self.front];
        let pivots = front.pivots.len();
        for (row, column) in
            front.pivots.clone().zip(self.panel.chunks_exact_mut((pivots + front.border).max(1)))
        {
            let mut next = 0;
            matrix.row(row - matrix.first).filter(|&(at, _)| at >= row).for_each(|(at, value)| {
                if at < front.pivots.end {
                    column[at - front.pivots.start] += factor * value;
                    return;
                }
                // The unknowns of a node follow each other, so the search is mostly not needed.
                if front.boundary.get(next) != Some(&(at as u32)) {
                    next = front.boundary.partition_point(|&other| (other as usize) < at);
                }
                column[pivots + next] += factor * value;
                next += 1;
            });
        }
    }

    /// Adds the update of the child with the given index among the children.
    pub(crate) fn add_update(&mut self, child: usize, update: &[f64]) {
        let front = &self.tree.fronts[self.front];
        let child = &self.tree.fronts[front.children[child]];
        let (pivots, border) = (front.pivots.len(), front.border);
        for (first, run) in child.runs.iter().enumerate() {
            for offset in 0..run.len {
                let source = &update[(run.in_child + offset) * child.border..][..child.border];
                let (target, top) = match (run.in_parent + offset).checked_sub(pivots) {
                    None => (&mut self.panel[(run.in_parent + offset) * (pivots + border)..], 0),
                    Some(column) => (&mut self.update[column * border..], pivots),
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

    /// A₁₁, A₂₁ and A₂₂.
    pub(crate) fn blocks(&mut self) -> (MatMut<'_, f64>, MatMut<'_, f64>, MatMut<'_, f64>) {
        let front = &self.tree.fronts[self.front];
        let (pivots, border) = (front.pivots.len(), front.border);
        let panel = MatMut::from_column_major_slice_mut(self.panel, pivots + border, pivots);
        let (a11, a21) = panel.split_at_row_mut(pivots);
        (a11, a21, MatMut::from_column_major_slice_mut(&mut self.update, border, border))
    }
}
