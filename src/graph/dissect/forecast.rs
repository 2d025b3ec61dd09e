//! A forecast of the time that the factorisation of a part will take, by which its bisections are compared.
//!
//! The size and the balance of a bisection do not tell all. A separator along a junction of shells leaves more than
//! two pieces, and a piece costs the more, the more of the earlier separators it touches.

use super::bisection::{Bisection, SEPARATOR, Weighted, pick};
use super::front_seconds;
use crate::graph::NONE;
use crate::graph::tuning::{FORECAST_LEVELS, MAX_SEPARATOR_EXCESS, SEPARATOR_EXPONENT};

/// What a forecast needs to know about a part, besides its graph.
pub(super) struct Forecast {
    /// The DOFs that each vertex stands for.
    pub(super) dofs: Vec<f32>,
    /// Whether each vertex has a neighbour in an earlier separator. These vertices weigh about as much as those
    /// neighbours, which are the boundary of the part.
    pub(super) is_on_rim: Vec<bool>,
    pub(super) boundary_dofs: f64,
}

impl Forecast {
    /// For the `part` of the `skeleton` that consists of `vertices`.
    pub(super) fn new(skeleton: &Weighted, part: &Weighted, vertices: &[u32]) -> Self {
        let has_lost_edges = |(local, &vertex): (usize, &u32)| {
            part.graph.degree(local) < skeleton.graph.degree(vertex as usize)
        };
        let is_on_rim: Vec<bool> = vertices.iter().enumerate().map(has_lost_edges).collect();
        let rim = part
            .weights
            .iter()
            .zip(&is_on_rim)
            .map(|(&weight, &is_on_rim)| u64::from(weight) * u64::from(is_on_rim));
        Self { dofs: pick(&skeleton.loads, vertices), boundary_dofs: rim.sum::<u64>() as f64, is_on_rim }
    }

    /// The most promising of the `candidates` for the bisection of `part`. Balanced ones go first.
    pub(super) fn best(&self, part: &Weighted, mut candidates: Vec<Bisection>) -> Option<Bisection> {
        if !candidates.iter().any(|candidate| candidate.sizes.is_balanced()) {
            return Bisection::best(candidates);
        }
        candidates.retain(|candidate| candidate.sizes.is_balanced());
        let smallest =
            candidates.iter().map(|candidate| candidate.sizes.separator).fold(f64::INFINITY, f64::min);
        candidates.retain(|candidate| candidate.sizes.separator <= MAX_SEPARATOR_EXCESS * smallest);
        candidates.dedup_by(|a, b| a.labels == b.labels);
        if candidates.len() == 1 {
            return candidates.pop();
        }
        let timed =
            candidates.into_iter().map(|candidate| (self.seconds(part, &candidate, smallest), candidate));
        timed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
    }

    /// The time for the front of the separator and for the pieces. Each piece is taken to be halved again and again, by
    /// separators that shrink with it from the `typical` size of one for the whole part.
    fn seconds(&self, part: &Weighted, bisection: &Bisection, typical: f64) -> f64 {
        let pieces = self.pieces(part, bisection);
        let total: f64 = pieces.iter().map(|piece| piece.dofs).sum();
        let mut seconds = front_seconds(bisection.sizes.separator, self.boundary_dofs);
        for Piece { dofs, mut boundary_dofs } in pieces {
            let mut separator = typical * (dofs / total).powf(SEPARATOR_EXPONENT);
            for level in 0..FORECAST_LEVELS {
                seconds += f64::from(1 << level) * front_seconds(separator, boundary_dofs);
                boundary_dofs = boundary_dofs / 2.0 + separator;
                separator *= 0.5_f64.powf(SEPARATOR_EXPONENT);
            }
        }
        seconds
    }

    /// The connected pieces that the separator leaves.
    fn pieces(&self, part: &Weighted, bisection: &Bisection) -> Vec<Piece> {
        let Weighted { graph, weights, .. } = part;
        let mut is_seen: Vec<bool> = bisection.labels.iter().map(|&label| label == SEPARATOR).collect();
        let (mut piece_of, mut pieces) = (vec![NONE; graph.len()], Vec::new());
        let mut queue = vec![0; graph.len() + 1];
        for start in 0..graph.len() {
            if std::mem::replace(&mut is_seen[start], true) {
                continue;
            }
            let (mut piece, mut next, mut end) = (Piece { dofs: 0.0, boundary_dofs: 0.0 }, 0, 1);
            queue[0] = start as u32;
            while next < end {
                let vertex = queue[next] as usize;
                piece_of[vertex] = pieces.len() as u32;
                piece.dofs += f64::from(self.dofs[vertex]);
                piece.boundary_dofs += f64::from(weights[vertex] * u32::from(self.is_on_rim[vertex]));
                for &other in graph.neighbours(vertex) {
                    queue[end] = other;
                    end += usize::from(!std::mem::replace(&mut is_seen[other as usize], true));
                }
                next += 1;
            }
            pieces.push(piece);
        }
        let mut last_counted = vec![NONE; pieces.len()];
        for vertex in bisection.vertices(SEPARATOR) {
            for piece in
                graph.neighbours(vertex as usize).iter().map(|&other| piece_of[other as usize] as usize)
            {
                if piece < pieces.len() && std::mem::replace(&mut last_counted[piece], vertex) != vertex {
                    pieces[piece].boundary_dofs += f64::from(weights[vertex as usize]);
                }
            }
        }
        pieces
    }
}

struct Piece {
    dofs: f64,
    boundary_dofs: f64,
}
