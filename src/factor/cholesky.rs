//! The sparse Cholesky factorisation, and forward and back substitution in the elimination order.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef};

use super::Tree;
use super::dense::{PivotDefects, Pivoting, Pivots, eliminate};
use super::frontal::Frontal;
use super::tree::Front;
use super::tuning::{FACTORISATION_WORK, PREFETCH_DISTANCE, SMALL_PIVOT};
use crate::comm::{Team, Threads};
use crate::memory::{bytes, offsets, pieces, prefetch, zeroed};
use crate::sparse::Matrix;
use crate::sparse::vector::{add_scaled, inner, vectorised};

/// A = L Lᵀ, or L S Lᵀ with S = diag(±1). The DOFs of pivots that were not accepted are fixed at zero.
///
/// Several right-hand sides are stored by rows, with `width` values for each DOF.
pub(crate) struct Cholesky {
    pub(crate) tree: Arc<Tree>,
    /// [L₁₁; L₂₁] of each owned front, by columns.
    panels: Vec<f64>,
    starts: Vec<usize>,
    /// The zero and negative pivots of all ranks.
    pub(crate) defects: PivotDefects,
}

impl Cholesky {
    /// Factors the sum of coefficient · matrix over the `terms`, which are in elimination order. Collective.
    pub(crate) fn new(team: &Team, tree: Arc<Tree>, terms: &[(f64, &Matrix)], rule: Pivots) -> Self {
        let starts = offsets(tree.owned_fronts().iter().map(Front::entries));
        let mut panels = zeroed(starts[tree.owned.len()]);
        let states = pieces(&mut panels, tree.owned_fronts().iter().map(Front::entries));
        let mut states: Vec<_> = states.into_iter().map(|panel| (panel, PivotDefects::default())).collect();
        let threads = &team.threads;
        tree.upward(team, &mut states, FACTORISATION_WORK, |index, (panel, defects), updates| {
            let front = &tree.fronts[index];
            let mut frontal = Frontal::new(&tree, index, panel);
            terms.iter().for_each(|&(factor, matrix)| frontal.add_matrix(matrix, factor));
            let diagonal = frontal.panel.iter().step_by(front.pivots.len() + front.boundary_len + 1);
            let diagonal: Vec<f64> = diagonal.map(|entry| entry.abs()).collect();
            updates.into_iter().enumerate().for_each(|(child, update)| frontal.add_update(child, &update));
            let mut pivoting = Pivoting { diagonal: &diagonal, position: front.pivots.start, rule, defects };
            threads.dense(front.flops(), |par| eliminate(frontal.blocks(), &mut pivoting, par));
            frontal.update
        });
        let all = |list: fn(&PivotDefects) -> &[usize]| {
            team.gather(&states.iter().flat_map(|(_, defects)| list(defects)).copied().collect::<Vec<_>>())
        };
        let defects =
            PivotDefects { null: all(|defects| &defects.null), negative: all(|defects| &defects.negative) };
        Self { tree, panels, starts, defects }
    }

    pub(crate) fn bytes(&self) -> usize {
        bytes(&self.panels)
    }

    /// Whether the matrix may be singular, because a pivot was not accepted or is very small beside the
    /// `diagonal` entry of its local row. Collective.
    pub(crate) fn has_small_pivots(&self, team: &Team, diagonal: impl Fn(usize) -> f64) -> bool {
        let roots = self
            .tree
            .owned
            .clone()
            .flat_map(|front| self.columns(front).enumerate().map(|(j, column)| column[j]));
        let is_small =
            |(row, root): (usize, f64)| root.is_infinite() || root * root < SMALL_PIVOT * diagonal(row);
        team.any(roots.enumerate().any(is_small))
    }

    /// x ← A⁻¹ x. Collective.
    pub(crate) fn solve(&self, team: &Team, width: usize, x: &mut [f64]) {
        self.forward(team, width, x);
        let rows = &self.tree.permutation.rows;
        for position in self.defects.negative.iter().filter(|position| rows.contains(position)) {
            x[(position - rows.start) * width..][..width].iter_mut().for_each(|value| *value = -*value);
        }
        self.backward(team, width, x);
    }

    /// The forward substitution x ← L⁻¹ x. Collective.
    pub(crate) fn forward(&self, team: &Team, width: usize, x: &mut [f64]) {
        self.tree.upward(
            team,
            &mut self.tree.split_rows(x, width),
            width,
            self.forward_visit(&team.threads, width),
        );
    }

    /// The back substitution x ← L⁻ᵀ x. Collective.
    pub(crate) fn backward(&self, team: &Team, width: usize, x: &mut [f64]) {
        self.tree.downward(
            team,
            &mut self.tree.split_rows(x, width),
            width,
            self.backward_visit(&team.threads, width),
        );
    }

    /// [`Self::forward`] on the rows of one subtree. Returns what it adds to the boundary's rows.
    pub(crate) fn forward_in_subtree(&self, root: usize, width: usize, x: &mut [f64]) -> Vec<f64> {
        let threads = &Threads::ONE;
        self.tree.upward_in_subtree(
            threads,
            root,
            &mut self.split_subtree(root, width, x),
            0,
            &self.forward_visit(threads, width),
        )
    }

