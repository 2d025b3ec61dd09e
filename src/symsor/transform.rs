//! The symmetry-adapted basis H, applied orbit by orbit.
//!
//! On an orbit with the first node p, the DOFs are transformed back into p's frame, v(g) = T(g)ᵀ u(g·p). The
//! coefficients of a harmonic of dimension d are then √(d/|G|) Σ v(g) ρ(g)_{row, a}, which is an FFT over the
//! rotations, and a sum or a difference over the mirror.

use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::group::{Group, Harmonic};
use super::orbits::Orbits;
use super::tuning::TRANSFORM_GRAIN;
use crate::comm::Team;
use crate::factor::Permutation;
use crate::memory::{offsets, pieces};
use crate::sparse::Matrix;

/// The real FFTs over the rotations of a group.
struct Ffts {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

/// The transform with H. Rows are sent to the ranks that own their orbits, and the coefficients are sent on to the
/// ranks that own their blocks.
pub(super) struct Transform {
    orbits: Arc<Orbits>,
    /// The orbits that this rank transforms.
    owned: Range<usize>,
    to_orbits: Permutation,
    to_blocks: Permutation,
    /// For each node, its index among the distinct nodes of its orbit.
    index_in_orbit: Vec<u32>,
    /// The FFTs of each level.
    ffts: Vec<Ffts>,
}

impl Transform {
    /// `start_of(level, harmonic)` is where a block starts in the global order of the blocks, whose rows the ranks
    /// share as `ranges`. For each orbit of its level, a block has as many rows as the harmonic's dimension times
    /// the DOFs per node. Collective.
    pub(super) fn new(
        team: &Team,
        matrix: &Matrix,
        orbits: Arc<Orbits>,
        start_of: impl Fn(usize, Harmonic) -> usize,
        ranges: Vec<usize>,
    ) -> Self {
        let width = orbits.width;
        let starts = offsets(
            (0..orbits.len()).map(|orbit| orbits.members.edges(orbit).len() / orbits.stabilisers[orbit]),
        );
        let first_of =
            |rank: usize| starts.partition_point(|&start| start * team.size() < rank * starts[orbits.len()]);
        let mut index_in_orbit = vec![0; orbits.places.len()];
        (0..orbits.len()).for_each(|orbit| {
            orbits.nodes(orbit).zip(0..).for_each(|(node, index)| index_in_orbit[node] = index)
        });
        let position = |row: usize| {
            (starts[orbits.places[row / width].0 as usize] + index_in_orbit[row / width] as usize) * width
                + row % width
        };
        let rows = (matrix.first..matrix.first + matrix.local_rows()).map(|row| position(row) as u32);
        let to_orbits = Permutation::new(
            team,
            rows.collect(),
            (0..=team.size()).map(|rank| starts[first_of(rank)] * width).collect(),
        );

        let (owned, mut targets) = (first_of(team.rank())..first_of(team.rank() + 1), Vec::new());
        for orbit in owned.clone() {
            let level = orbits.level(orbit);
            for harmonic in level.group.harmonics() {
                let size = level.group.dimension(harmonic) * width;
                let start =
                    start_of(orbits.level_index(orbit), harmonic) + (orbit - level.orbits.start) * size;
                targets.extend(start as u32..(start + size) as u32);
            }
        }
        let mut planner = RealFftPlanner::new();
        let plan = |order| Ffts {
            forward: planner.plan_fft_forward(order),
            inverse: planner.plan_fft_inverse(order),
        };
        let ffts = orbits.levels.iter().map(|level| level.group.order).map(plan).collect();
        Self {
            to_blocks: Permutation::new(team, targets, ranges),
            orbits,
            owned,
            to_orbits,
            index_in_orbit,
            ffts,
        }
    }

    /// Hᵀ u, for this rank's blocks. Collective.
    pub(super) fn forward(&self, team: &Team, by_row: &[f64]) -> Vec<f64> {
        let (mut by_orbit, mut coefficients) =
            (vec![0.0; self.to_orbits.rows.len()], vec![0.0; self.to_blocks.positions.len()]);
        self.to_orbits.forward(team, 1, by_row, &mut by_orbit);
        self.for_each_orbit(team, &mut by_orbit, &mut coefficients, Work::analyse);
        let mut by_block = vec![0.0; self.to_blocks.rows.len()];
        self.to_blocks.forward(team, 1, &coefficients, &mut by_block);
        by_block
    }

    /// H w. Collective.
    pub(super) fn backward(&self, team: &Team, by_block: &[f64], by_row: &mut [f64]) {
        let (mut by_orbit, mut coefficients) =
            (vec![0.0; self.to_orbits.rows.len()], vec![0.0; self.to_blocks.positions.len()]);
        self.to_blocks.backward(team, 1, by_block, &mut coefficients);
        self.for_each_orbit(team, &mut by_orbit, &mut coefficients, Work::synthesise);
        self.to_orbits.backward(team, 1, &by_orbit, by_row);
    }

