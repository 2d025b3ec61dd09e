//! The size of subdomains. Smaller ones save iterations, and cost coarse work.
//!
//! Costs are for one node, in the time that an iteration spends on one entry of K.

use super::method::FLOPS_AN_ENTRY;

/// What a subdomain with m motions costs, for each of m (m + 1): to set up, and in an iteration.
const SET_UP: f64 = 950.0;
const ITERATION: f64 = 21.0;

/// What the vectors add to an iteration, for each row.
const VECTORS: f64 = 5.0;

/// A solve is expected to take so many iterations with subdomains of so many nodes, and they grow as this
/// power of the size.
const USUAL_ITERATIONS: f64 = 45.0;
const USUAL_SIZE: f64 = 40.0;
const USUAL_GROWTH: f64 = 0.3;

/// With rigid motions at hand, a stall comes from thin parts that bend. Iterations then grow as this power,
/// as long as the coarse problem is solved exactly.
const STALLED_GROWTH: f64 = 0.75;

/// The entries and the operations of a coarse factor grow as these powers of the number of subdomains.
const FACTOR_GROWTH: [f64; 2] = [1.25, 1.9];

/// The iterations that are lost when conjugate gradients start anew on another coarse space.
const RESTART: f64 = 40.0;

/// A subdomain has at least this many rows for each of its motions, and at most so many nodes.
const FEWEST_ROWS: usize = 3;
const MOST_NODES: usize = 400;

#[derive(Clone, Copy)]
pub(super) struct Sizing {
    nodes: f64,
    /// m (m + 1)
    coarse: f64,
    /// An iteration without its coarse solve.
    fine: f64,
    fewest_nodes: usize,
}

/// Smaller subdomains for a solve that has stalled.
#[derive(Clone, Copy)]
pub(super) struct Finer {
    pub(super) size: usize,
    /// What it takes to set them up and finish, in iterations like the present ones.
    pub(super) cost: f64,
    /// By how much the coarse factor grows.
    pub(super) growth: f64,
}

impl Sizing {
    /// For `motions` a subdomain, and a K of so many `entries` on `nodes` of `width` rows.
    pub(super) fn new(motions: usize, entries: usize, nodes: usize, width: usize) -> Self {
        let nodes = nodes.max(1) as f64;
        Self {
            nodes,
            coarse: (motions * (motions + 1)) as f64,
            fine: entries as f64 / nodes + VECTORS * width as f64,
            fewest_nodes: (FEWEST_ROWS * motions).div_ceil(width).clamp(1, MOST_NODES),
        }
    }

    /// The size to start with.
    pub(super) fn first(&self) -> usize {
        let cost = |size: usize| {
            let (iterations, coarse) =
                (USUAL_ITERATIONS * (size as f64 / USUAL_SIZE).powf(USUAL_GROWTH), self.coarse / size as f64);
            SET_UP * coarse + iterations * (self.fine + ITERATION * coarse)
        };
        (self.fewest_nodes..=MOST_NODES).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(MOST_NODES)
    }

    /// The best size up to half of `size`, whose coarse `factor` has so many entries and operations.
    pub(super) fn finer(&self, size: usize, factor: [f64; 2], remaining: f64) -> Option<Finer> {
        let estimate = |finer: usize| {
            let ratio = size as f64 / finer as f64;
            let [entries, flops] = [0, 1].map(|at| factor[at] * ratio.powf(FACTOR_GROWTH[at]));
            let set_up = SET_UP * self.coarse / finer as f64 + flops / FLOPS_AN_ENTRY / self.nodes;
            let cost = set_up
                + (RESTART + remaining / ratio.powf(STALLED_GROWTH)) * (self.fine + entries / self.nodes);
            Finer {
                size: finer,
                cost: cost / (self.fine + factor[0] / self.nodes),
                growth: entries / factor[0].max(1.0),
            }
        };
        (self.fewest_nodes..=size / 2).map(estimate).min_by(|a, b| a.cost.total_cmp(&b.cost))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn denser_matrices_and_fewer_motions_get_smaller_subdomains() {
        let first = |motions, entries| Sizing::new(motions, entries, 1, 3).first();
        assert!(first(6, 240) < first(6, 120) && first(3, 120) < first(6, 120));
        assert_eq!(first(6, 1 << 30), 6, "three rows for each motion");
    }

    #[test]
    fn smaller_subdomains_pay_for_long_solves_with_small_factors() {
        let sizing = Sizing::new(6, 13_000_000, 100_000, 3);
        let cost = |factor, remaining| sizing.finer(40, factor, remaining).unwrap().cost;
        assert!(cost([2e6, 1e9], 1000.0) < 700.0);
        assert!(cost([2e6, 1e9], 80.0) > 80.0 && cost([2e7, 1e11], 1000.0) > 1000.0);
        assert!(sizing.finer(11, [2e6, 1e9], 1000.0).is_none(), "no room for a step");
    }
}
