//! The Rayleigh-Ritz step, and the dense symmetric eigenproblems that it leads to.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Col, Mat, MatRef, Par};

use super::block::Block;
use super::tuning::{DEPENDENT_PIVOT, GRADED_RATIO, GRADED_SPLIT, REORTHOGONALISE_PIVOT};
use crate::Result;
use crate::comm::{Team, Threads};
use crate::error::fail;
use crate::factor::dense::independent_cholesky;
use crate::sparse::Panel;

/// Eigenvalues θ in descending order, and their eigenvectors as columns.
pub(super) struct Eigenpairs {
    pub(super) values: Vec<f64>,
    pub(super) vectors: Mat<f64>,
}

impl Eigenpairs {
    /// All eigenpairs of the symmetric matrix whose lower triangle is given, or `None` if the dense solver
    /// fails.
    pub(super) fn of(threads: &Threads, matrix: MatRef<f64>) -> Option<Self> {
        let n = matrix.nrows();
        let size = (0..n).map(|i| matrix[(i, i)].abs()).fold(f64::MIN_POSITIVE, f64::max);
        let negated = Mat::from_fn(n, n, |i, j| if i < j { 0.0 } else { -matrix[(i, j)] / size });
        let (mut values, mut vectors) = (Col::zeros(n), Mat::zeros(n, n));
        negated.is_all_finite().then_some(())?;
        threads.dense(n * n * n / 4, |par| {
            let scratch =
                self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, par, Default::default());
            let (mut scratch, values) = (MemBuffer::new(scratch), values.as_diagonal_mut());
            self_adjoint_evd(
                negated.as_ref(),
                values,
                Some(vectors.as_mut()),
                par,
                MemStack::new(&mut scratch),
                Default::default(),
            )
            .ok()
        })?;
        Some(Self { values: values.iter().map(|value| -value * size).collect(), vectors })
    }

    /// Like [`Self::of`], for a nearly diagonal matrix of which both triangles are given. Its small
    /// eigenvalues are lost in the rounding of the large ones, so they are computed again in their own
    /// subspace, down to `min_theta`.
    pub(super) fn of_graded(threads: &Threads, matrix: MatRef<f64>, min_theta: f64) -> Option<Self> {
        let mut pairs = Self::of(threads, matrix)?;
        let largest = pairs.values.first().copied().unwrap_or(0.0);
        let above = |share: f64| pairs.values.partition_point(|&value| value >= share * largest);
        let first = above(GRADED_SPLIT);
        if above(GRADED_RATIO) < matrix.nrows() && GRADED_SPLIT * largest > min_theta {
            let small = pairs.vectors.subcols(first, matrix.nrows() - first).to_owned();
            let projected =
                product(threads, small.transpose(), product(threads, matrix, small.as_ref()).as_ref());
            let inner = Self::of_graded(threads, projected.as_ref(), min_theta)?;
            pairs.values.splice(first.., inner.values);
            let vectors = product(threads, small.as_ref(), inner.vectors.as_ref());
            pairs.vectors.as_mut().subcols_mut(first, vectors.ncols()).copy_from(vectors);
        }
        Some(pairs)
    }

    /// Keeps at most `count` pairs, all with θ above `min_theta`.
    pub(super) fn keep(mut self, count: usize, min_theta: f64) -> Self {
        self.values.truncate(self.values.partition_point(|&value| value > min_theta).min(count));
        self.vectors = self.vectors.subcols(0, self.values.len()).to_owned();
        self
    }

    /// Runs `solve` on the first rank and broadcasts the result, since all ranks must have bitwise the same.
    /// Collective.
    pub(super) fn broadcast(team: &Team, order: usize, solve: impl FnOnce() -> Option<Self>) -> Result<Self> {
        let solved =
            if team.rank() == 0 { solve() } else { Some(Self { values: Vec::new(), vectors: Mat::new() }) };
        let Some(pairs) = team.unanimous(solved) else {
            fail!(NoConvergence, "a dense eigenproblem did not converge: check the scaling of K and M");
        };
        if team.size() == 1 {
            return Ok(pairs);
        }
        let columns = (0..pairs.values.len()).flat_map(|j| pairs.vectors.col_as_slice(j));
        let (values, columns) =
            (team.gather(&pairs.values), team.gather(&columns.copied().collect::<Vec<_>>()));
        Ok(Self {
            vectors: MatRef::from_column_major_slice(&columns, order, values.len()).to_owned(),
            values,
        })
    }
}

