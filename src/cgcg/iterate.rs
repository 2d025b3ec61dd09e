//! Conjugate gradients with the preconditioner that was set up, and with a stronger one if they stall.

use super::Form;
use super::choice::Upgrade;
use super::combination::Combination;
use super::set_up::{Inverse, Ready};
use crate::Result;
use crate::comm::Team;
use crate::krylov::{
    Ending, Layout, Norm, Operator, Preconditioner, RESTART_REDUCTION, Reordered, Request, Substitution,
    System,
};

/// Improves the guess `x` until the request's convergence control ends the iteration. Collective.
pub(super) fn iterate(
    team: &Team,
    ready: &mut Ready,
    form: Form,
    mut request: Request,
    load: &[f64],
    x: &mut [f64],
) -> Result<Ending> {
    let mut first = 0;
    loop {
        let (ending, upgrade) = iterate_until_stalled(team, ready, form, request.reborrow(), first, load, x)?;
        let (Ending::Stalled(iteration), Some(upgrade)) = (ending, upgrade) else { return Ok(ending) };
        let mut outcome = Ok(());
        request.operator.lend_matrix(&mut |matrix| outcome = ready.strengthen(team, matrix, &upgrade))?;
        outcome?;
        (first, ready.stalled) = (iteration, Some(iteration));
    }
}

/// Iterates from step `first`, until the end or until a stronger method is proposed.
fn iterate_until_stalled(
    team: &Team,
    ready: &mut Ready,
    form: Form,
    mut request: Request,
    first: usize,
    load: &[f64],
    x: &mut [f64],
) -> Result<(Ending, Option<Upgrade>)> {
    let (is_floating, operator, mut upgrade) = (ready.is_floating(), request.operator, None);
    let is_symmetric = ready.asymmetry.is_none();
    let Ready { inverse, choice, constraints, .. } = ready;
    let has_callers_smoother = request.smoother.is_some();
    let ending = match inverse {
        Inverse::Factor(factor) => {
            let preconditioner = &mut Substitution { team, factor };
            let system = System {
                layout: Layout::Rows(x.len()),
                operator,
                preconditioner,
                has_callers_smoother,
                restart_reduction: RESTART_REDUCTION,
                constraints,
                is_floating,
                is_symmetric,
            };
            system.solve(team, request.reborrow(), load, x, first, None)
        }
        Inverse::Multigrid(multigrid) => {
            let may_upgrade = !request.operator_differs && request.criteria.norm != Norm::None;
            let finer_size_rule = multigrid
                .resizing
                .as_ref()
                .map(|resizing| resizing.finer_size_rule(&multigrid.level.coarse, choice.finer));
            let review = &mut |remaining| {
                let finer = finer_size_rule.as_ref().and_then(|rule| rule(remaining));
                upgrade = choice.review(team, operator, finer, remaining)?;
                Ok(upgrade.is_some())
            };
            let matrix = multigrid.level.matrix.clone();
            let reordered = Reordered { pattern: &matrix.pattern, by_rows: operator };
            let smoother = request.smoother.take().map(|smoother| smoother as &mut dyn Preconditioner);
            let mut combination =
                Combination::symmetric(team, &mut multigrid.level, multigrid.patches.as_mut(), form)
                    .for_iteration(
                        form,
                        smoother,
                        (request.operator_differs || !is_symmetric).then_some(constraints),
                    );
            let system = System {
                layout: Layout::Nodes(&matrix.pattern),
                operator: if request.operator_differs { &reordered as &dyn Operator } else { &*matrix },
                restart_reduction: combination.restart_reduction(),
                preconditioner: &mut combination,
                has_callers_smoother,
                constraints,
                is_floating,
                is_symmetric,
            };
            system.solve(team, request.reborrow(), load, x, first, may_upgrade.then_some(review))
        }
    };
    Ok((ending?, upgrade))
}
