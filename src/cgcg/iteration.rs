//! Conjugate gradients that believe only the true residual.
//!
//! The iteration runs in legs. A leg starts from the true residual of the caller's x, and builds a
//! correction in the solver's own layout. When its recurrence claims convergence, the correction
//! goes into x and the host's operator has the last word; if it disagrees, another leg starts.

use super::host::{Ending, Host, Norm, Request, Verdict};
use super::method::Pace;
use crate::Result;
use crate::comm::{GRAIN, Team};
use crate::error::{Cause, error, fail};
use crate::memory::{Aligned, pieces};
use crate::sparse::vector::{combine, dot, inner, vectorised};
use crate::sparse::{Restraints, floating};

/// Legs that may end without halving the best true norm before the tolerance counts as out of reach.
const FRUITLESS_LEGS: usize = 5;

/// r · M r cannot grow by more than the condition of M K, unless K is singular or indefinite.
const RUNAWAY: f64 = 1e10;

/// A floating body whose relative residual stays above this has a load that is not balanced.
const UNBALANCED: f64 = 1e-4;

/// A preconditioned system, with vectors in a layout of its own.
pub(crate) trait System {
    fn vector(&self) -> Aligned;
    /// How many leading values of a vector are this rank's own.
    fn own_len(&self) -> usize;
    fn import(&self, by_row: &[f64], vector: &mut [f64]);
    fn export(&self, vector: &[f64], by_row: &mut [f64]);
    /// y = K x. Returns this rank's part of x · y.
    fn multiply(&mut self, host: &mut dyn Host, x: &mut [f64], y: &mut [f64]) -> Result<f64>;
    /// z = M r. Returns this rank's part of r · z.
    fn precondition(&mut self, host: &mut dyn Host, r: &[f64], z: &mut [f64]) -> Result<f64>;
    /// Sets x to the guess that M needs, given the residual r, and says if there is one.
    fn guess(&mut self, r: &[f64], x: &mut [f64]) -> bool;
    /// By how much r · M r may fall in one leg before rounding has undone M's assumptions.
    fn longest_leg(&self) -> f64;
    /// Whether set-up found motions that cost no energy.
    fn is_floating(&self) -> bool;
}

/// Says whether to give up, when so many more steps are expected.
pub(crate) type Review<'a> = &'a mut dyn FnMut(&mut dyn Host, f64) -> Result<bool>;

pub(crate) struct Iteration<'a> {
    team: &'a Team,
    system: &'a mut dyn System,
    host: &'a mut dyn Host,
    restraints: &'a Restraints,
    request: Request,
    load: &'a [f64],
    x: &'a mut [f64],
    /// Scratch in the order of the rows; the true residual while a leg is fresh.
    by_row: Vec<f64>,
    correction: Aligned,
    r: Aligned,
    /// M r, and K p in turn.
    z: Aligned,
    p: Aligned,
    norm: f64,
    /// r · M r, if `z` holds M r.
    rho: Option<f64>,
    /// None until the first step from the true residual.
    leg: Option<Leg>,
}

/// Values of r · M r in a leg.
#[derive(Clone, Copy)]
struct Leg {
    first: f64,
    least: f64,
    last: f64,
}

