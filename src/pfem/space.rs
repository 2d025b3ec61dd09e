//! The finite element space: the continuous piecewise polynomials on a grid, spread over the ranks.

use std::ops::Range;
use std::rc::Rc;

use super::mesh::Mesh;
use super::restriction::{Restriction, share_out};
use super::tensor::{indices, volume};
use super::{Grid, Options};
use crate::error::fail;
use crate::{Result, Team};

/// A finite element space. Each rank has consecutive cells and rows. Clones share all their data.
#[derive(Clone)]
pub struct Space(pub(super) Rc<Discretisation>);

/// The data of a [`Space`].
pub(super) struct Discretisation {
    pub(super) team: Team,
    pub(super) mesh: Mesh,
    /// Where each rank's cells start; the total comes last.
    pub(super) cell_ranges: Vec<usize>,
    /// The map between this rank's vectors and the tensors of its cells.
    pub(super) cells: Restriction,
    /// The factor of each row's basis function, if the mass is made the identity.
    pub(super) scales: Option<Vec<f64>>,
}

impl Space {
    /// Every rank passes the same grid and options. Collective.
    ///
    /// # Errors
    /// If the options do not fit the grid or each other, or the space does not fit in memory.
    pub fn new(team: &Team, grid: Grid, options: Options) -> Result<Self> {
        let mesh = team.agree(options.check().and_then(|()| Mesh::new(grid, options)))?;
        let cell_ranges = share_out(&mesh, 0..mesh.cell_count(), team.size());
        Self::on(team, mesh, cell_ranges)
    }

    /// The space on `mesh`, whose cells the ranks share as `cell_ranges`. Collective.
    pub(super) fn on(team: &Team, mesh: Mesh, cell_ranges: Vec<usize>) -> Result<Self> {
        let checksum = |cell: usize| {
            let ([i, j, k], half) = (mesh.cell(cell), mesh.grid.half_widths(mesh.cell(cell)));
            (mesh.firsts[cell + 1] + i + 2 * j + 3 * k) as f64 * (half[0] + 2.0 * half[1] + 3.0 * half[2])
        };
        let checksum = (0..mesh.cell_count()).map(checksum).sum::<f64>() * mesh.options.components as f64;
        if team.each(checksum.to_bits()).iter().any(|&other| other != checksum.to_bits()) {
            fail!(Usage, "the ranks were given different grids: give each of them the whole grid");
        }
        let own = cell_ranges[team.rank()]..cell_ranges[team.rank() + 1];
        let entries: usize = own.map(|cell| volume(mesh.grid.shape(mesh.cell(cell)))).sum();
        require_memory(team, 4 * entries, "the space", "use fewer cells or a lower degree")?;
        let cells = Restriction::new(team, &mesh, &cell_ranges, |cell| [mesh.window(cell)]);
        let mut space = Discretisation { team: team.clone(), mesh, cell_ranges, cells, scales: None };
        if space.mesh.options.unit_mass {
            space.scales = Some(space.diagonal_mass().iter().map(|mass| mass.sqrt().recip()).collect());
        }
        Ok(Self(Rc::new(space)))
    }

    /// The number of unknowns on this rank.
    pub fn local_rows(&self) -> usize {
        self.0.cells.rows()
    }

    /// The DOFs of each basis function.
    pub fn components(&self) -> usize {
        self.0.width()
    }

    /// The number of unknowns on all ranks.
    pub fn order(&self) -> usize {
        self.0.mesh.firsts[self.0.mesh.cell_count()] * self.0.width()
    }
}

impl Discretisation {
    /// The DOFs per node.
    pub(super) fn width(&self) -> usize {
        self.mesh.options.components
    }

    pub(super) fn own_cells(&self) -> Range<usize> {
        self.cell_ranges[self.team.rank()]..self.cell_ranges[self.team.rank() + 1]
    }

    /// Where each rank's rows start; the total comes last.
    pub(super) fn row_ranges(&self) -> Vec<usize> {
        self.cell_ranges.iter().map(|&cell| self.mesh.firsts[cell] * self.width()).collect()
    }

    /// Multiplies each row by its basis function's factor, to the given power.
    pub(super) fn scale(&self, x: &mut [f64], power: i32) {
        x.iter_mut().zip(self.scales.iter().flatten()).for_each(|(x, scale)| *x *= scale.powi(power));
    }

    /// x, or a copy of it that [`Self::scale`] has changed.
    pub(super) fn scaled<'a>(&self, x: &'a [f64], power: i32) -> std::borrow::Cow<'a, [f64]> {
        let mut x = std::borrow::Cow::from(x);
        if self.scales.is_some() {
            self.scale(x.to_mut(), power);
        }
        x
    }

    /// An extended vector of zeros, which has this rank's rows followed by the ghost rows.
    pub(super) fn extended(&self) -> Vec<f64> {
        vec![0.0; self.cells.rows() + self.cells.ghost_rows()]
    }

    /// Assembles a cell's tensor, whose entries are `value`(entry), into one component of the extended vector
    /// `sums`.
    pub(super) fn add_cell(
        &self,
        sums: &mut [f64],
        cell: [usize; 3],
        component: usize,
        value: impl Fn(usize) -> f64,
    ) {
        self.mesh.nodes(&self.mesh.window(cell), |entry, node| {
            sums[self.cells.offset(node) + component] += value(entry)
        });
    }

    /// The diagonal of the mass matrix, integrated on the Gauss-Lobatto points. Collective.
    fn diagonal_mass(&self) -> Vec<f64> {
        let (rules, grid, mut sums) = (self.mesh.options.rules(), &self.mesh.grid, self.extended());
        for cell in self.own_cells().map(|cell| self.mesh.cell(cell)) {
            let (rules, half) = (rules.along(grid.shape(cell)), grid.half_widths(cell));
            let weight = |at: [usize; 3]| (0..3).map(|d| rules[d].weights[at[d]] * half[d]).product();
            let weights: Vec<f64> = indices(grid.shape(cell)).map(weight).collect();
            (0..self.width())
                .for_each(|component| self.add_cell(&mut sums, cell, component, |entry| weights[entry]));
        }
        self.cells.fold(&self.team, sums)
    }
}

/// Fails on all ranks unless each has room for `bytes` more. Collective.
pub(super) fn require_memory(team: &Team, bytes: usize, what: &str, cure: &str) -> Result<()> {
    if !team.has_room(bytes) {
        fail!(Memory, "there is not enough memory for {what}: {cure}");
    }
    Ok(())
}
