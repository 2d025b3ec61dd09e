//! The recurrence of preconditioned conjugate gradients. Stopping and restarting are left to its users.

use super::layout::Layout;
use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::tuning::UPDATE_CHUNK;
use crate::Result;
use crate::comm::{GRAIN, Team};
use crate::memory::{Aligned, pieces};
use crate::sparse::vector::{combine, dot, inner, vectorised};

/// What is assumed of the operator K, which decides when a step is a breakdown.
#[derive(Clone, Copy)]
pub(crate) enum Definiteness {
    /// A search direction p with p · K p ≤ 0 is a breakdown.
    Positive,
    /// Steps of either sign are taken, and only a step length that is zero or not finite is a breakdown.
    Indefinite,
}

/// The state of conjugate gradients on K x = f with the preconditioner M. All methods but the accessors of the
/// residual are collective.
pub(crate) struct Recurrence<'a> {
    team: &'a Team,
    operator: &'a dyn Operator,
    preconditioner: &'a mut dyn Preconditioner,
    /// The length of a vector without its ghost values.
    own_len: usize,
    /// The residual.
    r: Aligned,
    /// M r, and within a step K p.
    z: Aligned,
    /// The search direction.
    p: Aligned,
    /// r · M r, if `z` holds M r.
    rho: Option<f64>,
    /// The r · M r of the previous step, unless the recurrence has been restarted since.
    previous_rho: Option<f64>,
}

impl<'a> Recurrence<'a> {
    /// The operator and the preconditioner work on vectors in `layout`.
    pub(crate) fn new(
        team: &'a Team,
        layout: Layout,
        operator: &'a dyn Operator,
        preconditioner: &'a mut dyn Preconditioner,
    ) -> Self {
        let [r, z, p] = std::array::from_fn(|_| layout.vector());
        Self {
            team,
            operator,
            preconditioner,
            own_len: layout.own_len(),
            r,
            z,
            p,
            rho: None,
            previous_rho: None,
        }
    }

    /// This rank's part of the residual.
    pub(crate) fn residual(&self) -> &[f64] {
        &self.r[..self.own_len]
    }

    /// Forgets the search direction, and returns the residual for the caller to overwrite.
    pub(crate) fn restart(&mut self) -> &mut [f64] {
        (self.rho, self.previous_rho) = (None, None);
        &mut self.r
    }

    /// A deflation preconditioner needs the iteration to start from the coarse solution. For such a preconditioner,
    /// this writes that solution into `x`, which must be zero, and subtracts K x from the residual.
    pub(super) fn take_initial_guess(&mut self, x: &mut [f64]) -> Result<()> {
        if self.preconditioner.write_initial_guess(&self.r, x) {
            self.operator.apply_and_dot(self.team, x, &mut self.z)?;
            combine(&self.team.threads, &mut self.r[..self.own_len], 1.0, -1.0, &self.z);
            self.rho = None;
        }
        Ok(())
    }

    /// Returns r · M r. The preconditioner is applied once to each residual, however often this is called.
    pub(super) fn rho(&mut self) -> Result<f64> {
        let rho = match self.rho {
            Some(rho) => rho,
            None => self.team.sum([self.preconditioner.apply_and_dot(
                &self.team.threads,
                &self.r,
                &mut self.z,
            )?])[0],
        };
        Ok(*self.rho.insert(rho))
    }

    /// Returns ‖M r‖².
    pub(super) fn preconditioned_square(&mut self) -> Result<f64> {
        self.rho()?;
        Ok(self.team.sum([dot(&self.team.threads, &self.z[..self.own_len], &self.z)])[0])
    }

    /// Takes one step, which updates `x` and the residual, and returns this rank's part of the new r · r. At a
    /// breakdown it returns `None` and changes neither; the recurrence must then be restarted.
    pub(crate) fn step(&mut self, definiteness: Definiteness, x: &mut [f64]) -> Result<Option<f64>> {
        let rho = self.rho()?;
        let beta = self.previous_rho.replace(rho).map_or(0.0, |previous| rho / previous);
        combine(&self.team.threads, &mut self.p[..self.own_len], beta, 1.0, &self.z);
        self.rho = None;
        let [curvature] =
            self.team.sum([self.operator.apply_and_dot(self.team, &mut self.p, &mut self.z)?]);
        let alpha = rho / curvature;
        let is_sound = match definiteness {
            Definiteness::Positive => curvature > 0.0,
            Definiteness::Indefinite => alpha.is_normal(),
        };
        Ok(is_sound.then(|| self.advance(alpha, x)))
    }

    /// x += α p and r −= α K p, in one pass that also gives this rank's part of r · r.
    fn advance(&mut self, alpha: f64, x: &mut [f64]) -> f64 {
        let ranges = self.team.threads.split(self.own_len, GRAIN);
        let lengths = || ranges.iter().map(ExactSizeIterator::len);
        let shares = pieces(x, lengths()).into_iter().zip(pieces(&mut self.r, lengths()));
        let (p, product) = (&self.p, &self.z);
        let squares = self.team.threads.map(ranges.iter().zip(shares), |(at, (x, r))| {
            vectorised(
                #[inline(always)]
                || {
                    let mut square = 0.0;
                    for (r, product) in
                        r.chunks_mut(UPDATE_CHUNK).zip(product[at.clone()].chunks(UPDATE_CHUNK))
                    {
                        r.iter_mut().zip(product).for_each(|(r, product)| *r -= alpha * product);
                        square += inner(r, r);
                    }
                    x.iter_mut().zip(&p[at.clone()]).for_each(|(x, p)| *x += alpha * p);
                    square
                },
            )
        });
        squares.iter().sum()
    }
}
