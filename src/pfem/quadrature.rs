//! The general path, by sum factorisation: a function is interpolated to the quadrature points, multiplied there by
//! the coefficients, and integrated against the test functions.
//!
//! There are as many points as basis functions, so values are transformed in place, and derivatives are taken from
//! the values at the points.

use faer::Mat;

use super::Options;
use super::basis::{ByDegree, Table};
use super::geometry::Geometry;
use super::kernels::{Dense, Scratch, Target, packs_mut, pointwise};
use super::restriction::{Tensors, by_lane};
use super::tensor::{Shape, indices, volume};
use super::terms::{Factor, axial};
use super::tuning::LANES;
use crate::memory::Aligned;

/// The one-dimensional matrices of one degree.
struct Matrices {
    weights: Vec<f64>,
    /// The interpolation from coefficients to the points, and its transpose.
    values: [Dense; 2],
    /// The differentiation of values at the points, and its transpose.
    derivative: [Dense; 2],
    /// The transposed tables of the squared values and of the squared derivatives of the basis, which give the
    /// diagonal.
    squares: [Dense; 2],
}

/// The values of a factor on one batch.
#[derive(Clone, Copy)]
pub(super) enum Values<'a> {
    Constant(f64),
    /// The value at each quadrature point, times its weight and the Jacobian.
    Weighted(&'a Aligned),
}

/// Lamé's parameters at the quadrature points, times the weights. `lambda` is `None` if it is zero.
struct Lame<'a> {
    lambda: Option<&'a [f64]>,
    mu: &'a [f64],
}

pub(super) struct Quadrature {
    dimension: usize,
    is_collocated: bool,
    matrices: ByDegree<Matrices>,
}

impl Quadrature {
    pub(super) fn new(dimension: usize, options: &Options) -> Self {
        let (basis, rules) = (options.basis, options.rules());
        let matrices = ByDegree::new(move |degree| {
            let rule = rules.of(degree);
            let table = basis.table(degree, &rule.points);
            let both = |matrix: &Mat<f64>| [matrix.as_ref(), matrix.transpose()].map(Dense::shared);
            let squares =
                |matrix: &Mat<f64>| Mat::from_fn(degree + 1, degree + 1, |i, q| matrix[(q, i)].powi(2));
            Matrices {
                weights: if degree == 0 { vec![1.0] } else { rule.weights.clone() },
                values: both(&table.values),
                derivative: both(&Table::lagrange(&rule.points, &rule.points).slopes),
                squares: [&table.values, &table.slopes].map(|matrix| Dense::shared(squares(matrix).as_ref())),
            }
        });
        Self { dimension, is_collocated: options.is_collocated(), matrices }
    }

    /// Each factor at the points, times the weights, or `None` if it is zero. Those of constant factors are written
    /// to `storage`.
    fn weighted<'a>(
        &self,
        shape: Shape,
        geometry: &Geometry,
        factors: [Values<'a>; 4],
        storage: &'a mut [f64],
    ) -> [Option<&'a [f64]>; 4] {
        let (matrices, mut storage) =
            (self.matrices.along(shape), storage.chunks_exact_mut(volume(shape) * LANES));
        factors.map(|factor| match factor {
            Values::Weighted(values) => Some(&values[..]),
            Values::Constant(0.0) => None,
            Values::Constant(value) => {
                let tensor = storage.next()?;
                let mut packs = packs_mut(tensor).iter_mut();
                for [_, j, k] in indices([1, shape[1], shape[2]]) {
                    let across = value * matrices[1].weights[j] * matrices[2].weights[k];
                    for (weight, pack) in matrices[0].weights.iter().zip(&mut packs) {
                        *pack = geometry.jacobian.map(|jacobian| across * weight * jacobian);
                    }
                }
                Some(&*tensor)
            }
        })
    }

    fn interpolate(&self, shape: Shape, transposed: bool, tensor: &mut [f64]) {
        let matrices = self.matrices.along(shape);
        for d in (0..self.dimension).filter(|_| !self.is_collocated) {
            matrices[d].values[usize::from(transposed)].apply(shape, d, tensor, Target::InPlace);
        }
    }

