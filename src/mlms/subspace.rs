//! Block iteration towards the dominant eigenvectors of T x = θ S x, with Chebyshev filters.
//!
//! The same code works on a substructure, on an arrowhead, on the modal space and on the whole model.

use std::convert::Infallible;
use std::ops::Range;

use super::block::Block;
use super::ritz::rayleigh_ritz;
use crate::Result;
use crate::comm::{Team, Threads};
use crate::krylov::Operator;
use crate::sparse::Panel;

/// The vectors that are filtered together have their θ within this ratio.
const GROUP_RATIO: f64 = 30.0;

/// How large a foreign eigenvector may grow inside a filtered vector.
const CONTAMINATION: f64 = 30.0;

/// Values of θ within this ratio are a cluster, which no filter of modest degree can split.
const CLUSTER_RATIO: f64 = 1.001;

/// A symmetric pencil T x = θ S x, with S definite and T semidefinite, whose operator is S⁻¹ T. Methods are
/// collective.
pub(super) trait Eigenproblem: Operator<Infallible> {
    /// S⁻¹ T x
    fn image(&self, team: &Team, x: &Panel) -> Panel {
        let Ok(image) = self.apply_block(team, x);
        image
    }

    /// S x, or `None` if S is the identity, and T x.
    fn forms(&self, team: &Team, x: &Panel) -> (Option<Panel>, Panel) {
        (None, self.image(team, x))
    }

    /// T x, if S is not the identity: for a Ritz vector, T x / θ is a more accurate S x.
    fn weigh(&self, _team: &Team, _x: &Panel) -> Option<Panel> {
        None
    }

    /// Turns white noise into vectors that hold every eigenvector alike.
    fn balance(&self, _team: &Team, _noise: &mut Panel) {}
}

/// S-orthonormal Ritz vectors, with descending values.
pub(super) struct Subspace {
    pub(super) block: Block,
    pub(super) values: Vec<f64>,
    /// Values of θ up to this count as zero.
    pub(super) floor: f64,
    /// The filters damp the θ below this share of the block's least.
    edge: f64,
    draws: usize,
}

