//! Structures with constraints, and their dense solutions.

mod modes;
mod special_cases;
mod statics;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::Terms;
use crate::sparse::random;
use crate::testing::{Model, random_vector};

/// A plane structure and its constraints, before they are written as multipliers.
#[derive(Clone)]
struct Structure {
    stiffness: Model,
    constraints: Vec<Terms>,
}

/// The kinds of constraints. Each holds a truss that has no support of its own.
#[derive(Clone, Copy, Debug)]
enum Joint {
    Matching,
    NonMatching,
    Mortar,
    /// Each node of the joint is tied to the one before it.
    Chain,
    /// A rigid spider on each side, with a common reference node that has no stiffness.
    Spider,
    /// Frictionless contact on a slope, and a support against sliding.
    Contact,
    Dirichlet,
}

const JOINTS: [Joint; 7] = {
    use Joint::*;
    [Matching, NonMatching, Mortar, Chain, Spider, Contact, Dirichlet]
};

impl Structure {
    /// Two trusses of `length` by `height` nodes end to end, of which the first is supported.
    fn new(joint: Joint, length: usize, height: usize) -> Self {
        let (mut stiffness, free) =
            (Model::truss(&[length, height], true), Model::truss(&[length, height], false));
        let offset = stiffness.order();
        stiffness
            .rows
            .extend(free.rows.iter().map(|row| row.iter().map(|(at, k)| (offset + at, *k)).collect()));
        let shifted = free.coordinates.chunks(2).flat_map(|x| [x[0] + length as f64 - 1.0, x[1]]);
        stiffness.coordinates.extend(shifted);
        // The DOFs on the two faces of the joint.
        let (left, right) =
            (|i: usize, c: usize| offset - 2 * (height - i) + c, |i: usize, c: usize| offset + 2 * i + c);
        let dofs = (0..height).flat_map(|i| [(i, 0), (i, 1)]);
        let constraints = match joint {
            Joint::Matching => dofs.map(|(i, c)| vec![(left(i, c), 1.0), (right(i, c), -1.0)]).collect(),
            Joint::NonMatching => dofs
                .map(|(i, c)| {
                    let at = 0.2 + (height as f64 - 1.5) * i as f64 / (height - 1) as f64;
                    let below = at as usize;
                    vec![
                        (right(i, c), 1.0),
                        (left(below, c), at.fract() - 1.0),
                        (left(below + 1, c), -at.fract()),
                    ]
                })
                .collect(),
            Joint::Mortar => dofs
                .map(|(i, c)| {
                    let terms = |j: usize| match j == i {
                        true => [(right(j, c), 4.0), (left(j, c), -3.6)],
                        false => [(right(j, c), 1.0), (left(j, c), -1.2)],
                    };
                    (i.saturating_sub(1)..height.min(i + 2)).flat_map(terms).collect()
                })
                .collect(),
            Joint::Chain => dofs
                .map(|(i, c)| {
                    vec![(right(i, c), 1.0), (if i == 0 { left(0, c) } else { right(i - 1, c) }, -1.0)]
                })
                .collect(),
            Joint::Spider => {
                let (hub, centre) = (stiffness.order(), [length as f64 - 1.0, 0.5 * height as f64]);
                stiffness.rows.resize(hub + 4, Default::default());
                stiffness.coordinates.extend([centre, centre].concat());
                stiffness.add(hub + 3, hub + 3, 1.0);
                let leg = |row: usize, c: usize| {
                    let arm = stiffness.coordinates[row ^ 1] - centre[1 - c];
                    vec![(row, 1.0), (hub + c, -1.0), (hub + 2, if c == 0 { arm } else { -arm })]
                };
                dofs.flat_map(|(i, c)| [leg(left(i, c), c), leg(right(i, c), c)]).collect()
            }
            Joint::Contact => (0..height)
                .map(|i| vec![(left(i, 0), 0.8), (left(i, 1), 0.6), (right(i, 0), -0.8), (right(i, 1), -0.6)])
                .chain([vec![(2 * offset - 1, 1.0)], vec![(2 * offset - 2, 1.0)]])
                .collect(),
            Joint::Dirichlet => dofs.map(|(i, c)| vec![(right(i, c), 1.0)]).collect(),
        };
        Self { stiffness, constraints }
    }
}

