//! Local symmetry: rings of nodes whose rows of K repeat more often around the axis than the whole structure does.

use std::f64::consts::TAU;

use super::confirm::{Confirmed, FreePart};
use super::locate::Cloud;
use super::tuning::{RING_ANGLE_TOLERANCE, RING_TOLERANCE, SIGNATURE_TOLERANCE, SIGNATURE_WAVE_NUMBER};
use crate::comm::Team;
use crate::sparse::vector::inner;
use crate::sparse::{random, sorted_set};

/// A node of a ring, with its angle about the axis.
#[derive(Clone, Copy)]
struct RingNode {
    angle: f64,
    node: u32,
}

/// The order of rotational symmetry that is used at each node. The orders form a chain in which each divides the
/// next.
pub(super) struct Orders {
    pub(super) of_node: Vec<usize>,
    /// The image of each node under the smallest rotation of its order.
    pub(super) next: Vec<u32>,
}

impl Orders {
    /// The order of the whole structure, everywhere.
    pub(super) fn uniform(confirmed: &Confirmed) -> Self {
        let symmetry = &confirmed.symmetry;
        Self { of_node: vec![symmetry.order; symmetry.rotation.len()], next: symmetry.rotation.clone() }
    }

    /// Each ring's own order. Collective.
    pub(super) fn local(team: &Team, part: &FreePart, cloud: &Cloud, confirmed: &Confirmed) -> Self {
        let (base, mut orders) = (confirmed.symmetry.order, Self::uniform(confirmed));
        let rings = rings(cloud, confirmed);
        let is_regular = |ring: &[RingNode], order: usize| {
            let step = ring.len() / order;
            let is_turned = |at: usize| {
                ((ring[(at + step) % ring.len()].angle - ring[at].angle).rem_euclid(TAU) * order as f64 / TAU
                    - 1.0)
                    .abs()
                    < RING_ANGLE_TOLERANCE
            };
            ring.len().is_multiple_of(order) && (0..ring.len()).all(is_turned)
        };
        let multiples =
            |ring: &[RingNode]| (2..=ring.len() / base).rev().map(move |multiple| multiple * base);
        if !rings.iter().any(|ring| multiples(ring).any(|order| is_regular(ring, order))) {
            return orders;
        }

        let (signatures, length) = (signatures(team, part, confirmed, &rings), 2 * confirmed.kind.width());
        let repeats = |ring: &[RingNode], order: usize| {
            let of = |at: usize| &signatures[ring[at % ring.len()].node as usize * length..][..length];
            (0..ring.len()).all(|at| {
                of(at)
                    .iter()
                    .zip(of(at + ring.len() / order))
                    .all(|(a, b)| (a - b).abs() <= SIGNATURE_TOLERANCE)
            })
        };
        let own = |ring: &Vec<RingNode>| {
            multiples(ring).find(|&order| is_regular(ring, order) && repeats(ring, order))
        };
        let own: Vec<usize> = rings.iter().map(|ring| own(ring).unwrap_or(base)).collect();
        let mut chain = vec![base];
        for order in sorted_set(own.iter().copied()) {
            if order.is_multiple_of(chain[chain.len() - 1]) {
                chain.push(order);
            }
        }
        for (ring, own) in rings.iter().zip(own) {
            let Some(&order) = chain.iter().rfind(|&&order| order > base && own.is_multiple_of(order)) else {
                continue;
            };
            for (at, &RingNode { node, .. }) in ring.iter().enumerate() {
                orders.of_node[node as usize] = order;
                orders.next[node as usize] = ring[(at + ring.len() / order) % ring.len()].node;
            }
        }
        orders
    }
}

