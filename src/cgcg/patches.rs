//! The smoother for models on which Gauss-Seidel stalls: additive Schwarz, with exact solves on overlapping
//! patches. A patch is a large aggregate of nodes, its core, and a few layers of nodes around it, which may be on
//! other ranks.

use std::sync::Arc;

use super::stiffness::Stiffness;
use super::subdomains::{Partition, Subdomains};
use super::tuning::{PATCH_CORE_ROWS, PATCH_OVERLAP_LAYERS};
use crate::comm::{Halo, Team, Threads};
use crate::factor::{Direct, Tree};
use crate::graph::{Marks, NONE};
use crate::memory::range_of;
use crate::sparse::{DiagonalEntry, Matrix, MatrixBuilder, Nodes, RowSums, Triangle, sorted_set};

struct Patch {
    /// The patch's rows, as indices into this rank's rows followed by the ghost rows.
    rows: Vec<u32>,
    factor: Direct,
}

pub(super) struct Patches {
    patches: Vec<Patch>,
    halo: Halo,
    /// The constrained rows that are in no patch.
    uncovered: Vec<DiagonalEntry>,
    /// The number of patches on all ranks.
    pub(super) total_count: usize,
    /// The bytes of their factors.
    pub(super) total_bytes: usize,
}

impl Patches {
    /// `blocks` is the same matrix in node blocks, from which the cores are aggregated. Collective.
    pub(super) fn new(team: &Team, Stiffness { matrix, row_sums }: Stiffness, blocks: &Triangle) -> Self {
        let (pattern, region) = (&blocks.pattern, Region::new(team, matrix));
        let cores =
            Subdomains::new(team, blocks, row_sums, Partition::Grown(PATCH_CORE_ROWS / pattern.width), false);
        let shares = team.threads.map(team.threads.split(cores.len(), 1), |share| {
            let (mut seen, mut places) = (Marks::new(region.len()), vec![NONE; region.len()]);
            let patch = |core: usize| {
                let nodes = cores.members.neighbours(core).iter();
                let core =
                    nodes.flat_map(|&node| pattern.components(node as usize)).map(|(_, row)| row as u32);
                let rows = region.grow(core, &mut seen);
                Patch { factor: region.factor(&rows, pattern.width, &mut places), rows }
            };
            share.map(patch).collect::<Vec<_>>()
        });
        let (patches, mut covered): (Vec<Patch>, _) =
            (shares.into_iter().flatten().collect(), vec![false; region.len()]);
        patches.iter().flat_map(|patch| &patch.rows).for_each(|&row| covered[row as usize] = true);
        let diagonals =
            row_sums.diagonal.iter().enumerate().map(|(index, &value)| DiagonalEntry { index, value });
        Self {
            total_count: team.total(patches.len()),
            total_bytes: team.total(patches.iter().map(|patch| patch.factor.bytes()).sum()),
            uncovered: diagonals.filter(|entry| !covered[entry.index] && entry.value > 0.0).collect(),
            halo: Halo::new(team, &matrix.ranges, &region.ghosts),
            patches,
        }
    }

    /// Computes z = Σ Rᵀ (R K Rᵀ)⁻¹ R r, where R picks the rows of a patch. Collective.
    pub(super) fn apply(&mut self, team: &Team, r: &[f64], z: &mut [f64]) {
        let mut values = [r, &self.halo.ghosts_of(team, r)].concat();
        let solutions = team.threads.map(&mut self.patches, |Patch { rows, factor }| {
            let load: Vec<f64> = rows.iter().map(|&row| values[row as usize]).collect();
            let mut solution = vec![0.0; rows.len()];
            factor.solve(&Team::alone(&Threads::ONE), &load, &mut solution);
            solution
        });
        values.fill(0.0);
        for (patch, solution) in self.patches.iter().zip(solutions) {
            patch.rows.iter().zip(solution).for_each(|(&row, value)| values[row as usize] += value);
        }
        self.uncovered.iter().for_each(|entry| values[entry.index] = r[entry.index] / entry.value);
        let (own, ghosts) = values.split_at(z.len());
        z.copy_from_slice(own);
        self.halo.accumulate(team, 1, z, ghosts);
    }
}

/// The rows that this rank's patches can reach: its own, followed by the ghost rows within [`PATCH_OVERLAP_LAYERS`]
/// of them.
struct Region<'a> {
    matrix: &'a Matrix<'a>,
    /// The global numbers of the ghost rows, in ascending order.
    ghosts: Vec<usize>,
    /// The entries of each ghost row, as pairs of a global column and a value.
    ghost_rows: Vec<Vec<(usize, f64)>>,
}

