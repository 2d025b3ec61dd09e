//! The search for the node that an isometry takes each node to.

use super::action::{Isometry, Vector, dot, length, plus};
use super::tuning::{GRID_OFFSET, POSITION_TOLERANCE, SAMPLED_NODES};
use crate::graph::{Graph, NONE};

/// The nodes of the whole structure, with a spatial hash for finding the nearest one.
pub(super) struct Cloud {
    /// The positions, relative to `centre`.
    pub(super) points: Vec<Vector>,
    /// The mean of the nodes.
    pub(super) centre: Vector,
    /// How far the image of a node may be from another node.
    pub(super) tolerance: f64,
    buckets: Graph,
}

impl Cloud {
    pub(super) fn new(mut points: Vec<Vector>) -> Self {
        let mut centre = [0.0; 3];
        // The second pass removes the rounding of the first, where the structure is far from the origin.
        for _ in 0..2 {
            let mean = points
                .iter()
                .fold([0.0; 3], |sum, &point| plus(sum, 1.0, point))
                .map(|x| x / points.len().max(1) as f64);
            points.iter_mut().for_each(|point| *point = plus(*point, -1.0, mean));
            centre = plus(centre, 1.0, mean);
        }
        let size = points.iter().map(|&point| length(point)).fold(f64::MIN_POSITIVE, f64::max);
        let mut cloud =
            Self { points, centre, tolerance: POSITION_TOLERANCE * size, buckets: Graph::default() };
        let targets = cloud.points.iter().map(|&point| cloud.bucket(cloud.cell(point)) as u32).collect();
        let of_point = Graph { starts: (0..=cloud.points.len()).collect(), targets };
        cloud.buckets = of_point.reversed(cloud.points.len().next_power_of_two()).0;
        cloud
    }

    /// The image of every node, if the isometry permutes them.
    pub(super) fn permutation(&self, isometry: &Isometry) -> Option<Vec<u32>> {
        let image = |point: &Vector| self.nearest(isometry.apply(*point));
        // Most isometries that are tried fail, and a scattered sample shows it at once.
        self.points
            .iter()
            .step_by(1 + self.points.len() / SAMPLED_NODES)
            .try_for_each(|point| image(point).map(drop))?;
        let mut taken = vec![false; self.points.len()];
        let once = |node: &u32| !std::mem::replace(&mut taken[*node as usize], true);
        let images: Vec<u32> = self.points.iter().map(image).collect::<Option<_>>()?;
        images.iter().all(once).then_some(images)
    }

    fn nearest(&self, target: Vector) -> Option<u32> {
        let mut best = (self.tolerance.powi(2), NONE);
        let mut search = |cell: [i64; 3]| {
            for &node in self.buckets.neighbours(self.bucket(cell)) {
                let gap = plus(self.points[node as usize], -1.0, target);
                if dot(gap, gap) < best.0 {
                    best = (dot(gap, gap), node);
                }
            }
            best
        };
        let (square, node) = search(self.cell(target));
        let reach = square.sqrt();
        let (low, high) = (self.cell(target.map(|x| x - reach)), self.cell(target.map(|x| x + reach)));
        let corners = (0..8).filter(|corner| {
            low != high && (0..3).all(|axis| corner >> axis & 1 == 0 || low[axis] != high[axis])
        });
        let cells = corners.map(|corner| std::array::from_fn(|axis| [low, high][corner >> axis & 1][axis]));
        Some(cells.map(search).last().map_or(node, |(_, node)| node)).filter(|&node| node != NONE)
    }

    /// The cell of a point. Cells are so wide that a search within the tolerance touches at most two along each
    /// axis.
    fn cell(&self, point: Vector) -> [i64; 3] {
        point.map(|x| (x / (2.0 * self.tolerance) + GRID_OFFSET) as i64)
    }

    fn bucket(&self, [i, j, k]: [i64; 3]) -> usize {
        let hash = (((i << 42) ^ (j << 21) ^ k) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (hash >> 32) as usize & (self.points.len().next_power_of_two() - 1)
    }
}
