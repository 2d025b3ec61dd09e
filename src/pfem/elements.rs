//! The element matrices of an operator, which are applied without being formed.

use super::geometry::Geometry;
use super::kernels::{packs_mut, pointwise};
use super::kronecker::Kronecker;
use super::quadrature::{Quadrature, Values};
use super::restriction::{Batch, Tensors};
use super::space::{Discretisation, require_memory};
use super::tensor::{each, indices};
use super::terms::{Factor, Material};
use super::tuning::LANES;
use super::{Basis, Grid, Terms};
use crate::Result;
use crate::error::fail;
use crate::memory::{Aligned, bytes};

/// The element matrices of this rank's batches.
pub(super) struct Elements {
    /// The constant factors, with zero for those that vary.
    constants: Material,
    /// For each factor that varies and each batch, its values at the quadrature points, times their weights and the
    /// Jacobian.
    samples: [Vec<Aligned>; 4],
    /// The fast path for the constant factors, if the basis is the Legendre one.
    kronecker: Option<Kronecker>,
    /// The general path, for all factors that the fast path does not take.
    quadrature: Quadrature,
}

impl Elements {
    /// Samples the coefficients that vary. Collective.
    pub(super) fn new(space: &Discretisation, terms: &Terms) -> Result<Self> {
        let (team, mesh) = (&space.team, &space.mesh);
        let (grid, width) = (&mesh.grid, space.width());
        if terms.elasticity.is_some() && width != grid.dimension {
            fail!(
                Usage,
                "elasticity in {0} dimensions needs a space of {0} components, not {width}",
                grid.dimension
            );
        }
        let varying: Vec<usize> = (0..4).filter(|&at| terms.varies(Factor::ALL[at])).collect();
        let entries: usize = space.cells.batches().map(Batch::len).sum();
        require_memory(
            team,
            8 * entries * varying.len(),
            "the coefficients",
            "use fewer cells or a lower degree",
        )?;
        let (rules, mut samples) = (mesh.options.rules(), <[Vec<Aligned>; 4]>::default());
        let mut sample = |batch: &Batch| {
            varying.iter().for_each(|&at| samples[at].push(Aligned::zeroed(batch.len())));
            let (rules, jacobian) = (rules.along(batch.shape), Geometry::new(grid, batch).jacobian);
            for (lane, &cell) in batch.cells()[..batch.centres.len()].iter().enumerate() {
                for (entry, at) in indices(batch.shape).enumerate() {
                    let material = terms.at(grid.point(cell, each(|d| rules[d].points[at[d]])))?;
                    let weight = jacobian[lane]
                        * (0..grid.dimension).map(|d| rules[d].weights[at[d]]).product::<f64>();
                    for (values, value) in samples
                        .iter_mut()
                        .zip(material)
                        .filter_map(|(of, value)| Some((of.last_mut()?, value)))
                    {
                        packs_mut(values)[entry][lane] = weight * value;
                    }
                }
            }
            Ok(())
        };
        let sampled = space.cells.batches().filter(|_| !varying.is_empty()).try_for_each(&mut sample);
        let inside = grid.point(mesh.cell(0), each(|d| rules.along(grid.shape(mesh.cell(0)))[d].points[0]));
        let mut constants = team.agree(sampled.and_then(|()| terms.at(inside)))?;
        varying.iter().for_each(|&at| constants[at] = 0.0);
        let is_sparse =
            mesh.options.basis == Basis::Legendre && (constants != [0.0; 4] || varying.is_empty());
        Ok(Self {
            constants,
            samples,
            kronecker: is_sparse.then(|| Kronecker::new(grid.dimension, constants)),
            quadrature: Quadrature::new(grid.dimension, &mesh.options),
        })
    }

    fn factors(&self, batch: usize, constants: Material) -> [Values<'_>; 4] {
        std::array::from_fn(|at| {
            self.samples[at].get(batch).map_or(Values::Constant(constants[at]), Values::Weighted)
        })
    }

    /// Whether the element matrices are sparse.
    pub(super) fn are_sparse(&self) -> bool {
        self.kronecker.is_some() && self.samples.iter().all(Vec::is_empty)
    }

    /// Computes y = A x on the batch with the given index.
    pub(super) fn apply(&self, grid: &Grid, index: usize, batch: &Batch, Tensors { x, y, scratch }: Tensors) {
        let (shape, geometry) = (batch.shape, &Geometry::new(grid, batch));
        match &self.kronecker {
            None => self.quadrature.apply(
                shape,
                geometry,
                self.factors(index, self.constants),
                Tensors { x, y, scratch },
            ),
            Some(kronecker) if self.are_sparse() => {
                kronecker.apply(shape, geometry, Tensors { x, y, scratch })
            }
            Some(kronecker) => {
                let mut copy = Aligned::zeroed(x.len());
                copy.copy_from_slice(x);
                kronecker.apply(shape, geometry, Tensors { x, y, scratch });
                self.quadrature.apply(
                    shape,
                    geometry,
                    self.factors(index, [0.0; 4]),
                    Tensors { x: &mut copy, y: x, scratch },
                );
                pointwise(y, x, |sum, term, _| sum + term);
            }
        }
    }

    /// The mean of each factor over each cell of a batch.
    pub(super) fn means(&self, grid: &Grid, index: usize, batch: &Batch) -> [Material; LANES] {
        let (cells, factors) = (batch.cells(), self.factors(index, self.constants));
        std::array::from_fn(|lane| {
            let size = 8.0 * grid.half_widths(cells[lane]).iter().product::<f64>();
            factors.map(|factor| match factor {
                Values::Constant(value) => value,
                Values::Weighted(values) => values.iter().skip(lane).step_by(LANES).sum::<f64>() / size,
            })
        })
    }

    /// Writes the diagonals of the element matrices of the batch with the given index into `tensors.y`.
    pub(super) fn diagonal(&self, grid: &Grid, index: usize, batch: &Batch, tensors: Tensors) {
        let factors = self.factors(index, self.constants);
        self.quadrature.diagonal(
            batch.shape,
            &Geometry::new(grid, batch),
            factors,
            tensors.y,
            tensors.scratch,
        );
    }

    /// The bytes that this rank keeps.
    pub(super) fn bytes(&self) -> usize {
        self.samples.iter().flatten().map(|values| bytes(values)).sum()
    }
}
