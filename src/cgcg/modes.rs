//! The nodes, and the modes that the coarse space is built from. These are the near-nullspace of K: the rigid-body
//! modes, or as much of them as the hints reveal.

use super::tuning::{DEPENDENT_MODE, NEGLIGIBLE_FIELD, SAMPLED_RUN_ROWS, SAMPLED_RUNS};
use super::{CoarseSpace, Hints};
use crate::Result;
use crate::comm::Team;
use crate::error::fail;
use crate::memory::zeroed;
use crate::sparse::small::cholesky;
use crate::sparse::vector::{add_scaled, inner};
use crate::sparse::{MAX_DOFS_PER_NODE, Matrix, Nodes, Points};

/// Where the modes came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    NearNullspace,
    Coordinates,
    BlockSize,
    Matrix,
}

/// Modes of the whole structure, on this rank's rows. The value of mode m in row i is at i · `count` + m.
pub(super) struct Modes {
    pub(super) count: usize,
    pub(super) values: Vec<f64>,
}

impl Modes {
    fn from_fn(
        team: &Team,
        rows: usize,
        count: usize,
        fill: impl Fn(usize, &mut [f64]) + Send + Sync,
    ) -> Self {
        let mut values = zeroed(rows * count);
        team.threads.map_shares(&mut values, count, |rows, values| {
            rows.zip(values.chunks_exact_mut(count)).for_each(|(row, modes)| fill(row, modes));
        });
        Self { count, values }
    }

    /// How many of the modes are independent, judged on a sample of the rows. Collective.
    pub(super) fn rank(&self, team: &Team) -> usize {
        let (count, mut gram) = (self.count, vec![0.0; self.count * self.count]);
        let runs = self.values.chunks(count * SAMPLED_RUN_ROWS);
        for row in runs.clone().step_by(1 + runs.len() / SAMPLED_RUNS).flat_map(|run| run.chunks_exact(count))
        {
            gram.chunks_exact_mut(count).zip(row).for_each(|(sums, &value)| add_scaled(sums, value, row));
        }
        team.sum_each(&mut gram);
        cholesky(&mut gram, count, DEPENDENT_MODE);
        gram.iter().step_by(count + 1).filter(|&&pivot| pivot > 0.0).count()
    }

    pub(super) fn of_row(&self, row: usize) -> &[f64] {
        &self.values[row * self.count..][..self.count]
    }
}

/// What the hints and the matrix tell about the model.
pub(super) struct Model {
    pub(super) nodes: Nodes,
    pub(super) modes: Modes,
    pub(super) source: Source,
    /// Whether the nodes were inferred from the sparsity pattern.
    pub(super) inferred_nodes: bool,
}

impl Model {
    /// Collective.
    pub(super) fn new(team: &Team, matrix: &Matrix, hints: &Hints, space: CoarseSpace) -> Result<Self> {
        let rows = matrix.local_rows();
        team.agree(check(matrix, hints))?;
        let points = Points::new(team, matrix, hints.coordinates)?;
        let stated = points.as_ref().map(|points| points.rows_per_point).filter(|&block| block > 1);
        let stated = stated.or(hints.block_size.filter(|&block| block > 1));
        let nodes = stated.map_or_else(|| Nodes::infer(team, matrix), |block| Nodes::uniform(matrix, block));
        let block = stated.unwrap_or(nodes.width);
        let mut components: Vec<usize> =
            (0..nodes.len()).flat_map(|node| nodes.components(node)).map(|(_, c)| c).collect();
        if block > MAX_DOFS_PER_NODE {
            components = (0..rows).map(|row| (matrix.first + row) % block).collect();
        }

        let vectors = &hints.near_nullspace;
        let (source, mut modes) = match &points {
            _ if !vectors.is_empty() => {
                let copy =
                    |row: usize, to: &mut [f64]| to.iter_mut().zip(vectors).for_each(|(to, v)| *to = v[row]);
                (Source::NearNullspace, Modes::from_fn(team, rows, vectors.len(), copy))
            }
            Some(points) => (Source::Coordinates, rigid_body_modes(team, points, &components, block)),
            None => {
                let source = if stated.is_some() { Source::BlockSize } else { Source::Matrix };
                (source, Modes::from_fn(team, rows, block, |row, modes| modes[components[row]] = 1.0))
            }
        };
        if space == CoarseSpace::Affine {
            let recovered = points.is_none().then(|| positions_in(team, &modes, &nodes));
            let recovered = recovered.as_ref().map(|(dimension, values)| Points {
                dimension: *dimension,
                values,
                rows_per_point: 1,
            });
            let Some(points) = points.or(recovered).filter(|points| points.dimension > 0) else {
                fail!(Usage, "the affine coarse space needs coordinates, or a near-nullspace with rotations");
            };
            modes = with_gradients(team, &modes, &points, &components, block);
        }
        Ok(Self { nodes, modes, source, inferred_nodes: stated.is_none() })
    }
}

fn check(matrix: &Matrix, hints: &Hints) -> Result<()> {
    check_lengths(matrix, hints)?;
    for (index, vector) in hints.near_nullspace.iter().enumerate() {
        if let Some(row) = vector.iter().position(|value| !value.is_finite()) {
            let row = matrix.first + row;
            fail!(Input, Row(row), "near-nullspace vector {index} is NaN or infinite in row {row}");
        }
    }
    Ok(())
}

