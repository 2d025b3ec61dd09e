//! The synthesis, which solves the reduced problem from the root of the tree down.
//!
//! At each level, the modes so far are coupled with the modes of that level's substructures, and the result
//! is truncated. Both sets are already diagonal within themselves, so the matrix has the form of an
//! arrowhead: its *head* belongs to the modes so far, and its *shaft* to the new ones.

use std::convert::Infallible;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat};

use super::block::Block;
use super::modal::ModalSpace;
use super::ritz::{Eigenpairs, product};
use super::subspace::{Eigenproblem, Subspace};
use super::tuning::{self, ARROWHEAD_ITERATION};
use crate::Result;
use crate::comm::Team;
use crate::krylov::{Operator, apply_as_block};
use crate::sparse::Panel;

/// How many modes a synthesis keeps, and how accurately it computes them.
#[derive(Clone, Copy)]
pub(super) struct SynthesisSettings {
    /// The number of modes that are kept from one level to the next.
    pub(super) keep: usize,
    /// Whether each arrowhead problem is solved to convergence. If not, a large one is solved only in the
    /// span of its lowest modes, and a later iteration in the modal space must recover the rest.
    pub(super) to_convergence: bool,
    pub(super) panel_width: usize,
}

/// Runs the synthesis, and returns its Ritz pairs in modal coordinates. Collective.
pub(super) fn synthesise(team: &Team, space: &ModalSpace, settings: SynthesisSettings) -> Result<Subspace> {
    let min_theta = space.min_theta;
    let mut modes = Subspace::new(Block::empty(space.rows(), settings.panel_width), Vec::new(), min_theta);
    for level in 0..space.levels() {
        let (rows, shaft): (Vec<usize>, Vec<f64>) = space.modes_on(level).into_iter().unzip();
        let mut coupling = Mat::zeros(rows.len(), modes.values.len());
        for (at, panel) in modes.block.spans() {
            let coupled = space.couple_downward(team, panel, level..level + 1);
            let part = Mat::from_fn(rows.len(), at.len(), |i, j| coupled.row(rows[i])[j]);
            coupling.as_mut().subcols_mut(at.start, at.len()).copy_from(part);
        }
        let arrowhead =
            Arrowhead { head: &modes.values, shaft: &shaft, coupling, holds_head: team.rank() == 0 };
        let ArrowheadPairs { values, head, shaft_rows } = arrowhead.solve(team, settings, min_theta)?;

        let mut joined = product(&team.threads, modes.block.to_dense().as_ref(), head.as_ref());
        rows.iter()
            .enumerate()
            .for_each(|(i, &row)| joined.as_mut().row_mut(row).copy_from(shaft_rows.row(i)));
        let block = Block::from_fn(space.rows(), values.len(), settings.panel_width, |i, j| joined[(i, j)]);
        modes = Subspace::new(block, values, min_theta);
    }
    Ok(modes)
}

/// The matrix of one level, in the standard form K^-½ M K^-½ = [diag(head) Cᵀ; C diag(shaft)]. Every rank
/// knows the head, and has its own rows of the shaft and of the coupling C. In a distributed vector, the
/// first rank holds the rows of the head.
struct Arrowhead<'a> {
    head: &'a [f64],
    shaft: &'a [f64],
    coupling: Mat<f64>,
    holds_head: bool,
}

/// Dominant eigenpairs of an [`Arrowhead`].
struct ArrowheadPairs {
    values: Vec<f64>,
    /// The vectors' rows in the head.
    head: Mat<f64>,
    /// Their rows in this rank's part of the shaft.
    shaft_rows: Mat<f64>,
}

