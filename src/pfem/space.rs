//! The piecewise polynomials on a grid, spread over the ranks.

use std::ops::Range;
use std::rc::Rc;

use super::basis::{Basis, ByDegree, Rule};
use super::mesh::Mesh;
use super::restriction::{Restriction, share_out};
use super::{Field, Function, Grid, indices, volume};
use crate::error::fail;
use crate::{Result, Team};

/// What a [`Space`] consists of, besides its grid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The polynomials.
    pub basis: Basis,
    /// Unknowns for each basis function, stored together: 1, or the dimension for elasticity.
    pub components: usize,
    /// Whether the faces at the least and greatest x, then y, then z, are Dirichlet faces, whose
    /// unknowns are left out. The others have natural conditions.
    pub dirichlet: [bool; 6],
    /// The same for the faces next to cells that are left out.
    pub dirichlet_holes: bool,
    /// Integrates on the Lobatto basis's own points, which makes the mass diagonal.
    pub diagonal_mass: bool,
    /// Also scales the basis so that the mass is the identity, which makes an eigenproblem a standard one.
    pub unit_mass: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            basis: Basis::default(),
            components: 1,
            dirichlet: [true; 6],
            dirichlet_holes: true,
            diagonal_mass: false,
            unit_mass: false,
        }
    }
}

impl Options {
    /// Whether the quadrature points are the basis's own.
    pub(super) fn is_collocated(&self) -> bool {
        self.diagonal_mass || self.unit_mass
    }

    /// The rule by which operators are integrated.
    pub(super) fn rules(&self) -> ByDegree<Rule> {
        let rule = if self.is_collocated() { Rule::lobatto } else { Rule::gauss };
        ByDegree::new(move |degree| rule(degree + 1))
    }

    fn check(&self) -> Result<()> {
        if !(1..=3).contains(&self.components) {
            fail!(Usage, "a space has 1, 2 or 3 components, not {}", self.components);
        }
        if self.is_collocated() && self.basis != Basis::Lobatto {
            fail!(Usage, "only the Lobatto basis has a diagonal mass: choose that basis");
        }
        Ok(())
    }
}

/// A finite element space. Each rank has consecutive cells and rows. Clones share everything.
#[derive(Clone)]
pub struct Space(pub(super) Rc<Layout>);

pub(super) struct Layout {
    pub(super) team: Team,
    pub(super) mesh: Mesh,
    /// Where each rank's cells start; the total comes last.
    pub(super) cell_ranges: Vec<usize>,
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

    pub(super) fn on(team: &Team, mesh: Mesh, cell_ranges: Vec<usize>) -> Result<Self> {
        let summary = |cell: usize| {
            let ([i, j, k], half) = (mesh.cell(cell), mesh.grid.half_widths(mesh.cell(cell)));
            (mesh.firsts[cell + 1] + i + 2 * j + 3 * k) as f64 * (half[0] + 2.0 * half[1] + 3.0 * half[2])
        };
        let summary = (0..mesh.cell_count()).map(summary).sum::<f64>() * mesh.options.components as f64;
        if team.each(summary.to_bits()).iter().any(|&other| other != summary.to_bits()) {
            fail!(Usage, "the ranks were given different grids: give each of them the whole grid");
        }
        let own = cell_ranges[team.rank()]..cell_ranges[team.rank() + 1];
        let entries: usize = own.map(|cell| volume(mesh.grid.shape(mesh.cell(cell)))).sum();
        super::operator::require_memory(team, 4 * entries, "the space", "use fewer cells or a lower degree")?;
        let cells = Restriction::new(team, &mesh, &cell_ranges, |cell| [mesh.window(cell)]);
        let mut layout = Layout { team: team.clone(), mesh, cell_ranges, cells, scales: None };
        if layout.mesh.options.unit_mass {
            layout.scales = Some(layout.diagonal_mass().iter().map(|mass| mass.sqrt().recip()).collect());
        }
        Ok(Self(Rc::new(layout)))
    }

    /// The number of unknowns on this rank.
    pub fn local_rows(&self) -> usize {
        self.0.cells.rows()
    }

    /// Unknowns for each basis function.
    pub fn components(&self) -> usize {
        self.0.width()
    }

    /// The number of unknowns on all ranks.
    pub fn order(&self) -> usize {
        self.0.mesh.firsts[self.0.mesh.cell_count()] * self.0.width()
    }

    /// The function with the local `coefficients`, and the given values (or zero) on Dirichlet faces.
    /// Collective.
    ///
    /// # Errors
    /// If there is not a coefficient for each local row.
    pub fn field<'a>(&'a self, coefficients: &[f64], boundary: Option<Function<'a>>) -> Result<Field<'a>> {
        self.0.team.check_lengths(self.local_rows(), &[coefficients.len()])?;
        Ok(Field::new(&self.0, coefficients, boundary))
    }
}

impl Layout {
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

    /// Zeros for the own rows and the ghosts.
    pub(super) fn extended(&self) -> Vec<f64> {
        vec![0.0; self.cells.rows() + self.cells.ghost_rows()]
    }

    /// Adds `value`(entry) of a cell's tensor to a component of an extended vector.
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

    /// Collective.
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