    fn for_each_orbit(
        &self,
        team: &Team,
        values: &mut [f64],
        coefficients: &mut [f64],
        step: fn(&mut Work, &Self, usize, &mut [f64], &mut [f64]),
    ) {
        let orbits = &*self.orbits;
        let slots = |orbit: usize| orbits.members.edges(orbit).len() * orbits.width;
        let values = pieces(values, self.owned.clone().map(|orbit| slots(orbit) / orbits.stabilisers[orbit]));
        let mut all: Vec<_> =
            values.into_iter().zip(pieces(coefficients, self.owned.clone().map(slots))).collect();
        let ranges = team.threads.split(all.len(), TRANSFORM_GRAIN);
        let shares = pieces(&mut all, ranges.iter().map(ExactSizeIterator::len));
        team.threads.map(ranges.into_iter().zip(shares), |(range, share)| {
            let mut work = Work::default();
            for (index, (values, coefficients)) in range.zip(share) {
                step(&mut work, self, self.owned.start + index, values, coefficients);
            }
        });
    }
}

/// A thread's scratch space. `signal` and `spectrum` have a sequence for each side of the mirror and each DOF.
#[derive(Default)]
struct Work {
    signal: Vec<f64>,
    spectrum: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Work {
    /// Computes an orbit's coefficients from its values.
    fn analyse(&mut self, transform: &Transform, orbit: usize, values: &mut [f64], coefficients: &mut [f64]) {
        let (group, width) = self.prepare(transform, orbit);
        for_each_entry(transform, orbit, |sample, unknown, weight| {
            self.signal[sample] += weight * values[unknown]
        });
        let fft = &transform.ffts[transform.orbits.level_index(orbit)].forward;
        self.scratch.resize(fft.get_scratch_len(), Complex::default());
        for (signal, spectrum) in
            self.signal.chunks_exact_mut(group.order).zip(self.spectrum.chunks_exact_mut(group.order / 2 + 1))
        {
            fft.process_with_scratch(signal, spectrum, &mut self.scratch)
                .expect("the lengths are the plan's");
        }
        for_each_term(group, width, |coefficient, bin, weight| {
            coefficients[coefficient] += (weight.conj() * self.spectrum[bin]).re
        });
    }

    /// The transpose of [`Self::analyse`].
    fn synthesise(
        &mut self,
        transform: &Transform,
        orbit: usize,
        values: &mut [f64],
        coefficients: &mut [f64],
    ) {
        let (group, width) = self.prepare(transform, orbit);
        // The inverse real FFT counts a complex bin twice, once for its conjugate.
        let share = |weight: Complex<f64>, bin: usize| {
            if (2 * (bin % (group.order / 2 + 1))).is_multiple_of(group.order) {
                weight
            } else {
                weight / 2.0
            }
        };
        for_each_term(group, width, |coefficient, bin, weight| {
            self.spectrum[bin] += share(weight, bin) * coefficients[coefficient]
        });
        let fft = &transform.ffts[transform.orbits.level_index(orbit)].inverse;
        self.scratch.resize(fft.get_scratch_len(), Complex::default());
        for (signal, spectrum) in
            self.signal.chunks_exact_mut(group.order).zip(self.spectrum.chunks_exact_mut(group.order / 2 + 1))
        {
            // The FFT fails only for imaginary parts in the real bins, which only NaN in the input can cause.
            _ = fft.process_with_scratch(spectrum, signal, &mut self.scratch);
        }
        for_each_entry(transform, orbit, |sample, unknown, weight| {
            values[unknown] += weight * self.signal[sample]
        });
    }

    fn prepare(&mut self, transform: &Transform, orbit: usize) -> (Group, usize) {
        let (group, width) = (transform.orbits.level(orbit).group, transform.orbits.width);
        self.signal.clear();
        self.signal.resize(group.size() * width, 0.0);
        self.spectrum.clear();
        self.spectrum.resize((group.order / 2 + 1) * group.sides() * width, Complex::default());
        (group, width)
    }
}

/// The entries (sample, unknown, weight) of the map v(g) = T(g)ᵀ u(g·p) / √|stabiliser|.
#[inline(always)]
fn for_each_entry(transform: &Transform, orbit: usize, mut entry: impl FnMut(usize, usize, f64)) {
    let orbits = &*transform.orbits;
    let (level, width, scale) =
        (orbits.level(orbit), orbits.width, (orbits.stabilisers[orbit] as f64).sqrt().recip());
    for (g, &node) in level.group.elements().zip(orbits.members.neighbours(orbit)) {
        let first = transform.index_in_orbit[node as usize] as usize * width;
        for (a, row) in level.action(g).chunks_exact(width).enumerate() {
            for (c, weight) in row.iter().enumerate() {
                entry(
                    (usize::from(g.mirrored) * width + c) * level.group.order + g.turns,
                    first + a,
                    weight * scale,
                );
            }
        }
    }
}

/// The terms (coefficient, bin, w) of the map from spectra to coefficients, each Re(w̄ · spectrum).
/// A bin holds Σ v cos − i Σ v sin, and ρ(r^k s^σ) = [cos, −z sin; sin, z cos] with z = (−1)^σ.
#[inline(always)]
fn for_each_term(group: Group, width: usize, mut term: impl FnMut(usize, usize, Complex<f64>)) {
    let mut first = 0;
    for harmonic in group.harmonics() {
        let dimension = group.dimension(harmonic);
        let scale = (dimension as f64 / group.size() as f64).sqrt();
        for (side, z) in [1.0, -1.0].into_iter().enumerate().take(group.sides()) {
            let row = match (dimension, harmonic.odd) {
                (1, true) => [(z, 0.0), (0.0, 0.0)],
                (_, false) => [(1.0, 0.0), (0.0, z)],
                (_, true) => [(0.0, -1.0), (z, 0.0)],
            };
            for (a, (re, im)) in row.into_iter().enumerate().take(dimension) {
                for c in 0..width {
                    term(
                        first + a * width + c,
                        (side * width + c) * (group.order / 2 + 1) + harmonic.wave,
                        Complex::new(re, im) * scale,
                    );
                }
            }
        }
        first += dimension * width;
    }
}
