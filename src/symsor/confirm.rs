//! Which part of the nodes' symmetry K shares, judged by comparing K g v with g K v for a random v.

use std::f64::consts::TAU;

use super::Options;
use super::action::Kind;
use super::detect::Symmetry;
use crate::comm::{Halo, Team};
use crate::sparse::vector::inner;
use crate::sparse::{Matrix, Panel, RowSums, random};

/// A difference of this size is the rounding of an assembly.
pub(super) const EXACT: f64 = 1e-11;

/// One of this size comes from rounded coordinates, and costs an iteration or two.
const CLOSE: f64 = 2e-3;

/// A node differs grossly beyond this, and a near symmetry may have this share of such nodes.
const GROSS: f64 = 0.1;
const GROSS_SHARE: f64 = 0.1;

/// A diagonal this far above the rest of its row fixes its unknown.
const FIXING: f64 = 1e7;

/// K without its constrained rows, whose Cartesian diagonals break its symmetry though not the problem's.
pub(super) struct FreePart<'a> {
    pub(super) matrix: &'a Matrix<'a>,
    pub(super) row_sums: &'a RowSums,
    halo: Halo,
    /// For every row of the whole structure.
    pub(super) is_free: Vec<bool>,
}

impl<'a> FreePart<'a> {
    /// Collective.
    pub(super) fn new(team: &Team, matrix: &'a Matrix<'a>, row_sums: &'a RowSums) -> Self {
        let is_free = |row: usize| u8::from(row_sums.diagonal[row].abs() < FIXING * row_sums.coupling[row]);
        let flags = team.gather(&(0..matrix.local_rows()).map(is_free).collect::<Vec<_>>());
        Self {
            matrix,
            row_sums,
            halo: matrix.halo(team),
            is_free: flags.into_iter().map(|flag| flag == 1).collect(),
        }
    }

    /// The product with the vectors whose entries are entry(global row, column). Collective.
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

    /// The absolute sum of a local row.
    pub(super) fn size(&self, row: usize) -> f64 {
        (self.row_sums.diagonal[row].abs() + self.row_sums.coupling[row]).max(f64::MIN_POSITIVE)
    }
}

/// How far K is from commuting with a generator, relative to the size of its rows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Deviation {
    pub(super) largest: f64,
    /// The share of the nodes that differ grossly.
    gross: f64,
}

impl Deviation {
    fn is_close(self) -> bool {
        self.largest <= CLOSE
    }

    fn is_near(self) -> bool {
        self.gross <= GROSS_SHARE
    }
}

/// The group that is used, with what the unknowns turned out to be.
pub(super) struct Confirmed {
    pub(super) symmetry: Symmetry,
    pub(super) kind: Kind,
    pub(super) deviation: f64,
}

/// Chooses among the subgroups of `found`. A large group that K nearly has beats a small one that it
/// has exactly, since a few more iterations cost less than blocks many times the size. Collective.
pub(super) fn confirm(
    team: &Team,
    part: &FreePart,
    found: &Symmetry,
    kinds: Vec<Kind>,
    options: &Options,
) -> Confirmed {
    let generators = [(1, false), (0, true)];
    let generators = &generators[..found.group().sides()];
    let mut tried = Vec::new();
    for kind in kinds {
        let both = deviations(team, part, found, &kind, generators);
        let largest = both.iter().map(|deviation| deviation.largest).fold(0.0, f64::max);
        if largest <= CLOSE {
            return Confirmed { symmetry: found.clone(), kind, deviation: largest };
        }
        let (order, rotation) = choose_order(team, part, found, &kind, both[0], options);
        let mirror = choose_mirror(team, part, found, &kind, (order, rotation), options);
        let deviation = mirror.map_or(0.0, |(_, deviation)| deviation.largest).max(rotation.largest);
        tried.push(Confirmed {
            symmetry: found.subgroup(order, mirror.map(|(turns, _)| turns)),
            kind,
            deviation,
        });
    }
    // A wrong kind of unknowns can pass as near where the angle is small, but deviates more.
    let merit = |of: &Confirmed| {
        of.symmetry.group().size() as f64 / (CLOSE + of.deviation).powi(2)
            * f64::from(of.symmetry.group().size() > 1)
    };
    let best = (0..tried.len()).rev().max_by(|&a, &b| merit(&tried[a]).total_cmp(&merit(&tried[b])));
    tried.swap_remove(best.unwrap_or(0))
}

