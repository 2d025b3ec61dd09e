//! Nested dissection, shared out over the ranks.

use std::ops::Range;

use super::bisect::Bisection;
use super::{Graph, metis};
use crate::comm::{Team, Threads};

/// Parts of at most this weight are not cut further.
const LEAF_WEIGHT: usize = 48;

/// Below this many vertices, a level set is nearly as good as METIS, and much cheaper.
const METIS_VERTICES: usize = 160;

/// A separator or a leaf of the dissection tree.
pub(crate) struct Piece {
    /// The positions of its subtree's vertices in the elimination order; its own come last.
    pub(crate) subtree: Range<usize>,
    pub(crate) vertices: Vec<u32>,
    /// The last of the ranks that share its subtree. Owners therefore ascend in postorder.
    pub(crate) owner: usize,
}

/// The pieces of `graph`, which every rank passes whole, in postorder.
pub(crate) fn dissect(team: &Team, graph: Graph, weights: &[u32]) -> Vec<Piece> {
    let whole = Part { names: (0..graph.len() as u32).collect(), graph, start: 0, ranks: 0..team.size() };
    let mut message = Vec::new();
    for piece in (Dissector { rank: team.rank(), threads: &team.threads, weights }).cut(whole) {
        let header = [piece.subtree.start, piece.subtree.end, piece.owner, piece.vertices.len()];
        message.extend(header.map(|number| number as u32));
        message.extend(piece.vertices);
    }
    let (all, mut pieces) = (team.gather(&message), Vec::new());
    let mut rest = &all[..];
    while let Some((header, tail)) = rest.split_first_chunk::<4>() {
        let [start, end, owner, len] = header.map(|number| number as usize);
        pieces.push(Piece { subtree: start..end, vertices: tail[..len].to_vec(), owner });
        rest = &tail[len..];
    }
    pieces
}

struct Part {
    graph: Graph,
    /// Its vertices' numbers in the whole graph.
    names: Vec<u32>,
    start: usize,
    ranks: Range<usize>,
}

struct Dissector<'a> {
    rank: usize,
    threads: &'a Threads,
    weights: &'a [u32],
}

impl Dissector<'_> {
    /// This rank's pieces of `part`. The ranks that share a part all find the same separator.
    fn cut(&self, part: Part) -> Vec<Piece> {
        let (subtree, owner) = (part.start..part.start + part.names.len(), part.ranks.end - 1);
        let named = |vertices: &[u32]| vertices.iter().map(|&v| part.names[v as usize]).collect::<Vec<_>>();
        let (mut pieces, vertices) = match self.bisect(&part) {
            None => (Vec::new(), part.names.clone()),
            Some(Bisection { sides: [left, right], separator }) => {
                let Range { start: first, end } = part.ranks;
                let middle = first + (end - first) / 2;
                let side = |vertices: &[u32], start, ranks: Range<usize>| {
                    if !ranks.contains(&self.rank) {
                        return Vec::new();
                    }
                    self.cut(Part {
                        graph: part.graph.induced(vertices),
                        names: named(vertices),
                        start,
                        ranks,
                    })
                };
                let (mut pieces, more) = self.threads.when(part.names.len() > METIS_VERTICES).join(
                    || side(&left, part.start, first..middle.max(first + 1)),
                    || side(&right, part.start + left.len(), middle..end),
                );
                pieces.extend(more);
                (pieces, named(&separator))
            }
        };
        if owner == self.rank {
            pieces.push(Piece { subtree, vertices, owner });
        }
        pieces
    }

    fn bisect(&self, part: &Part) -> Option<Bisection> {
        let weights = || part.names.iter().map(|&name| self.weights[name as usize]);
        if weights().map(|weight| weight as usize).sum::<usize>() <= LEAF_WEIGHT {
            return None;
        }
        let levels = Some(part.graph.bisect_by_levels()).filter(Bisection::is_proper);
        let good_enough = |cut: &Bisection| cut.separator.len() <= 1 || part.names.len() < METIS_VERTICES;
        if levels.as_ref().is_some_and(good_enough) {
            return levels;
        }
        metis::bisect(&part.graph, weights()).filter(Bisection::is_proper).or(levels)
    }
}
