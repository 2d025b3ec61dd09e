//! Breadth-first orders, and the cheap level-set separators that they give.

use super::tuning::{EMPTY_SEPARATOR_COST, MAX_LEVEL_SET_IMBALANCE};
use super::{Graph, Marks, positions};

/// A vertex separator, and the two sides between which it leaves no edge.
#[derive(Default)]
pub(super) struct Bisection {
    pub(super) sides: [Vec<u32>; 2],
    pub(super) separator: Vec<u32>,
}

impl Bisection {
    /// Builds it from the side of each vertex: 0, 1, or 2 for the separator, as METIS numbers them.
    pub(super) fn from_sides(sides: impl IntoIterator<Item = usize>) -> Self {
        let mut bisection = Self::default();
        for (vertex, side) in sides.into_iter().enumerate() {
            bisection.sides.get_mut(side).unwrap_or(&mut bisection.separator).push(vertex as u32);
        }
        bisection
    }

    /// Whether neither side is empty.
    pub(super) fn is_proper(&self) -> bool {
        self.sides.iter().all(|side| !side.is_empty())
    }
}

impl Graph {
    /// An order of small bandwidth, like that of Cuthill and McKee. Each connected component is searched
    /// breadth first, from the vertex that a first search reaches last.
    pub(crate) fn banded_order(&self) -> Vec<u32> {
        let mut order = Vec::with_capacity(self.len());
        let (mut reached, mut placed) = (Marks::new(self.len()), Marks::new(self.len()));
        let mut component = Vec::new();
        for start in 0..self.len() as u32 {
            component.clear();
            self.breadth_first(start, &mut reached, &mut component);
            // In a directed graph, the last vertex need not lead back to all that the first search reached.
            for &end in component.iter().rev() {
                self.breadth_first(end, &mut placed, &mut order);
            }
        }
        order
    }

    /// Appends the vertices that `start` leads to and that are not yet `seen`, breadth first.
    fn breadth_first(&self, start: u32, seen: &mut Marks, order: &mut Vec<u32>) {
        let mut next = order.len();
        if seen.insert(start as usize) {
            order.push(start);
        }
        while let Some(&vertex) = order.get(next) {
            order.extend(self.neighbours(vertex as usize).iter().filter(|&&to| seen.insert(to as usize)));
            next += 1;
        }
    }

    /// Cuts the banded order where the separator is smallest for the balance that it gives.
    pub(super) fn bisect_by_levels(&self) -> Bisection {
        let count = self.len();
        let position = positions(&self.banded_order(), count);
        let reach = |vertex: usize| {
            let earlier = self.neighbours(vertex).iter().map(|&other| position[other as usize]);
            earlier.fold(position[vertex], u32::min) as usize
        };
        // A vertex is in the separator of each cut with reach < cut ≤ position.
        let mut change = vec![0_isize; count + 1];
        for vertex in 0..count {
            change[reach(vertex) + 1] += 1;
            change[position[vertex] as usize + 1] -= 1;
        }
        let (mut separator, mut best_cost, mut best_cut) = (0, f64::INFINITY, count);
        for (cut, change) in change.iter().enumerate() {
            separator += change;
            let (left, right) = (cut, count - cut - separator as usize);
            let cost = (separator as f64 + EMPTY_SEPARATOR_COST) / (left * right) as f64;
            if MAX_LEVEL_SET_IMBALANCE * left.min(right) >= left.max(right) && cost < best_cost {
                (best_cost, best_cut) = (cost, cut);
            }
        }
        let side = |vertex: usize| match position[vertex] as usize {
            at if at < best_cut => 0,
            _ if reach(vertex) < best_cut => 2,
            _ => 1,
        };
        Bisection::from_sides((0..count).map(side))
    }
}