    /// Computes y = A x on a batch of cells.
    pub(super) fn apply(
        &self,
        shape: Shape,
        geometry: &Geometry,
        factors: [Values; 4],
        Tensors { x, y, scratch }: Tensors,
    ) {
        let (len, matrices, dimension) = (volume(shape) * LANES, self.matrices.along(shape), self.dimension);
        let (storage, work) = scratch.take((4 + 2 * dimension * dimension) * len).split_at_mut(4 * len);
        let [diffusion, reaction, lambda, mu] = self.weighted(shape, geometry, factors, storage);
        self.interpolate(shape, false, x);
        for (x, y) in x.chunks_exact_mut(len).zip(y.chunks_exact_mut(len)) {
            match reaction {
                Some(reaction) => {
                    y.copy_from_slice(x);
                    pointwise(y, reaction, |y, c, _| c * y);
                }
                None => y.fill(0.0),
            }
            let Some(diffusion) = diffusion else { continue };
            for (d, matrices) in matrices.iter().enumerate().take(dimension) {
                let (flux, metric) = (&mut work[..len], geometry.slopes[d].map(|slope| slope * slope));
                matrices.derivative[0].apply(shape, d, x, Target::Replace(flux));
                pointwise(flux, diffusion, |slope, k, lane| metric[lane] * k * slope);
                matrices.derivative[1].apply(shape, d, flux, Target::Add(y));
            }
        }
        if let Some(mu) = mu {
            self.add_elasticity(shape, geometry, Lame { lambda, mu }, x, y, work);
        }
        self.interpolate(shape, true, y);
    }

    /// y_a += Σ_b ∂_bᵀ σ_ab at the points, with σ_ab = λ δ_ab div u + μ (∂_b u_a + ∂_a u_b).
    fn add_elasticity(
        &self,
        shape: Shape,
        geometry: &Geometry,
        Lame { lambda, mu }: Lame,
        x: &mut [f64],
        y: &mut [f64],
        work: &mut [f64],
    ) {
        let (len, matrices, dimension) = (mu.len(), self.matrices.along(shape), self.dimension);
        let (gradient, rest) = work.split_at_mut(dimension * dimension * len);
        let (stress, slopes) = (&mut rest[..len], &geometry.slopes);
        for (at, slope) in gradient.chunks_exact_mut(len).enumerate() {
            let (a, b) = (at / dimension, at % dimension);
            matrices[b].derivative[0].apply(shape, b, &mut x[a * len..][..len], Target::Replace(slope));
        }
        let slope = |a: usize, b: usize| &gradient[(a * dimension + b) * len..][..len];
        // The values in x are no longer needed, so λ div u takes their place.
        let pressure = &mut x[..len];
        pressure.fill(0.0);
        if let Some(lambda) = lambda {
            (0..dimension).for_each(|a| {
                pointwise(pressure, slope(a, a), |sum, term, lane| sum + slopes[a][lane] * term)
            });
            pointwise(pressure, lambda, |divergence, lambda, _| lambda * divergence);
        }
        for (a, y) in y.chunks_exact_mut(len).enumerate() {
            for (b, matrices) in matrices.iter().enumerate().take(dimension) {
                pointwise(stress, slope(a, b), |_, term, lane| slopes[b][lane] * term);
                pointwise(stress, slope(b, a), |sum, term, lane| sum + slopes[a][lane] * term);
                pointwise(stress, mu, |strain, mu, lane| slopes[b][lane] * mu * strain);
                if a == b {
                    pointwise(stress, pressure, |sum, term, lane| sum + slopes[b][lane] * term);
                }
                matrices.derivative[1].apply(shape, b, stress, Target::Add(y));
            }
        }
    }

    /// Writes the diagonal of A into `y`, component by component.
    pub(super) fn diagonal(
        &self,
        shape: Shape,
        geometry: &Geometry,
        factors: [Values; 4],
        y: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let (len, matrices) = (volume(shape) * LANES, self.matrices.along(shape));
        let (term, storage) = scratch.take(5 * len).split_at_mut(len);
        let weighted = self.weighted(shape, geometry, factors, storage);
        y.fill(0.0);
        for (component, y) in y.chunks_exact_mut(len).enumerate() {
            for direction in (0..self.dimension).map(Some).chain([None]) {
                term.fill(0.0);
                for (factor, values) in
                    weighted.iter().enumerate().filter_map(|(at, values)| Some((at, (*values)?)))
                {
                    let unit = std::array::from_fn(|other| f64::from(other == factor));
                    let share = by_lane(|lane| match direction {
                        Some(d) => axial(unit, component, d) * geometry.slopes[d][lane].powi(2),
                        None => unit[Factor::Reaction as usize],
                    });
                    pointwise(term, values, |sum, value, lane| sum + share[lane] * value);
                }
                for (d, matrices) in matrices.iter().enumerate().take(self.dimension) {
                    matrices.squares[usize::from(direction == Some(d))].apply(
                        shape,
                        d,
                        term,
                        Target::InPlace,
                    );
                }
                pointwise(y, term, |sum, term, _| sum + term);
            }
        }
    }
}
