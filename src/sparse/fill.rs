//! Copies a matrix's values into a [`Triangle`], and checks its symmetry, since the upper triangle is
//! dropped.

use std::ops::Range;
use std::sync::Arc;

use super::kernels::OVERHANG;
use super::small::{NULL_PIVOT, invert};
use super::symmetry::{Asymmetry, probe, row_scales};
use super::{Matrix, Pattern, RowSums, Triangle};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::graph::NONE;
use crate::memory::{pieces, zeroed};

/// Where a column of the matrix goes in the triangle.
#[derive(Clone, Copy)]
struct Column {
    /// Its slot, or [`NONE`] if another rank stores the block or the DOF is decoupled.
    slot: u32,
    /// Its entry of the random vector that tests symmetry, which is 0 if it is decoupled.
    probe: f64,
}

/// One thread's nodes, and its part of the arrays.
struct ThreadPart<'a> {
    nodes: Range<usize>,
    exact: &'a mut [f64],
    rounded: &'a mut [f32],
    diagonal: &'a mut [f64],
    inverse: &'a mut [f64],
    /// The product of the given matrix and the probe vector, by slot.
    product: &'a mut [f64],
}

struct Filler<'a> {
    matrix: &'a Matrix<'a>,
    row_sums: &'a RowSums,
    pattern: &'a Pattern,
    own: Vec<Column>,
    remote: Vec<Column>,
    scale: f64,
}

impl Triangle {
    /// Copies the lower triangle of `matrix`. Also returns the asymmetry, if the upper triangle differs by
    /// more than rounding. Collective.
    ///
    /// # Errors
    /// If a diagonal block is indefinite.
    pub(crate) fn new(
        team: &Team,
        pattern: Arc<Pattern>,
        matrix: &Matrix,
        row_sums: &RowSums,
    ) -> Result<(Self, Option<Asymmetry>)> {
        let scales = row_scales(team, matrix, row_sums, |row| row_sums.is_decoupled(row));
        let probe = probe(matrix, &scales);
        let largest = team.max(row_sums.coupling.iter().copied().fold(0.0, f64::max));
        let scale = if largest.is_normal() { largest.log2().round().exp2() } else { 1.0 };
        let columns = |slots: &[u32], probe: &[f64]| {
            let column = |(&slot, &probe)| Column { slot: if probe == 0.0 { NONE } else { slot }, probe };
            slots.iter().zip(probe).map(column).collect()
        };
        let own = columns(&pattern.slots, &probe);
        let remote = columns(&pattern.ghost_slots, &pattern.column_halo.ghosts_of(team, &probe));
        let filler = Filler { matrix, row_sums, pattern: &pattern, own, remote, scale };

        let (block, starts) = (pattern.width * pattern.width, &pattern.lower.starts);
        let lower_len = pattern.lower.targets.len() * block + OVERHANG;
        let diagonal_len = pattern.nodes() * block + OVERHANG;
        let (mut exact, mut rounded) = (zeroed(lower_len), zeroed(lower_len));
        let (mut diagonal, mut inverse) = (zeroed(diagonal_len), zeroed(diagonal_len));
        let mut product = pattern.vector();
        let ranges = team.threads.split(pattern.nodes(), 1024);
        let lower = || ranges.iter().map(|nodes| (starts[nodes.end] - starts[nodes.start]) * block);
        let each = |width: usize| ranges.iter().map(move |nodes| nodes.len() * width);
        let parts = (ranges.iter().cloned().zip(pieces(&mut product, each(pattern.stride))))
            .zip(pieces(&mut exact, lower()).into_iter().zip(pieces(&mut rounded, lower())))
            .zip(pieces(&mut diagonal, each(block)).into_iter().zip(pieces(&mut inverse, each(block))))
            .map(|(((nodes, product), (exact, rounded)), (diagonal, inverse))| ThreadPart {
                nodes,
                exact,
                rounded,
                diagonal,
                inverse,
                product,
            });
        team.agree(team.threads.map(parts, |part| filler.fill(part)).into_iter().collect::<Result<()>>())?;

        let triangle = Self { pattern: pattern.clone(), exact, rounded, scale, diagonal, inverse };
        let (mut x, mut y) = (pattern.vector(), pattern.vector());
        pattern.import(team, &probe, &mut x);
        triangle.multiply(team, &mut x, &mut y);
        let differences = pattern.slots.iter().map(|&slot| y[slot as usize] - product[slot as usize]);
        Ok((triangle, Asymmetry::from_differences(team, matrix, &scales, differences).if_excessive()))
    }
}

