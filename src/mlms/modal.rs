//! The modal space, which is the Craig-Bampton basis: the kept modes Φ of all substructures, with the reduced
//! matrix Φᵀ A Φ as an operator.

use std::convert::Infallible;
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef};

use super::condense::condense;
use super::plan::Plan;
use super::ritz::{Eigenpairs, product};
use super::shifted_factor::ShiftedFactor;
use super::subspace::Eigenproblem;
use super::substructure::{Spectrum, Substructure};
use super::tuning::{CUTOFF_MARGIN, MIN_MODES_FOR_SHIFT};
use crate::Result;
use crate::comm::{Team, Threads};
use crate::factor::{FACTORISATION_WORK, OwnedFronts, PrunedTree, Tree};
use crate::krylov::{Operator, apply_as_block};
use crate::memory::{offsets, pieces};
use crate::sparse::Panel;
use crate::sparse::panel::{by_rows, by_rows_mut};
use crate::sparse::vector::add_scaled;

/// The modes that one substructure keeps, and their coupling with the modes of its ancestors.
struct SubstructureModes {
    /// θ and Φ, in the coordinates y = Lᵀx.
    pairs: Eigenpairs,
    /// Its rows of Φᵀ A Φ, in the columns of its ancestors' modes, from the root down.
    coupling: Mat<f64>,
}

/// The substructures on the path from the root to a substructure, without that one itself.
#[derive(Clone, Copy, Default)]
struct Ancestors {
    /// How many they are, which is the substructure's level.
    count: usize,
    /// How many modes they keep together.
    modes: usize,
}

/// Estimates of the θ at the two ends of the wanted spectrum, from the substructures' modes.
#[derive(Clone, Copy)]
pub(super) struct WantedThetas {
    pub(super) lowest_mode: f64,
    pub(super) highest_mode: f64,
}

/// The basis of the reduced problem. A vector in modal coordinates has a row for each kept mode of this rank's
/// substructures, in postorder.
pub(super) struct ModalSpace<'a> {
    /// Values of θ up to this count as zero.
    pub(super) min_theta: f64,
    /// The tree of substructures.
    tree: &'a Tree,
    /// An item for each substructure of all ranks.
    ancestors_of: Vec<Ancestors>,
    /// An item for each substructure of this rank.
    kept: Vec<SubstructureModes>,
    /// The first modal row of each of those, and then the number of rows.
    starts: Vec<usize>,
    pub(super) wanted_thetas: WantedThetas,
    /// How many modes of all ranks lie below the cut-off.
    pub(super) below_cutoff: usize,
}