impl<'a> Region<'a> {
    /// Collective.
    fn new(team: &Team, matrix: &'a Matrix<'a>) -> Self {
        let own = matrix.first..matrix.first + matrix.local_rows();
        let mut region = Self { matrix, ghosts: Vec::new(), ghost_rows: Vec::new() };
        for _ in 0..PATCH_OVERLAP_LAYERS {
            let reached =
                region.ghost_rows.iter().flatten().map(|entry| entry.0).filter(|row| !own.contains(row));
            region.ghosts = sorted_set(reached.chain(matrix.ghosts.iter().copied()));
            let mut wanted = vec![Vec::new(); team.size()];
            region.ghosts.iter().for_each(|&row| wanted[range_of(&matrix.ranges, row)].push(row));
            let entries = |row: usize| {
                matrix
                    .row(row - own.start)
                    .map(move |(column, value)| [row as u64, column as u64, value.to_bits()])
            };
            let answers =
                team.deliver(wanted).into_iter().map(|rows| rows.into_iter().flat_map(entries).collect());
            region.ghost_rows = vec![Vec::new(); region.ghosts.len()];
            for [row, column, bits] in team.deliver(answers.collect()).into_iter().flatten() {
                let ghost = region.ghosts.partition_point(|&ghost| ghost < row as usize);
                region.ghost_rows[ghost].push((column as usize, f64::from_bits(bits)));
            }
        }
        region
    }

    fn len(&self) -> usize {
        self.matrix.local_rows() + self.ghosts.len()
    }

    fn global(&self, row: u32) -> usize {
        let ghost = (row as usize).checked_sub(self.matrix.local_rows());
        ghost.map_or(self.matrix.first + row as usize, |ghost| self.ghosts[ghost])
    }

    /// A row's entries within the region.
    fn row(&self, row: u32) -> impl Iterator<Item = (usize, f64)> {
        let (row, rows) = (row as usize, self.matrix.local_rows());
        let own = (row < rows).then(|| self.matrix.row(row)).into_iter().flatten();
        let fetched = self.ghost_rows.get(row.wrapping_sub(rows)).into_iter().flatten().copied();
        own.chain(fetched).filter_map(move |(column, value)| {
            let near = Some(column.wrapping_sub(self.matrix.first)).filter(|&at| at < rows);
            Some((near.or_else(|| Some(rows + self.ghosts.binary_search(&column).ok()?))?, value))
        })
    }

    /// The rows of a core and its layers, in the order of the whole matrix.
    fn grow(&self, core: impl Iterator<Item = u32>, seen: &mut Marks) -> Vec<u32> {
        seen.clear();
        let (mut rows, mut passed): (Vec<u32>, _) =
            (core.filter(|&row| seen.insert(row as usize)).collect(), 0);
        for _ in 0..PATCH_OVERLAP_LAYERS {
            let beside = rows[passed..].iter().flat_map(|&row| self.row(row)).map(|entry| entry.0);
            let layer: Vec<u32> = beside.filter(|&row| seen.insert(row)).map(|row| row as u32).collect();
            passed = rows.len();
            rows.extend(layer);
        }
        rows.sort_by_key(|&row| self.global(row));
        rows
    }

    /// Factors the submatrix of `rows`. `places` is scratch space, which holds only `NONE` before and after.
    fn factor(&self, rows: &[u32], width: usize, places: &mut [u32]) -> Direct {
        let team = &Team::alone(&Threads::ONE);
        (0..).zip(rows).for_each(|(place, &row)| places[row as usize] = place);
        let mut builder = MatrixBuilder::new(team, vec![0, rows.len()], 0);
        for &row in rows {
            let entries = self.row(row).filter(|entry| places[entry.0] != NONE);
            builder.push_row(entries.map(|(column, value)| (places[column] as usize, value)));
        }
        rows.iter().for_each(|&row| places[row as usize] = NONE);
        let nodes = rows.chunk_by(|&a, &b| self.global(a) / width == self.global(b) / width);
        let (matrix, nodes) = (builder.finish(), Nodes::of_groups(nodes.map(<[_]>::len), width));
        let tree = Arc::new(Tree::new(team, &[&matrix], &nodes));
        Stiffness { matrix: &matrix, row_sums: &RowSums::unchecked(team, &matrix) }.factor(team, tree)
    }
}
