//! The part of the nodes' symmetry that K shares. K has the symmetry g if it commutes with it, which is tested by
//! comparing K g v with g K v for a random vector v.

use super::Options;
use super::action::NodeKind;
use super::detect::Symmetry;
use super::group::Element;
use super::tuning::{
    CLOSE_DEVIATION, CONSTRAINT_RATIO, EXACT_DEVIATION, GROSS_DEVIATION, MAX_GROSS_FRACTION, NEAR_ORDER_GAIN,
    SUFFICIENT_ORDER,
};
use crate::comm::{Halo, Team};
use crate::sparse::vector::inner;
use crate::sparse::{DiagonalEntry, Matrix, Panel, RowSums, random};

/// K without its constrained rows and columns. Their diagonal entries refer to Cartesian directions, and so can
/// break the symmetry of K although the problem has it.
pub(super) struct FreePart<'a> {
    pub(super) matrix: &'a Matrix<'a>,
    pub(super) row_sums: &'a RowSums,
    halo: Halo,
    /// Whether a row is unconstrained, for every row of the whole structure.
    pub(super) is_free: Vec<bool>,
}

impl<'a> FreePart<'a> {
    /// Collective.
    pub(super) fn new(team: &Team, matrix: &'a Matrix<'a>, row_sums: &'a RowSums) -> Self {
        let is_free =
            |row: usize| u8::from(row_sums.diagonal[row].abs() < CONSTRAINT_RATIO * row_sums.coupling[row]);
        let flags = team.gather(&(0..matrix.local_rows()).map(is_free).collect::<Vec<_>>());
        Self {
            matrix,
            row_sums,
            halo: matrix.halo(team),
            is_free: flags.into_iter().map(|flag| flag == 1).collect(),
        }
    }

    /// The product with `width` vectors, whose entries are `entry`(global row, column). Collective.
    pub(super) fn times(&self, team: &Team, width: usize, entry: impl Fn(usize, usize) -> f64) -> Panel {
        let first = self.matrix.first;
        let x = Panel::from_fn(self.matrix.local_rows(), width, |i, j| {
            if self.is_free[first + i] { entry(first + i, j) } else { 0.0 }
        });
        let mut y = self.matrix.multiply_panel(team, &self.halo, &x);
        y.update(&team.threads, |i, y| {
            y.iter_mut().filter(|_| !self.is_free[first + i]).for_each(|y| *y = 0.0)
        });
        y
    }

    /// This rank's constrained rows. An empty one gets `stiffness` as its diagonal entry.
    pub(super) fn constrained(&self, stiffness: f64) -> Vec<DiagonalEntry> {
        let rows = self
            .row_sums
            .diagonal
            .iter()
            .enumerate()
            .filter(|(row, _)| !self.is_free[self.matrix.first + row]);
        rows.map(|(index, &entry)| DiagonalEntry {
            index,
            value: if entry == 0.0 { stiffness } else { entry },
        })
        .collect()
    }

    /// The absolute sum of a local row.
    pub(super) fn size(&self, row: usize) -> f64 {
        (self.row_sums.diagonal[row].abs() + self.row_sums.coupling[row]).max(f64::MIN_POSITIVE)
    }
}

/// How far K is from commuting with a generator, relative to the size of its rows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Deviation {
    /// The largest deviation of any row.
    pub(super) largest: f64,
    /// The fraction of the nodes that break the symmetry.
    gross: f64,
}

impl Deviation {
    /// Whether rounded coordinates explain the deviation.
    fn is_close(self) -> bool {
        self.largest <= CLOSE_DEVIATION
    }

    /// Whether the symmetry holds apart from a few nodes.
    fn is_near(self) -> bool {
        self.gross <= MAX_GROSS_FRACTION
    }
}

/// The group that is used, and the meaning of the DOFs with which K has it.
pub(super) struct Confirmed {
    pub(super) symmetry: Symmetry,
    pub(super) kind: NodeKind,
    /// The largest deviation of K under the group's generators.
    pub(super) deviation: f64,
}

