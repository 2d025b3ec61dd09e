//! The numbering of the DOFs, which belong to the vertices, edges, faces and interiors of the cells.
//!
//! These entities form a lattice of twice the grid's resolution, in which an entity extends in the directions where
//! its position is odd. A node is one basis function, and has a DOF for each component.

use super::basis::{Basis, ByDegree, Rule, tensor_product};
use super::tensor::{Shape, each, indices, volume};
use super::{Function, Grid, Options};
use crate::Result;
use crate::error::fail;
use crate::graph::NONE;

/// The place of an entity in the lattice.
pub(super) type Position = [usize; 3];

/// A vertex, an edge, a face or the interior of a cell.
#[derive(Clone, Copy)]
pub(super) struct Entity {
    /// Its first node, or `NONE` if it has none, or a Dirichlet condition fixes them.
    pub(super) start: u32,
    /// The number of its nodes in each direction. By the minimum rule, an entity has the least degree of its cells.
    modes: [u8; 3],
    /// Whether it lies on a Dirichlet face.
    is_fixed: bool,
}

impl Entity {
    pub(super) fn modes(self) -> Shape {
        self.modes.map(usize::from)
    }
}

/// The nodes of the entities around a position, arranged as one tensor. Around a cell's interior these are the
/// cell's nodes, and around a vertex they are those of the vertex's patch.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) centre: Position,
    /// In each direction, where the entities before, at and after the centre start in the tensor.
    pub(super) offsets: [[Option<u8>; 3]; 3],
    pub(super) shape: Shape,
}

impl Window {
    /// Each entity, with its corner in the tensor.
    pub(super) fn entities(&self) -> impl Iterator<Item = (Position, [usize; 3])> {
        indices([3; 3]).filter_map(|side| {
            let corner = [self.offsets[0][side[0]]?, self.offsets[1][side[1]]?, self.offsets[2][side[2]]?];
            Some((each(|d| self.centre[d] + side[d] - 1), corner.map(usize::from)))
        })
    }

    /// The index in the tensor of a node, given its entity's corner and its index within the entity.
    pub(super) fn entry(&self, corner: [usize; 3], mode: [usize; 3]) -> usize {
        corner[0] + mode[0] + self.shape[0] * (corner[1] + mode[1] + self.shape[1] * (corner[2] + mode[2]))
    }
}

/// The numbering of the whole grid, which is the same on every rank. Cells are numbered with x running fastest, and
/// nodes by the first cell that has them, so the numbering does not depend on the number of ranks.
pub(super) struct Mesh {
    pub(super) grid: Grid,
    pub(super) options: Options,
    entities: Vec<Entity>,
    strides: [usize; 3],
    /// The cells that are present.
    cells: Vec<[u32; 3]>,
    /// For each of those cells, the first node that no earlier cell has. The total comes last.
    pub(super) firsts: Vec<usize>,
    /// The Gauss-Lobatto points, and the matrix that interpolates in them.
    interpolations: ByDegree<(Vec<f64>, faer::Mat<f64>)>,
}

impl Mesh {
    pub(super) fn new(grid: Grid, options: Options) -> Result<Self> {
        let extents = each(|d| if d < grid.dimension { 2 * grid.counts()[d] + 1 } else { 1 });
        let basis = options.basis;
        let mut mesh = Self {
            entities: vec![Entity { start: NONE, modes: [u8::MAX; 3], is_fixed: false }; volume(extents)],
            strides: each(|d| if d < grid.dimension { extents[..d].iter().product() } else { 0 }),
            cells: indices(grid.counts())
                .filter(|&cell| grid.has(cell))
                .map(|cell| cell.map(|i| i as u32))
                .collect(),
            firsts: vec![0],
            interpolations: ByDegree::new(move |degree| {
                (Rule::lobatto(degree + 1).points, basis.interpolation(degree))
            }),
            grid,
            options,
        };
        if mesh.cells.is_empty() {
            fail!(Usage, "every cell of the grid is left out");
        }
        (0..mesh.cells.len()).try_for_each(|cell| mesh.constrain(mesh.cell(cell)))?;
        let mut next = 0;
        for cell in 0..mesh.cells.len() {
            for (position, _) in mesh.window(mesh.cell(cell)).entities() {
                let index = mesh.index(position);
                let entity = &mut mesh.entities[index];
                if entity.start == NONE && !entity.is_fixed && volume(entity.modes()) > 0 {
                    entity.start = next as u32;
                    next += volume(entity.modes());
                }
            }
            if next > i32::MAX as usize {
                fail!(
                    Usage,
                    "the space has more than 2³¹ basis functions: use fewer cells or a lower degree"
                );
            }
            mesh.firsts.push(next);
        }
        Ok(mesh)
    }

