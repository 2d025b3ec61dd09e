//! Forward and back substitution with the whole factor or with parts of it, in the elimination order.
//!
//! Several right-hand sides are stored by rows, with `width` values for each DOF.

use faer::Mat;

use super::cholesky::Cholesky;
use super::real::{Real, add};
use super::step::FrontFactor;
use super::substitution::{FrontVectors, Signs};
use super::traverse::{Down, Up};
use crate::comm::{Team, Threads};
use crate::memory::pieces;

/// What a front keeps of the vectors between the two substitutions, if this rank owns it. Its rows are the delayed
/// ones of its children and then its own pivots.
#[derive(Default)]
struct Kept<'a> {
    inherited: Vec<f64>,
    own: &'a mut [f64],
}

/// What a front passes to its parent: its vectors, and the first row that it has not eliminated.
type Remainder<T> = (FrontVectors<T>, usize);

impl<T: Real> Cholesky<T> {
    /// x ← A⁻¹ x. Collective.
    pub(crate) fn solve(&self, team: &Team, width: usize, x: &mut [f64]) {
        let states = &mut self.states(width, x);
        self.tree.ascend(team, states, width, self.forward_visit(width, Signs::Apply));
        self.tree.descend(team, states, width, self.backward_visit(width));
    }

    /// The forward substitution x ← L⁻¹ x, with a factor that has delayed no pivot. Collective.
    pub(crate) fn forward(&self, team: &Team, width: usize, x: &mut [f64]) {
        debug_assert_eq!(self.defects.delayed, 0);
        self.tree.ascend(team, &mut self.states(width, x), width, self.forward_visit(width, Signs::Leave));
    }

    /// The back substitution x ← L⁻ᵀ x, with a factor that has delayed no pivot. Collective.
    pub(crate) fn backward(&self, team: &Team, width: usize, x: &mut [f64]) {
        debug_assert_eq!(self.defects.delayed, 0);
        self.tree.descend(team, &mut self.states(width, x), width, self.backward_visit(width));
    }

    /// The first half of [`Self::solve`] on a tree whose root has a boundary. Returns this rank's term of the sum that
    /// it adds to the boundary's rows. Collective.
    pub(super) fn forward_to_boundary(&self, team: &Team, width: usize, x: &mut [f64]) -> Vec<f64> {
        let (states, visit) = (&mut self.states(width, x), self.forward_visit(width, Signs::Apply));
        let mut boundary = vec![0.0; self.tree.root().boundary_len * width];
        if let Some((vectors, first)) = self.tree.ascend(team, states, width, visit) {
            vectors.read(first, &mut boundary);
        }
        boundary
    }

    /// The second half, for the given solution on the `boundary`. Collective.
    pub(super) fn backward_from_boundary(&self, team: &Team, width: usize, boundary: &[f64], x: &mut [f64]) {
        let (root, visit) = (self.tree.root(), self.backward_visit(width));
        let of_root = || {
            let mut vectors = FrontVectors::zeroed(root.order(), width);
            vectors.write(root.pivots.len(), boundary);
            vectors
        };
        self.tree.descend(team, &mut self.states(width, x), width, |group, index, kept, vectors| {
            visit(group, index, kept, vectors.or_else(|| Some(of_root())))
        });
    }

    /// [`Self::forward`] on the rows of a subtree that belongs to this rank alone. Returns what it adds to the
    /// boundary's rows.
    pub(crate) fn forward_in_subtree(&self, root: usize, width: usize, x: &mut [f64]) -> Vec<f64> {
        let (states, visit) =
            (&mut self.subtree_states(root, width, x), self.forward_visit(width, Signs::Leave));
        let (vectors, first) = self.tree.ascend_subtree(&Threads::ONE, root, states, 0, &visit);
        let mut boundary = vec![0.0; self.tree.fronts[root].boundary_len * width];
        vectors.read(first, &mut boundary);
        boundary
    }

    /// [`Self::backward`] on the rows of such a subtree, with zeros on its boundary.
    pub(crate) fn backward_in_subtree(&self, root: usize, width: usize, x: &mut [f64]) {
        let (states, visit) = (&mut self.subtree_states(root, width, x), self.backward_visit(width));
        self.tree.descend_subtree(&Threads::ONE, root, states, None, 0, &visit);
    }

