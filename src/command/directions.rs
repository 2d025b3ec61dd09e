//! Rigid-body modes and effective masses, for a model in which the direction of each DOF is known.

use super::layout::{Layout, rows_between_nodes};
use crate::formats::Dof;
use crate::sparse::RowSums;
use crate::sparse::vector::inner;
use crate::{Matrix, Team};

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

impl Layout {
    /// The direction, from 0, of one of CalculiX's DOFs, unless its node is internal to an element.
    fn direction(&self, dof: Dof) -> Option<usize> {
        dof.direction.checked_sub(1).filter(|_| self.first_internal.is_none_or(|first| dof.node < first))
    }

    /// A unit translation along each axis, or nothing if the directions are not known. The rows of the
    /// `multipliers`, which are ascending, belong to no node.
    fn translations(&self, order: usize, multipliers: &[usize]) -> Vec<Vec<f64>> {
        let axes = match (self.block_size, self.points.as_ref().map(|points| points.width)) {
            _ if self.is_doubtful => 0,
            _ if self.unknowns.is_some() => 3,
            (Some(1), None | Some(1)) => 1,
            (Some(2), None | Some(2)) => 2,
            (Some(3 | 5 | 6), None | Some(3)) => 3,
            _ => 0,
        };
        let direction = |row: usize| match &self.unknowns {
            Some(dofs) => self.direction(dofs[row]),
            None => self
                .block_size
                .zip(multipliers.binary_search(&row).err())
                .map(|(size, before)| (row - before) % size),
        };
        (0..axes)
            .map(|axis| (0..order).map(|row| f64::from(direction(row) == Some(axis))).collect())
            .collect()
    }

    /// The rigid-body modes of a model whose nodes have different numbers of DOFs. The solvers cannot build these from
    /// the coordinates alone. Empty for any other model.
    pub(super) fn near_nullspace(&self) -> Vec<Vec<f64>> {
        let Some(dofs) = self.mixed_dofs() else { return Vec::new() };
        let mut modes = self.translations(dofs.len(), &[]);
        if let Some(points) = &self.points {
            // Rotations about a point of the structure, rather than a distant origin, stay distinct from the
            // translations.
            let pivot = &points.values[..3];
            for axis in 0..3 {
                let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
                let rows = dofs.iter().zip(points.values.chunks_exact(3));
                let rotation = rows.map(|(&dof, point)| match self.direction(dof) {
                    Some(own) if own == next => pivot[last] - point[last],
                    Some(own) if own == last => point[next] - pivot[next],
                    own => f64::from(own == Some(axis + 3)),
                });
                modes.push(rotation.collect());
            }
        }
        modes
    }
}

/// The effective modal masses along one axis.
pub(super) struct EffectiveMasses {
    /// (xᵀ M t)² for each M-normalised mode x, where t is the translation.
    pub(super) of_modes: Vec<f64>,
    /// tᵀ M t, to which those of all modes add up.
    pub(super) total: f64,
}

impl EffectiveMasses {
    /// The masses along each axis. Constraint rows carry no mass. They are the rows that are decoupled in K and M and
    /// have the same diagonal entry in both, or with `drop_decoupled` all decoupled rows.
    pub(super) fn of(
        team: &Team,
        layout: &Layout,
        [stiffness, mass]: [&Matrix; 2],
        modes: &[Vec<f64>],
        drop_decoupled: bool,
    ) -> Vec<Self> {
        let ([k, m], halo) =
            ([stiffness, mass].map(|matrix| RowSums::unchecked(team, matrix)), mass.halo(team));
        let is_constraint = |row: usize| {
            k.is_decoupled(row)
                && m.is_decoupled(row)
                && (drop_decoupled || k.diagonal[row] == m.diagonal[row])
        };
        let along = |mut translation: Vec<f64>| {
            (0..translation.len()).filter(|&row| is_constraint(row)).for_each(|row| translation[row] = 0.0);
            let mut momentum = vec![0.0; translation.len()];
            mass.multiply(team, &halo, &translation, &mut momentum);
            let of_modes = team.threads.map(modes, |mode| inner(mode, &momentum).powi(2));
            Self { of_modes, total: inner(&translation, &momentum) }
        };
        let multipliers = rows_between_nodes(team, stiffness, layout.block_size);
        layout.translations(mass.order(), &multipliers).into_iter().map(along).collect()
    }
}
