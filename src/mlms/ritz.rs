//! The Rayleigh-Ritz step, and the dense eigenproblems under it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Col, Mat, MatRef, Par};

use super::block::Block;
use crate::Result;
use crate::comm::{Team, Threads};
use crate::error::fail;
use crate::factor::dense::independent_cholesky;
use crate::sparse::Panel;

/// A vector is dropped if no more than this share of its square is new.
const DEPENDENT: f64 = 1e-11;

/// Eigenvalues θ, descending, and their vectors.
pub(super) struct Pairs {
    pub(super) values: Vec<f64>,
    pub(super) vectors: Mat<f64>,
}

impl Pairs {
    /// Of the symmetric matrix whose lower triangle is given, unless the iteration fails.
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

    /// Like [`Self::of`], for a whole matrix that is nearly diagonal. Its small eigenvalues, which
    /// drown in the rounding of the large ones, are found again in their own subspace.
    pub(super) fn of_graded(threads: &Threads, matrix: MatRef<f64>, floor: f64) -> Option<Self> {
        let mut pairs = Self::of(threads, matrix)?;
        let largest = pairs.values.first().copied().unwrap_or(0.0);
        let above = |share: f64| pairs.values.partition_point(|&value| value >= share * largest);
        let first = above(1e-4);
        if above(1e-6) < matrix.nrows() && 1e-4 * largest > floor {
            let small = pairs.vectors.subcols(first, matrix.nrows() - first).to_owned();
            let projected =
                product(threads, small.transpose(), product(threads, matrix, small.as_ref()).as_ref());
            let inner = Self::of_graded(threads, projected.as_ref(), floor)?;
            pairs.values.splice(first.., inner.values);
            let vectors = product(threads, small.as_ref(), inner.vectors.as_ref());
            pairs.vectors.as_mut().subcols_mut(first, vectors.ncols()).copy_from(vectors);
        }
        Some(pairs)
    }

    /// Keeps at most `count` pairs, all with θ above `floor`.
    pub(super) fn keep(mut self, count: usize, floor: f64) -> Self {
        self.values.truncate(self.values.partition_point(|&value| value > floor).min(count));
        self.vectors = self.vectors.subcols(0, self.values.len()).to_owned();
        self
    }

    /// What `solve` gives on the first rank, on every rank: they must agree to the bit. Collective.
    pub(super) fn shared(team: &Team, order: usize, solve: impl FnOnce() -> Option<Self>) -> Result<Self> {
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

/// Makes `block` the S-orthonormal Ritz vectors of T x = θ S x in its span, and returns their values.
/// `forms` gives S X (`None` for the identity) and T X. At most `keep` pairs with θ above `floor`
/// remain, and dependent vectors are dropped. Collective.
pub(super) fn rayleigh_ritz(
    team: &Team,
    block: &mut Block,
    (keep, floor): (usize, f64),
    forms: &dyn Fn(&Panel) -> (Option<Panel>, Panel),
) -> Result<Vec<f64>> {
    loop {
        let n = block.len();
        let (mut s, mut t) = (Mat::zeros(n, n), Mat::zeros(n, n));
        for (index, (at, panel)) in block.spans().enumerate() {
            let (stiffness, mass) = forms(panel);
            for (gram, image) in [(&mut s, stiffness.as_ref().unwrap_or(panel)), (&mut t, &mass)] {
                let inner = block.inner(team, index + 1, image);
                gram.as_mut().submatrix_mut(at.start, 0, at.len(), at.end).copy_from(inner.transpose());
            }
        }
        let (threads, mut least_pivot) = (&team.threads, 1.0);
        let pairs = Pairs::shared(team, n, || {
            Some(solve_pencil(threads, s, t, floor, &mut least_pivot)?.keep(keep, floor))
        })?;
        block.rotate(threads, pairs.vectors.as_ref());
        // A basis that was nearly dependent comes out only nearly orthonormal.
        if !team.any(least_pivot < 1e-4) {
            return Ok(pairs.values);
        }
    }
}

/// T c = θ S c, from lower triangles. Also gives the least squared pivot of S that was accepted.
fn solve_pencil(
    threads: &Threads,
    s: Mat<f64>,
    t: Mat<f64>,
    floor: f64,
    least_pivot: &mut f64,
) -> Option<Pairs> {
    let n = s.nrows();
    let weights: Vec<f64> = (0..n)
        .map(|i| if s[(i, i)].is_normal() && s[(i, i)] > 0.0 { s[(i, i)].sqrt().recip() } else { 0.0 })
        .collect();
    let scaled =
        |gram: Mat<f64>| Mat::from_fn(n, n, |i, j| gram[(i.max(j), i.min(j))] * weights[i] * weights[j]);
    let (mut l, mut a) = (scaled(s), scaled(t));
    threads.dense(n * n * n, |par| {
        independent_cholesky(l.as_mut(), DEPENDENT, par);
        solve_lower_triangular_in_place(l.as_ref(), a.as_mut(), par);
        solve_lower_triangular_in_place(l.as_ref(), a.as_mut().transpose_mut(), par);
    });
    *least_pivot = (0..n).map(|i| l[(i, i)].powi(2)).fold(1.0, f64::min);
    let mut pairs = Pairs::of_graded(threads, a.as_ref(), floor)?;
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
