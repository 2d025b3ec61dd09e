//! The top-down synthesis: the modes so far are joined with the next level's, one arrowhead at a time.

use std::convert::Infallible;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat};

use super::block::Block;
use super::subspace::{Eigenproblem, Subspace};
use super::modal::ModalSpace;
use super::ritz::{Pairs, product};
use crate::Result;
use crate::comm::Team;
use crate::krylov::Operator;
use crate::sparse::Panel;

/// How much a synthesis keeps, and how hard it tries.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The modes that are kept between levels.
    pub(super) keep: usize,
    /// Whether each arrowhead is solved to convergence. If not, a large one is solved in the span of
    /// its most important modes, and an iteration in the modal space is left to win back the rest.
    pub(super) exact: bool,
    pub(super) panel_width: usize,
}

/// The Ritz pairs of the modal space that the synthesis gives. Collective.
pub(super) fn synthesise(team: &Team, space: &ModalSpace, effort: Effort) -> Result<Subspace> {
    let floor = space.floor;
    let mut modes = Subspace::new(Block::empty(space.rows(), effort.panel_width), Vec::new(), floor);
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
        let (values, head, tail) = arrowhead.solve(team, effort, floor)?;

        let mut joined = product(&team.threads, modes.block.to_dense().as_ref(), head.as_ref());
        rows.iter().enumerate().for_each(|(i, &row)| joined.as_mut().row_mut(row).copy_from(tail.row(i)));
        let block = Block::from_fn(space.rows(), values.len(), effort.panel_width, |i, j| joined[(i, j)]);
        modes = Subspace::new(block, values, floor);
    }
    Ok(modes)
}

/// The standard form K^-½ M K^-½ of one step, [diag(head) Cᵀ; C diag(shaft)]. Every rank knows the
/// head, and has its own rows of the shaft and of C. In a vector, the first rank holds the head's rows.
struct Arrowhead<'a> {
    head: &'a [f64],
    shaft: &'a [f64],
    coupling: Mat<f64>,
    holds_head: bool,
}

impl Arrowhead<'_> {
    /// The dominant values, and their vectors' rows in the head and in this rank's part of the shaft.
    fn solve(&self, team: &Team, effort: Effort, floor: f64) -> Result<(Vec<f64>, Mat<f64>, Mat<f64>)> {
        let (known, order) = (self.head.len(), self.head.len() + team.total(self.shaft.len()));
        let dense_order =
            if effort.exact { 3 * effort.keep + 300 } else { effort.keep + effort.keep / 4 + 40 };
        let guard = if effort.exact { effort.keep / 3 + 8 } else { 0 };
        let (values, head, tail) = self.solve_leading(team, dense_order, effort.keep + guard, floor)?;
        let count = values.len().min(effort.keep);
        if order <= dense_order || !effort.exact {
            return Ok((
                values[..count].to_vec(),
                head.subcols(0, count).to_owned(),
                tail.subcols(0, count).to_owned(),
            ));
        }

        let above = self.head_rows();
        let entry = |i: usize, j| if i < above { head[(i, j)] } else { tail[(i - above, j)] };
        let block = Block::from_fn(above + self.shaft.len(), values.len(), effort.panel_width, entry);
        let mut subspace = Subspace::new(block, values, floor);
        subspace.iterate(team, self, [4; 12], (count, 1e-6))?;
        let (count, vectors) = (count.min(subspace.values.len()), subspace.block.to_dense());
        let head =
            team.gather(&(0..above * count).map(|at| vectors[(at / count, at % count)]).collect::<Vec<_>>());
        let tail = vectors.submatrix(above, 0, self.shaft.len(), count).to_owned();
        Ok((subspace.values[..count].to_vec(), Mat::from_fn(known, count, |i, j| head[i * count + j]), tail))
    }

    /// As [`Self::solve`], by a dense solver in the span of the head and of the shaft's largest
    /// entries, `order` unknowns in all.
    fn solve_leading(
        &self,
        team: &Team,
        order: usize,
        keep: usize,
        floor: f64,
    ) -> Result<(Vec<f64>, Mat<f64>, Mat<f64>)> {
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
            Some(
                Pairs::of_graded(
                    &team.threads,
                    Mat::from_fn(order, order, |i, j| entry(i.max(j), i.min(j))).as_ref(),
                    floor,
                )?
                .keep(keep, floor),
            )
        };
        let Pairs { values, vectors } = Pairs::shared(team, order, solve)?;
        let mut tail = Mat::zeros(self.shaft.len(), values.len());
        own.for_each(|(k, at)| tail.as_mut().row_mut(at - first).copy_from(vectors.row(known + k)));
        Ok((values, vectors.subrows(0, known).to_owned(), tail))
    }

    fn head_rows(&self) -> usize {
        if self.holds_head { self.head.len() } else { 0 }
    }
}

impl Operator<Infallible> for Arrowhead<'_> {
    fn apply_block(&self, team: &Team, x: &Panel) -> std::result::Result<Panel, Infallible> {
        let (above, width, coupling) = (self.head_rows(), x.width, self.coupling.as_ref());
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
