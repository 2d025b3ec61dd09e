//! The dense mass matrix of one front, and its assembly.

use faer::MatMut;

use crate::factor::Tree;
use crate::memory::zeroed;
use crate::sparse::Matrix;

/// The lower triangle of a frontal matrix [A₁₁ A₂₁ᵀ; A₂₁ A₂₂], stored by columns. Index 1 stands for the
/// front's pivots, and index 2 for its boundary.
pub(super) struct FrontalMass<'a> {
    tree: &'a Tree,
    front: usize,
    /// [A₁₁; A₂₁]
    panel: Vec<f64>,
    /// A₂₂, which becomes the update matrix that is passed to the parent.
    pub(super) update: Vec<f64>,
}

/// The three blocks of a [`FrontalMass`].
pub(super) struct MassBlocks<'a> {
    pub(super) a11: MatMut<'a, f64>,
    pub(super) a21: MatMut<'a, f64>,
    pub(super) a22: MatMut<'a, f64>,
}

impl<'a> FrontalMass<'a> {
    pub(super) fn zeroed(tree: &'a Tree, front: usize) -> Self {
        let shape = &tree.fronts[front];
        Self {
            tree,
            front,
            panel: zeroed(shape.order() * shape.pivots.len()),
            update: zeroed(shape.boundary_len.pow(2)),
        }
    }

    /// Adds the front's rows of a matrix in elimination order.
    pub(super) fn add_matrix(&mut self, matrix: &Matrix) {
        let front = &self.tree.fronts[self.front];
        let pivots = front.pivots.len();
        for (row, column) in
            front.pivots.clone().zip(self.panel.chunks_exact_mut((pivots + front.boundary_len).max(1)))
        {
            let mut next = 0;
            matrix.row(row - matrix.first).filter(|&(at, _)| at >= row).for_each(|(at, value)| {
                if at < front.pivots.end {
                    column[at - front.pivots.start] += value;
                    return;
                }
                // The DOFs of a node are consecutive, so the search is seldom needed.
                if front.boundary.get(next) != Some(&(at as u32)) {
                    next = front.boundary.partition_point(|&other| (other as usize) < at);
                }
                column[pivots + next] += value;
                next += 1;
            });
        }
    }

    /// The extend-add: adds the update matrix of the front's child number `child`.
    pub(super) fn add_update(&mut self, child: usize, update: &[f64]) {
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

    pub(super) fn blocks(&mut self) -> MassBlocks<'_> {
        let front = &self.tree.fronts[self.front];
        let (pivots, boundary_len) = (front.pivots.len(), front.boundary_len);
        let panel = MatMut::from_column_major_slice_mut(&mut self.panel, pivots + boundary_len, pivots);
        let (a11, a21) = panel.split_at_row_mut(pivots);
        let a22 = MatMut::from_column_major_slice_mut(&mut self.update, boundary_len, boundary_len);
        MassBlocks { a11, a21, a22 }
    }
}
