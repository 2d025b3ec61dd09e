//! The operator as its callers see it.

use std::fmt;

use super::kernels::{LANES, Pack, packs_mut, pointwise};
use super::kronecker::Kronecker;
use super::quadrature::{Quadrature, Values};
use super::restriction::{Batch, Tensors, by_lane};
use super::terms::{Factor, Material};
use super::{Basis, Data, Grid, Space, Terms, each, indices};
use crate::error::fail;
use crate::memory::{Aligned, bytes};
use crate::{Matrix, Result, Team, krylov};

/// The map from [−1, 1]ᵈ to each cell of a batch.
pub(super) struct Geometry {
    pub(super) jacobian: Pack,
    /// dξ/dx in each direction.
    pub(super) slopes: [Pack; 3],
}

impl Geometry {
    fn new(grid: &Grid, batch: &Batch) -> Self {
        let half = batch.cells().map(|cell| grid.half_widths(cell));
        Self {
            jacobian: by_lane(|lane| half[lane][..grid.dimension].iter().product()),
            slopes: each(|d| by_lane(|lane| half[lane][d].recip())),
        }
    }
}

/// A sum of terms on a space, applied without a matrix. It is symmetric. Its methods are collective, and
/// it prints as a description.
pub struct Operator {
    pub(super) space: Space,
    pub(super) elements: Elements,
    bytes: usize,
}

/// The element matrices of this rank's batches.
pub(super) struct Elements {
    /// Zero for the factors that vary.
    constants: Material,
    /// For each factor that varies, its weighted values on each batch.
    samples: [Vec<Aligned>; 4],
    /// Takes the constants, if the basis allows.
    kronecker: Option<Kronecker>,
    quadrature: Quadrature,
}

impl Elements {
    fn factors(&self, batch: usize, constants: Material) -> [Values<'_>; 4] {
        std::array::from_fn(|at| {
            self.samples[at].get(batch).map_or(Values::Constant(constants[at]), Values::Weighted)
        })
    }

    /// Whether the element matrices are sparse.
    pub(super) fn are_sparse(&self) -> bool {
        self.kronecker.is_some() && self.samples.iter().all(Vec::is_empty)
    }

    /// y = A x on the batch with the given index.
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
}

impl Operator {
    /// Samples the coefficients.
    ///
    /// # Errors
    /// If a coefficient is not admissible, or elasticity lacks a component for each direction.
    pub fn new(space: &Space, terms: &Terms) -> Result<Self> {
        let (team, mesh) = (&space.0.team, &space.0.mesh);
        let (grid, width) = (&mesh.grid, space.0.width());
        if terms.elasticity.is_some() && width != grid.dimension {
            fail!(
                Usage,
                "elasticity in {0} dimensions needs a space of {0} components, not {width}",
                grid.dimension
            );
        }
        let varying: Vec<usize> = (0..4).filter(|&at| terms.varies(Factor::ALL[at])).collect();
        let entries: usize = space.0.cells.batches().map(Batch::len).sum();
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
        let sampled = space.0.cells.batches().filter(|_| !varying.is_empty()).try_for_each(&mut sample);
        let inside = grid.point(mesh.cell(0), each(|d| rules.along(grid.shape(mesh.cell(0)))[d].points[0]));
        let mut constants = team.agree(sampled.and_then(|()| terms.at(inside)))?;
        varying.iter().for_each(|&at| constants[at] = 0.0);
        let is_sparse =
            mesh.options.basis == Basis::Legendre && (constants != [0.0; 4] || varying.is_empty());
        let kept = samples.iter().flatten().map(|values| bytes(values)).sum::<usize>();
        let elements = Elements {
            constants,
            samples,
            kronecker: is_sparse.then(|| Kronecker::new(grid.dimension, constants)),
            quadrature: Quadrature::new(grid.dimension, &mesh.options),
        };
        Ok(Self {
            space: space.clone(),
            elements,
            bytes: team.total(kept + space.0.cells.bytes() + mesh.bytes()),
        })
    }

