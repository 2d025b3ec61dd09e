//! The estimate of the memory that a solve needs, and the check that it fits.

use super::pencil::Pencil;
use super::plan::Plan;
use super::spill::Spill;
use super::tuning::{
    self, DENSE_COPIES, FRONT_COPIES, LANCZOS_PANEL_WIDTH, MODAL_BLOCK_COPIES, PANEL_COPIES,
};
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
    /// Whether a frequency error would save memory, by streaming the modes.
    may_stream: bool,
    factor: usize,
    /// The frontal matrices that are alive during a factorisation.
    fronts: usize,
    /// The modes of the substructures.
    basis: usize,
    /// The vectors in modal coordinates, the dense eigenproblems, and the panels that pass through the factor.
    workspace: usize,
    /// The block of vectors of full length, or 0 if the modes are streamed.
    block: usize,
    /// The vectors that the host receives.
    output: usize,
    /// The panel in which spilled vectors are read back.
    output_panel: usize,
    /// How much of `factor` and `basis` is already allocated. It is missing from the machine's free memory, and is
    /// freed before spilled vectors are read back.
    resident: usize,
}

impl<'a> Footprint<'a> {
    /// The footprint of the solve as it is planned.
    pub(super) fn planned(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        if plan.streams { Self::streamed(pencil, plan, options) } else { Self::stored(pencil, plan, options) }
    }

    /// The footprint once streaming has proved too inaccurate. The factor and the `basis_bytes` of the modal space
    /// are then allocated, while the fronts and the workspace have been freed, and must fit again.
    pub(super) fn after_streaming(
        pencil: &Pencil,
        plan: &'a Plan,
        options: &Options,
        basis_bytes: usize,
    ) -> Self {
        let stored = Self::stored(pencil, plan, options);
        // The need counts only the estimate of the basis, so no more than that may be set against it.
        Self { resident: stored.factor + stored.basis.min(basis_bytes), ..stored }
    }

    /// The footprint of the Lanczos method, whose basis takes the place of the substructures' modes.
    pub(super) fn lanczos(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        let width = tuning::lanczos_width(plan.count);
        let vectors = tuning::lanczos_capacity(plan.count, width).min(pencil.order());
        let panels = PANEL_COPIES * pencil.rows() * plan.count.clamp(width, LANCZOS_PANEL_WIDTH);
        Self {
            may_stream: false,
            basis: 8 * pencil.rows() * vectors,
            workspace: 8 * (panels + DENSE_COPIES * vectors.pow(2)),
            ..Self::stored(pencil, plan, options)
        }
    }

    /// The same once the factor is allocated.
    pub(super) fn beside_factor(self) -> Self {
        Self { resident: self.factor, ..self }
    }

    fn stored(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        Self { block: 8 * pencil.rows() * plan.block_size, ..Self::streamed(pencil, plan, options) }
    }

    /// The footprint without a stored block.
    pub(super) fn streamed(pencil: &Pencil, plan: &'a Plan, options: &Options) -> Self {
        let order = Front::order;
        let largest_front = pencil.tree.owned_fronts().iter().map(order).max().unwrap_or(0);
        // The condensation takes whole copies of the fronts that this rank shares.
        let shared = pencil.tree.owned_fronts().iter().filter(|front| front.ranks.len() > 1);
        let substructures = plan.substructures.tree.owned_fronts();
        let modes = |front: &Front| plan.expected_modes(front.pivots.len()).min(front.pivots.len());
        let basis: usize = substructures.iter().map(|front| modes(front) * order(front)).sum();
        let modal_block = substructures.iter().map(modes).sum::<usize>() * plan.block_size;
        let dense_order = match options.accuracy {
            Accuracy::Unrefined => tuning::converged_arrowhead_order(2 * plan.block_size).min(pencil.order()),
            _ => plan.block_size,
        };
        let panel = pencil.rows() * plan.panel_width.min(plan.block_size);
        let workspace =
            MODAL_BLOCK_COPIES * modal_block + DENSE_COPIES * dense_order.pow(2) + PANEL_COPIES * panel;
        let output_rows = options.recover_at.as_ref().map_or(pencil.caller_rows.len(), Vec::len);
        Self {
            plan,
            limit: options.memory_limit,
            may_stream: !(plan.streams || plan.filters_null_space),
            factor: 8 * pencil.tree.owned_entries(),
            fronts: 8 * (FRONT_COPIES * largest_front.pow(2) + shared.map(Front::entries).sum::<usize>()),
            basis: 8 * basis,
            workspace: 8 * workspace,
            block: 0,
            output: 8 * output_rows * plan.count,
            output_panel: 8 * output_rows * plan.panel_width.min(plan.count),
            resident: 0,
        }
    }

