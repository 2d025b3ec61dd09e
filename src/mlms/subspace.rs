//! Subspace iteration with Chebyshev filters, towards the dominant eigenvectors of T x = θ S x.
//!
//! The same code solves the eigenproblems of a substructure, of a step of the synthesis, of the modal space
//! and of the whole model.

use std::convert::Infallible;
use std::ops::Range;

use super::block::Block;
use super::ritz::{Products, rayleigh_ritz};
use super::tuning::{
    CLUSTER_DAMPING, CLUSTER_RATIO, FLAT_RATIO, GROUP_RATIO, IterationLimits, MAX_CONTAMINATION, MIN_OVERLAP,
    UNKNOWN_RESIDUAL,
};
use crate::Result;
use crate::comm::{Team, Threads};
use crate::krylov::Operator;
use crate::sparse::Panel;

/// A symmetric pencil T x = θ S x, with S definite and T semidefinite, whose operator is S⁻¹ T. Methods are
/// collective.
pub(super) trait Eigenproblem: Operator<Infallible> {
    /// S⁻¹ T x
    fn apply_to(&self, team: &Team, x: &Panel) -> Panel {
        let Ok(product) = self.apply_block(team, x);
        product
    }

    /// The products that the Rayleigh-Ritz step needs. By default S is the identity.
    fn products(&self, team: &Team, x: &Panel) -> Products {
        Products { s_x: None, t_x: self.apply_to(team, x) }
    }

    /// T x, if S is not the identity. Orthogonalisation then uses the inner product of T, because for a Ritz
    /// vector T x / θ is more accurate than S x.
    fn times_t(&self, _team: &Team, _x: &Panel) -> Option<Panel> {
        None
    }

    /// Scales random vectors so that they contain all eigenvectors about equally.
    fn scale_random(&self, _team: &Team, _random: &mut Panel) {}
}

/// S-orthonormal Ritz vectors, with descending values.
pub(super) struct Subspace {
    pub(super) block: Block,
    pub(super) values: Vec<f64>,
    /// Values of θ up to this count as zero.
    pub(super) min_theta: f64,
    /// The filters damp the θ below this fraction of the block's smallest.
    damped_fraction: f64,
    /// How many random panels have been drawn, which is the seed of the last.
    draws: usize,
}

/// The Chebyshev filter of one group of vectors.
#[derive(Clone, Copy)]
struct Filter {
    /// The number of products with the operator.
    degree: usize,
    /// How many leading vectors are projected out after each product.
    deflated: usize,
}

impl Subspace {
    /// `block` must hold the Ritz vectors of `values`, unless a call of [`Self::rayleigh_ritz`] follows.
    pub(super) fn new(block: Block, values: Vec<f64>, min_theta: f64) -> Self {
        Self { block, values, min_theta, damped_fraction: 1.0, draws: 0 }
    }

    pub(super) fn truncate(&mut self, threads: &Threads, count: usize) {
        self.block.truncate(threads, count);
        self.values.truncate(count);
    }

    /// Takes out the first `count` vectors.
    pub(super) fn split_off_front(&mut self, threads: &Threads, count: usize) -> Vec<Panel> {
        self.values.drain(..count);
        self.block.split_off_front(threads, count)
    }

    /// Whether the last of the `wanted` values is so near the block's smallest that filters gain little.
    pub(super) fn is_flat(&self, wanted: usize) -> bool {
        self.lead_ratio(wanted) < FLAT_RATIO
    }

    /// Chooses the interval that the filters damp, for the `wanted` leading vectors. If those end in a
    /// cluster that fills the rest of the block, only the values well below the cluster are damped, which is
    /// all that equal eigenvalues need.
    pub(super) fn aim_filters(&mut self, wanted: usize) {
        self.damped_fraction = if self.lead_ratio(wanted) < CLUSTER_RATIO { CLUSTER_DAMPING } else { 1.0 };
    }

