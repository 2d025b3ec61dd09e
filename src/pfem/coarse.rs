//! The coarse space of the preconditioner: linear elements on the same grid, whose matrix E is assembled.

use std::sync::Arc;

use super::basis::{ByDegree, Rule};
use super::mesh::{Mesh, Position};
use super::space::Discretisation;
use super::tensor::{each, indices};
use super::terms::Material;
use super::tuning::{COARSE_FLOPS_ALLOWANCE, COARSE_FLOPS_PER_DOF, NULL_COARSE_PIVOT};
use super::{Basis, Coefficient, Operator, Options, Point, Space, Terms};
use crate::factor::{Direct, Pivots, Tree};
use crate::graph::NONE;
use crate::krylov::Preconditioner;
use crate::sparse::{Nodes, RowSums};
use crate::{Matrix, Result, cgcg};

/// The solver of E: its sparse factor or, where that costs too much, one cycle of aggregation multigrid.
enum Inverse {
    Exact(Direct),
    Cycle(Box<cgcg::Solver>),
}

/// How the DOFs of one of this rank's entities are interpolated from the coarse values at its corners.
struct Stencil {
    /// Its first row.
    row: usize,
    /// In each direction its degree, or 0 if it does not extend that way.
    degrees: [u8; 3],
    /// Where the values of its corners are in the extended coarse vector, or `NONE`.
    corners: [u32; 8],
}

/// The prolongation P from the coarse space into the fine one.
struct Prolongation {
    width: usize,
    stencils: Vec<Stencil>,
    /// The two linear functions at the inner points of an edge.
    weights: ByDegree<Vec<[f64; 2]>>,
}

impl Prolongation {
    fn new(fine: &Discretisation, coarse: &Discretisation) -> Self {
        let weights = ByDegree::new(|degree| match degree {
            0 => vec![[1.0, 0.0]],
            _ => Rule::lobatto(degree + 1).points[2..]
                .iter()
                .map(|x| [(1.0 - x) / 2.0, (1.0 + x) / 2.0])
                .collect(),
        });
        Self { width: coarse.width(), stencils: stencils(fine, coarse), weights }
    }

    /// Calls `visit`(fine row, coarse row, weight) for each entry of P.
    fn entries(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let width = self.width;
        for stencil in &self.stencils {
            let [x, y, z] = stencil.degrees.map(|degree| self.weights.of(degree.into()));
            for (side, &corner) in
                indices([2; 3]).zip(&stencil.corners).filter(|(_, corner)| **corner != NONE)
            {
                let mut row = stencil.row;
                for across in z.iter().flat_map(|z| y.iter().map(move |y| z[side[2]] * y[side[1]])) {
                    for x in x {
                        (0..width).for_each(|c| visit(row + c, corner as usize + c, across * x[side[0]]));
                        row += width;
                    }
                }
            }
        }
    }

    /// Adds `shift` · PᵀP, lumped onto the diagonal, to the `matrix` of the `coarse` space. Collective.
    fn add_shift(&self, coarse: &Discretisation, shift: f64, matrix: &mut Matrix) {
        let mut sums = coarse.extended();
        self.entries(|_, column, weight| sums[column] += weight);
        for (row, sum) in coarse.cells.fold(&coarse.team, sums).into_iter().enumerate() {
            if let Some(at) = matrix.own.columns(row).iter().position(|&column| column as usize == row) {
                matrix.own.values.to_mut()[matrix.own.starts[row] + at] += shift * sum;
            }
        }
    }
}

pub(super) struct Coarse {
    space: Space,
    inverse: Inverse,
    prolongation: Prolongation,
}

impl Coarse {
    /// `materials` has one for each cell of the mesh, and `shift` · I is added to the operator. Collective.
    pub(super) fn new(
        fine: &Discretisation,
        materials: &[Material],
        shift: f64,
        is_elastic: bool,
    ) -> Result<Self> {
        let (team, mesh, width) = (&fine.team, &fine.mesh, fine.width());
        let options = Options {
            basis: Basis::Legendre,
            diagonal_mass: false,
            unit_mass: false,
            ..mesh.options.clone()
        };
        let linear = Mesh::new(mesh.grid.clone().with_degrees(|_| [1; 3])?, options)?;
        let space = Space::on(team, linear, fine.cell_ranges.clone())?;

        let at =
            |point: Point| mesh.grid.locate(point).map_or([0.0; 4], |(cell, _)| materials[mesh.find(cell)]);
        let laws: [fn(Material) -> f64; 4] = [
            |[k, ..]| k,
            |[_, c, ..]| c,
            |[.., lambda, mu]| mu * (3.0 * lambda + 2.0 * mu) / (lambda + mu),
            |[.., lambda, mu]| lambda / (2.0 * (lambda + mu)),
        ];
        let functions = laws.map(|law| move |point| law(at(point)));
        let is_uniform = materials.iter().all(|material| *material == materials[0]);
        let [k, c, young, poisson]: [Coefficient; 4] = std::array::from_fn(|at| {
            if is_uniform { laws[at](materials[0]).into() } else { (&functions[at]).into() }
        });
        let terms = Terms::default().laplace(k).mass(c);
        let terms = if is_elastic { terms.elasticity(young, poisson) } else { terms };
        let mut matrix = Operator::new(&space, &terms)?.assemble()?;
        let prolongation = Prolongation::new(fine, &space.0);
        if shift > 0.0 {
            prolongation.add_shift(&space.0, shift, &mut matrix);
        }

        // In three dimensions a factorisation takes at least the square of the order in operations, so a large
        // matrix is not even dissected.
        let budget = COARSE_FLOPS_PER_DOF * fine.row_ranges()[team.size()] as f64 + COARSE_FLOPS_ALLOWANCE;
        let may_be_affordable = mesh.grid.dimension < 3 || (matrix.order() as f64).powi(2) < budget;
        let tree = may_be_affordable.then(|| Tree::new(team, &[&matrix], &Nodes::uniform(&matrix, width)));
        let inverse = match tree.filter(|tree| tree.flops() <= budget) {
            Some(tree) => {
                let row_sums = RowSums::unchecked(team, &matrix);
                Inverse::Exact(Direct::new(
                    team,
                    Arc::new(tree),
                    &matrix,
                    &row_sums,
                    Pivots::Positive(NULL_COARSE_PIVOT),
                ))
            }
            None => {
                let (mut solver, points) = (
                    cgcg::Solver::new(
                        team,
                        cgcg::Options { method: cgcg::Method::Point, ..cgcg::Options::default() },
                    ),
                    vertices(&space.0),
                );
                let coordinates = is_elastic.then_some((mesh.grid.dimension, &points[..]));
                solver.set_up(
                    &matrix,
                    &cgcg::Hints { coordinates, block_size: Some(width), ..cgcg::Hints::default() },
                )?;
                Inverse::Cycle(Box::new(solver))
            }
        };
        Ok(Self { space, inverse, prolongation })
    }

