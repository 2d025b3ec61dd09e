//! The ordering of a small part by approximate minimum fill, and the amalgamation of its fronts.
//!
//! The part is small enough to keep its elimination graph as rows of bits. The rows include the halo: the vertices of
//! the separators around the part, which are eliminated later.

use super::bisection::Weighted;
use super::{Supernode, front_seconds};
use crate::graph::Graph;
use crate::graph::tuning::AMALGAMATION_MARGIN;

/// The supernodes in postorder of `part`, which is the connected subgraph of `whole` on `vertices`.
pub(super) fn order(whole: &Weighted, part: &Graph, vertices: &[u32]) -> Vec<Supernode> {
    let count = vertices.len();
    let (mut rows, columns) = Rows::new(&whole.graph, part, vertices);
    let mut scores: Vec<f32> = (0..count).map(|vertex| score(rows.degree(vertex), 0, 1)).collect();
    let mut fronts: Vec<Front> = Vec::new();
    let mut front_of = vec![0; count];
    let (mut clique, mut degrees) = (Vec::new(), Vec::new());
    while let Some(pivot) = lowest(&scores) {
        clique.clear();
        clique.extend_from_slice(rows.row(pivot));
        let size = rows.degree(pivot);
        // The neighbours that have no neighbour outside the clique are eliminated with the pivot.
        let mut pivots = Vec::new();
        degrees.clear();
        for vertex in ones(&clique).take_while(|&vertex| vertex < count) {
            rows.row_mut(vertex).iter_mut().zip(&clique).for_each(|(word, more)| *word |= more);
            match rows.degree(vertex) {
                degree if degree == size => pivots.push(vertex),
                degree => degrees.push((vertex, degree)),
            }
        }
        for &pivot in &pivots {
            clique[pivot / 64] &= !(1 << (pivot % 64));
            degrees.iter().for_each(|&(vertex, _)| rows.row_mut(vertex)[pivot / 64] &= !(1 << (pivot % 64)));
            front_of[pivot] = fronts.len();
        }
        for &(vertex, degree) in &degrees {
            let alike =
                degrees.iter().filter(|&&(other, its)| its == degree && rows.row(other) == rows.row(vertex));
            scores[vertex] = score(degree - pivots.len(), size - pivots.len(), alike.count());
        }
        pivots.iter().for_each(|&pivot| scores[pivot] = f32::INFINITY);
        fronts.push(Front {
            pivot_dofs: pivots.iter().map(|&pivot| f64::from(whole.loads[vertices[pivot] as usize])).sum(),
            boundary_dofs: ones(&clique)
                .map(|column| f64::from(whole.weights[columns[column] as usize]))
                .sum(),
            vertices: pivots.iter().map(|&pivot| vertices[pivot]).collect(),
            neighbours: degrees.iter().map(|&(vertex, _)| vertex).collect(),
            children: Vec::new(),
        });
    }
    for index in 0..fronts.len() {
        amalgamate(&mut fronts, index);
        if let Some(parent) = fronts[index].neighbours.iter().map(|&vertex| front_of[vertex]).min() {
            fronts[parent].children.push(index);
        }
    }
    let (root, mut supernodes) = (fronts.len() - 1, Vec::new());
    list_in_postorder(&mut fronts, root, &mut supernodes);
    supernodes
}

/// The position of the lowest finite score. No score is negative, so their bits compare as they do.
fn lowest(scores: &[f32]) -> Option<usize> {
    let lowest = scores.iter().map(|score| score.to_bits() as i32).fold(i32::MAX, i32::min);
    scores.iter().position(|score| score.to_bits() as i32 == lowest).filter(|&at| scores[at].is_finite())
}

/// An estimate of the fill for each vertex if `alike` vertices with equal rows are eliminated. They are adjacent to
/// `degree` vertices, of which `joined` are a clique already. Both numbers include themselves.
fn score(degree: usize, joined: usize, alike: usize) -> f32 {
    let pairs = |count: usize| (count.saturating_sub(alike) as f32).powi(2);
    (pairs(degree) - pairs(joined)) / (alike as f32).sqrt()
}