impl Confirmed {
    /// Whether K has the symmetry up to rounding.
    pub(super) fn is_exact(&self) -> bool {
        self.deviation <= EXACT_DEVIATION
    }

    /// The cyclic subgroup of all its rotations.
    pub(super) fn without_mirrors(&self) -> Self {
        Self { symmetry: self.symmetry.subgroup(self.symmetry.order, None), kind: self.kind.clone(), ..*self }
    }
}

/// A rotation of the nodes, and how well K commutes with it.
#[derive(Clone, Copy)]
struct Rotation {
    order: usize,
    deviation: Deviation,
}

/// The reflection r^turns s of the nodes, and how well K commutes with it.
#[derive(Clone, Copy)]
struct Mirror {
    turns: usize,
    deviation: Deviation,
}

/// Chooses among the subgroups of `found`, and among the possible `kinds` of nodes. A large group that K nearly has
/// is preferred to a small one that it has exactly, since a few more iterations cost less than blocks that are many
/// times as large. Collective.
pub(super) fn confirm(
    team: &Team,
    part: &FreePart,
    found: &Symmetry,
    kinds: Vec<NodeKind>,
    options: &Options,
) -> Confirmed {
    let generators = [Element::rotation(1), Element::mirror(0)];
    let generators = &generators[..found.group().sides()];
    let mut tried = Vec::new();
    for kind in kinds {
        let both = deviations(team, part, found, &kind, generators);
        let largest = both.iter().map(|deviation| deviation.largest).fold(0.0, f64::max);
        if largest <= CLOSE_DEVIATION {
            return Confirmed { symmetry: found.clone(), kind, deviation: largest };
        }
        let rotation = choose_rotation(team, part, found, &kind, both[0], options);
        let mirror = choose_mirror(team, part, found, &kind, rotation, options);
        let deviation = mirror.map_or(0.0, |mirror| mirror.deviation.largest).max(rotation.deviation.largest);
        tried.push(Confirmed {
            symmetry: found.subgroup(rotation.order, mirror.map(|mirror| mirror.turns)),
            kind,
            deviation,
        });
    }
    // Where the angle of rotation is small, a wrong meaning of the DOFs can pass as a near symmetry, but it
    // deviates more than the right one.
    let merit = |of: &Confirmed| {
        of.symmetry.group().size() as f64 / (CLOSE_DEVIATION + of.deviation).powi(2)
            * f64::from(of.symmetry.group().size() > 1)
    };
    let best = (0..tried.len()).rev().max_by(|&a, &b| merit(&tried[a]).total_cmp(&merit(&tried[b])));
    tried.swap_remove(best.unwrap_or(0))
}

/// The rotation to use. `full` is the deviation under the nodes' own rotation, and the orders that divide its order
/// are tried as well. Collective.
fn choose_rotation(
    team: &Team,
    part: &FreePart,
    found: &Symmetry,
    kind: &NodeKind,
    full: Deviation,
    options: &Options,
) -> Rotation {
    let n = found.order;
    if full.is_close() || options.order.is_some() || options.images.is_some() {
        return Rotation { order: n, deviation: full };
    }
    let orders: Vec<usize> = (2..n).rev().filter(|&order| n.is_multiple_of(order)).collect();
    let generators: Vec<_> = orders.iter().map(|order| Element::rotation(n / order)).collect();
    let proper = orders.into_iter().zip(deviations(team, part, found, kind, &generators));
    let all = [(n, full)].into_iter().chain(proper).chain([(1, Deviation::default())]);
    let all: Vec<Rotation> = all.map(|(order, deviation)| Rotation { order, deviation }).collect();
    let first = |test: fn(Deviation) -> bool| {
        all.iter()
            .copied()
            .find(|rotation| test(rotation.deviation))
            .unwrap_or(Rotation { order: 1, deviation: full })
    };
    let (close, near) = (first(Deviation::is_close), first(Deviation::is_near));
    if close.order >= SUFFICIENT_ORDER || NEAR_ORDER_GAIN * close.order > near.order { close } else { near }
}

