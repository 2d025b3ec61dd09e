//! The assembly tree of fronts, and the elimination order.

use std::ops::Range;
use std::sync::Arc;

use super::mapping::Schedule;
use super::permutation::Permutation;
use super::real::Real;
use super::share::Share;
use super::step::planned_len;
use super::tuning::LIVE_FRONTS;

/// Consecutive boundary DOFs of a child that are also consecutive in its parent's front, so that the
/// extend-add can treat them as one range.
#[derive(Clone, Copy)]
pub(crate) struct IndexRun {
    /// Where the run starts in the child's boundary.
    pub(crate) in_child: usize,
    /// Where it starts in the parent's front, which lists the pivots and then the boundary. No run spans
    /// both.
    pub(crate) in_parent: usize,
    pub(crate) len: usize,
}

/// A separator or a leaf of the dissection, whose DOFs are eliminated together as one supernode.
#[derive(Clone)]
pub(crate) struct Front {
    /// The positions of its own DOFs in the elimination order.
    pub(crate) pivots: Range<usize>,
    /// The number of its boundary DOFs: those of its ancestors that are coupled to its subtree.
    pub(crate) boundary_len: usize,
    /// The positions of the boundary DOFs, ascending. They are stored only on the ranks that work on its
    /// parent or on itself.
    pub(crate) boundary: Vec<u32>,
    /// Where the boundary DOFs lie in the parent's front. They are stored only on the ranks that work on
    /// the parent.
    pub(crate) runs: Vec<IndexRun>,
    pub(crate) children: Vec<usize>,
    pub(crate) parent: Option<usize>,
    /// The first front of its subtree, which consists of the fronts from that one up to itself.
    pub(crate) first: usize,
    /// The rank that has its rows of vectors and matrices. Owners ascend in postorder.
    pub(crate) owner: usize,
    /// The ranks that factor it, among which is its owner.
    pub(crate) ranks: Range<usize>,
    /// The number of entries of the factor in its subtree.
    pub(crate) subtree_entries: usize,
}

impl Front {
    /// The order of its frontal matrix.
    pub(crate) fn order(&self) -> usize {
        self.pivots.len() + self.boundary_len
    }

    /// The number of entries in its columns of the factor.
    pub(crate) fn entries(&self) -> usize {
        self.pivots.len() * (self.pivots.len() + 1) / 2 + self.pivots.len() * self.boundary_len
    }

    /// The floating-point operations that its elimination takes.
    pub(crate) fn flops(&self) -> usize {
        let (p, b) = (self.pivots.len(), self.boundary_len);
        p * p * p / 3 + p * b * (p + b)
    }
}

/// The assembly tree of a sparsity pattern. Every rank knows all fronts, and owns a consecutive range of them
/// and of the elimination order.
pub(crate) struct Tree {
    /// All fronts, in postorder.
    pub(crate) fronts: Vec<Front>,
    /// The fronts of this rank.
    pub(crate) owned: Range<usize>,
    /// Moves rows between the caller's order and the elimination order.
    pub(crate) permutation: Arc<Permutation>,
    pub(super) schedule: Schedule,
    rank: usize,
}

/// An assembly tree in which whole subtrees have been merged into single fronts.
pub(crate) struct PrunedTree {
    pub(crate) tree: Tree,
    /// For each front of `tree`, the front of the full tree that it is, or whose subtree it replaces.
    pub(crate) original_fronts: Vec<usize>,
}

impl Tree {
    pub(super) fn of_fronts(fronts: Vec<Front>, rank: usize, permutation: Arc<Permutation>) -> Self {
        let [start, end] = [rank, rank + 1].map(|rank| fronts.partition_point(|front| front.owner < rank));
        Self { owned: start..end, schedule: Schedule::new(&fronts, rank), fronts, permutation, rank }
    }

