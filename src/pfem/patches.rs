//! The smoother: additive Schwarz on vertex patches, which are the cells around each vertex. A patch is solved by
//! the fast diagonalisation method.
//!
//! Let L and M be the one-dimensional stiffness and mass, with the eigenpairs L S = M S Λ and Sᵀ M S = I. The
//! inverse of a patch is then (⊗S) (Σ k Λ + c)⁻¹ (⊗S)ᵀ. A patch takes the mean coefficients of its cells, and is
//! completed to a box where cells or degrees are missing. Since patches overlap by whole cells, the iterations do
//! not grow with the degree. A shift σ I becomes σ ⊗SᵀS in this basis, of which the diagonal is kept.

use std::collections::BTreeMap;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::basis::{ByDegree, Integrals};
use super::kernels::{Dense, Pack, Target, packs_mut};
use super::mesh::{Mesh, Position, Window};
use super::restriction::{Batch, Restriction, Tensors, by_lane};
use super::space::Discretisation;
use super::tensor::{each, indices};
use super::terms::{Factor, Material, axial};
use super::tuning::{IGNORED_WIDTH_BITS, LANES};
use crate::error::fail;
use crate::graph::NONE;
use crate::sparse::vector::vectorised;
use crate::{Result, Team};

/// The cells on one side of a patch's vertex, in one direction.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    /// Their highest degree, or 0 if there is no cell.
    degree: usize,
    /// The bits of their half width.
    width: u64,
}

/// The one-dimensional problem of a patch in one direction.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    sides: [Side; 2],
    /// Whether the vertex's own basis function is free of Dirichlet conditions.
    has_centre: bool,
}

impl Span {
    fn around(mesh: &Mesh, vertex: Position) -> [Self; 3] {
        let mut spans = [Self::default(); 3];
        for (side, cell) in cells_around(mesh, vertex) {
            for (d, span) in spans.iter_mut().enumerate().take(mesh.grid.dimension) {
                // Widths that differ by rounding alone share their eigenvectors.
                let width =
                    mesh.grid.half_width(d, cell[d]).to_bits().next_multiple_of(1 << IGNORED_WIDTH_BITS);
                let degree = span.sides[side[d]].degree.max(mesh.grid.degrees(cell)[d]);
                span.sides[side[d]] = Side { degree, width };
            }
            let entities =
                indices([2; 3]).map(|out| each(|d| if out[d] == 1 { 2 * cell[d] + 1 } else { vertex[d] }));
            for position in entities.filter(|&position| mesh.entity(position).start != NONE) {
                (0..3).for_each(|d| spans[d].has_centre |= position[d] == vertex[d]);
            }
        }
        spans
    }

    /// The numbers of basis functions before the vertex, at it, and after it.
    fn counts(self) -> [usize; 3] {
        [
            self.sides[0].degree.saturating_sub(1),
            usize::from(self.has_centre),
            self.sides[1].degree.saturating_sub(1),
        ]
    }

    /// The eigenvalues Λ and the eigenvectors S.
    fn diagonalise(self, integrals: &ByDegree<Integrals>) -> Result<(Vec<f64>, Mat<f64>)> {
        if self.sides == [Side::default(); 2] {
            return Ok((vec![0.0], Mat::identity(1, 1)));
        }
        let [before, centre, after] = self.counts();
        let n = before + centre + after;
        let (mut stiffness, mut mass) = (Mat::<f64>::zeros(n, n), Mat::<f64>::zeros(n, n));
        for (side, Side { degree, width }) in
            self.sides.into_iter().enumerate().filter(|(_, side)| side.degree > 0)
        {
            let (of_cell, half) = (integrals.of(degree), f64::from_bits(width));
            let bubbles = (2..=degree).zip(side * (before + centre)..);
            let functions = bubbles.chain(self.has_centre.then_some((1 - side, before)));
            for ((i, row), (j, column)) in
                functions.clone().flat_map(|a| functions.clone().map(move |b| (a, b)))
            {
                stiffness[(row, column)] += of_cell.stiffness[(i, j)] / half;
                mass[(row, column)] += of_cell.mass[(i, j)] * half;
            }
        }
        let solved = mass.llt(faer::Side::Lower).ok().and_then(|factor| {
            let inverse = factor.L().to_owned().partial_piv_lu().inverse();
            let eigen =
                (&inverse * stiffness * inverse.transpose()).self_adjoint_eigen(faer::Side::Lower).ok()?;
            Some((
                eigen.S().column_vector().iter().map(|value| value.abs()).collect(),
                inverse.transpose() * eigen.U(),
            ))
        });
        let Some(solved) = solved else {
            fail!(Input, "neighbouring cells differ too much in size: grade the grid more gently")
        };
        Ok(solved)
    }
}