impl<'a> ModalSpace<'a> {
    /// Condenses the mass, and finds the substructures' modes. Collective.
    pub(super) fn new(team: &Team, shifted: &ShiftedFactor, plan: &'a Plan) -> Result<Self> {
        let PrunedTree { tree, original_fronts } = &plan.substructures;
        let (threads, factor_tree, min_theta) = (&team.threads, &shifted.pencil.tree, shifted.min_theta());
        let is_separator = |front| {
            original_fronts.binary_search(&front).is_ok_and(|at| !tree.fronts[at].children.is_empty())
        };
        let factor = &OwnedFronts::new(team, &shifted.factor);
        let mut interfaces = condense(team, shifted, factor, is_separator);
        let part = |&front: &usize| match interfaces[front - factor_tree.owned.start].take() {
            Some(interface) => Substructure::Separator(interface),
            None => Substructure::Interior(shifted, front),
        };
        let parts: Vec<Substructure> = original_fronts[tree.owned.clone()].iter().map(part).collect();

        let (spectra, cutoff) = spectra_to_cutoff(team, &parts, plan, min_theta)?;

        let mut kept = threads.map(parts.into_iter().zip(spectra), |(part, Spectrum { pairs, .. })| {
            let count = pairs
                .values
                .partition_point(|&value| value >= cutoff.theta)
                .max(plan.min_modes)
                .min(plan.max_modes);
            let pairs = pairs.keep(count, min_theta);
            SubstructureModes { coupling: part.coupling(threads, pairs.vectors.as_ref()), pairs }
        });
        let counts = team.gather(&kept.iter().map(|kept| kept.pairs.values.len()).collect::<Vec<_>>());
        let mut ancestors_of = vec![Ancestors::default(); tree.fronts.len()];
        for (index, front) in tree.fronts.iter().enumerate().rev() {
            if let Some(parent) = front.parent {
                let Ancestors { count, modes } = ancestors_of[parent];
                ancestors_of[index] = Ancestors { count: count + 1, modes: modes + counts[parent] };
            }
        }

        // From the root down, each substructure receives the displacements of its boundary in its ancestors'
        // modes. It extends them statically to its own DOFs, adds its own modes, and passes both on to its
        // children.
        tree.downward(
            team,
            &mut kept,
            FACTORISATION_WORK,
            |front, SubstructureModes { pairs, coupling }, boundary| {
                let (known, count, shape) =
                    (ancestors_of[front].modes, pairs.values.len(), &tree.fronts[front]);
                let boundary_motion = MatRef::from_row_major_slice(&boundary, shape.boundary_len, known);
                *coupling = product(threads, coupling.transpose(), boundary_motion);
                if shape.children.is_empty() || known + count == 0 {
                    return vec![Vec::new(); shape.children.len()];
                }
                let (mut own, mut boundary) = (
                    Panel::zeroed(shape.pivots.len(), known + count),
                    Panel::zeroed(shape.boundary_len, known + count),
                );
                own.view_mut().subcols_mut(known, count).copy_from(&pairs.vectors);
                boundary.view_mut().subcols_mut(0, known).copy_from(boundary_motion);
                factor.backward(
                    threads,
                    original_fronts[front],
                    own.width,
                    &mut own.values,
                    &boundary.values,
                );
                tree.children_boundary_rows(front, own.width, &own.values, &boundary.values)
            },
        );
        let starts = offsets(kept.iter().map(|kept| kept.pairs.values.len()));
        Ok(Self {
            min_theta,
            tree,
            ancestors_of,
            kept,
            starts,
            wanted_thetas: cutoff.wanted_thetas,
            below_cutoff: cutoff.modes_below,
        })
    }

    /// The number of modes on this rank.
    pub(super) fn rows(&self) -> usize {
        self.starts[self.kept.len()]
    }

    /// The bytes of this rank's modes and their couplings.
    pub(super) fn bytes(&self) -> usize {
        let matrices = self.kept.iter().flat_map(|kept| [&kept.pairs.vectors, &kept.coupling]);
        matrices.map(|matrix| 8 * matrix.nrows() * matrix.ncols()).sum()
    }

    pub(super) fn levels(&self) -> usize {
        self.ancestors_of.iter().map(|ancestors| ancestors.count + 1).max().unwrap_or(0)
    }

    /// The row and the θ of each of this rank's modes on a level.
    pub(super) fn modes_on(&self, level: usize) -> Vec<(usize, f64)> {
        let owned = self.ancestors_of[self.tree.owned.clone()].iter().zip(self.kept.iter().zip(&self.starts));
        let on_level = owned.filter(|(ancestors, _)| ancestors.count == level);
        on_level.flat_map(|(_, (kept, &start))| (start..).zip(kept.pairs.values.iter().copied())).collect()
    }

    /// Expands modal coordinates η to y = Φ η.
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

    /// Projects y onto the modes: η = Φᵀ y.
    pub(super) fn reduce(&self, threads: &Threads, y: &Panel) -> Panel {
        let (mut modal, first) = (Panel::zeroed(self.rows(), y.width), self.tree.permutation.rows.start);
        threads.map(self.split(&mut modal).into_iter().enumerate(), |(index, modal)| {
            let Range { start, end } = self.tree.owned_fronts()[index].pivots;
            let rows = &y.values[(start - first) * y.width..(end - first) * y.width];
            add_product(threads, modal, self.kept[index].pairs.vectors.transpose(), rows, y.width);
        });
        modal
    }

