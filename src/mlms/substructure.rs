//! The modes of one substructure, with all that lies above it held fixed.

use std::convert::Infallible;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::block::Block;
use super::condense::Interface;
use super::subspace::{Eigenproblem, Subspace};
use super::pencil::RIGID;
use super::ritz::{Pairs, product};
use super::shifted_factor::Shifted;
use crate::Result;
use crate::advice::Advice;
use crate::comm::{Team, Threads};
use crate::error::error;
use crate::krylov::Operator;
use crate::sparse::Panel;
use crate::sparse::panel::by_rows;
use crate::sparse::vector::{add_scaled, vectorised};

/// A dense solver is quicker up to this order, or when a good part of the modes is asked for.
const DENSE_ORDER: usize = 120;

/// A substructure's diagonal block of A, and its coupling with the boundary.
pub(super) enum Substructure<'a> {
    /// A whole subtree, given by its root.
    Interior(&'a Shifted<'a>, usize),
    Separator(Interface),
}

/// Dominant eigenpairs of a substructure's block of A.
pub(super) struct Spectrum {
    pub(super) pairs: Pairs,
    /// Whether there are no others of finite frequency.
    pub(super) complete: bool,
}

impl Substructure<'_> {
    pub(super) fn order(&self) -> usize {
        match self {
            Self::Interior(shifted, root) => shifted.pencil.tree.subtree_pivots(*root).len(),
            Self::Separator(interface) => interface.own.nrows(),
        }
    }

    /// At least the first `count` modes. If one solver fails, the other is tried.
    pub(super) fn modes(&self, threads: &Threads, count: usize, floor: f64) -> Result<Spectrum> {
        let team = Team::alone(threads.when(matches!(self, Self::Separator(_))));
        let (dense, iterative) =
            (|| self.dense_modes(&team, floor), || self.iterated_modes(&team, count, floor));
        let spectrum = if self.order() <= DENSE_ORDER.max(5 * count) {
            dense().or_else(iterative)
        } else {
            iterative().or_else(dense)
        };
        let Some(spectrum) = spectrum else {
            let refusal = error!(Input, "the mass of a substructure is indefinite or not finite");
            return Err(refusal.cure("check M").cure(Advice::OtherEigensolver));
        };
        Ok(spectrum)
    }

    fn dense_modes(&self, team: &Team, floor: f64) -> Option<Spectrum> {
        let n = self.order();
        let pairs = match self {
            Self::Separator(interface) => Pairs::of(&team.threads, interface.own.as_ref()),
            Self::Interior(..) if n == 0 => Pairs::of(&team.threads, Mat::new().as_ref()),
            Self::Interior(..) => Pairs::of(
                &team.threads,
                self.image(team, &Panel::from_fn(n, n, |i, j| f64::from(i == j))).view(),
            ),
        }?;
        let largest = pairs.values.first().map_or(0.0, |value| value.abs());
        // The rounding of a printed M shows even in a substructure that has no mass to compare it with.
        let size = largest.max(RIGID * floor);
        let semidefinite = pairs.values.last().is_none_or(|&least| least >= -1e-6 * size);
        semidefinite.then(|| Spectrum { pairs: pairs.keep(n, floor.max(1e-15 * largest)), complete: true })
    }

    /// Any orthonormal basis gives a valid modal space, so a few steps are enough.
    fn iterated_modes(&self, team: &Team, count: usize, floor: f64) -> Option<Spectrum> {
        (self.order() > DENSE_ORDER).then_some(())?;
        let size = (count + count / 4 + 2).next_multiple_of(8).min(self.order());
        let mut subspace = Subspace::new(Block::empty(self.order(), 128), Vec::new(), floor);
        let complete = !subspace.grow(team, self, size).ok()?;
        subspace.iterate(team, self, [3], (count, 0.0)).ok()?;
        Some(Spectrum {
            pairs: Pairs { vectors: subspace.block.to_dense(), values: subspace.values },
            complete,
        })
    }

    /// The mass that couples the boundary's displacements with the given modes: boundary × modes.
    pub(super) fn coupling(&self, threads: &Threads, modes: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Separator(interface) => product(threads, interface.coupling.as_ref(), modes),
            Self::Interior(shifted, root) if modes.ncols() == 0 => {
                Mat::zeros(shifted.pencil.tree.fronts[*root].boundary_len, 0)
            }
            Self::Interior(shifted, root) => {
                let modes = Panel::from_fn(modes.nrows(), modes.ncols(), |i, j| modes[(i, j)]);
                by_rows(&interior_mass(shifted, *root, &modes).1, modes.width).to_owned()
            }
        }
    }
}

impl Operator<Infallible> for Substructure<'_> {
    fn apply_block(&self, team: &Team, y: &Panel) -> std::result::Result<Panel, Infallible> {
        Ok(match self {
            Self::Interior(shifted, root) => interior_mass(shifted, *root, y).0,
            Self::Separator(Interface { own, .. }) => {
                let mut z = Panel::zeroed(y.rows(), y.width);
                let multiply = |par: Par| matmul(z.view_mut(), Accum::Replace, own, y.view(), 1.0, par);
                team.threads.dense(2 * y.values.len() * y.rows(), multiply);
                z
            }
        })
    }
}

impl Eigenproblem for Substructure<'_> {}

/// L⁻¹ M L⁻ᵀ y within a subtree, and the condensed forces that the same motion puts on its boundary.
fn interior_mass(shifted: &Shifted, root: usize, y: &Panel) -> (Panel, Vec<f64>) {
    let (tree, mass, width) = (&*shifted.pencil.tree, &shifted.pencil.mass.matrix, y.width);
    let (rows, boundary) = (tree.subtree_pivots(root), &tree.fronts[root].boundary);
    let mut x = y.clone();
    shifted.factor.backward_in_subtree(root, width, &mut x.values);
    let (mut z, mut forces) = (Panel::zeroed(rows.len(), width), vec![0.0; boundary.len() * width]);
    vectorised(
        #[inline(always)]
        || {
            for (i, z) in z.values.chunks_exact_mut(width).enumerate() {
                for (column, value) in mass.row(rows.start + i - mass.first) {
                    if column < rows.end {
                        add_scaled(z, value, x.row(column - rows.start));
                    } else {
                        let at = boundary.partition_point(|&position| (position as usize) < column);
                        add_scaled(&mut forces[at * width..], value, x.row(i));
                    }
                }
            }
        },
    );
    add_scaled(&mut forces, 1.0, &shifted.factor.forward_in_subtree(root, width, &mut z.values));
    (z, forces)
}
