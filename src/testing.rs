//! Models and dense references for the unit tests.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

pub(crate) use crate::comm::loopback::on_ranks;
use crate::sparse::random;
use crate::{Matrix, Team};

/// The settings of a property test: few cases, and the same ones on every run.
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(2026);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

/// A whole matrix, of which each rank takes its rows.
#[derive(Clone)]
pub(crate) struct Model {
    pub(crate) rows: Vec<BTreeMap<usize, f64>>,
    /// Unknowns a node; ranks meet between nodes.
    pub(crate) block: usize,
    /// `block` values a node, where the model has a shape.
    pub(crate) coordinates: Vec<f64>,
}

impl Model {
    pub(crate) fn empty(order: usize, block: usize) -> Self {
        Self { rows: vec![BTreeMap::new(); order], block, coordinates: Vec::new() }
    }

    /// Unit springs between neighbours, and from the first node to the ground if `held`.
    pub(crate) fn chain(order: usize, held: bool) -> Self {
        let mut model = Self::empty(order, 1);
        (1..order).for_each(|i| model.add_spring(&[(i - 1, -1.0), (i, 1.0)], 1.0));
        model.add(0, 0, f64::from(held));
        model
    }

    /// A braced lattice of bars with slightly displaced joints, in two or three dimensions.
    pub(crate) fn truss(joints: &[usize], held: bool) -> Self {
        let (dimension, count) = (joints.len(), joints.iter().product::<usize>());
        let place =
            |node: usize, axis: usize| node / joints[axis + 1..].iter().product::<usize>() % joints[axis];
        let mut model = Self::empty(count * dimension, dimension);
        let coordinate = |at: usize| place(at / dimension, at % dimension) as f64 + 0.15 * random(at as u64);
        model.coordinates = (0..count * dimension).map(coordinate).collect();
        let reach = 2 * joints[1..].iter().product::<usize>();
        for (a, b) in (0..count).flat_map(|a| (a + 1..count.min(a + reach)).map(move |b| (a, b))) {
            if (0..dimension).all(|axis| place(a, axis).abs_diff(place(b, axis)) <= 1) {
                let along = |axis: usize| {
                    model.coordinates[b * dimension + axis] - model.coordinates[a * dimension + axis]
                };
                let ends = |axis| [(a * dimension + axis, -along(axis)), (b * dimension + axis, along(axis))];
                model.add_spring(&(0..dimension).flat_map(ends).collect::<Vec<_>>(), 1.0);
            }
        }
        (0..count * dimension / joints[0]).filter(|_| held).for_each(|row| model.add(row, row, 3.0));
        model
    }