/// The cells that have a vertex, in the order of their numbers, each with its side of the vertex.
fn cells_around(mesh: &Mesh, vertex: Position) -> impl Iterator<Item = ([usize; 3], [usize; 3])> {
    let dimension = mesh.grid.dimension;
    let sides = indices(each(|d| if d < dimension { 2 } else { 1 }));
    let cells = sides.map(move |side| {
        (side, each(|d| if d < dimension { (vertex[d] / 2 + side[d]).wrapping_sub(1) } else { 0 }))
    });
    cells.filter(|&(_, cell)| mesh.grid.has(cell))
}

/// The patches of those vertices for which `cell` is the first of the cells around them.
fn windows(mesh: &Mesh, cell: [usize; 3]) -> impl Iterator<Item = Window> {
    let dimension = mesh.grid.dimension;
    let corners = indices(each(|d| if d < dimension { 2 } else { 1 }));
    let vertices =
        corners.map(move |corner| each(|d| if d < dimension { 2 * (cell[d] + corner[d]) } else { 1 }));
    let own = vertices
        .filter(move |&vertex| cells_around(mesh, vertex).next().is_some_and(|first| first.1 == cell));
    own.filter_map(|centre| {
        let counts = Span::around(mesh, centre).map(Span::counts);
        let offsets = counts
            .map(|counts| each(|at| (counts[at] > 0).then(|| counts[..at].iter().sum::<usize>() as u8)));
        let shape = counts.map(|counts| counts.iter().sum());
        (!shape.contains(&0)).then_some(Window { centre, offsets, shape })
    })
}

/// The eigenpairs of a batch of patches in one direction.
struct Modes {
    values: Vec<Pack>,
    /// The diagonal of SᵀS.
    squares: Vec<Pack>,
    /// Sᵀ and S.
    vectors: [Dense; 2],
}

/// What the solve on a batch of patches needs.
struct PatchBatch {
    /// The index of its [`Modes`] in each direction.
    modes: [usize; 3],
    /// The mean material of each patch.
    materials: [Material; LANES],
}

pub(super) struct Patches {
    dimension: usize,
    shift: f64,
    restriction: Restriction,
    modes: Vec<Modes>,
    batches: Vec<PatchBatch>,
}

