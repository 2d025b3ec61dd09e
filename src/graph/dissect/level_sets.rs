//! The cheap separators that a breadth-first search gives.

use super::bisection::{Bisection, SEPARATOR, Sizes, Weighted};

/// Cuts the breadth-first order of a connected graph from `start` where that costs least. Side 0 has the vertices that
/// the search has expanded by then, and the separator those that wait in its queue.
pub(super) fn bisect(weighted: &Weighted, start: u32) -> Bisection {
    let mut sizes =
        Sizes { separator: 0.0, sides: [0.0, weighted.loads.iter().map(|&load| f64::from(load)).sum()] };
    let (mut order, mut is_reached) = (vec![start; weighted.len() + 1], vec![false; weighted.len()]);
    is_reached[start as usize] = true;
    let (mut counted, mut reached) = (0, 1);
    let (mut best_cost, mut best_queue) = (f64::INFINITY, 0..0);
    for at in 0..weighted.len() {
        let vertex = order[at] as usize;
        for &other in weighted.graph.neighbours(vertex) {
            order[reached] = other;
            reached += usize::from(!std::mem::replace(&mut is_reached[other as usize], true));
        }
        order[counted..reached].iter().for_each(|&new| sizes.shift(weighted, new as usize, 1, SEPARATOR));
        counted = reached;
        sizes.shift(weighted, vertex, SEPARATOR, 0);
        if sizes.cost() < best_cost {
            (best_cost, best_queue) = (sizes.cost(), at + 1..reached);
        }
        if reached == weighted.len() {
            break;
        }
    }
    let mut labels = vec![1; weighted.len()];
    order[..best_queue.start].iter().for_each(|&vertex| labels[vertex as usize] = 0);
    order[best_queue].iter().for_each(|&vertex| labels[vertex as usize] = SEPARATOR);
    Bisection::new(weighted, labels)
}
