//! Block SOR on one rank's blocks, K̃ = K̂ + Q with K̂ block diagonal.
//!
//! Blocks come in stages, those of a stage are independent, and Q couples different stages only.

use std::ops::Range;
use std::sync::Arc;

use super::Sweep;
use crate::comm::{Team, Threads};
use crate::factor::Cholesky;
use crate::memory::{bytes, offsets, pieces};
use crate::sparse::vector::{add_scaled, inner};
use crate::sparse::{Csr, Matrix, RowSums, random};

/// Blocks up to this size have the norm of their inverse computed; that of larger ones is estimated.
const EXACT_NORM: usize = 64;

/// A stage of fewer unknowns than this stays on one thread.
const LEAST_SHARED: usize = 1024;

/// A diagonal block's solver, which twins share.
pub(super) enum Diagonal {
    Factored(Cholesky),
    /// With its diagonal, and the number of symmetric point sweeps.
    Relaxed(Matrix<'static>, Vec<f64>, usize),
}

impl Diagonal {
    pub(super) fn relaxed(block: Matrix<'static>, sweeps: usize) -> Self {
        let diagonal = RowSums::unchecked(&Team::alone(&Threads::ONE), &block).diagonal;
        Self::Relaxed(block, diagonal, sweeps)
    }

    /// Replaces the load by the solution, which point SOR seeks from `guess`.
    fn solve(&self, threads: &Threads, load: &mut [f64], guess: &[f64]) {
        match self {
            Self::Factored(factor) => {
                let (team, mut ordered) = (Team::alone(threads), vec![0.0; load.len()]);
                factor
                    .tree
                    .permutation
                    .positions
                    .iter()
                    .zip(&*load)
                    .for_each(|(&at, value)| ordered[at as usize] = *value);
                factor.solve(&team, 1, &mut ordered);
                factor
                    .tree
                    .permutation
                    .positions
                    .iter()
                    .zip(load)
                    .for_each(|(&at, value)| *value = ordered[at as usize]);
            }
            Self::Relaxed(block, diagonal, sweeps) => {
                let mut x = guess.to_vec();
                let rows = (0..*sweeps).flat_map(|_| (0..load.len()).chain((0..load.len()).rev()));
                for row in rows.filter(|&row| diagonal[row] != 0.0) {
                    x[row] += (load[row] - row_product(&block.own, row, &x)) / diagonal[row];
                }
                load.copy_from_slice(&x);
            }
        }
    }

    /// ‖K̂⁻¹‖∞ of this block, by Hager's method where it is large.
    fn inverse_norm(&self, size: usize) -> f64 {
        let solved = |mut load: Vec<f64>| {
            self.solve(&Threads::ONE, &mut load, &vec![0.0; size]);
            load
        };
        let column = |j: usize| solved((0..size).map(|i| f64::from(i == j)).collect());
        let sum = |values: &[f64]| values.iter().map(|value| value.abs()).sum::<f64>();
        if size <= EXACT_NORM {
            return (0..size).map(|j| sum(&column(j))).fold(0.0, f64::max);
        }
        let mut image = solved(vec![1.0; size]);
        for _ in 0..3 {
            let slopes = solved(image.iter().map(|value| value.signum()).collect());
            image =
                column((0..size).max_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs())).unwrap_or(0));
        }
        sum(&image)
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Factored(factor) => factor.bytes(),
            Self::Relaxed(block, ..) => bytes(&block.own.values) + bytes(&block.own.columns),
        }
    }
}

fn row_product(matrix: &Csr, row: usize, x: &[f64]) -> f64 {
    matrix.entries(row).map(|(column, value)| value * x[column]).sum()
}

pub(super) struct BlockSystem {
    blocks: Vec<Arc<Diagonal>>,
    starts: Vec<usize>,
    stages: Vec<Range<usize>>,
    pub(super) coupling: Csr<'static>,
}