impl Filler<'_> {
    fn fill(&self, part: ThreadPart) -> Result<()> {
        let Pattern { width, stride, lower, .. } = self.pattern;
        let (block, shift) = (width * width, stride.trailing_zeros());
        // A node's blocks are summed in `row`: first a dummy block for the entries that are not stored, then
        // the diagonal block, then the blocks of L.
        let mut place = vec![0_u32; self.pattern.len() / stride + 1];
        let unstored = place.len() - 1;
        let (mut row, mut done) = (Vec::new(), 0);
        for (i, node) in part.nodes.enumerate() {
            let stored = || std::iter::once(node).chain(lower.neighbours(node).iter().map(|&to| to as usize));
            stored().zip(1..).for_each(|(other, at)| place[other] = at * block as u32);
            row.clear();
            row.resize((2 + lower.edges(node).len()) * block, 0.0);
            for (a, index) in self.pattern.components(node) {
                let mut product = 0.0;
                for (csr, columns) in [(&self.matrix.own, &self.own), (&self.matrix.remote, &self.remote)] {
                    for (column, value) in csr.entries(index) {
                        let Column { slot, probe } = columns[column];
                        let at = place[unstored.min((slot >> shift) as usize)] as usize;
                        row[at + a * width + (slot as usize & (stride - 1)).min(width - 1)] += value;
                        product += value * probe;
                    }
                }
                part.product[i * stride + a] = product;
            }
            stored().for_each(|other| place[other] = 0);

            let (diagonal, blocks) = row[block..].split_at_mut(block);
            part.exact[done..][..blocks.len()].copy_from_slice(blocks);
            let rescale = self.scale.recip();
            part.rounded[done..]
                .iter_mut()
                .zip(&*blocks)
                .for_each(|(to, from)| *to = (from * rescale) as f32);
            done += blocks.len();
            self.finish_diagonal(node, diagonal);
            part.diagonal[i * block..][..block].copy_from_slice(diagonal);
            self.invert_diagonal(node, diagonal, &mut part.inverse[i * block..][..block])?;
        }
        Ok(())
    }

    /// Makes a diagonal block symmetric from its lower triangle, and restores the diagonal entries of
    /// decoupled DOFs.
    fn finish_diagonal(&self, node: usize, block: &mut [f64]) {
        let width = self.pattern.width;
        for (a, row) in self.pattern.components(node) {
            block[a * width + a] = self.row_sums.diagonal[row];
            (0..a).for_each(|c| block[c * width + a] = block[a * width + c]);
        }
    }

    fn invert_diagonal(&self, node: usize, block: &mut [f64], inverse: &mut [f64]) -> Result<()> {
        let width = self.pattern.width;
        // An empty row gets a diagonal entry of typical size, which keeps the smoother positive definite.
        for (a, _) in self.pattern.components(node).filter(|&(_, row)| self.row_sums.diagonal[row] == 0.0) {
            block[a * width + a] = self.scale;
        }
        if let Err(component) = invert(block, width, NULL_PIVOT, inverse) {
            let row = self.matrix.first + self.pattern.rows[node * self.pattern.stride + component] as usize;
            let refusal = error!(
                Input,
                Row(row),
                "the block of the node at row {row} is indefinite, so the matrix is not symmetric positive definite"
            );
            return Err(refusal
                .cure("check the material and the elements there")
                .cure(Advice::UseIndefiniteSolver));
        }
        Ok(())
    }
}
