//! Greedy aggregation of nodes into connected, compact subdomains, in linear time.
//!
//! The attachment of a vertex to an aggregate is the fraction of its total edge strength that leads there.

use std::ops::Range;

use super::tuning::{MAX_COUNTED_EDGES, MERGE_ATTACHMENTS, MIN_ATTACHMENT};
use super::{Graph, NONE};
use crate::comm::Threads;

/// A division of vertices into aggregates.
pub(crate) struct Aggregates {
    /// The aggregate of each vertex, counted from 0, or [`NONE`].
    pub(crate) labels: Vec<u32>,
    pub(crate) count: usize,
}

/// Divides the vertices of an undirected graph into aggregates of about `size` vertices. Vertices that are not
/// `active` are left out.
///
/// Each thread grows aggregates inside one of `parts`, seeded in the order of the vertices.
pub(crate) fn aggregate(
    threads: &Threads,
    graph: &Graph,
    strengths: &[f32],
    active: &[bool],
    parts: &[Range<usize>],
    size: usize,
) -> Aggregates {
    let aggregator = Aggregator { graph, strengths, active, size };
    let (mut labels, mut sizes) = (Vec::with_capacity(graph.len()), Vec::new());
    for (part_labels, part_sizes) in threads.map(parts.iter().cloned(), |part| aggregator.grow_all(part)) {
        let first = sizes.len() as u32;
        labels.extend(part_labels.iter().map(|&label| label.saturating_add(first)));
        sizes.extend(part_sizes);
    }
    aggregator.merge_undersized(&mut labels, &mut sizes);
    let mut count = 0;
    let renumber = |&size: &usize| {
        count += usize::from(size > 0);
        (count as u32).wrapping_sub(1)
    };
    let new: Vec<u32> = sizes.iter().map(renumber).collect();
    labels.iter_mut().filter(|label| **label != NONE).for_each(|label| *label = new[*label as usize]);
    Aggregates { labels, count }
}

struct Aggregator<'a> {
    graph: &'a Graph,
    strengths: &'a [f32],
    active: &'a [bool],
    size: usize,
}

impl Aggregator<'_> {
    fn edges(&self, vertex: usize) -> impl Iterator<Item = (usize, f32)> {
        let strengths = &self.strengths[self.graph.edges(vertex)];
        self.graph.neighbours(vertex).iter().zip(strengths).map(|(&to, &strength)| (to as usize, strength))
    }

    fn total_strength(&self, vertex: usize) -> f32 {
        let strengths = &self.strengths[self.graph.edges(vertex)];
        let strongest = strengths.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        strengths.iter().sum::<f32>().clamp(strongest, MAX_COUNTED_EDGES * strongest)
    }

    /// Grows one aggregate after another, always adding the free vertex that is most attached to it. Returns
    /// the labels of the part's vertices, and the sizes of its aggregates.
    fn grow_all(&self, part: Range<usize>) -> (Vec<u32>, Vec<usize>) {
        let share: Vec<f32> = part.clone().map(|vertex| self.total_strength(vertex).recip()).collect();
        let mut labels = vec![NONE; part.len()];
        let mut free = self.active[part.clone()].to_vec();
        let mut frontier = Frontier { slots: vec![NONE; part.len()], ..Frontier::default() };
        let mut sizes = Vec::new();
        for seed in 0..part.len() {
            if !free[seed] {
                continue;
            }
            let (mut next, mut size) = (Some(seed), 0);
            while let Some(vertex) = next {
                (labels[vertex], free[vertex]) = (sizes.len() as u32, false);
                size += 1;
                if size == self.size {
                    break;
                }
                for (other, strength) in self.edges(part.start + vertex) {
                    let other = other.wrapping_sub(part.start);
                    if free.get(other) == Some(&true) {
                        frontier.attach(other, strength * share[other]);
                    }
                }
                next = frontier.take_best(MIN_ATTACHMENT);
            }
            frontier.clear();
            sizes.push(size);
        }
        (labels, sizes)
    }

    /// Moves each vertex of an aggregate of less than half the size to the neighbouring full aggregate that
    /// it is most attached to.
    fn merge_undersized(&self, labels: &mut [u32], sizes: &mut [usize]) {
        let undersized: Vec<bool> = sizes.iter().map(|&size| 2 * size < self.size).collect();
        let is_undersized = |label: u32| undersized.get(label as usize) == Some(&true);
        let mut waiting: Vec<usize> =
            (0..labels.len()).filter(|&vertex| is_undersized(labels[vertex])).collect();
        let mut candidates = Frontier { slots: vec![NONE; sizes.len()], ..Frontier::default() };
        for least in MERGE_ATTACHMENTS {
            waiting.retain(|&vertex| {
                for (other, strength) in self.edges(vertex) {
                    if labels[other] != NONE && !is_undersized(labels[other]) {
                        candidates.attach(labels[other] as usize, strength);
                    }
                }
                let best = candidates.take_best(least * self.total_strength(vertex));
                candidates.clear();
                if let Some(label) = best {
                    sizes[labels[vertex] as usize] -= 1;
                    sizes[label] += 1;
                    labels[vertex] = label as u32;
                }
                best.is_none()
            });
        }
    }
}

