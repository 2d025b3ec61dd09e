//! The place of Lagrange multipliers in the elimination order.
//!
//! A multiplier has few neighbours, so an ordering for low fill takes it early. Its pivot is then zero, and is delayed
//! from front to front until a DOF of its constraint is eliminated. Thousands may gather in one front, where pivoting is
//! slow. So each is moved behind a DOF of its own before the factorisation.

use crate::graph::{DissectionNode, Graph};
use crate::sparse::{Matrix, Nodes};

/// Cuts each node that has a multiplier into single rows, since those may belong to different constraints. Returns this
/// rank's new nodes, and what each needs of its neighbours, in halves of a DOF: two for a zero on the diagonal, and one
/// for a negative entry there, as each of a doubled multiplier's rows has.
pub(super) fn demands(matrix: &Matrix, nodes: &Nodes) -> (Nodes, Vec<u32>) {
    let demand = |row: usize| {
        let (columns, values) = (matrix.own.columns(row), matrix.own.values(row));
        let diagonal = columns.iter().position(|&column| column as usize == row).map_or(0.0, |at| values[at]);
        u32::from(diagonal <= 0.0) + u32::from(diagonal == 0.0)
    };
    let (mut sizes, mut demands) = (Vec::with_capacity(nodes.len()), Vec::with_capacity(nodes.len()));
    for rows in (0..nodes.len()).map(|node| nodes.rows(node)) {
        if rows.clone().all(|row| demand(row) == 0) {
            sizes.push(rows.len());
            demands.push(0);
        } else {
            sizes.extend(rows.clone().map(|_| 1));
            demands.extend(rows.map(demand));
        }
    }
    (Nodes::of_groups(sizes, nodes.width), demands)
}

/// Moves each node with a demand to the end of its front, or of the first later front in which a neighbour can meet
/// that demand. `weights` are the DOFs of each node.
pub(super) fn postpone(
    dissection: &mut Vec<DissectionNode>,
    graph: &Graph,
    weights: &[u32],
    demands: &[u32],
) {
    let (mut front_of, mut multipliers) = (vec![0; graph.len()], Vec::new());
    for (front, part) in dissection.iter_mut().enumerate() {
        part.vertices.iter().for_each(|&node| front_of[node as usize] = front);
        multipliers.extend(part.vertices.extract_if(.., |node| demands[*node as usize] > 0));
    }
    let mut supplies: Vec<u32> = weights
        .iter()
        .zip(demands)
        .map(|(&weight, &demand)| if demand > 0 { 0 } else { 2 * weight })
        .collect();
    // Those with the least choice come first.
    multipliers.sort_by_key(|&node| graph.edges(node as usize).len());
    for node in multipliers {
        let (own, demand) = (front_of[node as usize], demands[node as usize]);
        let partners = graph.neighbours(node as usize).iter().map(|&other| other as usize);
        // A neighbour in a later front is an ancestor, so the tree stays valid.
        let partner = partners.filter(|&other| supplies[other] > 0).min_by_key(|&other| front_of[other]);
        partner.inspect(|&partner| supplies[partner] = supplies[partner].saturating_sub(demand));
        dissection[partner.map_or(own, |partner| own.max(front_of[partner]))].vertices.push(node);
    }

    let old_ends: Vec<usize> = dissection.iter().map(|part| part.subtree.end).collect();
    let starts = crate::memory::offsets(dissection.iter().map(|part| part.vertices.len()));
    for (index, part) in dissection.iter_mut().enumerate() {
        part.subtree = starts[old_ends.partition_point(|&end| end <= part.subtree.start)]..starts[index + 1];
    }
    dissection.retain(|part| !part.subtree.is_empty());
}
