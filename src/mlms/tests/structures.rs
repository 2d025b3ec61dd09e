//! Random solids, shells and spring networks.

use std::array::from_fn;

use crate::sparse::random;
use crate::testing::Model;

/// A stream of random choices that depends only on its seed.
pub(super) struct Rng(u64);

impl Rng {
    pub(super) fn new(seed: u64) -> Self {
        Self(seed << 32)
    }

    pub(super) fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 += 1;
        low + (high - low) * (random(self.0) + 1.0) / 2.0
    }

    /// A power of ten, with an exponent between the two.
    pub(super) fn decades(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(self.between(low, high))
    }

    pub(super) fn below(&mut self, end: usize) -> usize {
        self.between(0.0, end as f64) as usize
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }
}

#[derive(Clone)]
pub(super) struct Structure {
    pub(super) k: Model,
    pub(super) m: Model,
}

impl Structure {
    pub(super) fn empty(nodes: usize, block: usize) -> Self {
        Self { k: Model::empty(nodes * block, block), m: Model::empty(nodes * block, block) }
    }

    /// A free block of trilinear elements with the given sides, of Poisson's ratio 1/4. `material` gives each
    /// element's shear modulus and density. The mass is integrated at `mass_point` of the way from an element's
    /// centre to its corners: 1 lumps it, 1/√3 makes it consistent, and 0 makes it singular.
    pub(super) fn solid(
        [nx, ny, nz]: [usize; 3],
        sides: [f64; 3],
        [stiffness_point, mass_point]: [f64; 2],
        mut material: impl FnMut() -> [f64; 2],
    ) -> Self {
        let mut solid = Self::empty(nx * ny * nz, 3);
        let sign = |corner: usize, axis: usize| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 };
        let is_first_corner =
            |node: &usize| node / (ny * nz) + 1 < nx && node / nz % ny + 1 < ny && node % nz + 1 < nz;
        for first in (0..nx * ny * nz).filter(is_first_corner) {
            let [modulus, density] = material().map(|value| value * sides.iter().product::<f64>() / 8.0);
            let row = |corner: usize, i| {
                3 * (first + (corner & 1) * ny * nz + (corner >> 1 & 1) * nz + (corner >> 2)) + i
            };
            for point in 0..8 {
                let shape = |corner, axis, at: f64| (1.0 + sign(corner, axis) * sign(point, axis) * at) / 2.0;
                // ∂u_i / ∂x_j
                let slope = |i: usize, j: usize| {
                    (0..8).map(move |corner| {
                        let across = [1, 2].map(|step| shape(corner, (j + step) % 3, stiffness_point));
                        (row(corner, i), sign(corner, j) * across[0] * across[1] / sides[j])
                    })
                };
                solid.k.add_spring(&(0..3).flat_map(|i| slope(i, i)).collect::<Vec<_>>(), modulus);
                for (i, j) in [(0, 1), (1, 2), (2, 0)] {
                    solid.k.add_spring(&slope(i, i).collect::<Vec<_>>(), 2.0 * modulus);
                    solid.k.add_spring(&slope(i, j).chain(slope(j, i)).collect::<Vec<_>>(), modulus);
                    let value = |corner| {
                        (row(corner, i), (0..3).map(|axis| shape(corner, axis, mass_point)).product())
                    };
                    solid.m.add_spring(&from_fn::<_, 8, _>(value), density);
                }
            }
        }
        solid
    }

    /// A free folded plate of unit square Mindlin elements, with six DOFs a node and a lumped mass. It runs along x,
    /// and its strips have the given `slopes` in the y-z plane.
    pub(super) fn shell(
        length: usize,
        slopes: &[f64],
        thickness: f64,
        drilling: f64,
        rotary_inertia: f64,
    ) -> Self {
        let across = slopes.len() + 1;
        let mut shell = Self::empty(length * across, 6);
        for (i, (j, slope)) in
            (1..length).flat_map(|i| slopes.iter().enumerate().map(move |strip| (i, strip)))
        {
            let (sin, cos) = slope.sin_cos();
            let axes = [[1.0, 0.0, 0.0], [0.0, cos, sin], [0.0, -sin, cos]];
            let node = |corner: usize| (i - 1 + corner % 2) * across + j + corner / 2;
            // A sum of the local DOFs u, v, w, θx, θy, θz, each with a weight for each corner.
            let strain = |terms: &[(usize, f64, [f64; 4])]| -> Vec<(usize, f64)> {
                let of = |&(dof, factor, weights): &(usize, f64, [f64; 4])| {
                    (0..12).map(move |at| {
                        (
                            6 * node(at / 3) + dof / 3 * 3 + at % 3,
                            factor * weights[at / 3] * axes[dof % 3][at % 3],
                        )
                    })
                };
                terms.iter().flat_map(of).collect()
            };
            for [x, y] in [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]]
                .map(|at| at.map(|t| 0.5 + t / 12_f64.sqrt()))
            {
                let (dx, dy) = ([y - 1.0, 1.0 - y, -y, y], [x - 1.0, -x, 1.0 - x, x]);
                // The transverse shear is tied at the edges' midpoints, so that a thin plate does not lock.
                let (along_x, along_y) = (dx.map(|w: f64| w.abs() / 2.0), dy.map(|w: f64| w.abs() / 2.0));
                let value = [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y];
                let (membrane, bending) = (thickness / 4.0, thickness.powi(3) / 48.0);
                for (terms, stiffness) in [
                    (&[(0, 1.0, dx)][..], membrane),
                    (&[(1, 1.0, dy)], membrane),
                    (&[(0, 1.0, dy), (1, 1.0, dx)], membrane / 2.0),
                    (&[(4, 1.0, dx)], bending),
                    (&[(3, 1.0, dy)], bending),
                    (&[(4, 1.0, dy), (3, -1.0, dx)], bending / 2.0),
                    (&[(2, 1.0, dx), (4, 1.0, along_x)], membrane / 2.0),
                    (&[(2, 1.0, dy), (3, -1.0, along_y)], membrane / 2.0),
                    (&[(5, 1.0, value), (1, -0.5, dx), (0, 0.5, dy)], drilling * membrane),
                ] {
                    shell.k.add_spring(&strain(terms), stiffness);
                }
            }
            for row in (0..24).map(|at| 6 * node(at / 6) + at % 6) {
                let arm = if row % 6 < 3 { 1.0 } else { rotary_inertia * thickness * thickness / 12.0 };
                shell.m.add(row, row, arm * thickness / 4.0);
            }
        }
        shell
    }

    /// Equal copies of a free network of springs, whose stiffnesses and masses span the given decades.
    fn network(rng: &mut Rng, nodes: usize, copies: usize, [springs, masses]: [f64; 2]) -> Self {
        let (mut network, massless) = (Self::empty(nodes * copies, 1), [0.0, 0.4][rng.below(2)]);
        let links = rng.below(3);
        for node in 0..nodes {
            let mass = if node > 0 && rng.chance(massless) { 0.0 } else { rng.decades(0.0, masses) };
            (0..copies).for_each(|copy| network.m.add(copy * nodes + node, copy * nodes + node, mass));
            for _ in (0..=links).filter(|_| node > 0) {
                let reach = if rng.chance(0.03) { node } else { node.min(12) };
                let (other, stiffness) = (node - 1 - rng.below(reach), rng.decades(0.0, springs));
                for first in (0..copies).map(|copy| copy * nodes) {
                    network.k.add_spring(&[(first + node, 1.0), (first + other, -1.0)], stiffness);
                }
            }
        }
        network
    }

    /// One of any kind, with about `order` DOFs, free or supported. Some carry heavy masses, or have stiff ties.
    pub(super) fn random(rng: &mut Rng, order: usize) -> Self {
        let gauss = 3_f64.sqrt().recip();
        let mut structure = match rng.below(3) {
            0 => {
                let [ny, nz] = [2 + rng.below(5), 2 + rng.below(4)];
                // Cubes of one material have repeated eigenvalues.
                let spread = [0.0, 0.5, 3.0][rng.below(3)];
                let sides = from_fn(|_| rng.decades(0.0, f64::min(spread, 0.7)));
                // One mass point in each element would leave a bar of one element's width without mass in torsion.
                let points = [gauss, [1.0, gauss, gauss, if ny > 2 { 0.0 } else { 1.0 }][rng.below(4)]];
                let shape = [order.div_ceil(3 * ny * nz).max(3), ny, nz];
                Self::solid(shape, sides, points, || from_fn(|_| rng.decades(0.0, spread)))
            }
            1 => {
                let fold = [0.0, 0.3, 1.5][rng.below(3)];
                let slopes: Vec<f64> = (0..2 + rng.below(8)).map(|_| rng.between(-fold, fold)).collect();
                let (thickness, drilling) = (rng.decades(-2.5, -0.5), rng.decades(-6.0, -1.0));
                let length = order.div_ceil(6 * slopes.len() + 6).max(3);
                Self::shell(length, &slopes, thickness, drilling, rng.below(2) as f64)
            }
            _ => {
                let (copies, decades) =
                    ([1, 1, 2, 7, 30][rng.below(5)], from_fn(|_| [0.0, 2.0, 7.0][rng.below(3)]));
                Self::network(rng, order.div_ceil(copies).max(2), copies, decades)
            }
        };
        let (order, block) = (structure.k.order(), structure.k.block);
        if rng.chance(0.3) {
            let mass = rng.decades(0.0, 12.0) * (0..order).map(|row| structure.m.diagonal(row)).sum::<f64>();
            for _ in 0..=rng.below(4) {
                let first = rng.below(order / block) * block;
                (first..first + block.min(3)).for_each(|row| structure.m.add(row, row, mass));
            }
        }
        let untied: Vec<f64> = (0..order).map(|row| structure.k.diagonal(row)).collect();
        for _ in 0..if rng.chance(0.2) { 1 + rng.below(20) } else { 0 } {
            let row = rng.below(order - block);
            let stiffness = rng.decades(2.0, 8.0) * untied[row].min(untied[row + block]);
            structure.k.add_spring(&[(row, 1.0), (row + block, -1.0)], stiffness);
        }
        let supported = 0..(block * (1 + rng.below(12))).min(order / 2);
        match rng.below(6) {
            0 => supported.for_each(|row| structure.fix(row)),
            1 => supported.for_each(|row| structure.k.add(row, row, 1e30)),
            2 => {
                let share = rng.decades(-8.0, 0.0);
                supported.for_each(|row| structure.k.add(row, row, share * structure.k.diagonal(row)));
            }
            _ => {}
        }
        structure
    }

    /// Zeroes a row and its column, but for the diagonal of K.
    pub(super) fn fix(&mut self, row: usize) {
        let diagonal = self.k.diagonal(row);
        for model in [&mut self.k, &mut self.m] {
            for column in std::mem::take(&mut model.rows[row]).into_keys() {
                model.rows[column].remove(&row);
            }
        }
        self.k.add(row, row, diagonal);
    }

    /// The structure with K and M times their `factors`, and with DOF i times `units[i]` at row `places[i]`.
    pub(super) fn transformed(&self, factors: [f64; 2], units: &[f64], places: &[usize]) -> Self {
        let mut other = Self::empty(places.len() / self.k.block, self.k.block);
        for (from, to, factor) in [(&self.k, &mut other.k, factors[0]), (&self.m, &mut other.m, factors[1])] {
            for (i, row) in from.rows.iter().enumerate() {
                row.iter().for_each(|(&j, value)| {
                    to.add(places[i], places[j], factor * value * (units[i] * units[j]))
                });
            }
        }
        other
    }
}