pub(super) fn product(threads: &Threads, left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    let flops = 2 * left.nrows() * left.ncols() * right.ncols();
    threads.dense(flops, |par: Par| matmul(product.as_mut(), Accum::Replace, left, right, 1.0, par));
    product
}

/// The products of a panel X with the two matrices of an eigenproblem T x = θ S x.
pub(super) struct Products {
    /// S X, or `None` if S is the identity.
    pub(super) s_x: Option<Panel>,
    /// T X
    pub(super) t_x: Panel,
}

/// Replaces `block` by the S-orthonormal Ritz vectors of T x = θ S x in its span, and returns their values in
/// descending order. It keeps at most `keep` pairs, all with θ above `min_theta`, and drops linearly
/// dependent vectors. Collective.
pub(super) fn rayleigh_ritz(
    team: &Team,
    block: &mut Block,
    keep: usize,
    min_theta: f64,
    products: &dyn Fn(&Panel) -> Products,
) -> Result<Vec<f64>> {
    loop {
        let n = block.len();
        let (mut s, mut t) = (Mat::zeros(n, n), Mat::zeros(n, n));
        for (index, (at, panel)) in block.spans().enumerate() {
            let Products { s_x, t_x } = products(panel);
            for (gram, image) in [(&mut s, s_x.as_ref().unwrap_or(panel)), (&mut t, &t_x)] {
                let inner = block.inner(team, index + 1, image);
                gram.as_mut().submatrix_mut(at.start, 0, at.len(), at.end).copy_from(inner.transpose());
            }
        }
        let (threads, mut min_pivot) = (&team.threads, 1.0);
        let pairs = Eigenpairs::broadcast(team, n, || {
            Some(solve_pencil(threads, s, t, min_theta, &mut min_pivot)?.keep(keep, min_theta))
        })?;
        block.rotate(threads, pairs.vectors.as_ref());
        // A nearly dependent basis gives only nearly orthonormal vectors, so the step is repeated on them.
        if !team.any(min_pivot < REORTHOGONALISE_PIVOT) {
            return Ok(pairs.values);
        }
    }
}

/// Solves the projected problem T c = θ S c, given the lower triangles. Sets `min_pivot` to the smallest
/// accepted pivot of S, scaled to a unit diagonal.
fn solve_pencil(
    threads: &Threads,
    s: Mat<f64>,
    t: Mat<f64>,
    min_theta: f64,
    min_pivot: &mut f64,
) -> Option<Eigenpairs> {
    let n = s.nrows();
    let weights: Vec<f64> = (0..n)
        .map(|i| if s[(i, i)].is_normal() && s[(i, i)] > 0.0 { s[(i, i)].sqrt().recip() } else { 0.0 })
        .collect();
    let scaled =
        |gram: Mat<f64>| Mat::from_fn(n, n, |i, j| gram[(i.max(j), i.min(j))] * weights[i] * weights[j]);
    let (mut l, mut a) = (scaled(s), scaled(t));
    threads.dense(n * n * n, |par| {
        independent_cholesky(l.as_mut(), DEPENDENT_PIVOT, par);
        solve_lower_triangular_in_place(l.as_ref(), a.as_mut(), par);
        solve_lower_triangular_in_place(l.as_ref(), a.as_mut().transpose_mut(), par);
    });
    *min_pivot = (0..n).map(|i| l[(i, i)].powi(2)).fold(1.0, f64::min);
    let mut pairs = Eigenpairs::of_graded(threads, a.as_ref(), min_theta)?;
    threads
        .dense(n * n * n, |par| solve_upper_triangular_in_place(l.transpose(), pairs.vectors.as_mut(), par));
    for j in 0..n {
        pairs
            .vectors
            .col_as_slice_mut(j)
            .iter_mut()
            .zip(&weights)
            .for_each(|(entry, weight)| *entry *= weight);
    }
    Some(pairs)
}
