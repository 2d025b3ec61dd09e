//! A vertex separator with its two sides, and the measure by which separators are compared.

use crate::graph::Graph;
use crate::graph::tuning::{IMBALANCE_PENALTY, MAX_IMBALANCE};

/// The label of the vertices in the separator. Those of the sides are 0 and 1.
pub(super) const SEPARATOR: u8 = 2;

/// An undirected graph whose vertices each stand for several DOFs.
#[derive(Clone)]
pub(super) struct Weighted {
    pub(super) graph: Graph,
    /// The DOFs that each vertex adds to a separator.
    pub(super) weights: Vec<u32>,
    /// What each vertex adds to a side, for the balance of the two.
    pub(super) loads: Vec<f32>,
}

impl Weighted {
    pub(super) fn len(&self) -> usize {
        self.graph.len()
    }

    /// The subgraph on `vertices`, numbered in that order.
    pub(super) fn induced(&self, vertices: &[u32]) -> Self {
        Self {
            graph: self.graph.induced(vertices),
            weights: pick(&self.weights, vertices),
            loads: pick(&self.loads, vertices),
        }
    }
}

/// The `values` at the given `indices`.
pub(super) fn pick<T: Copy>(values: &[T], indices: &[u32]) -> Vec<T> {
    indices.iter().map(|&index| values[index as usize]).collect()
}

/// The weight of a separator, and the loads of its sides.
#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    pub(super) separator: f64,
    pub(super) sides: [f64; 2],
}

impl Sizes {
    /// Counts `vertex` under `label` if `sign` is 1, and stops counting it there if `sign` is −1.
    fn count(&mut self, weighted: &Weighted, vertex: usize, label: u8, sign: f64) {
        match self.sides.get_mut(label as usize) {
            Some(side) => *side += sign * f64::from(weighted.loads[vertex]),
            None => self.separator += sign * f64::from(weighted.weights[vertex]),
        }
    }

    /// Accounts for a change of the label of `vertex`.
    pub(super) fn shift(&mut self, weighted: &Weighted, vertex: usize, from: u8, to: u8) {
        self.count(weighted, vertex, from, -1.0);
        self.count(weighted, vertex, to, 1.0);
    }

    pub(super) fn is_balanced(&self) -> bool {
        let [left, right] = self.sides;
        (left - right).abs() < MAX_IMBALANCE * (left + right)
    }

    /// The weight of the separator, with a penalty for unequal sides. Beyond [`MAX_IMBALANCE`] the balance
    /// outweighs any separator, and a bisection with an empty side has an infinite cost.
    pub(super) fn cost(&self) -> f64 {
        let [left, right] = self.sides;
        // Each vertex has a load of at least 1.
        if left.min(right) < 0.5 {
            return f64::INFINITY;
        }
        let imbalance = (left - right).abs() / (left + right);
        let excess = (imbalance - MAX_IMBALANCE).max(0.0);
        self.separator * (1.0 + IMBALANCE_PENALTY * imbalance * imbalance) + excess * f64::from(u32::MAX)
    }
}

/// A vertex separator, and the two sides between which it leaves no edge.
#[derive(Clone)]
pub(super) struct Bisection {
    /// For each vertex its side, or [`SEPARATOR`].
    pub(super) labels: Vec<u8>,
    pub(super) sizes: Sizes,
}

impl Bisection {
    pub(super) fn new(weighted: &Weighted, labels: Vec<u8>) -> Self {
        let mut sizes = Sizes::default();
        labels.iter().enumerate().for_each(|(vertex, &label)| sizes.count(weighted, vertex, label, 1.0));
        Self { labels, sizes }
    }

    pub(super) fn cost(&self) -> f64 {
        self.sizes.cost()
    }

    /// The first of those with the lowest cost.
    pub(super) fn best(candidates: impl IntoIterator<Item = Self>) -> Option<Self> {
        candidates.into_iter().min_by(|a, b| a.cost().total_cmp(&b.cost()))
    }

    pub(super) fn relabel(&mut self, weighted: &Weighted, vertex: usize, label: u8) {
        self.sizes.shift(weighted, vertex, self.labels[vertex], label);
        self.labels[vertex] = label;
    }

    /// The vertices that have `label`, ascending.
    pub(super) fn vertices(&self, label: u8) -> Vec<u32> {
        (0..).zip(&self.labels).filter(|&(_, &own)| own == label).map(|(vertex, _)| vertex).collect()
    }
}

/// A series of changes to a bisection, which can be undone back to the best state on the way.
pub(super) struct Search<'a> {
    weighted: &'a Weighted,
    bisection: &'a mut Bisection,
    /// The vertices that were changed since the best state, each with its label before.
    changes: Vec<(u32, u8)>,
    /// The cost and the sizes of the best state.
    best: Option<(f64, Sizes)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(weighted: &'a Weighted, bisection: &'a mut Bisection) -> Self {
        Self { weighted, bisection, changes: Vec::new(), best: None }
    }

    pub(super) fn state(&self) -> &Bisection {
        self.bisection
    }

    pub(super) fn label(&self, vertex: u32) -> u8 {
        self.bisection.labels[vertex as usize]
    }

    pub(super) fn relabel(&mut self, vertex: u32, label: u8) {
        self.changes.push((vertex, self.label(vertex)));
        self.bisection.relabel(self.weighted, vertex as usize, label);
    }

    /// Offers the present state, which must be a valid bisection, and returns whether it is the best so far.
    pub(super) fn keep_if_best(&mut self) -> bool {
        let cost = self.bisection.cost();
        let is_best = self.best.is_none_or(|(best, _)| cost < best);
        if is_best {
            self.best = Some((cost, self.bisection.sizes));
            self.changes.clear();
        }
        is_best
    }

    pub(super) fn return_to_best(&mut self) {
        let Some((_, sizes)) = self.best else { return };
        self.changes
            .drain(..)
            .rev()
            .for_each(|(vertex, label)| self.bisection.labels[vertex as usize] = label);
        self.bisection.sizes = sizes;
    }
}
