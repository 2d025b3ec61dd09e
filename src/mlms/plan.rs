//! The sizes that a solve works with, which follow from the request and from the order of the pencil.

use std::ops::RangeInclusive;

use super::pencil::Pencil;
use super::tuning::{
    self, CUTOFF_RATIO_FREQUENCY, CUTOFF_RATIO_RESIDUAL, CUTOFF_RATIO_UNREFINED, LEAF_DOFS, LEAF_MODES,
    MODAL_SIZE_IN_BLOCKS, MODE_COUNT_EXPONENT, ONE_STEP_ERROR, PANEL_VALUES, PANEL_WIDTH,
    SUBSTRUCTURE_MODES_IN_BLOCKS,
};
use super::{Accuracy, Options};
use crate::comm::Team;
use crate::factor::PrunedTree;

pub(super) struct Plan {
    /// How many of the lowest modes are to be found.
    pub(super) count: usize,
    /// How many vectors are iterated. Those beyond `count` are guard vectors.
    pub(super) block_size: usize,
    /// The tree of substructures: the factor's tree, with its lower subtrees merged into leaves.
    pub(super) substructures: PrunedTree,
    /// Substructures keep their modes up to this multiple of the highest wanted frequency.
    pub(super) cutoff_ratio: f64,
    /// The cut-off is moved until the number of all substructures' modes below it lies in this range.
    pub(super) modal_size: RangeInclusive<usize>,
    /// The fewest modes that one substructure keeps.
    pub(super) min_modes: usize,
    /// The most modes that one substructure keeps.
    pub(super) max_modes: usize,
    /// How many vectors pass through the factor together.
    pub(super) panel_width: usize,
    /// Whether a large null space is filtered out. There is then no synthesis, and so nothing to stream.
    pub(super) filters_null_space: bool,
    /// Whether the modes are first recovered a panel at a time, without storing a block of full length.
    pub(super) streams: bool,
    /// The expected number of substructure modes for each DOF.
    modes_per_dof: f64,
}

impl Plan {
    /// Plans for the `count` lowest modes, or for those above the null space if that is filtered out.
    pub(super) fn new(
        team: &Team,
        pencil: &Pencil,
        options: &Options,
        count: usize,
        filters_null_space: bool,
    ) -> Self {
        let order = pencil.order();
        let block_size = tuning::block_size(count).min(pencil.rows_with_mass);
        let (default_ratio, may_stream) = match options.accuracy {
            Accuracy::Residual(_) => (CUTOFF_RATIO_RESIDUAL, false),
            Accuracy::Frequency(error) => (CUTOFF_RATIO_FREQUENCY, error >= ONE_STEP_ERROR),
            Accuracy::Unrefined => (CUTOFF_RATIO_UNREFINED, true),
        };
        let cutoff_ratio = options.cutoff_ratio.unwrap_or(default_ratio);
        let default_size =
            MODAL_SIZE_IN_BLOCKS.start() * block_size..=MODAL_SIZE_IN_BLOCKS.end() * block_size;
        let expected_size =
            (count as f64 * cutoff_ratio.powf(MODE_COUNT_EXPONENT)).max(*default_size.start() as f64);
        let modes_per_dof = expected_size / order as f64;
        let default_leaf_size =
            ((LEAF_MODES / modes_per_dof) as usize).clamp(*LEAF_DOFS.start(), *LEAF_DOFS.end());
        let leaf_size = options.leaf_size.unwrap_or(default_leaf_size);
        let is_leaf = |depth, dofs| options.levels.map_or(dofs <= leaf_size, |levels| depth >= levels);
        // A cut-off ratio that the caller gives is followed, however many modes it brings in.
        let (modal_size, default_max_modes) = match options.cutoff_ratio {
            Some(_) => (count..=usize::MAX, usize::MAX),
            None => (default_size, (SUBSTRUCTURE_MODES_IN_BLOCKS * block_size).max(options.min_modes)),
        };
        Self {
            count,
            block_size,
            substructures: pencil.tree.pruned(is_leaf),
            cutoff_ratio,
            modal_size,
            min_modes: options.min_modes,
            max_modes: options.max_modes.unwrap_or(default_max_modes),
            panel_width: (PANEL_VALUES * team.size() / order / 8 * 8)
                .clamp(*PANEL_WIDTH.start(), *PANEL_WIDTH.end()),
            filters_null_space,
            streams: may_stream && !filters_null_space,
            modes_per_dof,
        }
    }

    /// A first guess at how many modes a substructure of `order` DOFs has below the cut-off.
    pub(super) fn expected_modes(&self, order: usize) -> usize {
        ((self.modes_per_dof * order as f64) as usize).max(self.min_modes).clamp(1, self.max_modes)
    }
}
