//! The modal space: the kept modes Φ of all substructures, and Φᵀ A Φ as an operator.

use std::convert::Infallible;
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef};

use super::condense::condense;
use super::subspace::Eigenproblem;
use super::plan::Plan;
use super::ritz::{Pairs, product};
use super::shifted_factor::Shifted;
use super::substructure::{Spectrum, Substructure};
use crate::Result;
use crate::comm::{Team, Threads};
use crate::factor::{FACTORISATION_WORK, PrunedTree, Tree};
use crate::krylov::Operator;
use crate::memory::{offsets, pieces};
use crate::sparse::Panel;
use crate::sparse::panel::{by_rows, by_rows_mut};
use crate::sparse::vector::add_scaled;

/// What a substructure keeps.
struct Kept {
    /// θ and Φ, in the coordinates y = Lᵀx.
    pairs: Pairs,
    /// Its rows of Φᵀ A Φ, in the columns of its ancestors' modes, from the root down.
    coupling: Mat<f64>,
}

/// Modal vectors have a row for each kept mode of this rank's substructures, in postorder.
pub(super) struct ModalSpace<'a> {
    /// The least θ that is worked with.
    pub(super) floor: f64,
    /// The tree of substructures.
    tree: &'a Tree,
    /// For all substructures: how many lie above, and how many modes those have.
    above: Vec<(usize, usize)>,
    kept: Vec<Kept>,
    starts: Vec<usize>,
    /// Estimates of the θ of the lowest mode, and of the highest one that is wanted.
    pub(super) extremes: [f64; 2],
    /// How many modes of all ranks lie below the cut-off.
    pub(super) below_cutoff: usize,
}

impl<'a> ModalSpace<'a> {
    /// Condenses the mass, and finds the substructures' modes. Collective.
    pub(super) fn new(team: &Team, shifted: &Shifted, plan: &'a Plan) -> Result<Self> {
        let PrunedTree { tree, original_fronts } = &plan.substructures;
        let (threads, factor_tree, floor) = (&team.threads, &shifted.pencil.tree, shifted.least_theta());
        let is_separator = |front| {
            original_fronts.binary_search(&front).is_ok_and(|at| !tree.fronts[at].children.is_empty())
        };
        let mut interfaces = condense(team, shifted, is_separator);
        let part = |&front: &usize| match interfaces[front - factor_tree.owned.start].take() {
            Some(interface) => Substructure::Separator(interface),
            None => Substructure::Interior(shifted, front),
        };
        let parts: Vec<Substructure> = original_fronts[tree.owned.clone()].iter().map(part).collect();

        // The cut-off is known only from the spectra, so those that end above it are extended.
        let first_guess = |part: &Substructure| part.modes(threads, plan.expected_modes(part.order()), floor);
        let mut spectra: Vec<Spectrum> =
            team.agree(threads.map(&parts, first_guess).into_iter().collect())?;
        let (extremes, cutoff, below_cutoff) = loop {
            let mut all =
                team.gather(&spectra.iter().flat_map(|s| &s.pairs.values).copied().collect::<Vec<_>>());
            all.sort_by(|a, b| b.total_cmp(a));
            let at = |count: usize| all.get(count - 1).or(all.last()).copied().unwrap_or(floor);
            let cutoff = (at(plan.count) / plan.cutoff_ratio.powi(2))
                .min(at(*plan.total.start()))
                .max(all.get(*plan.total.end()).copied().unwrap_or(0.0));
            let is_short = |Spectrum { pairs, complete }: &Spectrum| {
                !complete
                    && pairs.values.len() < plan.max_modes
                    && pairs.values.last().is_some_and(|&last| last > 1.000_001 * cutoff)
            };
            if !team.any(spectra.iter().any(is_short)) {
                break (
                    [at(1), at(plan.count.max(plan.block.min(8)))],
                    cutoff,
                    all.partition_point(|&value| value >= cutoff),
                );
            }
            let extend = |(part, spectrum): (&Substructure, &mut Spectrum)| {
                let known = spectrum.pairs.values.len();
                *spectrum = part.modes(threads, (2 * known).min(plan.max_modes), floor)?;
                spectrum.complete |= spectrum.pairs.values.len() <= known;
                Ok(())
            };
            let short = parts.iter().zip(&mut spectra).filter(|(_, spectrum)| is_short(spectrum));
            team.agree(threads.map(short, extend).into_iter().collect::<Result<()>>())?;
        };

        let mut kept = threads.map(parts.into_iter().zip(spectra), |(part, Spectrum { pairs, .. })| {
            let count = pairs
                .values
                .partition_point(|&value| value >= cutoff)
                .max(plan.min_modes)
                .min(plan.max_modes);
            let pairs = pairs.keep(count, floor);
            Kept { coupling: part.coupling(threads, pairs.vectors.as_ref()), pairs }
        });
        let counts = team.gather(&kept.iter().map(|kept| kept.pairs.values.len()).collect::<Vec<_>>());
        let mut above = vec![(0, 0); tree.fronts.len()];
        for (index, front) in tree.fronts.iter().enumerate().rev() {
            above[index] =
                front.parent.map_or((0, 0), |parent| (above[parent].0 + 1, above[parent].1 + counts[parent]));
        }

        // Each substructure learns how its ancestors' modes move its boundary, and extends them statically.
        tree.downward(team, &mut kept, FACTORISATION_WORK, |front, Kept { pairs, coupling }, boundary| {
            let (known, count, shape) = (above[front].1, pairs.values.len(), &tree.fronts[front]);
            let moved = MatRef::from_row_major_slice(&boundary, shape.boundary_len, known);
            *coupling = product(threads, coupling.transpose(), moved);
            if shape.children.is_empty() || known + count == 0 {
                return vec![Vec::new(); shape.children.len()];
            }
            let (mut own, mut boundary) = (
                Panel::zeroed(shape.pivots.len(), known + count),
                Panel::zeroed(shape.boundary_len, known + count),
            );
            own.view_mut().subcols_mut(known, count).copy_from(&pairs.vectors);
            boundary.view_mut().subcols_mut(0, known).copy_from(moved);
            shifted.factor.backward_step(
                threads,
                original_fronts[front],
                own.width,
                &mut own.values,
                &boundary.values,
            );
            tree.children_boundary_rows(front, own.width, &own.values, &boundary.values)
        });
        let starts = offsets(kept.iter().map(|kept| kept.pairs.values.len()));
        Ok(Self { floor, tree, above, kept, starts, extremes, below_cutoff })
    }