impl Arrowhead<'_> {
    /// Computes the `settings.keep` dominant eigenpairs. Collective.
    fn solve(&self, team: &Team, settings: SynthesisSettings, min_theta: f64) -> Result<ArrowheadPairs> {
        let (known, order) = (self.head.len(), self.head.len() + team.total(self.shaft.len()));
        let (dense_order, guard) = match settings.to_convergence {
            true => (
                tuning::converged_arrowhead_order(settings.keep),
                tuning::arrowhead_guard_vectors(settings.keep),
            ),
            false => (tuning::rough_arrowhead_order(settings.keep), 0),
        };
        let ArrowheadPairs { values, head, shaft_rows } =
            self.solve_leading(team, dense_order, settings.keep + guard, min_theta)?;
        let count = values.len().min(settings.keep);
        if order <= dense_order || !settings.to_convergence {
            return Ok(ArrowheadPairs {
                values: values[..count].to_vec(),
                head: head.subcols(0, count).to_owned(),
                shaft_rows: shaft_rows.subcols(0, count).to_owned(),
            });
        }

        let above = self.local_head_len();
        let entry = |i: usize, j| if i < above { head[(i, j)] } else { shaft_rows[(i - above, j)] };
        let block = Block::from_fn(above + self.shaft.len(), values.len(), settings.panel_width, entry);
        let mut subspace = Subspace::new(block, values, min_theta);
        subspace.iterate(team, self, count, ARROWHEAD_ITERATION)?;
        let (count, vectors) = (count.min(subspace.values.len()), subspace.block.to_dense());
        let head =
            team.gather(&(0..above * count).map(|at| vectors[(at / count, at % count)]).collect::<Vec<_>>());
        let shaft_rows = vectors.submatrix(above, 0, self.shaft.len(), count).to_owned();
        let head = Mat::from_fn(known, count, |i, j| head[i * count + j]);
        Ok(ArrowheadPairs { values: subspace.values[..count].to_vec(), head, shaft_rows })
    }

    /// Approximates `keep` eigenpairs with the dense solver, after truncating the matrix to the given
    /// `order`. The head is kept, and the largest entries of the shaft.
    fn solve_leading(
        &self,
        team: &Team,
        order: usize,
        keep: usize,
        min_theta: f64,
    ) -> Result<ArrowheadPairs> {
        let (known, first) = (self.head.len(), team.ranges(self.shaft.len())[team.rank()]);
        let shaft = team.gather(self.shaft);
        let mut chosen: Vec<usize> = (0..shaft.len()).collect();
        chosen.sort_by(|&a, &b| shaft[b].total_cmp(&shaft[a]));
        chosen.truncate(order.saturating_sub(known));
        chosen.sort_unstable();
        let own = chosen.iter().enumerate().filter(|(_, at)| (first..first + self.shaft.len()).contains(at));
        let rows = own.clone().flat_map(|(_, at)| self.coupling.row(at - first).iter().copied());
        let coupling = team.gather(&rows.collect::<Vec<_>>());

        let entry = |i: usize, j: usize| match i.checked_sub(known) {
            None if i == j => self.head[i],
            Some(k) if i == j => shaft[chosen[k]],
            Some(k) if j < known => coupling[k * known + j],
            _ => 0.0,
        };
        let order = known + chosen.len();
        let solve = || {
            let matrix = Mat::from_fn(order, order, |i, j| entry(i.max(j), i.min(j)));
            Some(Eigenpairs::of_graded(&team.threads, matrix.as_ref(), min_theta)?.keep(keep, min_theta))
        };
        let Eigenpairs { values, vectors } = Eigenpairs::broadcast(team, order, solve)?;
        let mut shaft_rows = Mat::zeros(self.shaft.len(), values.len());
        own.for_each(|(k, at)| shaft_rows.as_mut().row_mut(at - first).copy_from(vectors.row(known + k)));
        Ok(ArrowheadPairs { values, head: vectors.subrows(0, known).to_owned(), shaft_rows })
    }

    fn local_head_len(&self) -> usize {
        if self.holds_head { self.head.len() } else { 0 }
    }
}

impl Operator<Infallible> for Arrowhead<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> std::result::Result<(), Infallible> {
        apply_as_block(self, team, x, y)
    }

    fn apply_block(&self, team: &Team, x: &Panel) -> std::result::Result<Panel, Infallible> {
        let (above, width, coupling) = (self.local_head_len(), x.width, self.coupling.as_ref());
        let head = Panel { width, values: team.gather(&x.values[..above * width]) };
        let diagonal = |i: usize| if i < above { self.head[i] } else { self.shaft[i - above] };
        let mut y = Panel::from_fn(x.rows(), width, |i, j| diagonal(i) * x.row(i)[j]);
        let mut sums = Panel::zeroed(self.head.len(), width);
        team.threads.dense(2 * self.shaft.len() * head.values.len(), |par| {
            matmul(y.view_mut().split_at_row_mut(above).1, Accum::Add, coupling, head.view(), 1.0, par);
            matmul(
                sums.view_mut(),
                Accum::Add,
                coupling.transpose(),
                x.view().split_at_row(above).1,
                1.0,
                par,
            );
        });
        team.sum_each(&mut sums.values);
        y.values[..above * width].iter_mut().zip(&sums.values).for_each(|(y, sum)| *y += sum);
        Ok(y)
    }
}

impl Eigenproblem for Arrowhead<'_> {}