    fn states<'a>(&self, width: usize, x: &'a mut [f64]) -> Vec<Kept<'a>> {
        let own = self.tree.split_rows(x, width).into_iter().map(|own| Kept { inherited: Vec::new(), own });
        own.chain(std::iter::repeat_with(Kept::default)).take(self.fronts.len()).collect()
    }

    fn subtree_states<'a>(&self, root: usize, width: usize, x: &'a mut [f64]) -> Vec<Kept<'a>> {
        let fronts = &self.tree.fronts[self.tree.fronts[root].first..=root];
        let rows = pieces(x, fronts.iter().map(|front| front.pivots.len() * width));
        rows.into_iter().map(|own| Kept { inherited: Vec::new(), own }).collect()
    }

    fn front(&self, index: usize) -> &FrontFactor<T> {
        &self.fronts[self.tree.slot(index)]
    }

    fn forward_visit<'a>(&self, width: usize, signs: Signs) -> impl Up<Kept<'a>, Remainder<T>> {
        move |group, index, kept, children| {
            let (front, inherited) = (self.front(index), self.front(index).inherited());
            let mut x = FrontVectors::zeroed(front.order, width);
            x.write(inherited, kept.own);
            for (child, remainder) in children.into_iter().enumerate() {
                let Some((terms, first)) = remainder else { continue };
                for run in self.tree.runs_with_delays(index, child, &front.delays) {
                    add(x.rows_mut(run.in_parent, run.len), terms.rows(first + run.in_child, run.len));
                }
            }
            front.forward(group, &self.storage, &mut x, signs);
            if self.tree.owned.contains(&index) {
                kept.inherited = vec![0.0; inherited * width];
                x.read(0, &mut kept.inherited);
                x.read(inherited, kept.own);
            }
            (x, front.eliminated())
        }
    }

    /// A front gets its vectors from its parent, with the solution in the rows that it has not eliminated.
    fn backward_visit<'a>(&self, width: usize) -> impl Down<Kept<'a>, FrontVectors<T>> {
        move |group, index, kept, x| {
            let (front, inherited) = (self.front(index), self.front(index).inherited());
            let mut x = x.unwrap_or_else(|| FrontVectors::zeroed(front.order, width));
            let eliminated = front.eliminated() * width;
            x.write(0, &kept.inherited[..eliminated.min(kept.inherited.len())]);
            x.write(inherited, &kept.own[..eliminated.saturating_sub(inherited * width).min(kept.own.len())]);
            front.backward(group, &self.storage, &mut x);
            x.read(inherited, kept.own);

            let for_child = |(child, &at): (usize, &usize)| {
                let factor = self.tree.holds(at).then(|| self.front(at))?;
                let mut rows = FrontVectors::zeroed(factor.order, width);
                for run in self.tree.runs_with_delays(index, child, &front.delays) {
                    let values = x.rows(run.in_parent, run.len);
                    rows.rows_mut(factor.eliminated() + run.in_child, run.len).copy_from_slice(values);
                }
                Some(rows)
            };
            self.tree.fronts[index].children.iter().enumerate().map(for_child).collect()
        }
    }
}

/// A factor without pivoting, of which each rank has the whole of every front that it owns.
pub(crate) struct OwnedFronts<'a> {
    factor: &'a Cholesky,
    /// Copies of the shared fronts, by their index.
    gathered: Vec<(usize, FrontFactor<f64>)>,
}

impl<'a> OwnedFronts<'a> {
    /// Collective.
    pub(crate) fn new(team: &Team, factor: &'a Cholesky) -> Self {
        let gather = |(index, group)| {
            let is_own = factor.tree.owned.contains(&index);
            Some((index, factor.front(index).gathered(&group, &factor.storage, is_own)?))
        };
        Self { factor, gathered: factor.tree.shared_with_groups(team).filter_map(gather).collect() }
    }

    fn front(&self, index: usize) -> &FrontFactor<f64> {
        let copy = self.gathered.iter().find(|(at, _)| *at == index);
        copy.map_or_else(|| self.factor.front(index), |(_, copy)| copy)
    }

    /// [L₁₁; L₂₁] of a front.
    pub(crate) fn columns(&self, index: usize) -> Mat<f64> {
        self.front(index).to_dense(&self.factor.storage)
    }

    /// The back substitution in one front: own ← L₁₁⁻ᵀ (own − L₂₁ᵀ boundary).
    pub(crate) fn backward(
        &self,
        threads: &Threads,
        index: usize,
        width: usize,
        own: &mut [f64],
        boundary: &[f64],
    ) {
        let front = self.front(index);
        let mut x = FrontVectors::zeroed(front.order, width);
        x.write(0, own);
        x.write(front.eliminated(), boundary);
        front.backward(&Team::alone(threads), &self.factor.storage, &mut x);
        x.read(0, own);
    }
}