impl Subspace {
    /// `block` holds the Ritz vectors of `values`, or anything if a [`Self::settle`] follows.
    pub(super) fn new(block: Block, values: Vec<f64>, floor: f64) -> Self {
        Self { block, values, floor, edge: 1.0, draws: 0 }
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

    /// Whether the last of the `wanted` values is so near the block's least that filters gain little.
    pub(super) fn is_flat(&self, wanted: usize) -> bool {
        self.lead(wanted) < 1.1
    }

    /// Aims the filters at the `wanted` leading vectors. If those end in a cluster that fills the block, what lies
    /// beyond the cluster is damped. That is all that equal eigenvalues need.
    pub(super) fn set_edge(&mut self, wanted: usize) {
        self.edge = if self.lead(wanted) < CLUSTER_RATIO { 0.5 } else { 1.0 };
    }

    /// The last of the `wanted` values over the block's least.
    fn lead(&self, wanted: usize) -> f64 {
        self.values[..wanted]
            .last()
            .zip(self.values.last())
            .map_or(f64::INFINITY, |(last, least)| last / least)
    }

    /// The upper end of the θ that the filters damp.
    fn damped(&self) -> f64 {
        self.edge * self.values[self.values.len() - 1]
    }

    /// The Rayleigh-Ritz step, which keeps at most `keep` vectors.
    pub(super) fn settle(&mut self, team: &Team, operator: &dyn Eigenproblem, keep: usize) -> Result<()> {
        self.values = rayleigh_ritz(team, &mut self.block, (keep, self.floor), &|x| operator.forms(team, x))?;
        Ok(())
    }

    /// Adds random vectors until there are `count`. Says if it could: T may have a lower rank.
    pub(super) fn grow(&mut self, team: &Team, operator: &dyn Eigenproblem, count: usize) -> Result<bool> {
        while self.values.len() < count {
            let known = self.values.len();
            let mut fresh = Vec::new();
            for at in self.block.next_panels(count - known) {
                self.draws += 1;
                let mut x = self.block.noise(team, at.len(), self.draws);
                operator.balance(team, &mut x);
                self.deflate(team, operator, known, &mut x);
                x = operator.image(team, &x);
                (0..2).for_each(|_| self.deflate(team, operator, known, &mut x));
                fresh.push(x);
            }
            self.block.panels.extend(fresh);
            self.settle(team, operator, count)?;
            if self.values.len() <= known {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How much one step of the filter favours vector `j` over all that the block leaves out.
    pub(super) fn gain(&self, j: usize) -> f64 {
        let t = 2.0 * self.values[j] / self.damped() - 1.0;
        t + (t * t - 1.0).max(0.0).sqrt()
    }

    /// Applies the operator about `steps(j)` times to vector j, whose relative residual is
    /// `residual(j)`. The vectors need a [`Self::settle`] afterwards.
    pub(super) fn filter(
        &mut self,
        team: &Team,
        operator: &dyn Eigenproblem,
        steps: &dyn Fn(usize) -> usize,
        residual: &dyn Fn(usize) -> f64,
    ) {
        let spans: Vec<_> = self.block.spans().map(|(at, _)| at).collect();
        // Backwards, so that the vectors which a group is kept clear of are still orthonormal.
        for (index, span) in spans.into_iter().enumerate().rev() {
            let mut end = span.end;
            while end > span.start {
                let too_large =
                    self.values.partition_point(|&value| value > GROUP_RATIO * self.values[end - 1]);
                let group = too_large.max(span.start)..end;
                end = group.start;
                let Some(wanted @ 1..) = group.clone().map(steps).max() else { continue };
                let (steps, clear_of) = self.safe_steps(group.clone(), wanted, residual);
                let columns = group.start - span.start..group.end - span.start;
                let x = self.block.panels[index].columns(&team.threads, columns.clone());
                let x = self.polynomial(team, operator, x, &self.values[group], steps, clear_of);
                match &mut self.block.panels[index] {
                    panel if panel.width == x.width => *panel = x,
                    panel => {
                        panel.update(&team.threads, |row, to| to[columns.clone()].copy_from_slice(x.row(row)))
                    }
                }
            }
        }
    }

    /// The filter amplifies earlier eigenvectors far more than the group's own. Returns how many
    /// steps the group may take, and how many leading vectors must be projected out after each.
    fn safe_steps(
        &self,
        group: Range<usize>,
        wanted: usize,
        residual: &dyn Fn(usize) -> f64,
    ) -> (usize, usize) {
        let (last, worst) = (group.end - 1, group.clone().map(residual).fold(0.0, f64::max));
        let grows = |i: usize, steps: usize| {
            let ratio = self.values[i] / self.values[last];
            let overlap = (residual(i) * worst / ratio).max(10.0 * f64::EPSILON);
            overlap * ratio * (self.gain(i) / self.gain(last)).powi(steps as i32 - 1) > CONTAMINATION
        };
        let steps = (2..=wanted).rev().find(|&steps| !group.clone().any(|i| grows(i, steps))).unwrap_or(1);
        (steps, (0..group.start).rfind(|&i| grows(i, steps)).map_or(0, |i| i + 1))
    }

    /// A · T_{steps−1}(2A/c − 1) x, which damps the spectrum below c = [`Self::damped`], scaled
    /// so that each vector keeps its own component. The closing A clears what has no mass.
    fn polynomial(
        &self,
        team: &Team,
        operator: &dyn Eigenproblem,
        mut x: Panel,
        values: &[f64],
        steps: usize,
        clear_of: usize,
    ) -> Panel {
        let slope = 2.0 / self.damped();
        let apply = |x: &Panel| {
            let mut y = operator.image(team, x);
            self.deflate(team, operator, clear_of, &mut y);
            y
        };
        // T_{k−1} / T_k at each vector's own value.
        let (mut ratios, mut before) = (vec![0.0; values.len()], None::<Panel>);
        for step in 1..steps {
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
    fn deflate(&self, team: &Team, operator: &dyn Eigenproblem, count: usize, x: &mut Panel) {
        let weighed = if count > 0 { operator.weigh(team, x) } else { None };
        let squares = if weighed.is_some() { self.values[..count].to_vec() } else { vec![1.0; count] };
        self.block.project_out(team, &squares, x, weighed);
    }

    /// Rounds of filtering with the given steps, each followed by a Rayleigh-Ritz step, until the
    /// first `count` values change by less than `tolerance`.
    pub(super) fn iterate(
        &mut self,
        team: &Team,
        operator: &dyn Eigenproblem,
        rounds: impl IntoIterator<Item = usize>,
        (count, tolerance): (usize, f64),
    ) -> Result<()> {
        let size = self.values.len();
        let mut changes = vec![1.0_f64; size];
        for steps in rounds {
            if changes.iter().take(count).all(|&change| change < tolerance) {
                break;
            }
            let before = self.values.clone();
            self.filter(team, operator, &|_| steps, &|j| changes[j].sqrt().min(0.3));
            self.settle(team, operator, size)?;
            self.grow(team, operator, size)?;
            let change =
                |(j, value): (usize, &f64)| before.get(j).map_or(1.0, |old| (1.0 - old / value).abs());
            changes = self.values.iter().enumerate().map(change).collect();
        }
        Ok(())
    }
}
