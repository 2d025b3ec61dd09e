//! Breadth-first orders.

use super::{Graph, Marks};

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

    /// The vertices of an undirected graph in breadth-first order, and where each connected component ends in it.
    pub(super) fn components(&self) -> (Vec<u32>, Vec<usize>) {
        let (mut order, mut ends) = (Vec::with_capacity(self.len()), Vec::new());
        let mut seen = Marks::new(self.len());
        for start in 0..self.len() {
            if !seen.contains(start) {
                self.breadth_first(start as u32, &mut seen, &mut order);
                ends.push(order.len());
            }
        }
        (order, ends)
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
}
