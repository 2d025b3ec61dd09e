//! The coarse basis Z, which is the prolongation of the multigrid method. Its columns are the modes restricted to
//! each subdomain, weighted by the partition of unity, and orthonormalised. Dependent ones are dropped.

use std::ops::Range;
use std::sync::Arc;

use super::modes::Modes;
use super::subdomains::Subdomains;
use super::tuning::{NODE_GRAIN, PREFETCH_BYTES, RESTRICTION_GRAIN, SUBDOMAIN_GRAIN};
use crate::comm::Team;
use crate::memory::{bytes, offsets, pieces, prefetch, zeroed};
use crate::sparse::small::{NULL_PIVOT, add_product, cholesky, invert_lower};
use crate::sparse::vector::vectorised;
use crate::sparse::{Pattern, RowSums};

/// Evaluates `$kernel` with `$rows` and `$columns` set to those of a [`BlockShape`]. For the common shapes they are
/// constants, so that the inlined loops unroll and vectorise.
macro_rules! with_shape {
    ($shape:expr, |$rows:ident, $columns:ident| $kernel:expr) => {
        with_shape!(@ $shape, $rows, $columns, $kernel, (1, 1), (2, 3), (3, 3), (3, 6), (3, 12), (6, 6))
    };
    (@ $shape:expr, $rows:ident, $columns:ident, $kernel:expr, $(($r:literal, $c:literal)),*) => {
        vectorised(
            #[inline(always)]
            || match ($shape.dofs, $shape.modes) {
                $(($r, $c) => {
                    let ($rows, $columns) = ($r, $c);
                    $kernel
                })*
                ($rows, $columns) => $kernel,
            },
        )
    };
}
pub(super) use with_shape;

/// The size of a block of Z.
#[derive(Clone, Copy)]
pub(super) struct BlockShape {
    /// The rows, which are the DOFs per node.
    pub(super) dofs: usize,
    /// The columns, which are the most modes of any subdomain. One with fewer has zeros in the last columns.
    pub(super) modes: usize,
}

/// Z, stored as a block for each node in each of its subdomains. No column of Z spans ranks.
///
/// Single precision is enough: E is formed from the same rounded Z, and rounding by δ adds only
/// δ² to the energy of a mode.
pub(super) struct Basis {
    pub(super) subdomains: Arc<Subdomains>,
    /// The values per node in a fine vector.
    stride: usize,
    pub(super) shape: BlockShape,
    /// The blocks, each by rows, in the order of the edges of `subdomains.of_node`.
    pub(super) blocks: Vec<f32>,
    /// Where each subdomain's coarse unknowns start on this rank.
    pub(super) starts: Vec<usize>,
}

/// The orthonormalisation of a subdomain's weighted modes N, by the Cholesky factor L of their Gram matrix.
struct Orthonormal {
    /// A row of L⁻¹ for each independent mode: the columns of N L⁻ᵀ are those of Z.
    combinations: Vec<f64>,
    /// The same rows of Lᵀ: the modes in terms of Z.
    modes: Vec<f64>,
}

