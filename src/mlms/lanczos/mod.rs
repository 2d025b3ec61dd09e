//! The block Lanczos method with thick restarts, for the eigenvalues just above a shift.
//!
//! It finds the largest θ = 1 / (λ + σ) of (K + σM)⁻¹ M. Unlike the filters of the refinement, it adapts to the
//! spectrum by itself, so the other θ may be negative, or gather anywhere. Both happen in buckling.
//!
//! While K + σM = L Lᵀ is positive definite, it works on the standard form L⁻¹ M L⁻ᵀ. Once the shift has passed
//! some eigenvalues, it works on displacements, in the inner product of K, which must then be positive definite.

mod forecast;
mod orthonormalise;

use faer::{Mat, MatRef};

pub(super) use forecast::Move;

use super::block::Block;
use super::ritz::Eigenpairs;
use super::shifted_factor::ShiftedFactor;
use super::tuning::{
    self, COUNT_DISTANCE, DENSE_COPIES, GRADED_SPLIT, LANCZOS_ROUNDING, LANCZOS_WIDTH, MAX_MOVE_ATTEMPTS,
    MIN_LANCZOS_STEPS, RITZ_INTERVAL,
};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::sparse::Panel;

/// What a run of the iteration aims at.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// How many of the largest θ are wanted.
    pub(super) count: usize,
    /// The relative residual that they must reach.
    pub(super) residual: f64,
    /// Values of θ up to this are never wanted.
    pub(super) min_theta: f64,
}

/// Why a run of the iteration has ended.
#[derive(Clone, Copy)]
pub(super) enum Pause {
    /// The wanted pairs have converged, or as many of them as the basis shows.
    Converged,
    /// The basis is full.
    Full,
    /// Another shift would save more than its factorisation costs.
    Slow(Move),
}

/// An orthonormal basis V and the block P that is to join it, with A V = V H + P R for the operator A. All
/// methods that take a team are collective.
pub(super) struct Lanczos<'a> {
    pub(super) shifted: ShiftedFactor<'a>,
    basis: Block,
    /// P, or `None` if V spans an invariant subspace.
    pending: Option<Panel>,
    /// H
    projected: Mat<f64>,
    /// The eigenpairs of H, which give the Ritz pairs.
    ritz: Eigenpairs,
    /// The norm of each Ritz pair's residual.
    residuals: Vec<f64>,
    /// The number of steps at this shift.
    steps: usize,
    /// Until so many steps, only a full basis pauses the iteration.
    patience: usize,
    allowance: Allowance,
    pub(super) work: Work,
}

/// The memory that the basis may take.
#[derive(Clone, Copy)]
struct Allowance {
    /// The vectors that the estimate of the solve includes.
    vectors: usize,
    /// The bytes that the caller's limit leaves beyond that estimate, on all ranks together.
    spare: Option<usize>,
}

/// What the iteration has done at all its shifts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    pub(super) steps: usize,
    /// The most vectors that the basis has held.
    pub(super) vectors: usize,
    pub(super) factorisations: usize,
}

impl<'a> Lanczos<'a> {
    /// Starts from random vectors, for `count` modes. A wider block may take `spare` bytes beyond the estimate.
    pub(super) fn new(
        team: &Team,
        shifted: ShiftedFactor<'a>,
        count: usize,
        spare: Option<usize>,
    ) -> Result<Self> {
        let width = tuning::lanczos_width(count);
        let allowance = Allowance { vectors: tuning::lanczos_capacity(count, width), spare };
        let mut lanczos = Self::empty(shifted, allowance, Work { factorisations: 1, ..Work::default() });
        lanczos.widen(team, width, count)?;
        Ok(lanczos)
    }

    fn empty(shifted: ShiftedFactor<'a>, allowance: Allowance, work: Work) -> Self {
        Self {
            basis: Block::empty(shifted.pencil.rows(), LANCZOS_WIDTH),
            shifted,
            pending: None,
            projected: Mat::new(),
            ritz: Eigenpairs { values: Vec::new(), vectors: Mat::new() },
            residuals: Vec::new(),
            steps: 0,
            patience: MIN_LANCZOS_STEPS,
            allowance,
            work,
        }
    }

    /// The Ritz values, in descending order.
    pub(super) fn thetas(&self) -> &[f64] {
        &self.ritz.values
    }

