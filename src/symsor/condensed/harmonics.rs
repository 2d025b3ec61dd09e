//! The interface of all sectors, which a Fourier transform around the axis splits into one problem for each harmonic.

use std::sync::Arc;

use faer::c64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::interface::{Ingredients, InterfaceFactor, InterfaceSolver, Work, factor_entries};
use super::plan::{COMPLEX_COST, Plan};
use super::schedule::deal;
use crate::comm::Team;
use crate::symsor::tuning::MIN_BLOCKS_PER_THREAD;

/// Whether a harmonic is its own complex conjugate. Each of the others also stands for its conjugate.
fn is_real(plan: &Plan, wave: usize) -> bool {
    (2 * wave).is_multiple_of(plan.links.sectors)
}

/// Deals the harmonics with the given numbers of nodal diameters out to `workers`.
fn shares(plan: &Plan, waves: &[usize], workers: usize) -> Vec<Vec<usize>> {
    let costs: Vec<f64> =
        waves.iter().map(|&wave| if is_real(plan, wave) { 1.0 } else { COMPLEX_COST }).collect();
    let mut shares = vec![Vec::new(); workers];
    deal(&costs, workers).0.into_iter().zip(waves).for_each(|(worker, &wave)| shares[worker].push(wave));
    shares
}

/// The harmonics of this rank.
fn own_waves(team: &Team, plan: &Plan) -> Vec<usize> {
    shares(plan, &(0..=plan.links.sectors / 2).collect::<Vec<_>>(), team.size()).swap_remove(team.rank())
}

/// The factors of this rank's harmonics.
pub(super) struct Harmonics {
    /// Each with its number of nodal diameters.
    factors: Vec<(usize, Box<dyn InterfaceSolver>)>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl Harmonics {
    /// The memory that [`Self::new`] takes on this rank, with the threads' frontal matrices.
    pub(super) fn peak_bytes(team: &Team, plan: &Plan) -> usize {
        let largest = plan.fronts.iter().map(|front| front.len() * plan.width).max().unwrap_or(0);
        let count = own_waves(team, plan).len();
        size_of::<c64>()
            * (count * factor_entries(plan) + count.min(team.threads.count()) * largest * largest)
    }

    pub(super) fn new(team: &Team, from: Ingredients) -> Self {
        let (threads, waves) = (&team.threads, own_waves(team, from.plan));
        let within = threads.when(waves.len() < MIN_BLOCKS_PER_THREAD * threads.count());
        let factors = threads.map(shares(from.plan, &waves, threads.count()), |mut waves| {
            // The complex harmonics go first, so that the scratch space never has to grow.
            waves.sort_by_key(|&wave| is_real(from.plan, wave));
            let mut work = Work::default();
            let factor = |wave| -> (usize, Box<dyn InterfaceSolver>) {
                if is_real(from.plan, wave) {
                    (wave, Box::new(InterfaceFactor::<f64>::new(within, from, wave, &mut work)))
                } else {
                    (wave, Box::new(InterfaceFactor::<c64>::new(within, from, wave, &mut work)))
                }
            };
            waves.into_iter().map(factor).collect::<Vec<_>>()
        });
        let (mut planner, sectors) = (RealFftPlanner::new(), from.plan.links.sectors);
        Self {
            factors: factors.into_iter().flatten().collect(),
            forward: planner.plan_fft_forward(sectors),
            inverse: planner.plan_fft_inverse(sectors),
        }
    }

    /// The null and the negative pivots of this rank's harmonics and of their conjugates.
    pub(super) fn defects(&self, plan: &Plan) -> [usize; 2] {
        [|pivot: f64| pivot == 0.0, |pivot| pivot < 0.0].map(|counts| {
            let of = |(wave, factor): &(usize, Box<dyn InterfaceSolver>)| {
                let count = factor.inverse_pivots().iter().filter(|&&pivot| counts(pivot)).count();
                if is_real(plan, *wave) { count } else { 2 * count }
            };
            self.factors.iter().map(of).sum()
        })
    }

    pub(super) fn bytes(&self) -> usize {
        self.factors.iter().map(|(_, factor)| factor.bytes()).sum()
    }

    /// Replaces this rank's part of the loads on the interface by the whole displacements. `x` has a row for each DOF,
    /// with a value for each sector. Collective.
    pub(super) fn solve(&self, team: &Team, plan: &Plan, x: &mut [f64]) {
        let sectors = plan.links.sectors;
        team.sum_each(x);
        let mut spectrum = self.forward.make_output_vec();
        let mut scratch = vec![c64::ZERO; self.forward.get_scratch_len().max(self.inverse.get_scratch_len())];
        let mut amplitudes = vec![vec![c64::ZERO; x.len() / sectors]; self.factors.len()];
        for (dof, row) in x.chunks_exact_mut(sectors).enumerate() {
            self.forward
                .process_with_scratch(row, &mut spectrum, &mut scratch)
                .expect("the lengths are the plan's");
            for ((wave, _), amplitudes) in self.factors.iter().zip(&mut amplitudes) {
                amplitudes[dof] = spectrum[*wave] / sectors as f64;
            }
        }
        team.threads.map(self.factors.iter().zip(&mut amplitudes), |((_, factor), x)| factor.solve(plan, x));
        for (dof, row) in x.chunks_exact_mut(sectors).enumerate() {
            spectrum.fill(c64::ZERO);
            self.factors
                .iter()
                .zip(&amplitudes)
                .for_each(|((wave, _), amplitudes)| spectrum[*wave] = amplitudes[dof]);
            self.inverse
                .process_with_scratch(&mut spectrum, row, &mut scratch)
                .expect("the real harmonics are real");
        }
        team.sum_each(x);
    }
}