struct Front {
    vertices: Vec<u32>,
    pivot_dofs: f64,
    boundary_dofs: f64,
    /// The vertices of its boundary that are in the part.
    neighbours: Vec<usize>,
    children: Vec<usize>,
}

/// Merges into the front `parent` each child for which the zeros that this adds cost less than a front of its own.
fn amalgamate(fronts: &mut [Front], parent: usize) {
    let (earlier, [parent, ..]) = fronts.split_at_mut(parent) else { return };
    let mut children = std::mem::take(&mut parent.children);
    children.sort_by(|&a, &b| earlier[b].boundary_dofs.total_cmp(&earlier[a].boundary_dofs));
    for index in children {
        let child = &mut earlier[index];
        let apart = front_seconds(child.pivot_dofs, child.boundary_dofs)
            + front_seconds(parent.pivot_dofs, parent.boundary_dofs);
        let margin = AMALGAMATION_MARGIN * front_seconds(0.0, child.boundary_dofs);
        if front_seconds(child.pivot_dofs + parent.pivot_dofs, parent.boundary_dofs) + margin <= apart {
            parent.pivot_dofs += child.pivot_dofs;
            parent.vertices.append(&mut child.vertices);
            parent.children.append(&mut child.children);
        } else {
            parent.children.push(index);
        }
    }
}

fn list_in_postorder(fronts: &mut [Front], root: usize, supernodes: &mut Vec<Supernode>) {
    let children = std::mem::take(&mut fronts[root].children);
    children.iter().for_each(|&child| list_in_postorder(fronts, child, supernodes));
    supernodes
        .push(Supernode { children: children.len(), vertices: std::mem::take(&mut fronts[root].vertices) });
}

/// For each vertex of the part, a bit for itself and for each of its neighbours.
struct Rows {
    bits: Vec<u64>,
    words: usize,
}

impl Rows {
    /// Also returns the vertex of `whole` for each column: first `vertices`, then the halo.
    fn new(whole: &Graph, part: &Graph, vertices: &[u32]) -> (Self, Vec<u32>) {
        // The part lists the neighbours that it has kept in the same order as the whole graph.
        let mut outward = Vec::new();
        for (row, &vertex) in vertices.iter().enumerate() {
            let mut kept = part.neighbours(row).iter().map(|&other| vertices[other as usize]).peekable();
            let lost =
                whole.neighbours(vertex as usize).iter().filter(|&other| kept.next_if_eq(other).is_none());
            outward.extend(lost.map(|&other| (other, row)));
        }
        outward.sort_unstable_by_key(|&(other, _)| other);
        let halo = || outward.chunk_by(|a, b| a.0 == b.0);
        let columns: Vec<u32> = vertices.iter().copied().chain(halo().map(|edges| edges[0].0)).collect();

        let words = columns.len().div_ceil(64);
        let mut rows = Self { bits: vec![0; vertices.len() * words], words };
        let mut set = |row: usize, column: usize| rows.row_mut(row)[column / 64] |= 1 << (column % 64);
        for row in 0..vertices.len() {
            set(row, row);
            part.neighbours(row).iter().for_each(|&other| set(row, other as usize));
        }
        for (column, edges) in (vertices.len()..).zip(halo()) {
            edges.iter().for_each(|&(_, row)| set(row, column));
        }
        (rows, columns)
    }

    fn row(&self, vertex: usize) -> &[u64] {
        &self.bits[vertex * self.words..][..self.words]
    }

    fn row_mut(&mut self, vertex: usize) -> &mut [u64] {
        &mut self.bits[vertex * self.words..][..self.words]
    }

    fn degree(&self, vertex: usize) -> usize {
        self.row(vertex).iter().map(|word| word.count_ones() as usize).sum()
    }
}

/// The positions of the bits that are set, ascending.
fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(at, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| 64 * at + rest.trailing_zeros() as usize)
    })
}