    /// Whether the solve stays within this estimate if it computes a second factor before the later phases begin,
    /// in the memory that is allowed for them. Collective.
    pub(super) fn covers_second_factor(&self, team: &Team) -> bool {
        !team.any(self.factor + self.fronts > self.basis + self.workspace + self.block)
    }

    /// The bytes that the solve needs.
    fn needed(&self) -> usize {
        self.factor + self.fronts + self.basis + self.workspace + self.block + self.output
    }

    /// The bytes that the solve can use, if `free` bytes can still be allocated.
    fn available(&self, free: usize) -> usize {
        free + self.resident
    }

    /// The bytes that must be free at present, so that spilled vectors can be read back after the work.
    fn free_for_delivery(&self) -> usize {
        (self.output + self.output_panel).saturating_sub(self.resident)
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
        let total = team.total(self.output + self.output_panel);
        let fits = match self.limit {
            Some(limit) => total <= limit,
            None => team.has_room(self.free_for_delivery()),
        };
        fits.then_some(total)
    }

    /// Returns the bytes that all ranks need together. Collective.
    ///
    /// # Errors
    /// If that exceeds the caller's limit or, without one, a rank's share of the free memory.
    pub(super) fn check(&self, team: &Team) -> Result<usize> {
        let needed = self.needed();
        let total = team.total(needed);
        let (available, is_exceeded) = match self.limit {
            Some(limit) => (limit, total > limit),
            None => {
                let share = |free: usize| self.available(free / ranks_on_this_machine());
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
        } else if !self.may_stream {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mlms::{Report, Wanted};
    use crate::testing::Model;

    /// Calls `check` with a solve for 50 modes of a chain.
    fn with_solve(check: impl FnOnce(&Team, &Pencil, &Plan, &Options)) {
        let (team, options) = (&Team::default(), &Options::new(Wanted::Lowest(50)));
        let stiffness = Model::chain(2000, true).matrix(team);
        let pencil = &Pencil::new(team, &stiffness, None, options, &mut Report::default()).unwrap();
        check(team, pencil, &Plan::new(team, pencil, options, 50, false), options);
    }

    #[test]
    fn after_streaming_only_the_factor_and_the_basis_are_credited() {
        with_solve(|_, pencil, plan, options| {
            let Footprint { factor, fronts, basis, workspace, block, output, output_panel, .. } =
                Footprint::stored(pencil, plan, options);
            for (allocated, credited) in [(basis / 2, basis / 2), (2 * basis, basis)] {
                let footprint = Footprint::after_streaming(pencil, plan, options, allocated);
                let still_to_allocate = fronts + (basis - credited) + workspace + block + output;
                assert_eq!(footprint.available(still_to_allocate), footprint.needed());
                assert_eq!(footprint.free_for_delivery() + factor + credited, output + output_panel);
            }
        });
    }

    #[test]
    fn a_second_factor_must_fit_together_with_its_fronts() {
        with_solve(|team, pencil, plan, options| {
            let stored = Footprint::stored(pencil, plan, options);
            let factor = stored.basis + stored.workspace + stored.block - stored.fronts;
            assert!(Footprint { factor, ..stored }.covers_second_factor(team));
            assert!(!Footprint { factor: factor + 1, ..stored }.covers_second_factor(team));
        });
    }
}