impl Basis {
    /// Builds Z, and also returns the modes in the coarse basis, from which a further level builds its own. `scale`
    /// is near K's largest coupling, and makes Z independent of the units. Collective.
    pub(super) fn new(
        team: &Team,
        pattern: &Pattern,
        row_sums: &RowSums,
        scale: f64,
        subdomains: Arc<Subdomains>,
        modes: &Modes,
    ) -> (Self, Modes) {
        let (width, count, threads) = (pattern.width, modes.count, &team.threads);
        let given = BlockShape { dofs: width, modes: count };
        let builder = Builder { pattern, row_sums, scale, subdomains: &subdomains, modes };
        let local = threads.map(threads.split(subdomains.len(), SUBDOMAIN_GRAIN), |range| {
            with_shape!(given, |_width, count| builder.orthonormalise(range, count))
        });
        let local: Vec<Orthonormal> = local.into_iter().flatten().collect();
        let starts = offsets(local.iter().map(|local| local.modes.len() / count));
        let most = starts.windows(2).map(|pair| pair[1] - pair[0]).fold(1, usize::max);
        let columns = team.max(most as f64) as usize;

        let of_node = &subdomains.of_node;
        let mut blocks = zeroed(of_node.targets.len() * width * columns);
        let ranges = threads.split(pattern.nodes(), NODE_GRAIN);
        let lengths =
            ranges.iter().map(|at| (of_node.starts[at.end] - of_node.starts[at.start]) * width * columns);
        let shares = pieces(&mut blocks, lengths);
        threads.map(ranges.into_iter().zip(shares), |(nodes, blocks)| {
            with_shape!(given, |width, count| builder.fill(
                nodes,
                &local,
                blocks,
                BlockShape { dofs: width, modes: columns },
                count
            ));
        });
        let coarse = Modes { count, values: local.into_iter().flat_map(|local| local.modes).collect() };
        (
            Self {
                subdomains,
                stride: pattern.stride,
                shape: BlockShape { dofs: width, modes: columns },
                blocks,
                starts,
            },
            coarse,
        )
    }

    /// The coarse unknowns on this rank.
    pub(super) fn len(&self) -> usize {
        self.starts[self.subdomains.len()]
    }

    pub(super) fn bytes(&self) -> usize {
        bytes(&self.blocks) + bytes(&self.subdomains.of_node.starts) + bytes(&self.subdomains.of_node.targets)
    }

    /// The restriction: coarse = Zᵀ fine.
    pub(super) fn restrict(&self, team: &Team, fine: &[f64], coarse: &mut [f64]) {
        let shares =
            team.threads.map(team.threads.split(self.subdomains.of_node.len(), RESTRICTION_GRAIN), |nodes| {
                let mut sums = vec![0.0; self.subdomains.len() * self.shape.modes];
                with_shape!(self.shape, |rows, columns| self
                    .restrict_nodes(nodes, fine, &mut sums, rows, columns));
                sums
            });
        for (subdomain, at) in self.starts.windows(2).enumerate() {
            for (column, value) in coarse[at[0]..at[1]].iter_mut().enumerate() {
                *value = shares.iter().map(|sums| sums[subdomain * self.shape.modes + column]).sum();
            }
        }
    }

    /// The prolongation: fine += Z coarse.
    pub(super) fn prolong(&self, team: &Team, coarse: &[f64], fine: &mut [f64]) {
        let mut padded = vec![0.0; self.subdomains.len() * self.shape.modes];
        for (values, at) in padded.chunks_exact_mut(self.shape.modes).zip(self.starts.windows(2)) {
            values[..at[1] - at[0]].copy_from_slice(&coarse[at[0]..at[1]]);
        }
        let own = &mut fine[..self.subdomains.of_node.len() * self.stride];
        team.threads.map_shares(own, self.stride, |nodes, fine| {
            with_shape!(self.shape, |rows, columns| self.prolong_nodes(nodes, &padded, fine, rows, columns));
        });
    }

    #[inline(always)]
    fn restrict_nodes(
        &self,
        nodes: Range<usize>,
        fine: &[f64],
        sums: &mut [f64],
        rows: usize,
        columns: usize,
    ) {
        let of_node = &self.subdomains.of_node;
        for node in nodes {
            let values = &fine[node * self.stride..][..rows];
            for entry in of_node.edges(node) {
                let block = &self.blocks[entry * rows * columns..][..rows * columns];
                prefetch(block.as_ptr().wrapping_byte_add(PREFETCH_BYTES));
                let sums = &mut sums[of_node.targets[entry] as usize * columns..][..columns];
                add_product(sums, (1, rows, columns), |_, a| values[a], |at| block[at].into());
            }
        }
    }