    /// A plate of trilinear elements without lateral contraction, on springs at one edge. The elements are
    /// square, and so thick.
    pub(crate) fn plate([nx, ny, nz]: [usize; 3], thickness: f64) -> Self {
        let (mut model, sides) = (Self::empty(3 * nx * ny * nz, 3), [1.0, 1.0, thickness]);
        let place = |node: usize| [node / (ny * nz), node / nz % ny, node % nz];
        model.coordinates =
            (0..model.order()).map(|at| place(at / 3)[at % 3] as f64 * sides[at % 3]).collect();
        let sign = |corner: usize, axis: usize| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 };
        let is_first_corner = |&node: &usize| (0..3).all(|axis| place(node)[axis] + 1 < [nx, ny, nz][axis]);
        for (first, point) in
            (0..nx * ny * nz).filter(is_first_corner).flat_map(|at| (0..8).map(move |q| (at, q)))
        {
            let shape = |corner, axis| 1.0 + sign(corner, axis) * sign(point, axis) / 3_f64.sqrt();
            // ∂u_i / ∂x_j at the Gauss point.
            let slope = |i: usize, j: usize| {
                (0..8).map(move |corner| {
                    let node = first + (corner & 1) * ny * nz + (corner >> 1 & 1) * nz + (corner >> 2);
                    let across = shape(corner, (j + 1) % 3) * shape(corner, (j + 2) % 3);
                    (3 * node + i, sign(corner, j) * across / sides[j])
                })
            };
            for axis in 0..3 {
                let next = (axis + 1) % 3;
                model.add_spring(&slope(axis, axis).collect::<Vec<_>>(), 2.0);
                model.add_spring(&slope(axis, next).chain(slope(next, axis)).collect::<Vec<_>>(), 1.0);
            }
        }
        (0..3 * ny * nz).for_each(|row| model.add(row, row, 1e3));
        model
    }

    /// Positive definite, with random couplings near and far.
    pub(crate) fn random(nodes: usize, block: usize, seed: u64) -> Self {
        let mut model = Self::empty(nodes * block, block);
        let mut draws = (seed << 32..).map(random);
        let mut draw = || draws.next().unwrap();
        for a in (0..nodes).flat_map(|a| [a; 3]) {
            let spread = if draw() > 0.9 { nodes } else { 6 };
            let b = (a + (draw().abs() * spread as f64) as usize) % nodes;
            let strain: Vec<_> =
                [a, b].iter().flat_map(|n| n * block..(n + 1) * block).map(|i| (i, draw())).collect();
            model.add_spring(&strain, 1.0);
        }
        (0..nodes * block).for_each(|row| model.add(row, row, 0.1));
        model
    }

    /// The model with friction: in every fifth row, the first entry above the diagonal grows by this `share`.
    pub(crate) fn with_friction(&self, share: f64) -> Self {
        let mut model = self.clone();
        for (row, entries) in model.rows.iter_mut().enumerate().step_by(5) {
            entries.range_mut(row + 1..).take(1).for_each(|(_, value)| *value *= 1.0 + share);
        }
        model
    }

    pub(crate) fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.rows[row].entry(column).or_default() += value;
    }

    /// Adds stiffness · s sᵀ for the sparse vector s.
    pub(crate) fn add_spring(&mut self, strain: &[(usize, f64)], stiffness: f64) {
        for &(row, a) in strain {
            strain.iter().for_each(|&(column, b)| self.add(row, column, stiffness * (a * b)));
        }
    }

    pub(crate) fn order(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn diagonal(&self, row: usize) -> f64 {
        self.rows[row].get(&row).copied().unwrap_or(0.0)
    }

    /// This rank's rows; the shares are unequal.
    pub(crate) fn share(&self, team: &Team) -> Range<usize> {
        let start =
            |rank: usize| self.order() / self.block * rank * (rank + 3) / (team.size() * (team.size() + 3));
        start(team.rank()) * self.block..start(team.rank() + 1) * self.block
    }

    pub(crate) fn matrix(&self, team: &Team) -> Matrix<'static> {
        let rows = self.rows[self.share(team)].iter();
        Matrix::from_rows(team, rows.map(|row| row.iter().map(|(&column, &value)| (column, value)))).unwrap()
    }

    pub(crate) fn dense(&self) -> Mat<f64> {
        Mat::from_fn(self.order(), self.order(), |i, j| self.rows[i].get(&j).copied().unwrap_or(0.0))
    }

    pub(crate) fn times(&self, x: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| row.iter().map(|(&column, value)| value * x[column]).sum()).collect()
    }

    /// By a dense factorisation of any regular matrix.
    pub(crate) fn solve_by_lu(&self, load: &[f64]) -> Vec<f64> {
        self.dense().partial_piv_lu().solve(faer::ColRef::from_slice(load)).iter().copied().collect()
    }

    /// By a dense factorisation.
    pub(crate) fn solve(&self, load: &[f64]) -> Vec<f64> {
        let solution =
            self.dense().llt(Side::Lower).unwrap().solve(Mat::from_fn(load.len(), 1, |i, _| load[i]));
        solution.col_as_slice(0).to_vec()
    }
}

pub(crate) fn random_vector(len: usize, seed: u64) -> Vec<f64> {
    (0..len as u64).map(|i| random((seed << 40) + i)).collect()
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

#[track_caller]
pub(crate) fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let gap = norm(&actual.iter().zip(expected).map(|(a, e)| a - e).collect::<Vec<_>>());
    assert!(gap <= tolerance * norm(expected), "relative gap {:e}", gap / norm(expected));
}
