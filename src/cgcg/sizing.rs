//! The cost model that chooses the size of the subdomains. Smaller ones save iterations, but add coarse work.
//!
//! Costs are per node, and are counted in the time that an iteration spends on one entry of K.

use super::tuning::{
    COARSE_ITERATION_COST, COARSE_SET_UP_COST, FACTOR_ENTRIES_EXPONENT, FACTOR_FLOPS_EXPONENT,
    FLOPS_PER_ENTRY, ITERATION_EXPONENT, LEAST_SHRINK_FACTOR, MAX_SUBDOMAIN_NODES, MIN_ROWS_PER_MODE,
    RESTART_ITERATIONS, STALLED_ITERATION_EXPONENT, TYPICAL_ITERATIONS, TYPICAL_SIZE, VECTOR_COST,
};

/// What the cost model knows about a matrix.
#[derive(Clone, Copy)]
pub(super) struct Sizing {
    /// The nodes on all ranks.
    nodes: f64,
    /// m (m + 1) for m modes, to which the coarse work on a subdomain is proportional.
    coarse: f64,
    /// The cost of an iteration without its coarse solve.
    fine: f64,
    /// The least size of a subdomain.
    fewest_nodes: usize,
}

/// The size of a coarse factor.
#[derive(Clone, Copy)]
pub(super) struct FactorSize {
    /// The entries on all ranks.
    pub(super) entries: f64,
    /// The entries on this rank.
    pub(super) own_entries: f64,
    /// The floating-point operations of the factorisation.
    pub(super) flops: f64,
}

/// A proposal of smaller subdomains for a solve that has stalled.
#[derive(Clone, Copy)]
pub(super) struct Finer {
    /// The nodes per subdomain.
    pub(super) size: usize,
    /// The cost of setting them up and finishing the solve, counted in iterations like the present ones.
    pub(super) cost: f64,
    /// The expected entries of their coarse factor on this rank.
    pub(super) own_factor_entries: usize,
}

impl Sizing {
    /// Describes a matrix by its numbers of `entries` and `nodes`, its DOFs per node (`width`), and the number of
    /// `modes` per subdomain.
    pub(super) fn new(modes: usize, entries: usize, nodes: usize, width: usize) -> Self {
        let nodes = nodes.max(1) as f64;
        Self {
            nodes,
            coarse: (modes * (modes + 1)) as f64,
            fine: entries as f64 / nodes + VECTOR_COST * width as f64,
            fewest_nodes: (MIN_ROWS_PER_MODE * modes).div_ceil(width).clamp(1, MAX_SUBDOMAIN_NODES),
        }
    }

    /// The size with the least expected cost of set-up and solve, which the solver starts with.
    pub(super) fn first(&self) -> usize {
        let cost = |size: usize| {
            let (iterations, coarse) = (
                TYPICAL_ITERATIONS * (size as f64 / TYPICAL_SIZE).powf(ITERATION_EXPONENT),
                self.coarse / size as f64,
            );
            COARSE_SET_UP_COST * coarse + iterations * (self.fine + COARSE_ITERATION_COST * coarse)
        };
        (self.fewest_nodes..=MAX_SUBDOMAIN_NODES)
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(MAX_SUBDOMAIN_NODES)
    }

    /// The cheapest size that is clearly below the present `size`, given the present coarse `factor` and the
    /// `remaining` iterations. It is `None` if the subdomains cannot shrink.
    pub(super) fn finer(&self, size: usize, factor: FactorSize, remaining: f64) -> Option<Finer> {
        let estimate = |finer: usize| {
            let ratio = size as f64 / finer as f64;
            let entries = factor.entries * ratio.powf(FACTOR_ENTRIES_EXPONENT);
            let flops = factor.flops * ratio.powf(FACTOR_FLOPS_EXPONENT);
            let set_up =
                COARSE_SET_UP_COST * self.coarse / finer as f64 + flops / FLOPS_PER_ENTRY / self.nodes;
            let cost = set_up
                + (RESTART_ITERATIONS + remaining / ratio.powf(STALLED_ITERATION_EXPONENT))
                    * (self.fine + entries / self.nodes);
            Finer {
                size: finer,
                cost: cost / (self.fine + factor.entries / self.nodes),
                own_factor_entries: (entries / factor.entries.max(1.0) * factor.own_entries) as usize,
            }
        };
        (self.fewest_nodes..=size / LEAST_SHRINK_FACTOR)
            .map(estimate)
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn denser_matrices_and_fewer_modes_get_smaller_subdomains() {
        let first = |modes, entries| Sizing::new(modes, entries, 1, 3).first();
        assert!(first(6, 240) < first(6, 120) && first(3, 120) < first(6, 120));
        assert_eq!(first(6, 1 << 30), 6, "three rows for each mode");
    }

    #[test]
    fn smaller_subdomains_pay_for_long_solves_with_small_factors() {
        let sizing = Sizing::new(6, 13_000_000, 100_000, 3);
        let factor = |entries, flops| FactorSize { entries, own_entries: entries, flops };
        let cost = |factor, remaining| sizing.finer(40, factor, remaining).unwrap().cost;
        assert!(cost(factor(2e6, 1e9), 1000.0) < 700.0);
        assert!(cost(factor(2e6, 1e9), 80.0) > 80.0 && cost(factor(2e7, 1e11), 1000.0) > 1000.0);
        assert!(sizing.finer(11, factor(2e6, 1e9), 1000.0).is_none(), "no room for a step");
    }
}
