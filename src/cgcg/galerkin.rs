//! The coarse matrix E = ZᵀKZ, from one triangle of K: H = Zᵀ (L + D/2) Z, and E = H + Hᵀ.

use std::ops::Range;

use super::basis::{Basis, with_shape};
use crate::comm::Team;
use crate::graph::{Graph, NONE};
use crate::memory::range_of;
use crate::sparse::small::add_product;
use crate::sparse::vector::vectorised;
use crate::sparse::{Matrix, MatrixBuilder, Triangle, sorted_set};

/// A subdomain, as its first global coarse unknown and the number of them.
type Span = (usize, usize);

/// Collective.
pub(super) fn coarse_matrix(team: &Team, matrix: &Triangle, basis: &Basis) -> Matrix<'static> {
    let ranges = team.ranges(basis.len());
    let reach = Reach::new(team, matrix, basis, ranges[team.rank()]);
    let halves = team.threads.map(team.threads.split(basis.subdomains.len(), 16), |subdomains| {
        with_shape!(basis.shape, |rows, columns| reach.half_rows(matrix, subdomains, rows, columns))
    });

    // A transposed block travels as the spans of its row and column, and then its values.
    let (columns, spans) = (basis.shape.1, &reach.spans);
    let (size, mut parcels) = (columns * columns, vec![Vec::new(); team.size()]);
    let mut terms: Vec<Vec<(Span, bool, &[f64])>> = vec![Vec::new(); basis.subdomains.len()];
    for (row, column, block) in halves.iter().flat_map(|half| half.blocks(size)) {
        terms[row].push((spans[column], false, block));
        match terms.get_mut(column) {
            Some(mirrored) => mirrored.push((spans[row], true, block)),
            None if spans[column].1 == 0 => {}
            None => {
                let parcel = &mut parcels[range_of(&ranges, spans[column].0)];
                parcel.extend([spans[column].0, spans[row].0, spans[row].1].map(|number| number as f64));
                parcel.extend(block);
            }
        }
    }
    let received = team.deliver(parcels);
    for record in received.iter().flat_map(|parcel| parcel.chunks_exact(3 + size)) {
        let row = range_of(&basis.starts, record[0] as usize - ranges[team.rank()]);
        terms[row].push(((record[1] as usize, record[2] as usize), true, &record[3..]));
    }

    let mut builder = MatrixBuilder::new(team, ranges, terms.iter().map(Vec::len).sum::<usize>() * size);
    let (mut sums, mut reached) = (Vec::new(), Vec::new());
    for (mut terms, span) in terms.into_iter().zip(spans) {
        terms.sort_by_key(|term| term.0);
        sums.clear();
        reached.clear();
        for same in terms.chunk_by(|a, b| a.0 == b.0) {
            let (first, count) = same[0].0;
            reached.extend((0..count).map(|c| (first + c, sums.len() + c)));
            sums.resize(sums.len() + size, 0.0);
            let start = sums.len() - size;
            for &(_, transposed, block) in same {
                let (down, across) = if transposed { (1, columns) } else { (columns, 1) };
                for (a, sums) in sums[start..].chunks_exact_mut(columns).enumerate() {
                    sums.iter_mut().enumerate().for_each(|(c, sum)| *sum += block[a * down + c * across]);
                }
            }
        }
        (0..span.1).for_each(|a| {
            builder.push_row(reached.iter().map(|&(column, at)| (column, sums[at + a * columns])))
        });
    }
    builder.finish()
}

/// Z on this rank's nodes and on their ghosts.
struct Reach<'a> {
    basis: &'a Basis,
    /// The subdomains of each node and ghost; those of other ranks are numbered after this rank's.
    of_node: Graph,
    ghost_blocks: Vec<f32>,
    spans: Vec<Span>,
}

/// Rows of H: a (subdomain, subdomain) pair and a square block by rows, for each coupling.
#[derive(Default)]
struct Half {
    pairs: Vec<(usize, usize)>,
    values: Vec<f64>,
}

impl Half {
    fn blocks(&self, size: usize) -> impl Iterator<Item = (usize, usize, &[f64])> {
        self.pairs
            .iter()
            .zip(self.values.chunks_exact(size))
            .map(|(&(row, column), block)| (row, column, block))
    }
}

impl<'a> Reach<'a> {
    fn new(team: &Team, matrix: &Triangle, basis: &'a Basis, first: usize) -> Self {
        let own = &basis.subdomains.of_node;
        let mut spans: Vec<Span> = basis.starts.windows(2).map(|at| (first + at[0], at[1] - at[0])).collect();
        let most =
            team.max((0..own.len()).map(|node| own.edges(node).len()).fold(1, usize::max) as f64) as usize;
        let block = basis.shape.0 * basis.shape.1;
        let fetched =
            matrix.pattern.halo.fetch_with(team, most * (2 + block), |node, message: &mut Vec<f64>| {
                let end = message.len() + most * (2 + block);
                for entry in own.edges(node) {
                    let (first, count) = spans[own.targets[entry] as usize];
                    message.extend([first as f64, count as f64]);
                    message
                        .extend(basis.blocks[entry * block..][..block].iter().map(|&value| f64::from(value)));
                }
                message.resize(end, 0.0);
            });

        let span = |record: &[f64]| (record[0] as usize, record[1] as usize);
        let remote = sorted_set(fetched.chunks_exact(2 + block).map(span));
        let (mut of_node, mut ghost_blocks) = (own.clone(), Vec::new());
        for ghost in fetched.chunks_exact(most * (2 + block)) {
            let records = ghost.chunks_exact(2 + block).filter(|record| span(record).1 > 0);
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

    /// For each node i of a subdomain I, first W_J = Σ_j K_ij Z_jJ and then H_IJ += Z_iIᵀ W_J.
    #[inline(always)]
    fn half_rows(&self, matrix: &Triangle, subdomains: Range<usize>, rows: usize, columns: usize) -> Half {
        let (lower, (members, entries)) = (&matrix.pattern.lower, &self.basis.subdomains.members);
        let (tall, square) = (rows * columns, columns * columns);
        let mut half = Half::default();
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
                            products.resize(touched.len() * tall, 0.0);
                        }
                        let (sums, z) =
                            (&mut products[in_row[target] as usize * tall..], self.block(entry, tall));
                        let coupling = &coupling[..rows * rows];
                        add_product(
                            sums,
                            (rows, rows, columns),
                            |a, k| factor * coupling[a * rows + k],
                            |at| z[at].into(),
                        );
                    }
                }
                let z = self.block(entries[member] as usize, tall);
                for (&target, product) in touched.iter().zip(products.chunks_exact(tall)) {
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