    #[inline(always)]
    fn prolong_nodes(
        &self,
        nodes: Range<usize>,
        coarse: &[f64],
        fine: &mut [f64],
        rows: usize,
        columns: usize,
    ) {
        let of_node = &self.subdomains.of_node;
        for (node, values) in nodes.zip(fine.chunks_exact_mut(self.stride)) {
            for entry in of_node.edges(node) {
                let block = &self.blocks[entry * rows * columns..][..rows * columns];
                prefetch(block.as_ptr().wrapping_byte_add(PREFETCH_BYTES));
                let amounts = &coarse[of_node.targets[entry] as usize * columns..][..columns];
                add_product(values, (rows, columns, 1), |a, c| block[a * columns + c].into(), |c| amounts[c]);
            }
        }
    }
}

struct Builder<'a> {
    pattern: &'a Pattern,
    row_sums: &'a RowSums,
    scale: f64,
    subdomains: &'a Subdomains,
    modes: &'a Modes,
}

impl Builder<'_> {
    /// The (component, row) pairs of a node's unconstrained DOFs, which are those that the coarse space moves.
    #[inline(always)]
    fn free_components(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        self.pattern.components(node).filter(|&(_, row)| !self.row_sums.is_constrained(row))
    }

    /// Orthonormalises in the inner product of diag(K), in which displacements and rotations weigh alike.
    #[inline(always)]
    fn orthonormalise(&self, subdomains: Range<usize>, count: usize) -> Vec<Orthonormal> {
        let mut all = Vec::with_capacity(subdomains.len());
        for subdomain in subdomains {
            let mut gram = vec![0.0; count * count];
            for &node in self.subdomains.members.neighbours(subdomain) {
                let weight = self.subdomains.weight(node as usize).powi(2) / self.scale;
                for (_, row) in self.free_components(node as usize) {
                    let (modes, weight) =
                        (&self.modes.of_row(row)[..count], weight * self.row_sums.diagonal[row]);
                    for (sums, first) in gram.chunks_exact_mut(count).zip(modes) {
                        sums.iter_mut().zip(modes).for_each(|(sum, second)| *sum += weight * first * second);
                    }
                }
            }
            cholesky(&mut gram, count, NULL_PIVOT);
            let kept: Vec<usize> = (0..count).filter(|&m| gram[m * count + m] > 0.0).collect();
            let transposed = |m: usize, other: usize| if other < m { 0.0 } else { gram[other * count + m] };
            let modes = kept.iter().flat_map(|&m| (0..count).map(move |other| (m, other)));
            let pairs: Vec<(usize, usize)> = modes.collect();
            let modes = pairs.iter().map(|&(m, other)| transposed(m, other)).collect();
            invert_lower(&mut gram, count);
            let combinations =
                pairs.iter().map(|&(m, other)| if other > m { 0.0 } else { gram[m * count + other] });
            all.push(Orthonormal { combinations: combinations.collect(), modes });
        }
        all
    }

    /// Writes the blocks of `nodes`. `count` is the number of modes before dependent ones are dropped.
    #[inline(always)]
    fn fill(
        &self,
        nodes: Range<usize>,
        local: &[Orthonormal],
        blocks: &mut [f32],
        shape: BlockShape,
        count: usize,
    ) {
        let mut blocks = blocks.chunks_exact_mut(shape.dofs * shape.modes);
        for node in nodes {
            let weight = self.subdomains.weight(node);
            for (&subdomain, block) in self.subdomains.of_node.neighbours(node).iter().zip(&mut blocks) {
                for (a, row) in self.free_components(node) {
                    let modes = &self.modes.of_row(row)[..count];
                    let combinations = local[subdomain as usize].combinations.chunks_exact(count);
                    for (entry, combination) in block[a * shape.modes..].iter_mut().zip(combinations) {
                        *entry = (weight * (0..count).map(|m| combination[m] * modes[m]).sum::<f64>()) as f32;
                    }
                }
            }
        }
    }
}