    /// Applies a cell's degrees and Dirichlet faces to its entities.
    fn constrain(&mut self, cell: [usize; 3]) -> Result<()> {
        let (window, degrees) = (self.window(cell), self.grid.degrees(cell));
        let fixed: Vec<usize> = self.boundary(cell).filter(|face| face.1).map(|face| face.0).collect();
        for (position, _) in window.entities() {
            let modes =
                each(|d| if position[d] % 2 == 1 && degrees[d] > 0 { degrees[d] as u8 - 1 } else { 1 });
            let index = self.index(position);
            let entity = &mut self.entities[index];
            if self.options.basis == Basis::Lobatto && entity.modes != modes && entity.modes != [u8::MAX; 3] {
                fail!(
                    Usage,
                    "cell {:?} and a neighbour differ in degree along an edge that they share, which the Lobatto \
                     basis cannot join: use the Legendre basis",
                    &cell[..self.grid.dimension]
                );
            }
            entity.modes = each(|d| entity.modes[d].min(modes[d]));
            entity.is_fixed |= fixed.iter().any(|face| position[face / 2] == 2 * (cell[face / 2] + face % 2));
        }
        Ok(())
    }

    /// A cell's faces on the boundary, each as twice its direction plus its side, and whether it is a Dirichlet
    /// face.
    pub(super) fn boundary(&self, cell: [usize; 3]) -> impl Iterator<Item = (usize, bool)> {
        (0..2 * self.grid.dimension).filter_map(move |face| {
            let (d, mut beyond) = (face / 2, cell);
            beyond[d] = (cell[d] + 2 * (face % 2)).wrapping_sub(1);
            let is_outer = beyond[d] >= self.grid.counts()[d];
            let is_fixed = if is_outer { self.options.dirichlet[face] } else { self.options.dirichlet_holes };
            (!self.grid.has(beyond)).then_some((face, is_fixed))
        })
    }

    fn index(&self, position: Position) -> usize {
        (0..3).map(|d| position[d] * self.strides[d]).sum()
    }

    pub(super) fn entity(&self, position: Position) -> Entity {
        self.entities[self.index(position)]
    }

    pub(super) fn cell_count(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn cell(&self, index: usize) -> [usize; 3] {
        self.cells[index].map(|i| i as usize)
    }

    /// The index of a cell that is present.
    pub(super) fn find(&self, cell: [usize; 3]) -> usize {
        self.cells
            .partition_point(|other| self.grid.number(other.map(|i| i as usize)) < self.grid.number(cell))
    }

    /// The window of a cell.
    pub(super) fn window(&self, cell: [usize; 3]) -> Window {
        let offsets =
            each(
                |d| if d < self.grid.dimension { [Some(0), Some(2), Some(1)] } else { [None, Some(0), None] },
            );
        Window { centre: cell.map(|i| 2 * i + 1), offsets, shape: self.grid.shape(cell) }
    }

    /// Calls `visit` with each entry of a window's tensor that is an unknown, and its node.
    pub(super) fn nodes(&self, window: &Window, mut visit: impl FnMut(usize, usize)) {
        for (position, corner) in window.entities() {
            let entity = self.entity(position);
            if entity.start != NONE {
                let [a, b, c] = entity.modes();
                for (line, mode) in indices([1, b, c]).enumerate() {
                    let (entry, node) = (window.entry(corner, mode), entity.start as usize + line * a);
                    (0..a).for_each(|i| visit(entry + i, node + i));
                }
            }
        }
    }

    /// Lifts the Dirichlet `values`: calls `visit` with each entry of a cell's tensor that they fix, and its
    /// coefficient. Each entity interpolates the values by itself, so that all its cells agree.
    pub(super) fn lift(
        &self,
        cell: [usize; 3],
        values: Function,
        component: usize,
        mut visit: impl FnMut(usize, f64),
    ) {
        let window = self.window(cell);
        for (position, corner) in window.entities().filter(|&(position, _)| self.entity(position).is_fixed) {
            let modes = self.entity(position).modes();
            let extends = each(|d| position[d] % 2 == 1 && d < self.grid.dimension);
            let shape = each(|d| if extends[d] { modes[d] + 2 } else { 1 });
            let tables = self.interpolations.along(shape);
            let side = each(|d| position[d] as f64 - window.centre[d] as f64);
            let xi = |at: [usize; 3]| each(|d| if extends[d] { tables[d].0[at[d]] } else { side[d] });
            let samples: Vec<f64> =
                indices(shape).map(|at| values(self.grid.point(cell, xi(at)), component)).collect();
            let interior = each(|d| tables[d].1.subrows(shape[d] - modes[d], modes[d]));
            if volume(modes) > 0 {
                let coefficients = indices(modes).zip(tensor_product(interior, &samples));
                coefficients.for_each(|(mode, value)| visit(window.entry(corner, mode), value));
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        use crate::memory::bytes;
        bytes(&self.entities) + bytes(&self.cells) + bytes(&self.firsts)
    }
}