    /// The largest |θ|, whose rounding error affects all the others.
    pub(super) fn spectral_radius(&self) -> f64 {
        self.thetas().iter().fold(0.0, |radius, theta| radius.max(theta.abs()))
    }

    /// The relative residual that Ritz pair j would have without rounding.
    pub(super) fn residual(&self, j: usize) -> f64 {
        self.residuals[j] / self.thetas()[j].abs()
    }

    /// Whether further steps at this shift cannot improve Ritz pair j.
    pub(super) fn is_at_rounding(&self, j: usize) -> bool {
        self.residuals[j] <= LANCZOS_ROUNDING * self.spectral_radius()
    }

    /// How many of the wanted pairs the basis shows. There are at least as many, since a Ritz value is never
    /// above the θ that it approximates.
    pub(super) fn visible(&self, goal: Goal) -> usize {
        self.thetas().partition_point(|&theta| theta > goal.min_theta).min(goal.count)
    }

    /// How many of the leading ones have reached the goal.
    pub(super) fn converged(&self, goal: Goal) -> usize {
        let has_converged = |&j: &usize| self.residual(j) <= goal.residual || self.is_at_rounding(j);
        (0..self.visible(goal)).take_while(has_converged).count()
    }

    /// Whether so many of the `count` leading Ritz values agree to within their residuals that the block may have been
    /// too narrow to find all copies of that eigenvalue.
    pub(super) fn may_lack_copies(&self, count: usize) -> bool {
        let rounding = LANCZOS_ROUNDING * self.spectral_radius();
        let pairs: Vec<_> = self.thetas().iter().zip(&self.residuals).take(count).collect();
        let mut clusters = pairs.chunk_by(|&(first, first_residual), &(second, second_residual)| {
            first - second <= first_residual + second_residual + COUNT_DISTANCE * first.abs() + rounding
        });
        clusters.any(|cluster| cluster.len() >= LANCZOS_WIDTH)
    }

    /// The number of vectors that a step adds.
    pub(super) fn width(&self) -> usize {
        self.pending.as_ref().map_or(0, |pending| pending.width)
    }

    /// Takes steps until there is a reason to pause.
    pub(super) fn iterate(&mut self, team: &Team, goal: Goal) -> Result<Pause> {
        let capacity = tuning::lanczos_capacity(goal.count, self.width());
        if self.basis.len() + self.width() > capacity {
            self.restart(team, goal.count);
        }
        while let Some(block) = self.pending.take() {
            let coupling = self.step(team, block)?;
            let is_last = self.pending.is_none() || self.basis.len() + self.width() > capacity;
            if !(is_last || self.steps.is_multiple_of(1 + self.basis.len() / RITZ_INTERVAL)) {
                continue;
            }
            self.rayleigh_ritz(team, coupling.as_ref(), goal)?;
            if self.steps >= self.patience {
                if self.converged(goal) == self.visible(goal) {
                    break;
                }
                if let Some(change) = self.profitable_move(goal) {
                    return Ok(Pause::Slow(change));
                }
            }
            if is_last && self.pending.is_some() {
                return Ok(Pause::Full);
            }
        }
        Ok(Pause::Converged)
    }

    /// Adds `block` to the basis, and computes the next one. Returns the columns of R that belong to `block`.
    /// The others are zero.
    fn step(&mut self, team: &Team, block: Panel) -> Result<Mat<f64>> {
        let image = match self.shifted.is_definite() {
            true => self.shifted.apply_standard_form(team, block.clone()),
            false => self.shifted.shift_invert(team, &block),
        };
        let known = self.basis.len();
        self.basis.panels.push(block);
        let parts = self.orthonormalise(team, image)?;
        let order = self.basis.len();
        self.projected = Mat::from_fn(order, order, |i, j| match i.max(j).checked_sub(known) {
            Some(column) => parts.in_basis[(i.min(j), column)],
            None => self.projected[(i, j)],
        });
        self.pending = parts.remainder;
        self.steps += 1;
        self.work = Work { steps: self.work.steps + 1, vectors: self.work.vectors.max(order), ..self.work };
        Ok(parts.in_remainder)
    }

