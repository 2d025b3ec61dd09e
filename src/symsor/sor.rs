//! Block successive over-relaxation (SOR) on one rank's part of HᵀKH = K̂ + Q, where K̂ is block diagonal and Q is
//! the coupling between the blocks.
//!
//! The blocks are ordered in stages. Q couples different stages only, so the blocks of one stage are solved in
//! parallel.

use std::ops::Range;
use std::sync::Arc;

use super::Sweep;
use super::tuning::{
    EXACT_NORM_SIZE, HAGER_STEPS, MIN_BLOCKS_PER_THREAD, MIN_THREADED_UNKNOWNS, POWER_STEPS,
};
use crate::comm::{Team, Threads};
use crate::factor::Cholesky;
use crate::memory::{bytes, offsets, pieces};
use crate::sparse::vector::{add_scaled, inner};
use crate::sparse::{Csr, Matrix, RowSums, random};

/// The sweeps of block SOR in one application of the preconditioner.
#[derive(Clone, Copy)]
pub(super) struct Relaxation {
    pub(super) sweep: Sweep,
    pub(super) sweeps: usize,
    /// The relaxation factor ω.
    pub(super) omega: f64,
}

/// How strongly the blocks are coupled, in the figures of the paper by Ario, Fujii and Sato.
#[derive(Clone, Copy)]
pub(super) struct CouplingFigures {
    /// The least φ = Σ|K̂_ij| − Σ|Q_ij| of any row.
    pub(super) dominance: f64,
    /// ‖K̂⁻¹‖∞
    pub(super) inverse_norm: f64,
    /// ‖Q‖∞
    pub(super) coupling_norm: f64,
}

/// A diagonal block, as block SOR needs it.
pub(super) struct StagedBlock {
    pub(super) solver: Arc<BlockSolver>,
    pub(super) stage: usize,
    pub(super) size: usize,
}

/// The solver of a diagonal block, which twin blocks share.
pub(super) enum BlockSolver {
    Factored(Cholesky),
    /// This many symmetric Gauss-Seidel sweeps over the rows of the block.
    Relaxed {
        block: Matrix<'static>,
        diagonal: Vec<f64>,
        sweeps: usize,
    },
}

impl BlockSolver {
    pub(super) fn relaxed(block: Matrix<'static>, sweeps: usize) -> Self {
        let diagonal = RowSums::unchecked(&Team::alone(&Threads::ONE), &block).diagonal;
        Self::Relaxed { block, diagonal, sweeps }
    }

    /// Replaces the right-hand side by the solution. Sweeps start from `guess`.
    fn solve(&self, threads: &Threads, load: &mut [f64], guess: &[f64]) {
        match self {
            Self::Factored(factor) => {
                let (team, mut ordered) = (Team::alone(threads), vec![0.0; load.len()]);
                let positions = &factor.tree.permutation.positions;
                positions.iter().zip(&*load).for_each(|(&at, value)| ordered[at as usize] = *value);
                factor.solve(&team, 1, &mut ordered);
                positions.iter().zip(load).for_each(|(&at, value)| *value = ordered[at as usize]);
            }
            Self::Relaxed { block, diagonal, sweeps } => {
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
        if size <= EXACT_NORM_SIZE {
            return (0..size).map(|j| sum(&column(j))).fold(0.0, f64::max);
        }
        let mut image = solved(vec![1.0; size]);
        for _ in 0..HAGER_STEPS {
            let slopes = solved(image.iter().map(|value| value.signum()).collect());
            image =
                column((0..size).max_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs())).unwrap_or(0));
        }
        sum(&image)
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Factored(factor) => factor.bytes(),
            Self::Relaxed { block, .. } => bytes(&block.own.values) + bytes(&block.own.columns),
        }
    }
}

fn row_product(matrix: &Csr, row: usize, x: &[f64]) -> f64 {
    matrix.entries(row).map(|(column, value)| value * x[column]).sum()
}

/// The matrix K̂ + Q.
pub(super) struct BlockSystem {
    blocks: Vec<Arc<BlockSolver>>,
    starts: Vec<usize>,
    stages: Vec<Range<usize>>,
    /// Both triangles of Q.
    pub(super) coupling: Csr<'static>,
}

impl BlockSystem {
    /// `blocks` are in ascending order of their stages. `lower` holds the entries (row, column, value) of one
    /// triangle of Q.
    pub(super) fn new(blocks: Vec<StagedBlock>, lower: &[(usize, usize, f64)]) -> Self {
        let starts = offsets(blocks.iter().map(|block| block.size));
        let stages = offsets(blocks.chunk_by(|a, b| a.stage == b.stage).map(<[_]>::len));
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
        Self { blocks: blocks.into_iter().map(|block| block.solver).collect(), starts, stages, coupling }
    }

    /// Approximates (K̂ + Q)⁻¹ b. Without coupling, one solve with each diagonal block is enough.
    pub(super) fn solve(
        &self,
        threads: &Threads,
        b: &[f64],
        Relaxation { sweep, sweeps, omega }: Relaxation,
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
        let (threads, guess) = (threads.when(rows.len() >= MIN_THREADED_UNKNOWNS), &*x);
        let within = threads.when(blocks.len() < MIN_BLOCKS_PER_THREAD * threads.count());
        threads.map(blocks.zip(loads), |(block, load)| {
            self.blocks[block].solve(within, load, &guess[self.starts[block]..self.starts[block + 1]]);
        });
        x[rows].iter_mut().zip(solved).for_each(|(x, solved)| *x += omega * (solved - *x));
    }

    /// The spectral radius μ of block Jacobi, by power iteration on its square. Blocks that are coupled as a tree
    /// are consistently ordered, so by Young's theorem the best ω is 2 / (1 + √(1 − μ²)).
    pub(super) fn jacobi_radius(&self, threads: &Threads) -> f64 {
        let len = self.starts[self.blocks.len()];
        let (mut x, zero, mut square) =
            ((0..len as u64).map(random).collect::<Vec<_>>(), vec![0.0; len], 0.0);
        for _ in 0..POWER_STEPS {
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

    /// The figures of this rank's blocks, given the absolute sum of each row of K̂.
    pub(super) fn figures(&self, row_sums: &[f64]) -> CouplingFigures {
        let coupled = |row: usize| self.coupling.values(row).iter().map(|value| value.abs()).sum::<f64>();
        let inverse = |(block, at): (&Arc<BlockSolver>, &[usize])| block.inverse_norm(at[1] - at[0]);
        CouplingFigures {
            dominance: row_sums
                .iter()
                .enumerate()
                .map(|(row, sum)| sum - coupled(row))
                .fold(f64::INFINITY, f64::min),
            inverse_norm: self.blocks.iter().zip(self.starts.windows(2)).map(inverse).fold(0.0, f64::max),
            coupling_norm: (0..row_sums.len()).map(coupled).fold(0.0, f64::max),
        }
    }
}
