//! The one-dimensional shape functions and quadrature rules, on the reference interval [−1, 1].
//!
//! In both bases the function that is 1 at −1 comes first, then the one that is 1 at 1, and then the bubble
//! functions, which vanish at both ends. Degree 0 stands for a direction beyond the grid's dimension.

use std::f64::consts::PI;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::tensor::{Shape, volume};
use super::tuning::{NEGLIGIBLE_INTEGRAL, NEWTON_STEPS};

/// The polynomials along an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// Integrals of the normalised Legendre polynomials: hierarchical, with sparse matrices.
    #[default]
    Legendre,
    /// Lagrange polynomials of the Gauss-Lobatto points, whose unknowns are values.
    Lobatto,
}

/// A quadrature rule.
#[derive(Clone)]
pub(super) struct Rule {
    pub(super) points: Vec<f64>,
    pub(super) weights: Vec<f64>,
}

impl Rule {
    /// The Gauss rule of `count` points, which is exact to degree 2 `count` − 1.
    pub(super) fn gauss(count: usize) -> Self {
        let root = |at: usize| {
            let guess = -(PI * (at as f64 + 0.75) / (count as f64 + 0.5)).cos();
            newton(guess, |x| legendre(count, x)[count])
        };
        let points: Vec<f64> =
            (0..count).map(|at| if 2 * at + 1 == count { 0.0 } else { root(at) }).collect();
        let weight = |&x: &f64| 2.0 / ((1.0 - x * x) * legendre(count, x)[count][1].powi(2));
        Self { weights: points.iter().map(weight).collect(), points }
    }

    /// The Gauss-Lobatto rule of `count` points, which is exact to degree 2 `count` − 3. The points are in the
    /// order of the basis.
    pub(super) fn lobatto(count: usize) -> Self {
        if count == 1 {
            return Self::gauss(1);
        }
        let (degree, factor) = (count - 1, (count * (count - 1)) as f64);
        // ((1 − x²) P′)′ = −p (p + 1) P
        let slope = |x: f64| {
            let [value, slope] = legendre(degree, x)[degree];
            [(1.0 - x * x) * slope, -factor * value]
        };
        let inner = (1..degree).map(|at| newton(-(PI * at as f64 / degree as f64).cos(), slope));
        let points: Vec<f64> = [-1.0, 1.0].into_iter().chain(inner).collect();
        Self {
            weights: points
                .iter()
                .map(|&x| 2.0 / (factor * legendre(degree, x)[degree][0].powi(2)))
                .collect(),
            points,
        }
    }
}

fn newton(guess: f64, value_and_slope: impl Fn(f64) -> [f64; 2]) -> f64 {
    (0..NEWTON_STEPS).fold(guess, |x, _| {
        let [value, slope] = value_and_slope(x);
        x - value / slope
    })
}

/// The values and derivatives of the Legendre polynomials P₀ … P_degree.
fn legendre(degree: usize, x: f64) -> Vec<[f64; 2]> {
    let mut all = vec![[1.0, 0.0], [x, 1.0]];
    for l in 1..degree {
        let ([value, _], [before, slope], k) = (all[l], all[l - 1], l as f64);
        all.push([((2.0 * k + 1.0) * x * value - k * before) / (k + 1.0), slope + (2.0 * k + 1.0) * value]);
    }
    all
}

/// The values and derivatives of some functions, with a row for each point and a column for each function.
pub(super) struct Table {
    pub(super) values: Mat<f64>,
    pub(super) slopes: Mat<f64>,
}

impl Table {
    fn new(rows: &[Vec<[f64; 2]>], functions: usize) -> Self {
        let [values, slopes] = [0, 1].map(|k| Mat::from_fn(rows.len(), functions, |i, j| rows[i][j][k]));
        Self { values, slopes }
    }

    /// The table of the Lagrange polynomials of `nodes`, at `points`.
    pub(super) fn lagrange(nodes: &[f64], points: &[f64]) -> Self {
        let polynomial = |own: f64, x: f64| {
            nodes.iter().filter(|&&node| node != own).fold([1.0, 0.0], |[value, slope], node| {
                [value * (x - node) / (own - node), (slope * (x - node) + value) / (own - node)]
            })
        };
        let row = |&x: &f64| nodes.iter().map(|&own| polynomial(own, x)).collect();
        Self::new(&points.iter().map(row).collect::<Vec<_>>(), nodes.len())
    }
}