    /// A copy in which subtrees are merged into single fronts. A subtree is merged if it belongs to one rank,
    /// and `is_leaf` holds for its depth and its number of DOFs.
    pub(crate) fn pruned(&self, is_leaf: impl Fn(usize, usize) -> bool) -> PrunedTree {
        let (mut kept, mut waiting) = (Vec::new(), vec![(self.fronts.len() - 1, 0)]);
        while let Some((index, depth)) = waiting.pop() {
            let front = &self.fronts[index];
            let is_merged = front.ranks.len() == 1 && is_leaf(depth, self.subtree_pivots(index).len());
            waiting.extend(front.children.iter().filter(|_| !is_merged).map(|&child| (child, depth + 1)));
            kept.push((index, is_merged));
        }
        kept.reverse();
        let new = |old: usize| kept.partition_point(|&(index, _)| index < old);
        let prune = |&(index, is_merged): &(usize, bool)| {
            let front = self.fronts[index].clone();
            Front {
                pivots: if is_merged { self.subtree_pivots(index) } else { front.pivots },
                children: front.children.iter().filter(|_| !is_merged).map(|&child| new(child)).collect(),
                parent: front.parent.map(new),
                first: new(front.first),
                ..front
            }
        };
        let tree = Self::of_fronts(kept.iter().map(prune).collect(), self.rank, self.permutation.clone());
        PrunedTree { tree, original_fronts: kept.iter().map(|&(index, _)| index).collect() }
    }

    /// The positions of all the DOFs in a front's subtree.
    pub(crate) fn subtree_pivots(&self, front: usize) -> Range<usize> {
        self.fronts[self.fronts[front].first].pivots.start..self.fronts[front].pivots.end
    }

    pub(super) fn root(&self) -> &Front {
        &self.fronts[self.fronts.len() - 1]
    }

    pub(crate) fn owned_fronts(&self) -> &[Front] {
        &self.fronts[self.owned.clone()]
    }

    /// The ranks that work on a front.
    pub(super) fn ranks(&self, front: usize) -> Range<usize> {
        self.fronts[front].ranks.clone()
    }

    /// Whether this rank works on a front.
    pub(super) fn holds(&self, front: usize) -> bool {
        self.ranks(front).contains(&self.rank)
    }

    /// The fronts that this rank works on: its own, and then those that it shares with their owner.
    pub(super) fn held(&self) -> impl Iterator<Item = usize> {
        self.owned.clone().chain(self.schedule.foreign.iter().copied())
    }

    /// Where a front stands in [`Self::held`].
    pub(super) fn slot(&self, front: usize) -> usize {
        if self.owned.contains(&front) {
            front - self.owned.start
        } else {
            self.owned.len() + self.schedule.foreign.partition_point(|&other| other < front)
        }
    }

    /// Where the rows that a child leaves lie in the front `parent`, if its children have delayed `delays` pivots. In
    /// both fronts the delayed rows come first. `child` counts the parent's children.
    pub(super) fn runs_with_delays(
        &self,
        parent: usize,
        child: usize,
        delays: &[usize],
    ) -> impl Iterator<Item = IndexRun> {
        let (own, all) = (delays[child], delays.iter().sum::<usize>());
        let delayed =
            (own > 0).then(|| IndexRun { in_child: 0, in_parent: delays[..child].iter().sum(), len: own });
        let shifted = move |run: &IndexRun| IndexRun {
            in_child: own + run.in_child,
            in_parent: all + run.in_parent,
            len: run.len,
        };
        delayed.into_iter().chain(self.fronts[self.fronts[parent].children[child]].runs.iter().map(shifted))
    }

    /// The number of values that this rank keeps of each of its fronts, if no pivot is delayed.
    pub(super) fn planned_lengths<T: Real>(&self) -> impl Iterator<Item = usize> {
        self.held()
            .map(|front| planned_len::<T>(&self.fronts[front], Share::among(self.ranks(front), self.rank)))
    }

    /// The number of entries in this rank's part of the factor, with their padding.
    pub(crate) fn owned_entries(&self) -> usize {
        self.planned_lengths::<f64>().sum()
    }

    /// An estimate of the memory that a factorisation takes on this rank, for the factor and the frontal matrices.
    pub(crate) fn peak_bytes(&self) -> usize {
        let frontal = |front: usize| self.fronts[front].order().pow(2) / 2 / self.ranks(front).len();
        8 * (self.owned_entries() + LIVE_FRONTS * self.held().map(frontal).max().unwrap_or(0))
    }

    /// The floating-point operations of the whole factorisation.
    pub(crate) fn flops(&self) -> f64 {
        self.fronts.iter().map(|front| front.flops() as f64).sum()
    }

    /// The number of entries in the whole factor.
    pub(crate) fn entries(&self) -> usize {
        self.fronts.iter().map(Front::entries).sum()
    }
}