    /// Adds `factor` · P E⁻¹ Pᵀ r to z. Collective.
    pub(super) fn add_correction(&mut self, factor: f64, r: &[f64], z: &mut [f64]) -> Result<()> {
        let space = &*self.space.0;
        let mut load = space.extended();
        self.prolongation.entries(|row, coarse, weight| load[coarse] += weight * r[row]);
        let load = space.cells.fold(&space.team, load);
        let mut solution = vec![0.0; load.len()];
        match &mut self.inverse {
            Inverse::Exact(direct) => direct.solve(&space.team, &load, &mut solution),
            Inverse::Cycle(solver) => solver.apply(&load, &mut solution)?,
        }
        let solution = space.cells.extend(&space.team, &solution);
        self.prolongation.entries(|row, coarse, weight| z[row] += factor * weight * solution[coarse]);
        Ok(())
    }

    /// Whether the factor of E has shown rigid-body modes that no support holds.
    pub(super) fn is_floating(&self) -> bool {
        matches!(&self.inverse, Inverse::Exact(direct) if direct.zero_energy_modes > 0)
    }
}

impl std::fmt::Display for Coarse {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let method = if matches!(self.inverse, Inverse::Exact(_)) { "its factor" } else { "a cycle of CGCG" };
        writeln!(f, "coarse space: degree 1, {} unknowns, solved by {method}", self.space.order())
    }
}

/// The entities whose nodes this rank owns, in their order, each with its first cell.
fn own_entities(space: &Discretisation) -> impl Iterator<Item = (Position, [usize; 3])> {
    space.own_cells().flat_map(|index| {
        let (mesh, cell) = (&space.mesh, space.mesh.cell(index));
        let is_new = |&position: &Position| {
            (mesh.firsts[index]..mesh.firsts[index + 1]).contains(&(mesh.entity(position).start as usize))
        };
        mesh.window(cell)
            .entities()
            .map(|entity| entity.0)
            .filter(is_new)
            .map(|position| (position, cell))
            .collect::<Vec<_>>()
    })
}

/// The coordinates of this rank's nodes in a space of degree 1.
fn vertices(space: &Discretisation) -> Vec<f64> {
    let grid = &space.mesh.grid;
    let point = |(position, cell): (Position, [usize; 3])| {
        grid.point(cell, each(|d| position[d] as f64 - (2 * cell[d] + 1) as f64))
    };
    own_entities(space).flat_map(|entity| point(entity).into_iter().take(grid.dimension)).collect()
}

/// The stencils of this rank's entities. The Legendre basis is hierarchical: its vertex functions are the coarse
/// ones, and no other entity needs a stencil.
fn stencils(fine: &Discretisation, coarse: &Discretisation) -> Vec<Stencil> {
    let (mesh, mut stencils) = (&fine.mesh, Vec::new());
    for (position, _) in own_entities(fine) {
        let (entity, extends) =
            (mesh.entity(position), each(|d| position[d] % 2 == 1 && d < mesh.grid.dimension));
        if mesh.options.basis == Basis::Legendre && extends.contains(&true) {
            continue;
        }
        let mut corners = [NONE; 8];
        for (side, corner) in
            indices([2; 3]).zip(&mut corners).filter(|(side, _)| (0..3).all(|d| extends[d] || side[d] == 0))
        {
            let node = coarse
                .mesh
                .entity(each(|d| if extends[d] { position[d] + 2 * side[d] - 1 } else { position[d] }))
                .start;
            *corner = if node == NONE { NONE } else { coarse.cells.offset(node as usize) as u32 };
        }
        let degrees = each(|d| if extends[d] { entity.modes()[d] as u8 + 1 } else { 0 });
        stencils.push(Stencil { row: fine.cells.offset(entity.start as usize), degrees, corners });
    }
    stencils
}
