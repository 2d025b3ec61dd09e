//! The static (Guyan) condensation of the mass matrix, front by front, using the factor of the stiffness.
//!
//! Take the coordinates y = Lᵀx for a front's pivots, and the displacements for its boundary. Its mass matrix
//! then has the diagonal block A, the coupling block Cᵀ, and the condensed mass of the boundary:
//!
//! ```text
//! A = L₁₁⁻¹ M₁₁ L₁₁⁻ᵀ        Cᵀ = M₂₁ L₁₁⁻ᵀ − L₂₁ A        M₂₂ − H L₂₁ᵀ − L₂₁ Hᵀ,  H = Cᵀ + L₂₁ A / 2
//! ```
//!
//! The last equals M₂₂ + M₂₁G + GᵀM₁₂ + GᵀM₁₁G, where G = −K₁₁⁻¹K₁₂ holds the constraint modes of
//! Craig-Bampton. K stands for K + σM here.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat};

use super::frontal_mass::{FrontalMass, MassBlocks};
use super::shifted_factor::ShiftedFactor;
use crate::comm::Team;
use crate::factor::dense::add_lower;
use crate::factor::{FACTORISATION_WORK, OwnedFronts};

/// The condensed mass of a separator.
pub(super) struct Interface {
    /// A: the mass of its own DOFs.
    pub(super) own: Mat<f64>,
    /// Cᵀ: the mass that couples its boundary with its own DOFs.
    pub(super) coupling: Mat<f64>,
}

/// Condenses the mass through the whole tree. Returns an item for each owned front, which holds its interface
/// if the front `is_kept`. Collective.
pub(super) fn condense(
    team: &Team,
    shifted: &ShiftedFactor,
    factor: &OwnedFronts,
    is_kept: impl Fn(usize) -> bool + Sync,
) -> Vec<Option<Interface>> {
    let (tree, threads) = (&*shifted.pencil.tree, &team.threads);
    let mut interfaces: Vec<Option<Interface>> = tree.owned.clone().map(|_| None).collect();
    tree.upward(team, &mut interfaces, FACTORISATION_WORK, |index, interface, updates| {
        let front = &tree.fronts[index];
        let mut frontal = FrontalMass::zeroed(tree, index);
        frontal.add_matrix(&shifted.pencil.mass.matrix);
        updates.into_iter().enumerate().for_each(|(child, update)| frontal.add_update(child, &update));
        let MassBlocks { a11: mut a, a21: mut h, a22: mut rest } = frontal.blocks();
        let columns = factor.columns(index);
        let (l11, l21) = columns.as_ref().split_at_row(front.pivots.len());
        for j in 0..a.ncols() {
            (0..j).for_each(|i| a[(i, j)] = a[(j, i)]);
        }
        threads.dense(3 * front.flops(), |par| {
            solve_lower_triangular_in_place(l11, a.rb_mut().transpose_mut(), par);
            solve_lower_triangular_in_place(l11, a.rb_mut(), par);
            solve_lower_triangular_in_place(l11, h.rb_mut().transpose_mut(), par);
            matmul(h.rb_mut(), Accum::Add, l21, a.rb(), -0.5, par);
            add_lower(rest.rb_mut(), -1.0, h.rb(), l21.transpose(), par);
            add_lower(rest, -1.0, l21, h.rb().transpose(), par);
            if is_kept(index) {
                matmul(h.rb_mut(), Accum::Add, l21, a.rb(), -0.5, par);
                *interface = Some(Interface { own: a.to_owned(), coupling: h.to_owned() });
            }
        });
        frontal.update
    });
    interfaces
}
