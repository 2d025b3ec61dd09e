//! The fast path for constant coefficients in the Legendre basis. An element matrix is then a sum of Kronecker
//! products of sparse one-dimensional matrices, so the cost per DOF does not depend on the degree.

use super::basis::{Basis, ByDegree, Rule};
use super::geometry::Geometry;
use super::kernels::{Banded, Sparse, pointwise};
use super::restriction::{Tensors, by_lane};
use super::tensor::{Shape, volume};
use super::terms::{Material, axial};
use super::tuning::LANES;

/// The one-dimensional matrices of one degree.
struct Matrices {
    banded: Banded,
    mass: Sparse,
    /// The mixed matrix with the derivative on the test function, and with the derivative on the trial function.
    mixed: [Sparse; 2],
}

pub(super) struct Kronecker {
    dimension: usize,
    material: Material,
    matrices: ByDegree<Matrices>,
}

impl Kronecker {
    pub(super) fn new(dimension: usize, material: Material) -> Self {
        let matrices = ByDegree::new(|degree| {
            let integrals = Basis::Legendre.integrals(degree, &Rule::gauss(degree + 1));
            Matrices {
                banded: Banded::new(integrals.mass.as_ref()),
                mass: Sparse::new(integrals.mass.as_ref()),
                mixed: [integrals.mixed.as_ref(), integrals.mixed.transpose()].map(Sparse::new),
            }
        });
        Self { dimension, material, matrices }
    }

    /// Computes y = A x on a batch of cells.
    pub(super) fn apply(&self, shape: Shape, geometry: &Geometry, Tensors { x, y, scratch }: Tensors) {
        let ([_, reaction, lambda, mu], matrices) = (self.material, self.matrices.along(shape));
        let (len, Geometry { jacobian, slopes }) = (volume(shape) * LANES, geometry);
        let coupled = if mu == 0.0 { 0 } else { x.len() };
        let (original, work) = scratch.take(coupled + 2 * len).split_at_mut(coupled);
        original.copy_from_slice(&x[..coupled]);
        let mass = by_lane(|lane| reaction * jacobian[lane]);
        for (component, (x, y)) in x.chunks_exact_mut(len).zip(y.chunks_exact_mut(len)).enumerate() {
            pointwise(y, x, |_, x, lane| mass[lane] * x);
            for (d, matrices) in matrices.iter().enumerate().take(self.dimension) {
                let factor = axial(self.material, component, d);
                matrices.banded.step(
                    shape,
                    d,
                    &by_lane(|lane| factor * jacobian[lane] * slopes[d][lane].powi(2)),
                    x,
                    y,
                );
            }
        }
        // The components a and b are coupled by λ ∂_a v_a ∂_b u_b + μ ∂_b v_a ∂_a u_b.
        for (b, x) in original.chunks_exact(len).enumerate() {
            for (a, y) in y.chunks_exact_mut(len).enumerate().filter(|&(a, _)| a != b) {
                for (factor, test_direction, trial_direction) in [(lambda, a, b), (mu, b, a)] {
                    let (mut from, mut to) = work.split_at_mut(len);
                    for (d, matrices) in matrices.iter().enumerate().take(self.dimension) {
                        let matrix = [test_direction, trial_direction].iter().position(|&at| at == d);
                        let matrix = matrix.map_or(&matrices.mass, |side| &matrices.mixed[side]);
                        matrix.apply(shape, d, if d == 0 { x } else { from }, to);
                        std::mem::swap(&mut from, &mut to);
                    }
                    let factor = by_lane(|lane| factor * jacobian[lane] * slopes[a][lane] * slopes[b][lane]);
                    pointwise(y, from, |y, term, lane| y + factor[lane] * term);
                }
            }
        }
    }
}