impl BlockSystem {
    /// `blocks` have their (stage, size), by ascending stage. `lower` holds the entries (row, column,
    /// value) of one triangle of Q.
    pub(super) fn new(blocks: Vec<(Arc<Diagonal>, usize, usize)>, lower: &[(usize, usize, f64)]) -> Self {
        let starts = offsets(blocks.iter().map(|block| block.2));
        let stages = offsets(blocks.chunk_by(|a, b| a.1 == b.1).map(<[_]>::len));
        let mut entries: Vec<_> =
            lower.iter().flat_map(|&(i, j, value)| [(i, j, value), (j, i, value)]).collect();
        entries.sort_by_key(|&(row, column, _)| (row, column));
        let coupling = Csr {
            starts: (0..=starts[blocks.len()])
                .map(|row| entries.partition_point(|entry| entry.0 < row))
                .collect(),
            columns: entries.iter().map(|entry| entry.1 as u32).collect(),
            values: entries.iter().map(|entry| entry.2).collect(),
        };
        let stages = stages.windows(2).map(|pair| pair[0]..pair[1]).collect();
        Self { blocks: blocks.into_iter().map(|block| block.0).collect(), starts, stages, coupling }
    }

    /// Approximates K̃⁻¹ b. Without coupling, the diagonal blocks' solution is all there is to find.
    pub(super) fn solve(
        &self,
        threads: &Threads,
        b: &[f64],
        (sweep, sweeps, omega): (Sweep, usize, f64),
    ) -> Vec<f64> {
        let (mut x, is_coupled) = (vec![0.0; b.len()], !self.coupling.values.is_empty());
        if sweep == Sweep::Forward || !is_coupled {
            self.relax(threads, 0..self.blocks.len(), b, 1.0, &mut x);
        }
        for _ in (0..sweeps).filter(|_| is_coupled) {
            let back = self.stages.iter().rev().filter(|_| sweep == Sweep::Symmetric);
            self.stages
                .iter()
                .chain(back)
                .for_each(|stage| self.relax(threads, stage.clone(), b, omega, &mut x));
        }
        x
    }

    /// x ← (1 − ω) x + ω K̂⁻¹ (b − Q x) on some blocks, all at once.
    fn relax(&self, threads: &Threads, blocks: Range<usize>, b: &[f64], omega: f64, x: &mut [f64]) {
        let rows = self.starts[blocks.start]..self.starts[blocks.end];
        let mut solved: Vec<f64> =
            rows.clone().map(|row| b[row] - row_product(&self.coupling, row, x)).collect();
        let loads =
            pieces(&mut solved, blocks.clone().map(|block| self.starts[block + 1] - self.starts[block]));
        let (threads, guess) = (threads.when(rows.len() >= LEAST_SHARED), &*x);
        let within = threads.when(blocks.len() < 2 * threads.count());
        threads.map(blocks.zip(loads), |(block, load)| {
            self.blocks[block].solve(within, load, &guess[self.starts[block]..self.starts[block + 1]]);
        });
        x[rows].iter_mut().zip(solved).for_each(|(x, solved)| *x += omega * (solved - *x));
    }

    /// The spectral radius μ of block Jacobi, by power iteration on its square. A tree is consistently
    /// ordered, so the best ω is 2 / (1 + √(1 − μ²)).
    pub(super) fn jacobi_radius(&self, threads: &Threads) -> f64 {
        let len = self.starts[self.blocks.len()];
        let (mut x, zero, mut square) =
            ((0..len as u64).map(random).collect::<Vec<_>>(), vec![0.0; len], 0.0);
        for _ in 0..12 {
            let size = inner(&x, &x).sqrt();
            if !size.is_normal() {
                return 0.0;
            }
            let mut next = vec![0.0; len];
            add_scaled(&mut next, size.recip(), &x);
            (0..2).for_each(|_| self.relax(threads, 0..self.blocks.len(), &zero, 1.0, &mut next));
            (square, x) = (inner(&next, &next).sqrt(), next);
        }
        square.sqrt()
    }

    /// The paper's figures: the least dominance φ = Σ|K̂_ij| − Σ|Q_ij| of a row, given each row's first
    /// sum, and the two factors of the coupling ‖K̂⁻¹‖∞ ‖Q‖∞.
    pub(super) fn figures(&self, row_sums: &[f64]) -> [f64; 3] {
        let coupled = |row: usize| self.coupling.values(row).iter().map(|value| value.abs()).sum::<f64>();
        let inverse = |(block, at): (&Arc<Diagonal>, &[usize])| block.inverse_norm(at[1] - at[0]);
        [
            row_sums.iter().enumerate().map(|(row, sum)| sum - coupled(row)).fold(f64::INFINITY, f64::min),
            self.blocks.iter().zip(self.starts.windows(2)).map(inverse).fold(0.0, f64::max),
            (0..row_sums.len()).map(coupled).fold(0.0, f64::max),
        ]
    }
}