    /// The ratio of the last of the `wanted` values to the block's smallest.
    fn lead_ratio(&self, wanted: usize) -> f64 {
        self.values[..wanted]
            .last()
            .zip(self.values.last())
            .map_or(f64::INFINITY, |(last, least)| last / least)
    }

    /// The upper end of the θ that the filters damp.
    fn damped_limit(&self) -> f64 {
        self.damped_fraction * self.values[self.values.len() - 1]
    }

    /// The Rayleigh-Ritz step, which keeps at most `keep` vectors.
    pub(super) fn rayleigh_ritz(
        &mut self,
        team: &Team,
        problem: &dyn Eigenproblem,
        keep: usize,
    ) -> Result<()> {
        self.values =
            rayleigh_ritz(team, &mut self.block, keep, self.min_theta, &|x| problem.products(team, x))?;
        Ok(())
    }

    /// Adds random vectors until there are `count`. Returns whether that succeeded, which it cannot if T has
    /// a lower rank.
    pub(super) fn grow(&mut self, team: &Team, problem: &dyn Eigenproblem, count: usize) -> Result<bool> {
        while self.values.len() < count {
            let known = self.values.len();
            let mut fresh = Vec::new();
            for at in self.block.next_panels(count - known) {
                self.draws += 1;
                let mut x = self.block.random_panel(team, at.len(), self.draws);
                problem.scale_random(team, &mut x);
                self.deflate(team, problem, known, &mut x);
                x = problem.apply_to(team, &x);
                (0..2).for_each(|_| self.deflate(team, problem, known, &mut x));
                fresh.push(x);
            }
            self.block.panels.extend(fresh);
            self.rayleigh_ritz(team, problem, count)?;
            if self.values.len() <= known {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The factor by which each degree of the filter amplifies vector `j` over the eigenvectors outside the
    /// block.
    pub(super) fn gain(&self, j: usize) -> f64 {
        let t = 2.0 * self.values[j] / self.damped_limit() - 1.0;
        t + (t * t - 1.0).max(0.0).sqrt()
    }

    /// Applies a filter of about `degree(j)` to each vector j, whose relative residual is `residual(j)`. A
    /// call of [`Self::rayleigh_ritz`] must follow.
    pub(super) fn filter(
        &mut self,
        team: &Team,
        problem: &dyn Eigenproblem,
        degree: &dyn Fn(usize) -> usize,
        residual: &dyn Fn(usize) -> f64,
    ) {
        let spans: Vec<_> = self.block.spans().map(|(at, _)| at).collect();
        // The groups are filtered last to first, so that the earlier vectors, which each is orthogonalised
        // against, are still orthonormal.
        for (index, span) in spans.into_iter().enumerate().rev() {
            let mut end = span.end;
            while end > span.start {
                let too_large =
                    self.values.partition_point(|&value| value > GROUP_RATIO * self.values[end - 1]);
                let group = too_large.max(span.start)..end;
                end = group.start;
                let Some(wanted @ 1..) = group.clone().map(degree).max() else { continue };
                let filter = self.safe_filter(group.clone(), wanted, residual);
                let columns = group.start - span.start..group.end - span.start;
                let x = self.block.panels[index].columns(&team.threads, columns.clone());
                let x = self.chebyshev_filter(team, problem, x, &self.values[group], filter);
                match &mut self.block.panels[index] {
                    panel if panel.width == x.width => *panel = x,
                    panel => {
                        panel.update(&team.threads, |row, to| to[columns.clone()].copy_from_slice(x.row(row)))
                    }
                }
            }
        }
    }

    /// The filter amplifies earlier eigenvectors far more than the group's own. Returns the filter of the highest
    /// degree up to `wanted` that keeps this harmless within the group, and that deflates the earlier vectors for
    /// which it is not.
    fn safe_filter(&self, group: Range<usize>, wanted: usize, residual: &dyn Fn(usize) -> f64) -> Filter {
        let (last, worst) = (group.end - 1, group.clone().map(residual).fold(0.0, f64::max));
        let grows = |i: usize, degree: usize| {
            let ratio = self.values[i] / self.values[last];
            let overlap = (residual(i) * worst / ratio).max(MIN_OVERLAP);
            overlap * ratio * (self.gain(i) / self.gain(last)).powi(degree as i32 - 1) > MAX_CONTAMINATION
        };
        let degree = (2..=wanted).rev().find(|&degree| !group.clone().any(|i| grows(i, degree))).unwrap_or(1);
        Filter { degree, deflated: (0..group.start).rfind(|&i| grows(i, degree)).map_or(0, |i| i + 1) }
    }

    /// Computes A · C(2A/c − 1) x, where A = S⁻¹ T and C is the Chebyshev polynomial of one less than
    /// `degree`. This damps the spectrum below c = [`Self::damped_limit`]. The result is scaled so that each
    /// vector's own component keeps its size. The final product with A removes the motions without mass.
    fn chebyshev_filter(
        &self,
        team: &Team,
        problem: &dyn Eigenproblem,
        mut x: Panel,
        values: &[f64],
        Filter { degree, deflated }: Filter,
    ) -> Panel {
        let slope = 2.0 / self.damped_limit();
        let apply = |x: &Panel| {
            let mut y = problem.apply_to(team, x);
            self.deflate(team, problem, deflated, &mut y);
            y
        };
        // The ratio of the last two Chebyshev polynomials at each vector's own value.
        let (mut ratios, mut before) = (vec![0.0; values.len()], None::<Panel>);
        for step in 1..degree {
            let twice = if step == 1 { 1.0 } else { 2.0 };
            let next = |(value, ratio): (&f64, &f64)| (twice * (slope * value - 1.0) - ratio).recip();
            let scales: Vec<f64> = values.iter().zip(&ratios).map(next).collect();
            let (mut y, previous) = (apply(&x), before.as_ref().unwrap_or(&x));
            y.update(
                &team.threads,
                #[inline(always)]
                |row, y| {
                    let terms = x.row(row).iter().zip(previous.row(row)).zip(scales.iter().zip(&ratios));
                    for (y, ((x, previous), (scale, ratio))) in y.iter_mut().zip(terms) {
                        *y = scale * (twice * (slope * *y - x) - ratio * previous);
                    }
                },
            );
            (before, ratios) = (Some(std::mem::replace(&mut x, y)), scales);
        }
        drop(before);
        let (mut y, scales) = (apply(&x), values.iter().map(|value| value.recip()).collect::<Vec<_>>());
        y.update(&team.threads, |_, y| y.iter_mut().zip(&scales).for_each(|(y, scale)| *y *= scale));
        y
    }

    /// Projects the first `count` vectors out of x.
    fn deflate(&self, team: &Team, problem: &dyn Eigenproblem, count: usize, x: &mut Panel) {
        let weighted = if count > 0 { problem.times_t(team, x) } else { None };
        let squared_norms = if weighted.is_some() { self.values[..count].to_vec() } else { vec![1.0; count] };
        self.block.project_out(team, &squared_norms, x, weighted);
    }

    /// Runs rounds of a filter and a Rayleigh-Ritz step, until the first `count` values have converged or the
    /// `limits` are reached.
    pub(super) fn iterate(
        &mut self,
        team: &Team,
        problem: &dyn Eigenproblem,
        count: usize,
        limits: IterationLimits,
    ) -> Result<()> {
        let size = self.values.len();
        let mut changes = vec![1.0_f64; size];
        for _ in 0..limits.rounds {
            if changes.iter().take(count).all(|&change| change < limits.tolerance) {
                break;
            }
            let before = self.values.clone();
            self.filter(team, problem, &|_| limits.degree, &|j| changes[j].sqrt().min(UNKNOWN_RESIDUAL));
            self.rayleigh_ritz(team, problem, size)?;
            self.grow(team, problem, size)?;
            let change =
                |(j, value): (usize, &f64)| before.get(j).map_or(1.0, |old| (1.0 - old / value).abs());
            changes = self.values.iter().enumerate().map(change).collect();
        }
        Ok(())
    }
}