    /// Computes the Ritz pairs, and their residuals from the last step's `coupling`.
    fn rayleigh_ritz(&mut self, team: &Team, coupling: MatRef<f64>, goal: Goal) -> Result<()> {
        let (projected, order) = (self.projected.as_ref(), self.basis.len());
        self.ritz = Eigenpairs::broadcast(team, order, || {
            let pairs =
                Eigenpairs::of(&team.threads, projected).or_else(|| offset_eigenpairs(team, projected))?;
            let least = pairs.values[goal.count.clamp(1, order) - 1].max(goal.min_theta);
            match GRADED_SPLIT * pairs.values[0] > least {
                true => Eigenpairs::of_graded(&team.threads, projected, least).or(Some(pairs)),
                false => Some(pairs),
            }
        })?;
        let last_rows = self.ritz.vectors.subrows(order - coupling.ncols(), coupling.ncols());
        let residuals = orthonormalise::plain_product(coupling, last_rows);
        self.residuals =
            residuals.col_iter().map(|column| column.iter().copied().fold(0.0, f64::hypot)).collect();
        Ok(())
    }

    /// The thick restart: shrinks the basis to the Ritz vectors of the `count` largest θ and some guard vectors.
    /// It also keeps the dominant negative θ, which the next steps would otherwise find again.
    fn restart(&mut self, team: &Team, count: usize) {
        let (thetas, width) = (self.thetas(), self.width());
        let leading = tuning::lanczos_kept(count, width).min(thetas.len());
        let least = thetas[..count.min(leading)].last().map_or(0.0, |theta| theta.max(0.0));
        let negative = (leading..thetas.len()).rev().take(2 * width).take_while(|&j| -thetas[j] > least);
        let kept: Vec<usize> = (0..leading).chain(negative.collect::<Vec<_>>().into_iter().rev()).collect();
        let (order, values) = (kept.len(), kept.iter().map(|&j| thetas[j]).collect::<Vec<_>>());
        let rotation = Mat::from_fn(thetas.len(), order, |i, j| self.ritz.vectors[(i, kept[j])]);
        self.basis.rotate(&team.threads, rotation.as_ref());
        self.residuals = kept.iter().map(|&j| self.residuals[j]).collect();
        self.projected = Mat::from_fn(order, order, |i, j| if i == j { values[i] } else { 0.0 });
        self.ritz = Eigenpairs { values, vectors: Mat::identity(order, order) };
    }

    /// Adds so many random `vectors` to the next block, in the search for `count` modes. A block finds no more copies
    /// of a repeated eigenvalue than it has vectors.
    ///
    /// # Errors
    /// If the basis of the wider block would not fit in memory.
    pub(super) fn widen(&mut self, team: &Team, vectors: usize, count: usize) -> Result<()> {
        self.require_room(team, tuning::lanczos_capacity(count, self.width() + vectors))?;
        let (pencil, seed) = (self.shifted.pencil, self.work.steps + self.work.factorisations + self.width());
        let mut random = self.basis.random_panel(team, vectors, seed);
        if !self.shifted.is_definite() {
            random.update(&team.threads, |row, values| {
                values.iter_mut().for_each(|value| *value /= pencil.row_stiffness(row).sqrt());
            });
        }
        let known = self.basis.panels.len();
        self.basis.panels.extend(self.pending.take());
        let fresh = self.orthonormalise(team, random)?.remainder;
        let parts: Vec<Panel> = self.basis.panels.drain(known..).chain(fresh).collect();
        self.pending = parts.into_iter().reduce(|left, right| {
            let entry =
                |i, j: usize| j.checked_sub(left.width).map_or_else(|| left.row(i)[j], |j| right.row(i)[j]);
            Panel::from_fn(left.rows(), left.width + right.width, entry)
        });
        self.patience = self.patience.max(self.steps + MIN_LANCZOS_STEPS);
        Ok(())
    }

    /// Fails unless the basis can grow to `capacity` vectors.
    fn require_room(&self, team: &Team, capacity: usize) -> Result<()> {
        let (pencil, Allowance { vectors: planned, spare }) = (self.shifted.pencil, self.allowance);
        let capacity = capacity.min(pencil.order());
        let Some(added @ 1..) = capacity.checked_sub(planned) else { return Ok(()) };
        let bytes = |vectors: usize| 8 * vectors * (pencil.rows() + DENSE_COPIES * vectors);
        let fits = match spare {
            Some(spare) => team.total(bytes(capacity) - bytes(planned)) <= spare,
            None => team.has_room(bytes(capacity).saturating_sub(bytes(self.basis.len()))),
        };
        if fits {
            return Ok(());
        }
        let shortage = error!(
            Memory,
            "repeated or clustered eigenvalues need {added} more vectors, which do not fit in memory"
        )
        .cure("ask for fewer modes");
        Err(if spare.is_some() { shortage.cure(Advice::RaiseMemoryLimit) } else { shortage })
    }