/// Fails unless the hints that are given by rows have a value for each local row.
pub(super) fn check_lengths(matrix: &Matrix, hints: &Hints) -> Result<()> {
    let rows = matrix.local_rows();
    if let Some((index, vector)) =
        hints.near_nullspace.iter().enumerate().find(|(_, vector)| vector.len() != rows)
    {
        fail!(
            Usage,
            "near-nullspace vector {index} has {} local entries for {rows} local rows",
            vector.len()
        );
    }
    if let Some(labels) = hints.subdomains.filter(|labels| labels.len() != rows) {
        fail!(Usage, "{} subdomain labels were given for {rows} local rows: give one a row", labels.len());
    }
    Ok(())
}

/// The rigid-body modes u = v + θ × X, for `block` DOFs per node, of which the displacements come first and then
/// any rotations. A DOF that fits no such scheme, like a shell's rotation about a local axis, gets a constant mode.
fn rigid_body_modes(team: &Team, points: &Points, components: &[usize], block: usize) -> Modes {
    let (rows, dimension) = (components.len(), points.dimension);
    let axes: &[usize] = match (dimension, block) {
        (2, 2..=4) => &[2],
        (2 | 3, 5..) | (3, 3..) => &[0, 1, 2],
        _ => &[],
    };
    let displacements = if axes.len() == 1 { 2 } else { 3 };
    // With six DOFs per node, the constants of the last three are part of the rigid-body rotations.
    let constants = if axes.len() == 3 && block == 6 { 3 } else { block };
    // Three DOFs in a plane may also be a plate's deflection and slopes.
    let slopes = if (dimension, block) == (2, 3) { 2 } else { 0 };
    let centre = centre(team, points);
    Modes::from_fn(team, rows, constants + axes.len() + slopes, |row, modes| {
        let (component, point) = (components[row], points.of_row(row));
        let arm = |axis: usize| point[axis % 3] - centre[axis % 3];
        if component < constants {
            modes[component] = 1.0;
        }
        for (mode, &axis) in modes[constants..].iter_mut().zip(axes) {
            *mode = match component {
                c if c >= displacements => f64::from(constants < block && c - 3 == axis),
                c if c == (axis + 1) % 3 => -arm(axis + 2),
                c if c == (axis + 2) % 3 => arm(axis + 1),
                _ => 0.0,
            };
        }
        if component == 0 {
            (0..slopes).for_each(|axis| modes[constants + axes.len() + axis] = arm(axis));
        }
    })
}

/// The mean of all ranks' points. Collective.
fn centre(team: &Team, points: &Points) -> [f64; 3] {
    let mut sums = [0.0; 4];
    for point in points.values.chunks_exact(points.dimension) {
        add_scaled(&mut sums, 1.0, point);
        sums[3] += 1.0;
    }
    let sums = team.sum(sums);
    std::array::from_fn(|axis| sums[axis] / sums[3].max(1.0))
}

/// Adds the modes of constant strain: each displacement component times each coordinate. The subdomains drop those
/// that are dependent.
fn with_gradients(team: &Team, modes: &Modes, points: &Points, components: &[usize], block: usize) -> Modes {
    let (dimension, displacements, centre) = (points.dimension, block.min(3), centre(team, points));
    Modes::from_fn(team, components.len(), modes.count + displacements * dimension, |row, all| {
        all[..modes.count].copy_from_slice(modes.of_row(row));
        if components[row] < displacements {
            let (point, gradients) =
                (points.of_row(row), &mut all[modes.count + components[row] * dimension..]);
            (0..dimension).for_each(|axis| gradients[axis] = point[axis] - centre[axis]);
        }
    })
}

/// Recovers coordinates from rigid-body modes, up to an affine map, and returns their dimension and a point for
/// each row. Every entry of a rigid-body mode is an affine function of the position, so the entries span the
/// coordinates. Collective.
fn positions_in(team: &Team, modes: &Modes, nodes: &Nodes) -> (usize, Vec<f64>) {
    let entry = |offset: usize, mode: usize| {
        let of = |node| nodes.rows(node).nth(offset).map_or(0.0, |row| modes.of_row(row)[mode]);
        (0..nodes.len()).map(of).collect::<Vec<f64>>()
    };
    let dot = |x: &[f64], y: &[f64]| team.sum([inner(x, y)])[0];
    let offsets = 0..nodes.width.min(3);
    let mut fields: Vec<_> = offsets.flat_map(|at| (0..modes.count).map(move |m| entry(at, m))).collect();
    let largest = fields.iter().map(|field| dot(field, field)).fold(0.0, f64::max);
    let (mut taken, mut found) = (vec![1.0; nodes.len()], Vec::new());
    while found.len() < 3 {
        let square = dot(&taken, &taken);
        for field in &mut fields {
            let along = dot(field, &taken) / square;
            add_scaled(field, -along, &taken);
        }
        let sizes = fields.iter().map(|field| dot(field, field)).enumerate();
        let Some((best, _)) =
            sizes.filter(|(_, size)| *size > NEGLIGIBLE_FIELD * largest).max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        taken = fields.swap_remove(best);
        found.push(taken.clone());
    }
    let of_row = |node: u32| found.iter().map(move |field: &Vec<f64>| field[node as usize]);
    (found.len(), nodes.of_rows().into_iter().flat_map(of_row).collect())
}
