//! Motions of the whole structure, where the direction of each row is known.

use super::layout::Layout;
use crate::formats::Unknown;
use crate::sparse::RowSums;
use crate::sparse::vector::inner;
use crate::{Matrix, Team};

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

impl Layout {
    /// The direction, from 0, of one of CalculiX's unknowns, unless it is internal.
    fn direction(&self, unknown: Unknown) -> Option<usize> {
        unknown
            .direction
            .checked_sub(1)
            .filter(|_| self.first_internal.is_none_or(|first| unknown.node < first))
    }

    /// A unit translation along each axis, or nothing if the directions are not known.
    fn translations(&self, order: usize) -> Vec<Vec<f64>> {
        let axes = match (self.block_size, self.points.as_ref().map(|points| points.width)) {
            _ if self.is_doubtful => 0,
            _ if self.unknowns.is_some() => 3,
            (Some(1), None | Some(1)) => 1,
            (Some(2), None | Some(2)) => 2,
            (Some(3 | 5 | 6), None | Some(3)) => 3,
            _ => 0,
        };
        let direction = |row: usize| match &self.unknowns {
            Some(unknowns) => self.direction(unknowns[row]),
            None => self.block_size.map(|size| row % size),
        };
        (0..axes)
            .map(|axis| (0..order).map(|row| f64::from(direction(row) == Some(axis))).collect())
            .collect()
    }

    /// The rigid motions of nodes that differ in their unknowns, which the solvers cannot tell from coordinates.
    pub(super) fn near_nullspace(&self) -> Vec<Vec<f64>> {
        let Some(unknowns) = self.mixed_unknowns() else { return Vec::new() };
        let mut motions = self.translations(unknowns.len());
        if let Some(points) = &self.points {
            // Any point of the structure keeps the arms short.
            let pivot = &points.values[..3];
            for axis in 0..3 {
                let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
                let rows = unknowns.iter().zip(points.values.chunks_exact(3));
                let rotation = rows.map(|(&unknown, point)| match self.direction(unknown) {
                    Some(own) if own == next => pivot[last] - point[last],
                    Some(own) if own == last => point[next] - pivot[next],
                    own => f64::from(own == Some(axis + 3)),
                });
                motions.push(rotation.collect());
            }
        }
        motions
    }
}

/// The mass that each mode moves along an axis.
pub(super) struct EffectiveMasses {
    /// (xᵀ M t)² for each M-normalised mode x, where t is the translation.
    pub(super) of_modes: Vec<f64>,
    /// tᵀ M t, to which those of all modes add up.
    pub(super) total: f64,
}

impl EffectiveMasses {
    /// For each axis. A constraint with one number on both diagonals has no mass, nor has a row whose mode is dropped.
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
        layout.translations(mass.order()).into_iter().map(along).collect()
    }
}