/// The one-dimensional stiffness, mass and mixed matrices: ∫ φᵢ′ φⱼ′, ∫ φᵢ φⱼ and ∫ φᵢ′ φⱼ. Their zeros are exact.
pub(super) struct Integrals {
    pub(super) stiffness: Mat<f64>,
    pub(super) mass: Mat<f64>,
    pub(super) mixed: Mat<f64>,
}

impl Basis {
    pub(super) fn table(self, degree: usize, points: &[f64]) -> Table {
        if self == Self::Lobatto || degree < 2 {
            return Table::lagrange(&Rule::lobatto(degree + 1).points, points);
        }
        let row = |&x: &f64| {
            let p = legendre(degree, x);
            let bubble = |l: usize| {
                let norm = (l as f64 + 0.5).sqrt();
                [(p[l + 1][0] - p[l - 1][0]) / (2.0 * norm), norm * p[l][0]]
            };
            [[(1.0 - x) / 2.0, -0.5], [(1.0 + x) / 2.0, 0.5]]
                .into_iter()
                .chain((1..degree).map(bubble))
                .collect()
        };
        Table::new(&points.iter().map(row).collect::<Vec<_>>(), degree + 1)
    }

    pub(super) fn integrals(self, degree: usize, rule: &Rule) -> Integrals {
        let Table { values, slopes } = self.table(degree, &rule.points);
        let integral = |left: &Mat<f64>, right: &Mat<f64>| {
            Mat::from_fn(degree + 1, degree + 1, |i, j| {
                let sum: f64 =
                    rule.weights.iter().enumerate().map(|(q, w)| w * (left[(q, i)] * right[(q, j)])).sum();
                if sum.abs() < NEGLIGIBLE_INTEGRAL { 0.0 } else { sum }
            })
        };
        Integrals {
            stiffness: integral(&slopes, &slopes),
            mass: integral(&values, &values),
            mixed: integral(&slopes, &values),
        }
    }

    /// The matrix that turns values at the Gauss-Lobatto points into coefficients.
    pub(super) fn interpolation(self, degree: usize) -> Mat<f64> {
        self.table(degree, &Rule::lobatto(degree + 1).points).values.partial_piv_lu().inverse()
    }
}

/// Returns (C ⊗ B ⊗ A) x for the `matrices` A, B and C. This is the plain version, for one tensor, of the batched
/// kernels.
pub(super) fn tensor_product(matrices: [faer::MatRef<f64>; 3], x: &[f64]) -> Vec<f64> {
    let shape: Shape = matrices.map(|matrix| matrix.ncols());
    // Each step contracts the fastest index, and makes the result's index the slowest.
    matrices.iter().fold(x[..volume(shape)].to_vec(), |x, matrix| {
        let lines = x.len() / matrix.ncols();
        let mut y = vec![0.0; lines * matrix.nrows()];
        faer::linalg::matmul::matmul(
            faer::MatMut::from_row_major_slice_mut(&mut y, matrix.nrows(), lines),
            faer::Accum::Replace,
            matrix,
            faer::MatRef::from_column_major_slice(&x, matrix.ncols(), lines),
            1.0,
            faer::Par::Seq,
        );
        y
    })
}

/// A cache of one value for each polynomial degree, which is computed when it is first needed.
pub(super) struct ByDegree<T> {
    made: Vec<std::sync::OnceLock<T>>,
    make: Box<dyn Fn(usize) -> T + Send + Sync>,
}

impl<T> ByDegree<T> {
    pub(super) fn new(make: impl Fn(usize) -> T + Send + Sync + 'static) -> Self {
        Self {
            made: (0..=super::MAX_DEGREE).map(|_| std::sync::OnceLock::new()).collect(),
            make: Box::new(make),
        }
    }

    pub(super) fn of(&self, degree: usize) -> &T {
        self.made[degree].get_or_init(|| (self.make)(degree))
    }

    /// The values for the three directions of a cell of this shape.
    pub(super) fn along(&self, shape: Shape) -> [&T; 3] {
        shape.map(|functions| self.of(functions - 1))
    }
}
