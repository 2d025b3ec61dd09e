//! The refinement: subspace iteration on a stored block with the shift-and-invert operator, until the modes
//! pass the convergence test and the Sturm count agrees.

mod decision;
mod history;
mod shift_invert;
mod state;

use super::job::{Job, Shortfall};
use super::shifted_factor::ShiftedFactor;
use super::subspace::Subspace;
use crate::Result;
use decision::Step;
use state::Refinement;

/// Iterates on `subspace`, whose vectors are displacements, and gives the answer to the host. Collective.
pub(super) fn refine<'a>(job: Job<'a, '_>, shifted: ShiftedFactor<'a>, subspace: Subspace) -> Result<()> {
    let mut refinement = Refinement::new(job, shifted, subspace);
    loop {
        let modes = refinement.test_modes()?;
        let may_continue = refinement.job.monitor(&modes)?;
        let shortfall = match refinement.next_step(&modes) {
            Step::Finish => None,
            Step::Fail(cause) => Some(Shortfall::Failed(cause)),
            _ if refinement.job.outcome.report.iterations >= refinement.job.options.max_iterations => {
                Some(Shortfall::IterationLimit)
            }
            _ if !may_continue => Some(Shortfall::Stopped),
            Step::Filter => {
                refinement.filter_round(&modes)?;
                continue;
            }
            Step::Shift(change) => {
                refinement = refinement.change_shift(change, &modes)?;
                continue;
            }
        };
        return refinement.finish(&modes, shortfall);
    }
}