    /// The displacements of the `count` leading Ritz vectors, in panels of `panel_width`.
    pub(super) fn ritz_vectors(&self, team: &Team, count: usize, panel_width: usize) -> Block {
        let mut block = Block::empty(self.basis.rows, panel_width);
        let panel = |at: std::ops::Range<usize>| {
            self.displacements(team, self.ritz.vectors.subcols(at.start, at.len()))
        };
        block.panels = block.next_panels(count).map(panel).collect();
        block
    }

    /// The displacements of V c.
    fn displacements(&self, team: &Team, c: MatRef<f64>) -> Panel {
        let mut x = Panel::zeroed(self.basis.rows, c.ncols());
        self.basis.subtract_from(&team.threads, (-c).as_ref(), &mut x);
        if self.shifted.is_definite() { self.shifted.displacements(team, x) } else { x }
    }

    /// Starts afresh at a new shift, from sums of the `count` wanted Ritz vectors that it does not pass. `passed`
    /// holds the eigenvalues that earlier shifts have passed.
    ///
    /// The inertia of the new factor shows whether an unknown eigenvalue has been passed too. The shift then
    /// retreats, and in the end stays where it was. Also returns whether it has moved.
    pub(super) fn moved(
        self,
        team: &Team,
        change: Move,
        count: usize,
        passed: &[f64],
    ) -> Result<(Self, bool)> {
        let (pencil, old, mut work) = (self.shifted.pencil, self.shifted.shift, self.work);
        let width = self.width().max(tuning::lanczos_width(count));
        let carried = change.passes..count.max(change.passes + width).min(self.thetas().len());
        let sums = Mat::from_fn(self.basis.len(), width, |i, j| {
            carried.clone().skip(j).step_by(width).map(|k| self.ritz.vectors[(i, k)]).sum()
        });
        let start = self.displacements(team, sums.as_ref());
        let newly_passed = self.thetas()[..change.passes].iter().map(|&theta| self.shifted.eigenvalue(theta));
        let below: Vec<f64> = passed.iter().copied().chain(newly_passed).collect();
        let (patience, allowance) = (self.patience, self.allowance);
        drop(self);

        let mut factor_at = |shift: f64, below: &[f64]| {
            work.factorisations += 1;
            ShiftedFactor::factor_at(team, pencil, shift, below)
        };
        let attempts =
            change.retreat().take(MAX_MOVE_ATTEMPTS).map(|distance| factor_at(old - distance, &below));
        let success = { attempts }.find(|shifted| shifted.has_expected_inertia(&below));
        let has_moved = success.is_some();
        let shifted = success.unwrap_or_else(|| factor_at(old, passed));

        let mut next = Self::empty(shifted, allowance, work);
        if has_moved {
            let start = match next.shifted.is_definite() {
                true => next.shifted.standard_image(team, &start),
                false => next.shifted.shift_invert(team, &start),
            };
            next.pending = next.orthonormalise(team, start)?.remainder;
        } else {
            next.patience = tuning::longer_patience(patience);
        }
        // What has stopped the shift may be a copy of a repeated eigenvalue, which only a wider block finds.
        if let missing @ 1.. = if has_moved { width - next.width() } else { width + LANCZOS_WIDTH } {
            next.widen(team, missing, count)?;
        }
        Ok((next, has_moved))
    }
}

/// The eigenpairs of `matrix`, computed with an offset on its diagonal. The dense solver may not converge on many
/// eigenvalues that are zero to within rounding, as those of an operator of low rank are.
fn offset_eigenpairs(team: &Team, matrix: MatRef<f64>) -> Option<Eigenpairs> {
    let offset = matrix.norm_max();
    let moved = matrix + Mat::<f64>::identity(matrix.nrows(), matrix.ncols()) * offset;
    let mut pairs = Eigenpairs::of(&team.threads, moved.as_ref())?;
    pairs.values.iter_mut().for_each(|value| *value -= offset);
    Some(pairs)
}