/// Where the multipliers are numbered.
#[derive(Clone, Copy, Debug)]
enum Placement {
    Last,
    First,
    /// At random, between the nodes.
    Scattered,
}

const PLACEMENTS: [Placement; 3] = [Placement::Last, Placement::First, Placement::Scattered];

/// How the constraints are written.
#[derive(Clone, Copy, Debug)]
struct Style {
    placement: Placement,
    is_doubled: bool,
    stores_zeros: bool,
    /// Each multiplier's row and column are multiplied by a random factor near this one.
    scale: f64,
}

const PLAIN: Style = Style { placement: Placement::Last, is_doubled: false, stores_zeros: false, scale: 1.0 };

/// A structure with its multipliers.
struct System {
    matrix: Model,
    /// The row of each of the structure's DOFs.
    dofs: Vec<usize>,
    /// The row of each multiplier. Those of a doubled pair are consecutive here.
    multipliers: Vec<usize>,
    /// The factor of each row and column.
    scales: Vec<f64>,
}

impl System {
    fn new(structure: &Structure, style: Style) -> Self {
        let Structure { stiffness, constraints } = structure;
        let (order, copies) = (stiffness.order(), 1 + usize::from(style.is_doubled));
        let mut unknowns: Vec<usize> = (0..order + copies * constraints.len()).collect();
        unknowns.sort_by_key(|&unknown| match style.placement {
            _ if unknown < order => 1 + unknown / 2 * 2,
            Placement::Last => usize::MAX,
            Placement::First => 0,
            Placement::Scattered => (random(unknown as u64).abs() * order as f64) as usize / 2 * 2,
        });
        let mut dofs = vec![0; unknowns.len()];
        unknowns.iter().enumerate().for_each(|(row, &unknown)| dofs[unknown] = row);
        let (multipliers, mut scales) = (dofs.split_off(order), vec![1.0; unknowns.len()]);
        multipliers.iter().for_each(|&row| scales[row] = style.scale * (2.0 * random(row as u64)).exp2());

        let mut matrix = Model::empty(unknowns.len(), 1);
        let mut add = |i: usize, j: usize, value: f64| matrix.add(i, j, value * (scales[i] * scales[j]));
        for (row, entries) in stiffness.rows.iter().enumerate() {
            entries.iter().for_each(|(&column, &value)| add(dofs[row], dofs[column], value));
        }
        for (terms, rows) in constraints.iter().zip(multipliers.chunks(copies)) {
            for &row in rows {
                for &(dof, value) in terms {
                    add(row, dofs[dof], value);
                    add(dofs[dof], row, value);
                }
                if style.is_doubled {
                    rows.iter().for_each(|&other| add(row, other, if other == row { -0.7 } else { 0.7 }));
                } else if style.stores_zeros {
                    add(row, row, 0.0);
                }
            }
        }
        Self { matrix, dofs, multipliers, scales }
    }

    /// Random forces, and random right-hand sides for the constraints.
    fn load(&self, seed: u64) -> Vec<f64> {
        self.scaled(&random_vector(self.matrix.order(), seed))
    }

    /// Multiplies by the scales, which makes the multipliers of a solution comparable with its displacements.
    fn scaled(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.scales).map(|(x, scale)| x * scale).collect()
    }

    /// The [`Self::scaled`] solution, by dense Gaussian elimination.
    fn solve(&self, load: &[f64]) -> Vec<f64> {
        let (dense, order, scales) = (self.matrix.dense(), load.len(), &self.scales);
        let unscaled = Mat::from_fn(order, order, |i, j| dense[(i, j)] / scales[i] / scales[j]);
        unscaled
            .partial_piv_lu()
            .solve(Mat::from_fn(order, 1, |i, _| load[i] / scales[i]))
            .col_as_slice(0)
            .to_vec()
    }

    /// A full vector with `value(dof)` at the structure's DOFs, and `junk` at the multipliers.
    fn field(&self, junk: f64, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut field = vec![junk; self.matrix.order()];
        self.dofs.iter().enumerate().for_each(|(dof, &row)| field[row] = value(dof));
        field
    }
}