/// The mirror to go with the chosen rotation, if K has one about as well as it has that rotation. Collective.
fn choose_mirror(
    team: &Team,
    part: &FreePart,
    found: &Symmetry,
    kind: &NodeKind,
    rotation: Rotation,
    options: &Options,
) -> Option<Mirror> {
    found.mirror.as_ref()?;
    // The traces of the nodes' diagonal blocks do not change under an isometry, so they tell which mirror fits
    // best.
    let width = kind.width();
    let free_diagonal =
        |row: usize| if part.is_free[part.matrix.first + row] { part.row_sums.diagonal[row] } else { 0.0 };
    let trace = |node: usize| (node * width..(node + 1) * width).map(free_diagonal).sum::<f64>();
    let traces = team.gather(&(0..part.matrix.local_rows() / width).map(trace).collect::<Vec<_>>());
    let (mut images, mut best) = (found.images(Element::mirror(0)), (f64::INFINITY, 0));
    for turns in 0..found.order / rotation.order {
        let gap = |(a, &to): (&f64, &u32)| {
            (a - traces[to as usize]).abs() / (a.abs() + traces[to as usize].abs()).max(f64::MIN_POSITIVE)
        };
        let mismatch: f64 = traces.iter().zip(&images).map(gap).sum();
        if mismatch < best.0 {
            best = (mismatch, turns);
        }
        images.iter_mut().for_each(|node| *node = found.rotation[*node as usize]);
    }
    let mirror = deviations(team, part, found, kind, &[Element::mirror(best.1)])[0];
    let stated = options.mirror == Some(true) || options.images.is_some();
    (stated
        || mirror.is_close()
        || (mirror.is_near() && (rotation.order == 1 || !rotation.deviation.is_close())))
    .then_some(Mirror { turns: best.1, deviation: mirror })
}

/// The deviation of K under each of the `elements` of `symmetry`. Collective.
fn deviations(
    team: &Team,
    part: &FreePart,
    symmetry: &Symmetry,
    kind: &NodeKind,
    elements: &[Element],
) -> Vec<Deviation> {
    let (width, first, rows) = (kind.width(), part.matrix.first, part.matrix.local_rows());
    let whole: Vec<f64> = (0..part.is_free.len()).map(|row| random(row as u64)).collect();
    // (g⁻¹ v)(node) = Tᵀ v(g node)
    let pull_backs: Vec<(Vec<u32>, Vec<f64>)> = (elements.iter())
        .map(|&element| {
            let action = kind.action(&symmetry.frame.element(symmetry.group(), element));
            let transposed = (0..width * width).map(|at| action[at % width * width + at / width]).collect();
            (symmetry.images(element), transposed)
        })
        .collect();
    let pull_back = |v: &[f64], element: usize, row: usize| {
        let (images, action) = &pull_backs[element];
        inner(&action[row % width * width..][..width], &v[images[row / width] as usize * width..])
    };
    let products =
        part.times(
            team,
            1 + elements.len(),
            |row, j| if j == 0 { whole[row] } else { pull_back(&whole, j - 1, row) },
        );
    let image = team.gather(&(0..rows).map(|row| products.row(row)[0]).collect::<Vec<_>>());
    let deviation = |element: usize| {
        let gap = |row: usize| {
            (products.row(row)[1 + element] - pull_back(&image, element, first + row)).abs() / part.size(row)
        };
        let of_nodes =
            (0..rows / width).map(|node| (node * width..(node + 1) * width).map(gap).fold(0.0, f64::max));
        let (largest, gross) = of_nodes.fold((0.0, 0), |(largest, gross), gap: f64| {
            (gap.max(largest), gross + usize::from(gap > GROSS_DEVIATION))
        });
        Deviation {
            largest: team.max(largest).min(1.0),
            gross: team.total(gross) as f64 / symmetry.rotation.len() as f64,
        }
    };
    (0..elements.len()).map(deviation).collect()
}