    /// The part of Φᵀ A Φ η that the substructures on `levels` get from the modes of their ancestors.
    /// Collective.
    pub(super) fn couple_downward(&self, team: &Team, modal: &Panel, levels: Range<usize>) -> Panel {
        let (threads, width) = (&team.threads, modal.width);
        let mut coupled = Panel::zeroed(self.rows(), width);
        self.tree.downward(team, &mut self.split(&mut coupled), 1, |front, coupled, mut ancestors| {
            let (index, depth) = (front - self.tree.owned.start, self.ancestors_of[front].count);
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

    /// Adds the transposed coupling: the part of Φᵀ A Φ η that each substructure gets from its descendants.
    fn couple_upward(&self, team: &Team, modal: &Panel, coupled: &mut Panel) {
        let (threads, width) = (&team.threads, modal.width);
        self.tree.upward(team, &mut self.split(coupled), 1, |front, coupled, from_children| {
            let (index, mut ancestors) =
                (front - self.tree.owned.start, vec![0.0; self.ancestors_of[front].modes * width]);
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
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> std::result::Result<(), Infallible> {
        apply_as_block(self, team, x, y)
    }

    fn apply_block(&self, team: &Team, modal: &Panel) -> std::result::Result<Panel, Infallible> {
        let mut result = self.couple_downward(team, modal, 0..usize::MAX);
        self.couple_upward(team, modal, &mut result);
        let values: Vec<f64> = self.kept.iter().flat_map(|kept| &kept.pairs.values).copied().collect();
        result.update(&team.threads, |row, result| add_scaled(result, values[row], modal.row(row)));
        Ok(result)
    }
}

impl Eigenproblem for ModalSpace<'_> {}

/// The cut-off frequency, and what the substructures' spectra show with it.
struct Cutoff {
    /// The θ of that frequency. Modes below the frequency have a larger one.
    theta: f64,
    /// How many modes of all ranks lie below the frequency.
    modes_below: usize,
    wanted_thetas: WantedThetas,
}

/// Computes the modes of this rank's substructures up to the cut-off frequency. Collective.
///
/// The cut-off follows from these spectra themselves. So more modes are computed for each substructure whose
/// spectrum ends below the cut-off, until there is none.
fn spectra_to_cutoff(
    team: &Team,
    parts: &[Substructure],
    plan: &Plan,
    min_theta: f64,
) -> Result<(Vec<Spectrum>, Cutoff)> {
    let threads = &team.threads;
    let first_guess = |part: &Substructure| part.modes(threads, plan.expected_modes(part.order()), min_theta);
    let mut spectra: Vec<Spectrum> = team.agree(threads.map(parts, first_guess).into_iter().collect())?;
    loop {
        let mut all = team.gather(&spectra.iter().flat_map(|s| &s.pairs.values).copied().collect::<Vec<_>>());
        all.sort_by(|a, b| b.total_cmp(a));
        let at = |count: usize| all.get(count - 1).or(all.last()).copied().unwrap_or(min_theta);
        let theta = (at(plan.count) / plan.cutoff_ratio.powi(2))
            .min(at(*plan.modal_size.start()))
            .max(all.get(*plan.modal_size.end()).copied().unwrap_or(0.0));
        let ends_below_cutoff = |Spectrum { pairs, is_complete }: &Spectrum| {
            !is_complete
                && pairs.values.len() < plan.max_modes
                && pairs.values.last().is_some_and(|&last| last > CUTOFF_MARGIN * theta)
        };
        if !team.any(spectra.iter().any(ends_below_cutoff)) {
            let highest = plan.count.max(plan.block_size.min(MIN_MODES_FOR_SHIFT));
            let wanted_thetas = WantedThetas { lowest_mode: at(1), highest_mode: at(highest) };
            let modes_below = all.partition_point(|&value| value >= theta);
            return Ok((spectra, Cutoff { theta, modes_below, wanted_thetas }));
        }
        let extend = |(part, spectrum): (&Substructure, &mut Spectrum)| {
            let known = spectrum.pairs.values.len();
            *spectrum = part.modes(threads, (2 * known).min(plan.max_modes), min_theta)?;
            spectrum.is_complete |= spectrum.pairs.values.len() <= known;
            Ok(())
        };
        let incomplete = parts.iter().zip(&mut spectra).filter(|(_, spectrum)| ends_below_cutoff(spectrum));
        team.agree(threads.map(incomplete, extend).into_iter().collect::<Result<()>>())?;
    }
}

/// sums += left · right, for rows of `width` values.
fn add_product(threads: &Threads, sums: &mut [f64], left: MatRef<f64>, right: &[f64], width: usize) {
    let flops = 2 * left.ncols() * sums.len();
    threads.dense(flops, |par| {
        matmul(by_rows_mut(sums, width), Accum::Add, left, by_rows(right, width), 1.0, par)
    });
}