impl Patches {
    /// `materials` has one for each cell of the mesh, and `shift` · I is added to the operator. Collective.
    pub(super) fn new(space: &Discretisation, materials: &[Material], shift: f64) -> Result<Self> {
        let mesh = &space.mesh;
        let restriction = Restriction::new(&space.team, mesh, &space.cell_ranges, |cell| windows(mesh, cell));
        let (basis, rules) = (mesh.options.basis, mesh.options.rules());
        let integrals = ByDegree::new(move |degree| basis.integrals(degree, rules.of(degree)));
        let (mut solved, mut known, mut modes) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        let mut index_of = |spans: [Span; LANES]| {
            if let Some(&index) = known.get(&spans) {
                return Ok(index);
            }
            for span in spans {
                if let std::collections::btree_map::Entry::Vacant(entry) = solved.entry(span) {
                    entry.insert(span.diagonalise(&integrals)?);
                }
            }
            let lanes = spans.map(|span| &solved[&span]);
            modes.push(Modes {
                values: (0..lanes[0].0.len()).map(|at| by_lane(|lane| lanes[lane].0[at])).collect(),
                squares: (0..lanes[0].0.len())
                    .map(|at| by_lane(|lane| lanes[lane].1.col(at).squared_norm_l2()))
                    .collect(),
                vectors: [lanes.map(|lane| lane.1.transpose()), lanes.map(|lane| lane.1.as_ref())]
                    .map(Dense::new),
            });
            known.insert(spans, modes.len() - 1);
            Ok(modes.len() - 1)
        };
        let mean = |vertex: Position| {
            let around: Vec<Material> =
                cells_around(mesh, vertex).map(|(_, cell)| materials[mesh.find(cell)]).collect();
            std::array::from_fn(|at| {
                around.iter().map(|material| material[at]).sum::<f64>() / around.len() as f64
            })
        };
        let prepare = |batch: &Batch| {
            let spans = batch.lanes().map(|vertex| Span::around(mesh, vertex));
            let [x, y, z]: [Result<usize>; 3] = each(|d| index_of(spans.map(|spans| spans[d])));
            Ok(PatchBatch { modes: [x?, y?, z?], materials: batch.lanes().map(mean) })
        };
        let batches = space.team.agree(restriction.batches().map(prepare).collect())?;
        Ok(Self { dimension: mesh.grid.dimension, shift, restriction, modes, batches })
    }

    /// Computes z = Σ Rᵀ A⁻¹ R r, where R picks the DOFs of a patch and A is its matrix. Collective.
    pub(super) fn apply(&self, team: &Team, r: &[f64], z: &mut [f64]) {
        self.restriction.apply(team, r, z, |index, batch, Tensors { x, y, .. }| {
            let (shape, PatchBatch { modes, materials }) = (batch.shape, &self.batches[index]);
            let modes = modes.map(|at| &self.modes[at]);
            for (component, (x, y)) in
                x.chunks_exact_mut(batch.len()).zip(y.chunks_exact_mut(batch.len())).enumerate()
            {
                (0..self.dimension).for_each(|d| modes[d].vectors[0].apply(shape, d, x, Target::InPlace));
                let factors = each(|d| materials.map(|material| axial(material, component, d)));
                let reactions = materials.map(|material| material[Factor::Reaction as usize]);
                divide(x, modes, &factors, &reactions, self.shift);
                (1..self.dimension)
                    .rev()
                    .for_each(|d| modes[d].vectors[1].apply(shape, d, x, Target::InPlace));
                modes[0].vectors[1].apply(shape, 0, x, Target::Replace(y));
            }
        });
    }

    pub(super) fn bytes(&self) -> usize {
        self.restriction.bytes() + crate::memory::bytes(&self.batches)
    }
}

/// Divides each entry by Σ_d k_d λ_d + c + σ Π_d (SᵀS)_d.
fn divide(tensor: &mut [f64], [x, y, z]: [&Modes; 3], k: &[Pack; 3], c: &Pack, shift: f64) {
    vectorised(
        #[inline(always)]
        || {
            for (at, line) in packs_mut(tensor).chunks_exact_mut(x.values.len()).enumerate() {
                let (j, l) = (at % y.values.len(), at / y.values.len());
                let (y_square, z_square, y, z) = (y.squares[j], z.squares[l], y.values[j], z.values[l]);
                let shift = by_lane(|lane| shift * y_square[lane] * z_square[lane]);
                let (along, across) =
                    (k[0], by_lane(|lane| c[lane] + k[1][lane] * y[lane] + k[2][lane] * z[lane]));
                for (pack, (x, square)) in line.iter_mut().zip(x.values.iter().zip(&x.squares)) {
                    let (old, x, square) = (*pack, *x, *square);
                    for lane in 0..LANES {
                        pack[lane] =
                            old[lane] / (across[lane] + along[lane] * x[lane] + shift[lane] * square[lane]);
                    }
                }
            }
        },
    );
}
