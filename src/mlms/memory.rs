//! The estimate of the memory that a solve needs, and the check that it fits.

use super::pencil::Pencil;
use super::plan::Plan;
use super::spill::Spill;
use super::tuning::{self, DENSE_COPIES, FRONT_COPIES, MODAL_BLOCK_COPIES, PANEL_COPIES};
use super::{Accuracy, Options};
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::error;
use crate::factor::Front;
use crate::limits::ranks_on_this_machine;
use crate::memory::available_bytes;
use crate::{Error, Result};

/// The bytes that the parts of a solve need on this rank.
#[derive(Clone, Copy)]
pub(super) struct Footprint<'a> {
    plan: &'a Plan,
    /// The caller's limit for all ranks together.
    limit: Option<usize>,
    factor: usize,
    /// The frontal matrices that are alive during a factorisation.
    fronts: usize,
    /// The modal space, the dense eigenproblems, and the panels that pass through the factor.
    workspace: usize,
    /// The block of vectors of full length, or 0 if the modes are streamed.
    block: usize,
    /// The vectors that the host receives.
    output: usize,
    /// The panel in which spilled vectors are read back.
    output_panel: usize,
    /// How much of all this is already allocated, and so is missing from the machine's free memory.
    resident: usize,
}

impl<'a> Footprint<'a> {
    /// The footprint of the solve as it is planned.
    pub(super) fn planned(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        if plan.streams { Self::streamed(pencil, plan, options) } else { Self::stored(pencil, plan, options) }
    }

    /// The footprint once streaming has proved too inaccurate. Only the block and the output are still to be
    /// allocated.
    pub(super) fn after_streaming(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        let stored = Self::stored(pencil, plan, options);
        Self { resident: stored.factor + stored.fronts + stored.workspace, ..stored }
    }

    fn stored(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        Self { block: 8 * pencil.rows() * plan.block_size, ..Self::streamed(pencil, plan, options) }
    }

    /// The footprint without a stored block.
    pub(super) fn streamed(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        let order = |front: &Front| front.pivots.len() + front.boundary_len;
        let largest_front = pencil.tree.owned_fronts().iter().map(order).max().unwrap_or(0);
        let substructures = plan.substructures.tree.owned_fronts();
        let modes = |front: &Front| plan.expected_modes(front.pivots.len()).min(front.pivots.len());
        let basis: usize = substructures.iter().map(|front| modes(front) * order(front)).sum();
        let modal_block = substructures.iter().map(modes).sum::<usize>() * plan.block_size;
        let dense_order = match options.accuracy {
            Accuracy::Unrefined => tuning::converged_arrowhead_order(2 * plan.block_size).min(pencil.order()),
            _ => plan.block_size,
        };
        let panel = pencil.rows() * plan.panel_width.min(plan.block_size);
        let workspace = basis
            + MODAL_BLOCK_COPIES * modal_block
            + DENSE_COPIES * dense_order.pow(2)
            + PANEL_COPIES * panel;
        let output_rows = options.recover_at.as_ref().map_or(pencil.caller_rows.len(), Vec::len);
        Self {
            plan,
            limit: options.memory_limit,
            factor: 8 * pencil.tree.owned_entries(),
            fronts: 8 * FRONT_COPIES * largest_front.pow(2),
            workspace: 8 * workspace,
            block: 0,
            output: 8 * output_rows * plan.count,
            output_panel: 8 * output_rows * plan.panel_width.min(plan.count),
            resident: 0,
        }
    }

    /// Whether a second factor fits into the memory of the later phases, so that holding one before they
    /// begin does not raise the peak. Collective.
    pub(super) fn covers_second_factor(&self, team: &Team) -> bool {
        !team.any(self.factor > self.workspace + self.block)
    }

    /// Like [`Self::check`], but if the output fits only after the work is done, `host` is told to keep it in
    /// a file until then. Collective.
    pub(super) fn check_or_spill(&self, team: &Team, host: &mut Spill) -> Result<usize> {
        self.check(team).or_else(|refusal| {
            let work = Self { output: 0, ..*self }.check(team).ok();
            let (Some(work), Some(delivery)) = (work, self.delivery(team)) else { return Err(refusal) };
            host.enable(self.output).map(|()| work.max(delivery))
        })
    }

    /// The bytes that all ranks need to read spilled vectors back after the work, if they have them.
    fn delivery(&self, team: &Team) -> Option<usize> {
        let needed = self.output + self.output_panel;
        let total = team.total(needed);
        let fits = match self.limit {
            Some(limit) => total <= limit,
            None => team.has_room(needed.saturating_sub(self.resident)),
        };
        fits.then_some(total)
    }

    /// Returns the bytes that all ranks need together. Collective.
    ///
    /// # Errors
    /// If that exceeds the caller's limit or, without one, a rank's share of the free memory.
    pub(super) fn check(&self, team: &Team) -> Result<usize> {
        let needed = self.factor + self.fronts + self.workspace + self.block + self.output;
        let total = team.total(needed);
        let (available, is_exceeded) = match self.limit {
            Some(limit) => (limit, total > limit),
            None => {
                let share = |free: usize| free / ranks_on_this_machine() + self.resident;
                let available = available_bytes().map_or(usize::MAX / 2 / team.size(), share);
                (team.total(available), team.any(needed > available))
            }
        };
        if is_exceeded { Err(self.refusal(team, total, available)) } else { Ok(total) }
    }

    /// The error for a solve that needs more bytes than are available to all ranks. Collective.
    fn refusal(&self, team: &Team, needed: usize, available: usize) -> Error {
        let shortage = format!(
            "{} modes need about {:.0} MB, but {:.0} MB are available",
            self.plan.count,
            needed as f64 / 1e6,
            available as f64 / 1e6
        );
        // Fewer vectors help only if the factor fits by itself.
        let refusal = if team.total(self.factor + self.fronts) > available {
            error!(Memory, "{shortage}, and the factor alone does not fit")
        } else if self.plan.streams || self.plan.filters_null_space {
            error!(Memory, "{shortage}").cure("ask for fewer modes")
        } else {
            error!(Memory, "{shortage}").cure("ask for fewer modes").cure(Advice::AcceptFrequencyError)
        };
        match self.limit {
            Some(_) => refusal.cure(Advice::RaiseMemoryLimit),
            None => refusal.cure("provide more memory, within any limit of ulimit or of the job"),
        }
    }
}
