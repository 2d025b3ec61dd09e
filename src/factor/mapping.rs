//! Which ranks work on which fronts.
//!
//! The ranks are halved, and the subtrees are divided between the halves by their work. Where no division is even
//! enough, a subtree is opened: all these ranks *share* its root, and its children take its place. This repeats within
//! each half, until the subtrees belong to single ranks.

use std::ops::Range;

use super::tree::Front;
use super::tuning::{FLOPS_PER_FRONTAL_ENTRY, WORK_IMBALANCE};

/// Sets the ranks and the owner of each front. Only the fronts of the top `levels` are shared, or of as many as give each
/// rank a subtree.
pub(super) fn assign_ranks(fronts: &mut [Front], ranks: usize, levels: usize) {
    let levels = levels.max(ranks.next_power_of_two().ilog2() as usize);
    let mut work = vec![0.0; fronts.len()];
    for (index, front) in fronts.iter().enumerate() {
        let own = (front.flops() + FLOPS_PER_FRONTAL_ENTRY * front.order().pow(2) / 2) as f64;
        work[index] = own + front.children.iter().map(|&child| work[child]).sum::<f64>();
    }
    divide(fronts, &work, levels, vec![fronts.len() - 1], 0..ranks);
    for index in 0..fronts.len() {
        if let Some(&last) = fronts[index].children.last() {
            fronts[index].owner = fronts[last].owner;
        }
    }
}

/// Divides a `forest` of consecutive subtrees among `ranks`, and sets the owners of its leaves.
fn divide(fronts: &mut [Front], work: &[f64], levels: usize, mut forest: Vec<usize>, ranks: Range<usize>) {
    if ranks.len() == 1 || forest.is_empty() {
        for root in forest {
            let first = fronts[root].first;
            fronts[first..=root]
                .iter_mut()
                .for_each(|front| (front.owner, front.ranks) = (ranks.start, ranks.clone()));
        }
        return;
    }
    let middle = ranks.start + ranks.len() / 2;
    let cut = loop {
        // The subtree in which the ideal cut lies is opened, until a cut beside it is good enough.
        let share = forest.iter().map(|&root| work[root]).sum::<f64>() / ranks.len() as f64;
        let (mut at, mut before) = (0, share * (middle - ranks.start) as f64);
        while at + 1 < forest.len() && before > work[forest[at]] {
            (at, before) = (at + 1, before - work[forest[at]]);
        }
        let (after, children) = (work[forest[at]] - before, &fronts[forest[at]].children);
        let depth = std::iter::successors(fronts[forest[at]].parent, |&front| fronts[front].parent).count();
        if children.is_empty() || depth >= levels || before.min(after) <= WORK_IMBALANCE * share {
            break at + usize::from(after < before);
        }
        let opened = forest[at];
        forest.splice(at..=at, children.iter().copied());
        fronts[opened].ranks = ranks.clone();
    };
    let later = forest.split_off(cut);
    divide(fronts, work, levels, forest, ranks.start..middle);
    divide(fronts, work, levels, later, middle..ranks.end);
}

/// The order in which one rank takes its fronts.
pub(super) struct Schedule {
    /// The roots of the subtrees that belong to it alone, ascending.
    pub(super) subtrees: Vec<usize>,
    /// The fronts that it shares, with the smallest groups first. All ranks take their common fronts in the same order.
    pub(super) shared: Vec<usize>,
    /// Those of them that another rank owns.
    pub(super) foreign: Vec<usize>,
}

impl Schedule {
    pub(super) fn new(fronts: &[Front], rank: usize) -> Self {
        let ranks = |index: usize| fronts[index].ranks.clone();
        let is_root = |&index: &usize| {
            ranks(index) == (rank..rank + 1)
                && fronts[index].parent.is_none_or(|parent| ranks(parent).len() > 1)
        };
        let mut shared: Vec<usize> = (0..fronts.len())
            .filter(|&index| ranks(index).len() > 1 && ranks(index).contains(&rank))
            .collect();
        let foreign = shared.iter().copied().filter(|&index| fronts[index].owner != rank).collect();
        shared.sort_by_key(|&index| ranks(index).len());
        Self { subtrees: (0..fronts.len()).filter(is_root).collect(), shared, foreign }
    }
}
