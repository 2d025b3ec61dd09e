//! The fixed-interface modes of one substructure: its modes with the DOFs of all its ancestors fixed.

use std::convert::Infallible;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::block::Block;
use super::condense::Interface;
use super::ritz::{Eigenpairs, product};
use super::shifted_factor::ShiftedFactor;
use super::subspace::{Eigenproblem, Subspace};
use super::tuning::{
    self, DENSE_ORDER, DENSE_ORDER_PER_MODE, DENSE_THETA_ROUNDING, INDEFINITE_THETA, RIGID_RATIO,
    SUBSTRUCTURE_ITERATION, SUBSTRUCTURE_PANEL_WIDTH,
};
use crate::Result;
use crate::advice::Advice;
use crate::comm::{Team, Threads};
use crate::error::error;
use crate::krylov::{Operator, apply_as_block};
use crate::sparse::Panel;
use crate::sparse::panel::by_rows;
use crate::sparse::vector::{add_scaled, vectorised};

/// A substructure's diagonal block of A, and its coupling with the boundary.
pub(super) enum Substructure<'a> {
    /// A leaf substructure, which is the subtree of the factor under the given front.
    Interior(&'a ShiftedFactor<'a>, usize),
    /// An interface between substructures, with its condensed mass.
    Separator(Interface),
}

/// Dominant eigenpairs of a substructure's block of A.
pub(super) struct Spectrum {
    pub(super) pairs: Eigenpairs,
    /// Whether these are all the substructure's modes of finite frequency.
    pub(super) is_complete: bool,
}

impl Substructure<'_> {
    pub(super) fn order(&self) -> usize {
        match self {
            Self::Interior(shifted, root) => shifted.pencil.tree.subtree_pivots(*root).len(),
            Self::Separator(interface) => interface.own.nrows(),
        }
    }

    /// Computes at least the lowest `count` modes, by the dense eigensolver or by subspace iteration. If one
    /// fails, the other is tried.
    pub(super) fn modes(&self, threads: &Threads, count: usize, min_theta: f64) -> Result<Spectrum> {
        let team = Team::alone(threads.when(matches!(self, Self::Separator(_))));
        let (dense, iterative) =
            (|| self.dense_modes(&team, min_theta), || self.iterated_modes(&team, count, min_theta));
        let spectrum = if self.order() <= DENSE_ORDER.max(DENSE_ORDER_PER_MODE * count) {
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

    fn dense_modes(&self, team: &Team, min_theta: f64) -> Option<Spectrum> {
        let n = self.order();
        let pairs = match self {
            Self::Separator(interface) => Eigenpairs::of(&team.threads, interface.own.as_ref()),
            Self::Interior(..) if n == 0 => Eigenpairs::of(&team.threads, Mat::new().as_ref()),
            Self::Interior(..) => Eigenpairs::of(
                &team.threads,
                self.apply_to(team, &Panel::from_fn(n, n, |i, j| f64::from(i == j))).view(),
            ),
        }?;
        let largest = pairs.values.first().map_or(0.0, |value| value.abs());
        // Even a substructure without real mass shows the rounding of a printed M, so the pencil's scale sets
        // a least size.
        let size = largest.max(RIGID_RATIO * min_theta);
        let semidefinite = pairs.values.last().is_none_or(|&least| least >= -INDEFINITE_THETA * size);
        semidefinite.then(|| Spectrum {
            pairs: pairs.keep(n, min_theta.max(DENSE_THETA_ROUNDING * largest)),
            is_complete: true,
        })
    }

    /// Approximates the lowest `count` modes by subspace iteration.
    fn iterated_modes(&self, team: &Team, count: usize, min_theta: f64) -> Option<Spectrum> {
        (self.order() > DENSE_ORDER).then_some(())?;
        let size = tuning::substructure_block_size(count).min(self.order());
        let mut subspace =
            Subspace::new(Block::empty(self.order(), SUBSTRUCTURE_PANEL_WIDTH), Vec::new(), min_theta);
        let is_complete = !subspace.grow(team, self, size).ok()?;
        subspace.iterate(team, self, count, SUBSTRUCTURE_ITERATION).ok()?;
        Some(Spectrum {
            pairs: Eigenpairs { vectors: subspace.block.to_dense(), values: subspace.values },
            is_complete,
        })
    }

    /// The mass matrix that couples the boundary's displacements (rows) with the given modes (columns).
    pub(super) fn coupling(&self, threads: &Threads, modes: MatRef<f64>) -> Mat<f64> {
        match self {
            Self::Separator(interface) => product(threads, interface.coupling.as_ref(), modes),
            Self::Interior(shifted, root) if modes.ncols() == 0 => {
                Mat::zeros(shifted.pencil.tree.fronts[*root].boundary_len, 0)
            }
            Self::Interior(shifted, root) => {
                let modes = Panel::from_fn(modes.nrows(), modes.ncols(), |i, j| modes[(i, j)]);
                by_rows(&interior_mass(shifted, *root, &modes).boundary, modes.width).to_owned()
            }
        }
    }
}

impl Operator<Infallible> for Substructure<'_> {
    fn apply(&self, team: &Team, x: &[f64], y: &mut [f64]) -> std::result::Result<(), Infallible> {
        apply_as_block(self, team, x, y)
    }

    fn apply_block(&self, team: &Team, y: &Panel) -> std::result::Result<Panel, Infallible> {
        Ok(match self {
            Self::Interior(shifted, root) => interior_mass(shifted, *root, y).interior,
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

/// The inertial forces of a motion y inside a leaf substructure.
struct InertialForces {
    /// L⁻¹ M L⁻ᵀ y, on the substructure's own DOFs.
    interior: Panel,
    /// The forces condensed onto its boundary, by rows.
    boundary: Vec<f64>,
}

/// Applies the mass of the subtree under `root` to y, with the boundary fixed.
fn interior_mass(shifted: &ShiftedFactor, root: usize, y: &Panel) -> InertialForces {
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
    InertialForces { interior: z, boundary: forces }
}
