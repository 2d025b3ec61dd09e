//! The cut between two sectors, with as few nodes as the mesh allows.
//!
//! A plane through the axis crosses a swept mesh in steps, and crosses blades that a better cut would go around. So
//! the cut is found in the graph. The smallest separator between the sector's two faces becomes its new first face,
//! and the nodes before it move to the sector's other end. This is repeated until the face is itself the smallest
//! separator.

use super::links::{Link, Links};
use crate::graph::{Graph, NONE};

/// Reshapes the sector of the `links`, and returns for each orbit whether it lies on the cut. The cut includes the
/// axis, and the other orbits are linked with each other only within a sector.
pub(super) fn narrow_cut(links: &mut Links) -> Vec<bool> {
    let mut previous = usize::MAX;
    loop {
        let is_off_axis = |orbit: u32, link: &Link| {
            !links.is_on_axis[orbit as usize] && !links.is_on_axis[link.other as usize]
        };
        let face = |leads_out: &dyn Fn(usize) -> bool| -> Vec<bool> {
            let is_on_face = |orbit| {
                links.of(orbit).iter().any(|link| leads_out(link.turns as usize) && is_off_axis(orbit, link))
            };
            (0..links.len() as u32).map(is_on_face).collect()
        };
        let first_face = face(&|turns| 2 * turns >= links.sectors);
        let sources: Vec<u32> = (0..links.len() as u32).filter(|&orbit| first_face[orbit as usize]).collect();
        if sources.len() < std::mem::replace(&mut previous, sources.len()) {
            let last_face = face(&|turns| turns > 0 && 2 * turns <= links.sectors);
            let within = links.graph(|orbit, link| link.turns == 0 && is_off_axis(orbit, link));
            let moved = DisjointPaths::new(&within, &sources, &last_face).before_separator();
            if moved.contains(&true) {
                links.advance(&moved);
                continue;
            }
        }
        return first_face.iter().zip(&links.is_on_axis).map(|(face, axis)| face | axis).collect();
    }
}

/// Paths from sources to sinks that share no vertex. By Menger's theorem, the most that there can be is the size of
/// the smallest separator. They are found by Dinic's algorithm.
///
/// A search that enters a free vertex goes on to that vertex's neighbours. If it enters a vertex of a path, it takes
/// over the rest of that path, and goes on from the vertex before, which has to find another way.
struct DisjointPaths<'a> {
    graph: &'a Graph,
    sources: &'a [u32],
    is_sink: &'a [bool],
    /// The vertex from which a search goes on after it has entered a vertex: the one before it on its path, itself if
    /// it is free, or `NONE` if it starts a path.
    onward: Vec<u32>,
    /// The steps in which a search from the sources can enter each vertex, or `NONE`.
    depths: Vec<u32>,
}

impl<'a> DisjointPaths<'a> {
    fn new(graph: &'a Graph, sources: &'a [u32], is_sink: &'a [bool]) -> Self {
        let (onward, depths) = ((0..graph.len() as u32).collect(), vec![NONE; graph.len()]);
        Self { graph, sources, is_sink, onward, depths }
    }

    /// Whether each vertex lies on the sources' side of the smallest separator that is nearest to them.
    fn before_separator(mut self) -> Vec<bool> {
        while self.measure_depths() {
            self.sources.iter().for_each(|&source| self.add_path(source));
        }
        let mut is_before = vec![false; self.graph.len()];
        let entered = self.onward.iter().zip(&self.depths).filter(|(_, depth)| **depth != NONE);
        entered.filter(|(from, _)| **from != NONE).for_each(|(&from, _)| is_before[from as usize] = true);
        is_before
    }

    /// Searches breadth first, and returns whether there is room for another path.
    fn measure_depths(&mut self) -> bool {
        self.depths.fill(NONE);
        self.sources.iter().for_each(|&source| self.depths[source as usize] = 0);
        let (mut queue, mut next, mut has_room) = (self.sources.to_vec(), 0, false);
        while let Some(&vertex) = queue.get(next) {
            next += 1;
            let (from, depth) = (self.onward[vertex as usize], self.depths[vertex as usize] + 1);
            if from == NONE {
                continue;
            }
            has_room |= self.is_sink[from as usize];
            for &to in self.graph.neighbours(from as usize).iter().chain([&from]) {
                if self.depths[to as usize] == NONE {
                    self.depths[to as usize] = depth;
                    queue.push(to);
                }
            }
        }
        has_room
    }

    /// Searches depth first for a path from `source` along increasing depths. No later search with these depths
    /// enters a vertex that this one has entered.
    fn add_path(&mut self, source: u32) {
        let mut entered = vec![source];
        while let Some(&vertex) = entered.last() {
            self.depths[vertex as usize] = NONE;
            let from = self.onward[vertex as usize];
            if from == NONE {
                entered.pop();
            } else if self.is_sink[from as usize] {
                entered.iter().fold(NONE, |from, &to| std::mem::replace(&mut self.onward[to as usize], from));
                return;
            } else {
                let mut ways = self.graph.neighbours(from as usize).iter().chain([&from]);
                match ways.find(|&&to| self.depths[to as usize] as usize == entered.len()) {
                    Some(&to) => entered.push(to),
                    None => _ = entered.pop(),
                }
            }
        }
    }
}
