//! The Galerkin product E = ZᵀKZ, from one triangle of K = L + D + Lᵀ. With H = Zᵀ (L + D/2) Z, it is E = H + Hᵀ.

use std::ops::Range;

use super::basis::{Basis, with_shape};
use super::subdomains::Subdomains;
use super::tuning::SUBDOMAIN_GRAIN;
use crate::comm::Team;
use crate::graph::{Graph, NONE};
use crate::memory::range_of;
use crate::sparse::small::add_product;
use crate::sparse::vector::vectorised;
use crate::sparse::{Matrix, MatrixBuilder, Triangle, sorted_set};

/// The coarse unknowns of a subdomain, in the global numbering.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    first: usize,
    count: usize,
}

/// A block of H or of Hᵀ, which is one term of a block of E.
#[derive(Clone, Copy)]
struct Term<'a> {
    columns: Span,
    /// Whether `block` must be transposed.
    is_transposed: bool,
    block: &'a [f64],
}

/// Returns E, whose rows are spread over the ranks as the subdomains are. Collective.
pub(super) fn coarse_matrix(team: &Team, matrix: &Triangle, basis: &Basis) -> Matrix<'static> {
    let ranges = team.ranges(basis.len());
    let extended = ExtendedBasis::new(team, matrix, basis, ranges[team.rank()]);
    let halves =
        team.threads.map(team.threads.split(basis.subdomains.len(), SUBDOMAIN_GRAIN), |subdomains| {
            with_shape!(basis.shape, |rows, columns| extended.half_rows(matrix, subdomains, rows, columns))
        });

    // A block of Hᵀ that belongs to another rank is sent as its first row, its first column, its number of columns,
    // and then its values.
    let (columns, spans) = (basis.shape.modes, &extended.spans);
    let (size, mut parcels) = (columns * columns, vec![Vec::new(); team.size()]);
    let mut terms: Vec<Vec<Term>> = vec![Vec::new(); basis.subdomains.len()];
    for (row, column, block) in halves.iter().flat_map(|half| half.blocks(size)) {
        terms[row].push(Term { columns: spans[column], is_transposed: false, block });
        match terms.get_mut(column) {
            Some(mirrored) => mirrored.push(Term { columns: spans[row], is_transposed: true, block }),
            None if spans[column].count == 0 => {}
            None => {
                let parcel = &mut parcels[range_of(&ranges, spans[column].first)];
                parcel.extend(
                    [spans[column].first, spans[row].first, spans[row].count].map(|number| number as f64),
                );
                parcel.extend(block);
            }
        }
    }
    let received = team.deliver(parcels);
    for record in received.iter().flat_map(|parcel| parcel.chunks_exact(3 + size)) {
        let row = range_of(&basis.starts, record[0] as usize - ranges[team.rank()]);
        let columns = Span { first: record[1] as usize, count: record[2] as usize };
        terms[row].push(Term { columns, is_transposed: true, block: &record[3..] });
    }

    let mut builder = MatrixBuilder::new(team, ranges, terms.iter().map(Vec::len).sum::<usize>() * size);
    let (mut sums, mut reached) = (Vec::new(), Vec::new());
    for (mut terms, span) in terms.into_iter().zip(spans) {
        terms.sort_by_key(|term| term.columns);
        sums.clear();
        reached.clear();
        for same in terms.chunk_by(|a, b| a.columns == b.columns) {
            let Span { first, count } = same[0].columns;
            reached.extend((0..count).map(|c| (first + c, sums.len() + c)));
            sums.resize(sums.len() + size, 0.0);
            let start = sums.len() - size;
            for &Term { is_transposed, block, .. } in same {
                let (down, across) = if is_transposed { (1, columns) } else { (columns, 1) };
                for (a, sums) in sums[start..].chunks_exact_mut(columns).enumerate() {
                    sums.iter_mut().enumerate().for_each(|(c, sum)| *sum += block[a * down + c * across]);
                }
            }
        }
        (0..span.count).for_each(|a| {
            builder.push_row(reached.iter().map(|&(column, at)| (column, sums[at + a * columns])))
        });
    }
    builder.finish()
}

/// Z on this rank's nodes and on the ghost nodes that they are coupled with.
struct ExtendedBasis<'a> {
    basis: &'a Basis,
    /// The subdomains of each node and ghost; those of other ranks are numbered after this rank's.
    of_node: Graph,
    ghost_blocks: Vec<f32>,
    /// The coarse unknowns of each of those subdomains.
    spans: Vec<Span>,
}

/// Some block rows of H. Each coupling between two subdomains has their pair, and a square block by rows.
#[derive(Default)]
struct HalfRows {
    pairs: Vec<(usize, usize)>,
    values: Vec<f64>,
}

impl HalfRows {
    fn blocks(&self, size: usize) -> impl Iterator<Item = (usize, usize, &[f64])> {
        self.pairs
            .iter()
            .zip(self.values.chunks_exact(size))
            .map(|(&(row, column), block)| (row, column, block))
    }
}