/// The rings, which are the sets of nodes of one radius and height, other than on the axis. Each is sorted by
/// angle.
fn rings(cloud: &Cloud, confirmed: &Confirmed) -> Vec<Vec<RingNode>> {
    let symmetry = &confirmed.symmetry;
    // One node stands for each orbit, so that a ring always consists of whole orbits.
    let (mut seen, mut orbits) = (vec![false; cloud.points.len()], Vec::new());
    for start in 0..cloud.points.len() {
        let seeds =
            [Some(start as u32), symmetry.mirror.as_ref().map(|mirror| mirror[start])].into_iter().flatten();
        let mut members = Vec::new();
        for mut node in seeds {
            while !std::mem::replace(&mut seen[node as usize], true) {
                members.push(node);
                node = symmetry.rotation[node as usize];
            }
        }
        if !members.is_empty() {
            orbits.push((symmetry.frame.cylindrical(cloud.points[start]), members));
        }
    }
    let tolerance = RING_TOLERANCE * cloud.tolerance;
    orbits.retain(|(place, _)| place[0] > tolerance);
    orbits.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let mut rings = Vec::new();
    for cylinder in orbits.chunk_by_mut(|a, b| b.0[0] - a.0[0] <= tolerance) {
        cylinder.sort_by(|a, b| a.0[2].total_cmp(&b.0[2]));
        for ring in cylinder.chunk_by(|a, b| b.0[2] - a.0[2] <= tolerance) {
            let with_angle = |&node: &u32| RingNode {
                angle: symmetry.frame.cylindrical(cloud.points[node as usize])[1],
                node,
            };
            let mut ring: Vec<RingNode> =
                ring.iter().flat_map(|(_, members)| members).map(with_angle).collect();
            ring.sort_by(|a, b| a.angle.total_cmp(&b.angle));
            rings.push(ring);
        }
    }
    rings
}

/// A signature of each node's rows: K v in the node's own rotated frame and phase, where v is a travelling wave
/// with a random amplitude on each ring. A rotation changes v by a phase only, so two nodes of a ring get the same
/// signature if the rotation between them carries the rows of one into those of the other. Collective.
fn signatures(team: &Team, part: &FreePart, confirmed: &Confirmed, rings: &[Vec<RingNode>]) -> Vec<f64> {
    let (width, first) = (confirmed.kind.width(), part.matrix.first);
    let mut places = vec![None; part.matrix.local_rows() / width];
    for (ring, members) in rings.iter().enumerate() {
        for &RingNode { angle, node } in members {
            if let Some(place) = places.get_mut((node as usize).wrapping_sub(first / width)) {
                let action = confirmed.kind.action(&confirmed.symmetry.frame.isometry(angle, false));
                let (sin, cos) = (SIGNATURE_WAVE_NUMBER * angle).sin_cos();
                *place = Some((ring, [cos, sin], action));
            }
        }
    }
    let amplitudes: Vec<f64> = (0..rings.len() * width).map(|at| random(at as u64)).collect();
    let product = part.times(team, 2, |row, j| {
        let Some((ring, phase, action)) = &places[(row - first) / width] else { return 0.0 };
        phase[j] * inner(&action[row % width * width..][..width], &amplitudes[ring * width..])
    });
    let mut signatures = vec![0.0; 2 * product.rows()];
    for (node, (place, signature)) in places.iter().zip(signatures.chunks_exact_mut(2 * width)).enumerate() {
        let Some((_, [cos, sin], action)) = place else { continue };
        let rows = node * width..(node + 1) * width;
        // The trace is a scale that a rotation does not change. It is zero where the node is constrained.
        let size: f64 = rows
            .clone()
            .filter(|&row| part.is_free[first + row])
            .map(|row| part.row_sums.diagonal[row].abs())
            .sum();
        for (c, pair) in signature.chunks_exact_mut(2).enumerate().filter(|_| size > 0.0) {
            let turned = |j: usize| {
                rows.clone()
                    .enumerate()
                    .map(|(a, row)| action[a * width + c] * product.row(row)[j])
                    .sum::<f64>()
                    / size
            };
            pair.copy_from_slice(&[cos * turned(0) + sin * turned(1), cos * turned(1) - sin * turned(0)]);
        }
    }
    team.gather(&signatures)
}