/// Candidates with their attachments: the free vertices beside an aggregate, or the aggregates beside a vertex.
#[derive(Default)]
struct Frontier {
    vertices: Vec<u32>,
    attachments: Vec<f32>,
    /// Where each vertex stands in the lists above.
    slots: Vec<u32>,
}

impl Frontier {
    fn attach(&mut self, vertex: usize, attachment: f32) {
        if self.slots[vertex] == NONE {
            self.slots[vertex] = self.vertices.len() as u32;
            self.vertices.push(vertex as u32);
            self.attachments.push(0.0);
        }
        self.attachments[self.slots[vertex] as usize] += attachment;
    }

    /// Takes the candidate with the largest attachment, if that is at least `least`.
    fn take_best(&mut self, least: f32) -> Option<usize> {
        // Non-negative floats order as their bits do, and integer maxima vectorise.
        let bits: &[i32] = bytemuck::cast_slice(&self.attachments);
        let best = bits.iter().copied().max()?;
        let slot = bits.iter().position(|&bits| bits == best)?;
        (std::mem::take(&mut self.attachments[slot]) >= least).then(|| self.vertices[slot] as usize)
    }

    fn clear(&mut self) {
        self.vertices.drain(..).for_each(|vertex| self.slots[vertex as usize] = NONE);
        self.attachments.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A grid whose edges across the middle have the strength `joint`.
    fn labels(side: usize, joint: f32, size: usize) -> (Graph, Vec<u32>, usize) {
        let (mut graph, mut strengths) = (Graph::default(), Vec::new());
        let half = |vertex: usize| vertex % side < side / 2;
        for vertex in 0..side * side {
            let near = |&other: &usize| other != vertex && (other % side).abs_diff(vertex % side) <= 1;
            let rows = [vertex.wrapping_sub(side), vertex, vertex + side].into_iter();
            let others = rows.flat_map(|at| [at.wrapping_sub(1), at, at.wrapping_add(1)]);
            let others: Vec<usize> = others.filter(|&other| other < side * side).filter(near).collect();
            strengths
                .extend(others.iter().map(|&other| if half(other) == half(vertex) { 1.0 } else { joint }));
            graph.push(others.iter().map(|&other| other as u32));
        }
        let (active, parts) = (vec![true; graph.len()], [0..graph.len() / 2, graph.len() / 2..graph.len()]);
        let Aggregates { labels, count } =
            aggregate(&Threads::ONE, &graph, &strengths, &active, &parts, size);
        (graph, labels, count)
    }

    #[test]
    fn aggregates_are_compact_and_of_about_the_size_asked_for() {
        let (graph, labels, count) = labels(60, 1.0, 36);
        assert!((80..=120).contains(&count), "{count}");
        let cut =
            |v: usize| graph.neighbours(v).iter().filter(|&&to| labels[to as usize] != labels[v]).count();
        // Squares of 6 × 6 cut 22 % of the edges.
        assert!((0..graph.len()).map(cut).sum::<usize>() * 100 < 28 * graph.targets.len());
    }

    #[test]
    fn vertices_with_many_equal_neighbours_are_aggregated() {
        let mut graph = Graph::default();
        (0..300).for_each(|vertex| {
            graph.push((1..=30).flat_map(|step| [vertex + step, vertex + 300 - step]).map(|to| to % 300))
        });
        let parts = std::slice::from_ref(&(0..300));
        assert_eq!(
            aggregate(&Threads::ONE, &graph, &vec![1.0; graph.targets.len()], &[true; 300], parts, 20).count,
            15
        );
    }

    #[test]
    fn no_aggregate_spans_a_weak_joint() {
        let (_, labels, _) = labels(26, 0.01, 30);
        let of_half = |left: bool| (0..26 * 26).filter(move |v| (v % 26 < 13) == left).map(|v| labels[v]);
        assert!(of_half(true).all(|label| of_half(false).all(|other| other != label)));
    }
}