fn choose_order(
    team: &Team,
    part: &FreePart,
    found: &Symmetry,
    kind: &Kind,
    full: Deviation,
    options: &Options,
) -> (usize, Deviation) {
    let n = found.order;
    if full.is_close() || options.order.is_some() || options.images.is_some() {
        return (n, full);
    }
    let orders: Vec<usize> = (2..n).rev().filter(|&order| n.is_multiple_of(order)).collect();
    let generators: Vec<_> = orders.iter().map(|order| (n / order, false)).collect();
    let proper = orders.into_iter().zip(deviations(team, part, found, kind, &generators));
    let all: Vec<_> = [(n, full)].into_iter().chain(proper).chain([(1, Deviation::default())]).collect();
    let first = |test: fn(Deviation) -> bool| {
        all.iter().copied().find(|(_, deviation)| test(*deviation)).unwrap_or((1, full))
    };
    let (close, near) = (first(Deviation::is_close), first(Deviation::is_near));
    if close.0 >= 4 || 2 * close.0 > near.0 { close } else { near }
}

/// The mirror r^turns s to go with the chosen rotation, if K has one about as well as that rotation.
fn choose_mirror(
    team: &Team,
    part: &FreePart,
    found: &Symmetry,
    kind: &Kind,
    (order, rotation): (usize, Deviation),
    options: &Options,
) -> Option<(usize, Deviation)> {
    found.mirror.as_ref()?;
    // The traces of the diagonal blocks, which no turning changes, tell which is the best mirror.
    let width = kind.width();
    let free_diagonal =
        |row: usize| if part.is_free[part.matrix.first + row] { part.row_sums.diagonal[row] } else { 0.0 };
    let trace = |node: usize| (node * width..(node + 1) * width).map(free_diagonal).sum::<f64>();
    let traces = team.gather(&(0..part.matrix.local_rows() / width).map(trace).collect::<Vec<_>>());
    let (mut images, mut best) = (found.images(0, true), (f64::INFINITY, 0));
    for turns in 0..found.order / order {
        let gap = |(a, &to): (&f64, &u32)| {
            (a - traces[to as usize]).abs() / (a.abs() + traces[to as usize].abs()).max(f64::MIN_POSITIVE)
        };
        let mismatch: f64 = traces.iter().zip(&images).map(gap).sum();
        if mismatch < best.0 {
            best = (mismatch, turns);
        }
        images.iter_mut().for_each(|node| *node = found.rotation[*node as usize]);
    }
    let mirror = deviations(team, part, found, kind, &[(best.1, true)])[0];
    let stated = options.mirror == Some(true) || options.images.is_some();
    (stated || mirror.is_close() || (mirror.is_near() && (order == 1 || !rotation.is_close())))
        .then_some((best.1, mirror))
}

/// For each element (turns, mirrored) of `symmetry`. Collective.
fn deviations(
    team: &Team,
    part: &FreePart,
    symmetry: &Symmetry,
    kind: &Kind,
    elements: &[(usize, bool)],
) -> Vec<Deviation> {
    let (width, first, rows) = (kind.width(), part.matrix.first, part.matrix.local_rows());
    let whole: Vec<f64> = (0..part.is_free.len()).map(|row| random(row as u64)).collect();
    // (g⁻¹ v)(node) = Tᵀ v(g node)
    let pull_backs: Vec<(Vec<u32>, Vec<f64>)> = (elements.iter())
        .map(|&(turns, mirrored)| {
            let action =
                kind.action(&symmetry.frame.isometry(TAU * turns as f64 / symmetry.order as f64, mirrored));
            let transposed = (0..width * width).map(|at| action[at % width * width + at / width]).collect();
            (symmetry.images(turns, mirrored), transposed)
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
            (gap.max(largest), gross + usize::from(gap > GROSS))
        });
        Deviation {
            largest: team.max(largest).min(1.0),
            gross: team.total(gross) as f64 / symmetry.rotation.len() as f64,
        }
    };
    (0..elements.len()).map(deviation).collect()
}