impl<'a> Iteration<'a> {
    pub(crate) fn new(
        team: &'a Team,
        (system, restraints): (&'a mut dyn System, &'a Restraints),
        (host, request): (&'a mut dyn Host, Request),
        load: &'a [f64],
        x: &'a mut [f64],
    ) -> Self {
        let [correction, r, z, p] = std::array::from_fn(|_| system.vector());
        let by_row = vec![0.0; x.len()];
        Self {
            team,
            system,
            host,
            restraints,
            request,
            load,
            x,
            by_row,
            correction,
            r,
            z,
            p,
            norm: 0.0,
            rho: None,
            leg: None,
        }
    }

    /// Improves x until the host is content, or `review` prefers another method. Steps count from
    /// `first`. Collective.
    pub(crate) fn run(mut self, first: usize, mut review: Option<Review>) -> Result<Ending> {
        self.restraints.check_load(self.team, self.load)?;
        let effective_load =
            self.restraints.effective_load(self.team, |x, y| self.host.multiply(x, y), self.load)?;
        self.start_leg()?;
        // After a claim has proved false, the next one must be clearly better.
        let (mut believable, mut best, mut fruitless) = (f64::INFINITY, f64::INFINITY, 0);
        let (mut spent, mut pace) = (false, Pace::new(self.norm * self.request.tolerance));
        for iteration in first.. {
            let (mut verdict, is_last) = (Verdict::Continue, iteration == self.request.max_iterations);
            if self.norm <= believable || is_last {
                verdict = self.judge(iteration, effective_load)?;
            }
            let claimed = matches!(verdict, Verdict::RelativelySmall | Verdict::Converged);
            let is_final = claimed || (is_last && self.request.norm != Norm::None);
            if self.leg.is_some() && (spent || (is_final && !self.request.noisy_operator)) {
                self.start_leg()?;
                verdict = self.judge(iteration, effective_load)?;
                let size = effective_load.map_or(self.norm, |_| self.weighted_residual());
                fruitless = if size < 0.5 * best { 0 } else { fruitless + 1 };
                best = best.min(size);
                if fruitless == FRUITLESS_LEGS {
                    // Rounding keeps the weighted residual where it is, so the host's test alone decides.
                    verdict = self.judge(iteration, None)?;
                }
                believable = self.norm * 0.5_f64.powi(1 + fruitless.min(FRUITLESS_LEGS) as i32);
            }
            self.host.report(iteration, self.norm)?;
            if verdict != Verdict::Continue || is_last {
                self.end_leg()?;
                return Ok(if verdict == Verdict::Continue {
                    Ending::IterationLimit
                } else {
                    Ending::Judged
                });
            }
            if fruitless == FRUITLESS_LEGS && self.request.norm != Norm::None {
                return self.stagnation();
            }
            spent = !self.step()?;
            if let Some((review, leg)) = review.as_mut().zip(self.leg)
                && iteration + 1 < self.request.max_iterations
                && let Some(remaining) = pace.remaining(iteration + 1 - first, leg.least, self.norm)
                && review(self.host, remaining)?
            {
                self.end_leg()?;
                return Ok(Ending::Stalled(iteration + 1));
            }
        }
        Ok(Ending::IterationLimit)
    }

    fn judge(&mut self, iteration: usize, effective_load: Option<f64>) -> Result<Verdict> {
        let verdict = self.host.judge(iteration, self.norm)?;
        let faked = verdict == Verdict::RelativelySmall
            && effective_load.is_some_and(|load| self.weighted_residual() > self.request.tolerance * load);
        Ok(if faked { Verdict::Continue } else { verdict })
    }

    fn weighted_residual(&mut self) -> f64 {
        self.system.export(&self.r, &mut self.by_row);
        self.restraints.weighted_norm(self.team, &self.by_row)
    }

    /// Moves the leg's correction into x.
    fn end_leg(&mut self) -> Result<()> {
        if self.leg.take().is_some() {
            self.system.export(&self.correction, &mut self.by_row);
            combine(&self.team.threads, self.x, 1.0, 1.0, &self.by_row);
            self.correction.fill(0.0);
            self.host.remove_null_space(self.x)?;
        }
        Ok(())
    }

    fn start_leg(&mut self) -> Result<()> {
        self.end_leg()?;
        let square = self.take_true_residual()?;
        self.measure(square)
    }

    /// Sets r from the host's operator, and returns this rank's part of its squared norm.
    fn take_true_residual(&mut self) -> Result<f64> {
        if self.team.any(self.x.iter().any(|&value| value != 0.0)) {
            self.host.multiply(self.x, &mut self.by_row)?;
            combine(&self.team.threads, &mut self.by_row, -1.0, 1.0, self.load);
        } else {
            self.by_row.copy_from_slice(self.load);
        }
        let square = dot(&self.team.threads, &self.by_row, &self.by_row);
        self.restraints.drop_rounding(self.load, &mut self.by_row);
        self.system.import(&self.by_row, &mut self.r);
        self.rho = None;
        Ok(square)
    }

    /// Sets the norm, given this rank's part of r · r.
    fn measure(&mut self, square: f64) -> Result<()> {
        let square = match self.request.norm {
            Norm::Residual | Norm::None => self.team.sum([square])[0],
            Norm::Natural => self.precondition()?.abs(),
            Norm::Preconditioned => {
                self.precondition()?;
                self.team.sum([dot(&self.team.threads, &self.z[..self.system.own_len()], &self.z)])[0]
            }
        };
        self.norm = square.sqrt();
        if !self.norm.is_finite() {
            fail!(Input, "the residual is NaN or infinite: check the initial guess and the operator");
        }
        if self.request.show_iterates {
            self.system.export(&self.correction, &mut self.by_row);
            combine(&self.team.threads, &mut self.by_row, 1.0, 1.0, self.x);
            self.host.show(&self.by_row)?;
        }
        Ok(())
    }

    fn precondition(&mut self) -> Result<f64> {
        let rho = match self.rho {
            Some(rho) => rho,
            None => self.team.sum([self.system.precondition(self.host, &self.r, &mut self.z)?])[0],
        };
        Ok(*self.rho.insert(rho))
    }

    /// Solves the restrained rows, and takes the system's guess.
    fn open_leg(&mut self) -> Result<()> {
        self.system.export(&self.r, &mut self.by_row);
        if self.restraints.solve_for_own_unknowns(self.team, &self.by_row, self.x) {
            self.take_true_residual()?;
        }
        if self.system.guess(&self.r, &mut self.correction) {
            self.system.multiply(self.host, &mut self.correction, &mut self.z)?;
            combine(&self.team.threads, &mut self.r[..self.system.own_len()], 1.0, -1.0, &self.z);
            self.rho = None;
        }
        Ok(())
    }

    /// One step of conjugate gradients. Says whether the leg can go on after it.
    fn step(&mut self) -> Result<bool> {
        let (team, own) = (self.team, self.system.own_len());
        if self.leg.is_none() {
            self.open_leg()?;
        }
        let rho = self.precondition()?;
        let beta = self.leg.map_or(0.0, |leg| rho / leg.last);
        let Leg { first, least, .. } = self.leg.unwrap_or(Leg { first: rho, least: rho, last: rho });
        self.leg = Some(Leg { first, least: least.min(rho), last: rho });
        if self.request.foreign_smoother && (rho.is_nan() || (rho < 0.0 && beta == 0.0)) {
            fail!(Input, "the preconditioner is not positive definite, or gave NaN: choose another");
        }
        if rho <= self.system.longest_leg() * first || rho < f64::MIN_POSITIVE {
            self.measure(dot(&team.threads, &self.r[..own], &self.r))?;
            return Ok(false);
        }
        if rho.is_nan() || rho > RUNAWAY * least {
            return self.breakdown();
        }

        combine(&team.threads, &mut self.p[..own], beta, 1.0, &self.z);
        let [energy] = team.sum([self.system.multiply(self.host, &mut self.p, &mut self.z)?]);
        if energy.is_nan() || energy <= 0.0 {
            return self.breakdown();
        }
        let square = self.advance(rho / energy);
        self.rho = None;
        self.measure(square)?;
        Ok(true)
    }

    /// correction += α p and r −= α K p, in one pass that also gives this rank's part of r · r.
    fn advance(&mut self, alpha: f64) -> f64 {
        let ranges = self.team.threads.split(self.system.own_len(), GRAIN);
        let lengths = || ranges.iter().map(ExactSizeIterator::len);
        let shares = pieces(&mut self.correction, lengths()).into_iter().zip(pieces(&mut self.r, lengths()));
        let (p, product) = (&self.p, &self.z);
        let squares = self.team.threads.map(ranges.iter().zip(shares), |(at, (x, r))| {
            vectorised(
                #[inline(always)]
                || {
                    let mut square = 0.0;
                    for (r, product) in r.chunks_mut(512).zip(product[at.clone()].chunks(512)) {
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

    fn breakdown<T>(&self) -> Result<T> {
        if self.system.is_floating() {
            return Err(floating());
        }
        fail!(
            Input,
            "the matrix is singular or not positive definite: look for a missing support, a mechanism or a \
             negative stiffness, or use an indefinite solver"
        )
    }

    /// The failure at the rounding floor. Whatever norm was judged, it quotes ‖f − K x‖ / ‖f‖.
    fn stagnation<T>(&mut self) -> Result<T> {
        let squares = [self.take_true_residual()?, dot(&self.team.threads, self.load, self.load)];
        let [residual, load] = self.team.sum(squares).map(f64::sqrt);
        let relative = residual / load.max(f64::MIN_POSITIVE);
        if self.system.is_floating() && relative > UNBALANCED {
            return Err(floating());
        }
        let other_cause = if self.system.is_floating() { ", or a floating part lacks a support" } else { "" };
        let failure = error!(
            NoConvergence,
            "the relative residual stays at {relative:.2e}, which is all that rounding allows for this matrix and \
             load{other_cause}"
        );
        Err(failure.because(Cause::RoundingFloor).cure("ask for a looser tolerance"))
    }
}