    /// The space that it acts on.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// y = A x
    ///
    /// # Errors
    /// If a length is not the number of local rows.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.space.0.team.check_lengths(self.space.local_rows(), &[x.len(), y.len()])?;
        self.apply(x, y);
        Ok(())
    }

    /// [`Self::multiply`] for a caller that vouches for the lengths.
    pub(crate) fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (space, elements) = (&*self.space.0, &self.elements);
        let grid = &space.mesh.grid;
        space.cells.apply(&space.team, &space.scaled(x, 1), y, |index, batch, tensors| {
            elements.apply(grid, index, batch, tensors);
        });
        space.scale(y, 1);
    }

    /// The diagonal entries of the local rows.
    pub fn diagonal(&self) -> Vec<f64> {
        let (space, elements) = (&*self.space.0, &self.elements);
        let (grid, mut diagonal) = (&space.mesh.grid, vec![0.0; space.cells.rows()]);
        space.cells.apply(&space.team, &diagonal.clone(), &mut diagonal, |index, batch, tensors| {
            let factors = elements.factors(index, elements.constants);
            elements.quadrature.diagonal(
                batch.shape,
                &Geometry::new(grid, batch),
                factors,
                tensors.y,
                tensors.scratch,
            );
        });
        space.scale(&mut diagonal, 2);
        diagonal
    }

    /// The local rows of the right-hand side of a boundary value problem with this operator.
    ///
    /// # Errors
    /// If a function gives NaN or infinity.
    pub fn load(&self, data: &Data) -> Result<Vec<f64>> {
        super::load::load(self, data)
    }

    /// The operator as a sparse matrix.
    ///
    /// # Errors
    /// If that does not fit in memory.
    pub fn assemble(&self) -> Result<Matrix<'static>> {
        super::assemble::assemble(self)
    }
}

impl krylov::Operator for Operator {
    fn apply(&self, _: &Team, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.apply(x, y);
        Ok(())
    }
}

impl fmt::Display for Operator {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (space, mesh) = (&self.space, &self.space.0.mesh);
        let (grid, options) = (&mesh.grid, &mesh.options);
        let degrees = (0..mesh.cell_count())
            .flat_map(|cell| grid.degrees(mesh.cell(cell)).into_iter().take(grid.dimension));
        let (least, most) =
            degrees.fold((usize::MAX, 0), |(least, most), degree| (least.min(degree), most.max(degree)));
        writeln!(
            f,
            "grid: {:?} cells, of which {} are present",
            &grid.counts()[..grid.dimension],
            mesh.cell_count()
        )?;
        writeln!(
            f,
            "basis: {:?}, degrees {least} to {most}, {} components",
            options.basis, options.components
        )?;
        let rule = if options.is_collocated() { "Gauss-Lobatto, with a diagonal mass" } else { "Gauss" };
        writeln!(
            f,
            "quadrature: {rule}{}",
            if options.unit_mass { " that is scaled to the identity" } else { "" }
        )?;
        writeln!(
            f,
            "Dirichlet faces: {:?}, and around holes: {}",
            &options.dirichlet[..2 * grid.dimension],
            options.dirichlet_holes
        )?;
        let method =
            if self.elements.are_sparse() { "sparse one-dimensional matrices" } else { "sum factorisation" };
        writeln!(f, "product: {method}, {} threads a rank", space.0.team.threads.count())?;
        writeln!(f, "storage: {:.2} words an unknown", self.bytes as f64 / 8.0 / space.order().max(1) as f64)
    }
}

/// Fails on all ranks unless each has room for `bytes` more. Collective.
pub(super) fn require_memory(team: &Team, bytes: usize, what: &str, cure: &str) -> Result<()> {
    if !team.has_room(bytes) {
        fail!(Memory, "there is not enough memory for {what}: {cure}");
    }
    Ok(())
}