    /// The modes on this rank.
    pub(super) fn rows(&self) -> usize {
        self.starts[self.kept.len()]
    }

    pub(super) fn levels(&self) -> usize {
        self.above.iter().map(|(depth, _)| depth + 1).max().unwrap_or(0)
    }

    /// The row and the θ of each of this rank's modes on a level.
    pub(super) fn modes_on(&self, level: usize) -> Vec<(usize, f64)> {
        let owned = self.above[self.tree.owned.clone()].iter().zip(self.kept.iter().zip(&self.starts));
        let on_level = owned.filter(|(above, _)| above.0 == level);
        on_level.flat_map(|(_, (kept, &start))| (start..).zip(kept.pairs.values.iter().copied())).collect()
    }

    /// y = Φ η
    pub(super) fn expand(&self, threads: &Threads, modal: &Panel) -> Panel {
        let mut y = Panel::zeroed(self.tree.permutation.rows.len(), modal.width);
        threads.map(
            self.tree.split_rows(&mut y.values, modal.width).into_iter().enumerate(),
            |(index, y)| {
                add_product(
                    threads,
                    y,
                    self.kept[index].pairs.vectors.as_ref(),
                    self.rows_of(index, modal),
                    modal.width,
                );
            },
        );
        y
    }

    /// η = Φᵀ y
    pub(super) fn reduce(&self, threads: &Threads, y: &Panel) -> Panel {
        let (mut modal, first) = (Panel::zeroed(self.rows(), y.width), self.tree.permutation.rows.start);
        threads.map(self.split(&mut modal).into_iter().enumerate(), |(index, modal)| {
            let Range { start, end } = self.tree.owned_fronts()[index].pivots;
            let rows = &y.values[(start - first) * y.width..(end - first) * y.width];
            add_product(threads, modal, self.kept[index].pairs.vectors.transpose(), rows, y.width);
        });
        modal
    }

    /// The part of Φᵀ A Φ η that the substructures on `levels` get from those above them. Collective.
    pub(super) fn couple_downward(&self, team: &Team, modal: &Panel, levels: Range<usize>) -> Panel {
        let (threads, width) = (&team.threads, modal.width);
        let mut coupled = Panel::zeroed(self.rows(), width);
        self.tree.downward(team, &mut self.split(&mut coupled), 1, |front, coupled, mut ancestors| {
            let (index, depth) = (front - self.tree.owned.start, self.above[front].0);
            if levels.contains(&depth) {
                add_product(threads, coupled, self.kept[index].coupling.as_ref(), &ancestors, width);
            }
            ancestors.extend_from_slice(self.rows_of(index, modal));
            vec![
                if depth + 1 < levels.end { ancestors } else { Vec::new() };
                self.tree.fronts[front].children.len()
            ]
        });
        coupled
    }

    /// Adds the transpose of [`Self::couple_downward`].
    fn couple_upward(&self, team: &Team, modal: &Panel, coupled: &mut Panel) {
        let (threads, width) = (&team.threads, modal.width);
        self.tree.upward(team, &mut self.split(coupled), 1, |front, coupled, from_children| {
            let (index, mut ancestors) =
                (front - self.tree.owned.start, vec![0.0; self.above[front].1 * width]);
            for sums in from_children {
                add_scaled(coupled, 1.0, &sums[ancestors.len()..]);
                add_scaled(&mut ancestors, 1.0, &sums);
            }
            add_product(
                threads,
                &mut ancestors,
                self.kept[index].coupling.transpose(),
                self.rows_of(index, modal),
                width,
            );
            ancestors
        });
    }

    fn rows_of<'p>(&self, index: usize, modal: &'p Panel) -> &'p [f64] {
        &modal.values[self.starts[index] * modal.width..self.starts[index + 1] * modal.width]
    }

    fn split<'p>(&self, modal: &'p mut Panel) -> Vec<&'p mut [f64]> {
        pieces(&mut modal.values, self.kept.iter().map(|kept| kept.pairs.values.len() * modal.width))
    }
}

impl Operator<Infallible> for ModalSpace<'_> {
    fn apply_block(&self, team: &Team, modal: &Panel) -> std::result::Result<Panel, Infallible> {
        let mut image = self.couple_downward(team, modal, 0..usize::MAX);
        self.couple_upward(team, modal, &mut image);
        let values: Vec<f64> = self.kept.iter().flat_map(|kept| &kept.pairs.values).copied().collect();
        image.update(&team.threads, |row, image| add_scaled(image, values[row], modal.row(row)));
        Ok(image)
    }
}

impl Eigenproblem for ModalSpace<'_> {}

/// sums += left · right, for rows of `width` values.
fn add_product(threads: &Threads, sums: &mut [f64], left: MatRef<f64>, right: &[f64], width: usize) {
    let flops = 2 * left.ncols() * sums.len();
    threads.dense(flops, |par| {
        matmul(by_rows_mut(sums, width), Accum::Add, left, by_rows(right, width), 1.0, par)
    });
}