impl<'a> ExtendedBasis<'a> {
    fn new(team: &Team, matrix: &Triangle, basis: &'a Basis, first: usize) -> Self {
        let own = &basis.subdomains.of_node;
        let mut spans: Vec<Span> =
            basis.starts.windows(2).map(|at| Span { first: first + at[0], count: at[1] - at[0] }).collect();
        let most =
            team.max((0..own.len()).map(|node| own.edges(node).len()).fold(1, usize::max) as f64) as usize;
        let block = basis.shape.dofs * basis.shape.modes;
        let fetched =
            matrix.pattern.halo.fetch_with(team, most * (2 + block), |node, message: &mut Vec<f64>| {
                let end = message.len() + most * (2 + block);
                for entry in own.edges(node) {
                    let Span { first, count } = spans[own.targets[entry] as usize];
                    message.extend([first as f64, count as f64]);
                    message
                        .extend(basis.blocks[entry * block..][..block].iter().map(|&value| f64::from(value)));
                }
                message.resize(end, 0.0);
            });

        let span = |record: &[f64]| Span { first: record[0] as usize, count: record[1] as usize };
        let remote = sorted_set(fetched.chunks_exact(2 + block).map(span));
        let (mut of_node, mut ghost_blocks) = (own.clone(), Vec::new());
        for ghost in fetched.chunks_exact(most * (2 + block)) {
            let records = ghost.chunks_exact(2 + block).filter(|record| span(record).count > 0);
            ghost_blocks.extend(records.clone().flat_map(|record| &record[2..]).map(|&value| value as f32));
            of_node.push(
                records.map(|record| (spans.len() + remote.partition_point(|&s| s < span(record))) as u32),
            );
        }
        spans.extend(remote);
        Self { basis, of_node, ghost_blocks, spans }
    }

    #[inline(always)]
    fn block(&self, entry: usize, size: usize) -> &[f32] {
        match (entry * size).checked_sub(self.basis.blocks.len()) {
            None => &self.basis.blocks[entry * size..][..size],
            Some(at) => &self.ghost_blocks[at..][..size],
        }
    }

    /// Computes the block rows of H for `subdomains`.
    ///
    /// For each node i of a subdomain I, it forms W_J = Σ_j K_ij Z_jJ, and then adds Z_iIᵀ W_J to H_IJ.
    #[inline(always)]
    fn half_rows(
        &self,
        matrix: &Triangle,
        subdomains: Range<usize>,
        rows: usize,
        columns: usize,
    ) -> HalfRows {
        let (lower, Subdomains { members, member_edges, .. }) =
            (&matrix.pattern.lower, &*self.basis.subdomains);
        let (block_len, square) = (rows * columns, columns * columns);
        let mut half = HalfRows::default();
        let (mut in_half, mut in_row) = (vec![NONE; self.spans.len()], vec![NONE; self.spans.len()]);
        let (mut touched, mut products) = (Vec::new(), Vec::new());
        for subdomain in subdomains {
            let first_pair = half.pairs.len();
            for member in members.edges(subdomain) {
                let node = members.targets[member] as usize;
                for edge in lower.edges(node).start..lower.edges(node).end + 1 {
                    let (other, coupling, factor) = match lower.targets[..lower.edges(node).end].get(edge) {
                        Some(&other) => (other as usize, &matrix.exact[edge * rows * rows..], 1.0),
                        None => (node, &matrix.diagonal[node * rows * rows..], 0.5),
                    };
                    for entry in self.of_node.edges(other) {
                        let target = self.of_node.targets[entry] as usize;
                        if in_row[target] == NONE {
                            in_row[target] = touched.len() as u32;
                            touched.push(target);
                            products.resize(touched.len() * block_len, 0.0);
                        }
                        let (sums, z) = (
                            &mut products[in_row[target] as usize * block_len..],
                            self.block(entry, block_len),
                        );
                        let coupling = &coupling[..rows * rows];
                        add_product(
                            sums,
                            (rows, rows, columns),
                            |a, k| factor * coupling[a * rows + k],
                            |at| z[at].into(),
                        );
                    }
                }
                let z = self.block(member_edges[member] as usize, block_len);
                for (&target, product) in touched.iter().zip(products.chunks_exact(block_len)) {
                    if in_half[target] == NONE {
                        in_half[target] = half.pairs.len() as u32;
                        half.pairs.push((subdomain, target));
                        half.values.resize(half.pairs.len() * square, 0.0);
                    }
                    let sums = &mut half.values[in_half[target] as usize * square..];
                    add_product(
                        sums,
                        (columns, rows, columns),
                        |c, a| z[a * columns + c].into(),
                        |at| product[at],
                    );
                    in_row[target] = NONE;
                }
                touched.clear();
                products.clear();
            }
            half.pairs[first_pair..].iter().for_each(|&(_, target)| in_half[target] = NONE);
        }
        half
    }
}