    /// [`Self::backward`] on the rows of one subtree, with zeros on its boundary.
    pub(crate) fn backward_in_subtree(&self, root: usize, width: usize, x: &mut [f64]) {
        let (threads, boundary) = (&Threads::ONE, vec![0.0; self.tree.fronts[root].boundary_len * width]);
        let visit = self.backward_visit(threads, width);
        self.tree.downward_in_subtree(
            threads,
            root,
            &mut self.split_subtree(root, width, x),
            boundary,
            0,
            &visit,
        );
    }

    fn split_subtree<'a>(&self, root: usize, width: usize, x: &'a mut [f64]) -> Vec<&'a mut [f64]> {
        pieces(
            x,
            self.tree.fronts[self.tree.fronts[root].first..=root]
                .iter()
                .map(|front| front.pivots.len() * width),
        )
    }

    fn forward_visit(
        &self,
        threads: &Threads,
        width: usize,
    ) -> impl Fn(usize, &mut &mut [f64], Vec<Vec<f64>>) -> Vec<f64> + Sync {
        move |front, own, updates| {
            let mut update = self.tree.assemble_rows(front, width, own, updates);
            self.forward_step(threads, front, width, own, &mut update);
            update
        }
    }

    fn backward_visit(
        &self,
        threads: &Threads,
        width: usize,
    ) -> impl Fn(usize, &mut &mut [f64], Vec<f64>) -> Vec<Vec<f64>> + Sync {
        move |front, own, boundary| {
            self.backward_step(threads, front, width, own, &boundary);
            self.tree.children_boundary_rows(front, width, own, &boundary)
        }
    }

    /// The forward substitution in one front: own ← L₁₁⁻¹ own, and update −= L₂₁ own.
    pub(crate) fn forward_step(
        &self,
        threads: &Threads,
        front: usize,
        width: usize,
        own: &mut [f64],
        update: &mut [f64],
    ) {
        let (l11, l21) = self.blocks(front);
        if width == 1 {
            return vectorised(
                #[inline(always)]
                || {
                    let pivots = own.len();
                    for (j, column) in self.columns(front).enumerate() {
                        prefetch_ahead(column);
                        let x = own[j] / column[j];
                        own[j] = x;
                        add_scaled(&mut own[j + 1..], -x, &column[j + 1..pivots]);
                        add_scaled(update, -x, &column[pivots..]);
                    }
                },
            );
        }
        let mut own = MatMut::from_row_major_slice_mut(own, l11.nrows(), width);
        let update = MatMut::from_row_major_slice_mut(update, l21.nrows(), width);
        threads.dense(2 * self.tree.fronts[front].entries() * width, |par| {
            solve_lower_triangular_in_place(l11, own.rb_mut(), par);
            matmul(update, Accum::Add, l21, own.rb(), -1.0, par);
        });
    }

    /// The back substitution in one front: own ← L₁₁⁻ᵀ (own − L₂₁ᵀ boundary).
    pub(crate) fn backward_step(
        &self,
        threads: &Threads,
        front: usize,
        width: usize,
        own: &mut [f64],
        boundary: &[f64],
    ) {
        let (l11, l21) = self.blocks(front);
        if width == 1 {
            return vectorised(
                #[inline(always)]
                || {
                    let pivots = own.len();
                    for (own, column) in own.iter_mut().zip(self.columns(front)) {
                        prefetch_ahead(column);
                        *own -= inner(boundary, &column[pivots..]);
                    }
                    for (j, column) in self.columns(front).enumerate().rev() {
                        own[j] = (own[j] - inner(&own[j + 1..], &column[j + 1..])) / column[j];
                    }
                },
            );
        }
        let mut own = MatMut::from_row_major_slice_mut(own, l11.nrows(), width);
        let boundary = MatRef::from_row_major_slice(boundary, l21.nrows(), width);
        threads.dense(2 * self.tree.fronts[front].entries() * width, |par| {
            matmul(own.rb_mut(), Accum::Add, l21.transpose(), boundary, -1.0, par);
            solve_upper_triangular_in_place(l11.transpose(), own, par);
        });
    }

    /// L₁₁ and L₂₁ of an owned front.
    pub(crate) fn blocks(&self, front: usize) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        let (pivots, boundary_len) =
            (self.tree.fronts[front].pivots.len(), self.tree.fronts[front].boundary_len);
        MatRef::from_column_major_slice(self.panel(front), pivots + boundary_len, pivots).split_at_row(pivots)
    }

    fn columns(&self, front: usize) -> std::slice::ChunksExact<'_, f64> {
        let rows = self.tree.fronts[front].pivots.len() + self.tree.fronts[front].boundary_len;
        self.panel(front).chunks_exact(rows.max(1))
    }

    fn panel(&self, front: usize) -> &[f64] {
        let index = front - self.tree.owned.start;
        &self.panels[self.starts[index]..self.starts[index + 1]]
    }
}

/// Prefetches the cache lines that lie [`PREFETCH_DISTANCE`] beyond those of `values`.
#[inline(always)]
fn prefetch_ahead(values: &[f64]) {
    let ahead = |value: &f64| std::ptr::from_ref(value).wrapping_byte_add(PREFETCH_DISTANCE);
    values.iter().step_by(8).for_each(|value| prefetch(ahead(value)));
}
