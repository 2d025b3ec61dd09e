//! The sizes that a solve works with, and whether they fit in memory.

use super::pencil::Pencil;
use super::{Accuracy, Options};
use crate::Result;
use crate::advice::Advice;
use crate::comm::{Team, ranks_on_this_machine};
use crate::error::error;
use crate::factor::{Front, PrunedTree};
use crate::memory::available_bytes;

/// One step of inverse iteration reaches frequency errors down to about this.
const ONE_STEP_ERROR: f64 = 2e-4;

/// Leaves are sized to have about this many modes.
const LEAF_MODES: f64 = 60.0;

/// A rank's panel is kept to about this many values, since several are alive at once.
const PANEL_VALUES: usize = 40_000_000;

pub(super) struct Plan {
    /// How many of the lowest modes are to be found.
    pub(super) count: usize,
    /// How many vectors are iterated; the others guard the convergence of the highest.
    pub(super) block: usize,
    /// The tree of substructures, and the front of the factor that each stands for.
    pub(super) substructures: PrunedTree,
    pub(super) cutoff_ratio: f64,
    /// The cut-off is moved until so many modes lie below it: a flat spectrum would bring in all of them.
    pub(super) total: std::ops::RangeInclusive<usize>,
    pub(super) min_modes: usize,
    pub(super) max_modes: usize,
    /// The vectors that pass through the factor together.
    pub(super) panel_width: usize,
    /// Whether the vectors are expected never to be held at full length all at once.
    pub(super) streams: bool,
    /// The substructure modes that are expected for each unknown.
    density: f64,
}

impl Plan {
    pub(super) fn new(team: &Team, pencil: &Pencil, options: &Options, count: usize) -> Self {
        let order = pencil.order();
        let block = (count + (count / 4).max(count.min(20)).max(8)).min(pencil.massive_rows);
        let cutoff_ratio = options.cutoff_ratio.unwrap_or(match options.accuracy {
            Accuracy::Frequency(_) => 4.5,
            Accuracy::Residual(_) => 4.0,
            Accuracy::Unrefined => 3.0,
        });
        // The number of modes grows between linearly and cubically with frequency.
        let density = (count as f64 * cutoff_ratio.powf(1.5)).max(2.0 * block as f64) / order as f64;
        let leaf_size = options.leaf_size.unwrap_or(((LEAF_MODES / density) as usize).clamp(200, 8000));
        let substructures =
            pencil.tree.pruned(|depth, size| options.levels.map_or(size <= leaf_size, |most| depth >= most));
        Self {
            count,
            block,
            substructures,
            cutoff_ratio,
            total: if options.cutoff_ratio.is_some() { count..=usize::MAX } else { 2 * block..=16 * block },
            min_modes: options.min_modes,
            max_modes: options.max_modes.unwrap_or(if options.cutoff_ratio.is_some() {
                usize::MAX
            } else {
                (2 * block).max(options.min_modes)
            }),
            panel_width: (PANEL_VALUES * team.size() / order / 8 * 8).clamp(16, 96),
            streams: match options.accuracy {
                Accuracy::Residual(_) => false,
                Accuracy::Frequency(error) => error >= ONE_STEP_ERROR,
                Accuracy::Unrefined => true,
            },
            density,
        }
    }

    /// A first guess at the modes that a substructure of `order` unknowns has below the cut-off.
    pub(super) fn expected_modes(&self, order: usize) -> usize {
        ((self.density * order as f64) as usize).max(self.min_modes).clamp(1, self.max_modes)
    }

    /// The bytes that all ranks need if the vectors come only after the work is done, if they have
    /// that much. Collective.
    pub(super) fn memory_apart(
        &self,
        team: &Team,
        pencil: &Pencil,
        options: &Options,
        output_rows: usize,
        stored: bool,
    ) -> Option<usize> {
        let work = self.check_memory(team, pencil, options, 0, stored).ok()?;
        let vectors = 8 * output_rows * (self.count + self.panel_width.min(self.count));
        let total = team.total(vectors);
        options
            .memory_limit
            .map_or_else(|| team.has_room(vectors), |limit| total <= limit)
            .then_some(work.max(total))
    }

    /// The bytes that all ranks need from here on, with `output_rows` on this rank and with or
    /// without a `stored` block of full length. Collective.
    ///
    /// # Errors
    /// If they do not have that much.
    pub(super) fn check_memory(
        &self,
        team: &Team,
        pencil: &Pencil,
        options: &Options,
        output_rows: usize,
        stored: bool,
    ) -> Result<usize> {
        let (fronts, substructures) = (pencil.tree.owned_fronts(), self.substructures.tree.owned_fronts());
        let factor = pencil.tree.owned_entries();
        let fronts = 3 * fronts
            .iter()
            .map(|front| (front.pivots.len() + front.boundary_len).pow(2))
            .max()
            .unwrap_or(0);
        let modes = |front: &Front| self.expected_modes(front.pivots.len()).min(front.pivots.len());
        let basis: usize =
            substructures.iter().map(|front| modes(front) * (front.pivots.len() + front.boundary_len)).sum();
        let modal_rows: usize = substructures.iter().map(modes).sum();
        let modal = basis
            + 3 * modal_rows * self.block
            + 10 * if options.accuracy == Accuracy::Unrefined {
                (6 * self.block + 300).min(pencil.order()).pow(2)
            } else {
                self.block.pow(2)
            };
        let vectors =
            pencil.rows() * (4 * self.panel_width.min(self.block) + if stored { self.block } else { 0 });
        let needed = 8 * (factor + fronts + modal + vectors + output_rows * self.count);

        let total = team.total(needed);
        let (limit, exceeded) = match options.memory_limit {
            Some(limit) => (limit, total > limit),
            None => {
                let free = available_bytes()
                    .map_or(usize::MAX / 2 / team.size(), |free| free / ranks_on_this_machine());
                (team.total(free), team.any(needed > free))
            }
        };
        if exceeded {
            let (needed, available) = (total as f64 / 1e6, limit as f64 / 1e6);
            let shortage = format!(
                "{} modes need about {needed:.0} MB, but {available:.0} MB are available",
                self.count
            );
            // Fewer vectors help only if the factor fits by itself.
            let refusal = if team.total(8 * (factor + fronts)) > limit {
                error!(Memory, "{shortage}, and the factor alone does not fit")
            } else if self.streams {
                error!(Memory, "{shortage}").cure("ask for fewer modes")
            } else {
                error!(Memory, "{shortage}").cure("ask for fewer modes").cure(Advice::AcceptFrequencyError)
            };
            return Err(match options.memory_limit {
                Some(_) => refusal.cure(Advice::RaiseMemoryLimit),
                None => refusal.cure("provide more memory, within any limit of ulimit or of the job"),
            });
        }
        Ok(total)
    }
}
