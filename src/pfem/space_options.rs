//! The choices that define a space on a grid: the basis, the components and the boundary conditions.

use super::basis::{Basis, ByDegree, Rule};
use crate::Result;
use crate::error::fail;

/// What a [`super::Space`] consists of, besides its grid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The polynomials in each direction.
    pub basis: Basis,
    /// The DOFs of each basis function, which are stored together: 1, or the dimension for elasticity.
    pub components: usize,
    /// Whether the faces at the least and greatest x, then y, then z, have Dirichlet conditions, whose DOFs are
    /// left out. The other faces have natural (Neumann) conditions.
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

    /// The quadrature rule of each degree, by which operators are integrated.
    pub(super) fn rules(&self) -> ByDegree<Rule> {
        let rule = if self.is_collocated() { Rule::lobatto } else { Rule::gauss };
        ByDegree::new(move |degree| rule(degree + 1))
    }

    pub(super) fn check(&self) -> Result<()> {
        if !(1..=3).contains(&self.components) {
            fail!(Usage, "a space has 1, 2 or 3 components, not {}", self.components);
        }
        if self.is_collocated() && self.basis != Basis::Lobatto {
            fail!(Usage, "only the Lobatto basis has a diagonal mass: choose that basis");
        }
        Ok(())
    }
}
