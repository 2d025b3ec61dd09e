//! The solver as its callers see it.

use super::level::{Level, Plan, Problem};
use super::method::{Choice, Upgrade, factor};
use super::motions::{Model, Source};
use super::patches::Patches;
use super::resizing::Resizing;
use super::subdomains::Partition;
use super::system::Combination;
use super::view::Summary;
use super::{CoarseSpace, Form, Hints, Method, Options};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{UNWATCHED, Watch, error, fail};
use crate::factor::Direct;
use crate::krylov::{
    Assembled, Ending, Iteration, Layout, Norm, Operator, Phase, Preconditioner, RESTART_REDUCTION,
    RelativeResidual, Reordered, Report, Request, SetUpCounts, Substitution, System, map_columns, not_set_up,
};
use crate::memory::Aligned;
use crate::sparse::{Asymmetry, Matrix, Panel, Restraints, RowSums};

/// Coarse-grid conjugate gradients. Its methods are collective, and it prints as a description of
/// what it set up.
pub struct Solver {
    pub(super) team: Team,
    pub(crate) options: Options,
    pub(super) ready: Option<Ready>,
    pub(super) set_ups: SetUpCounts,
}

/// What a set-up leaves.
pub(super) struct Ready {
    pub(super) inverse: Inverse,
    choice: Choice,
    pub(super) restraints: Restraints,
    pub(super) asymmetry: Option<Asymmetry>,
    pub(super) source: Source,
    pub(super) inferred_nodes: bool,
    /// The iteration at which a weaker method was given up.
    pub(super) stalled: Option<usize>,
    rows: usize,
}

/// What stands for K⁻¹.
pub(super) enum Inverse {
    Levels(Box<Levels>),
    Factor(Direct),
}

pub(super) struct Levels {
    pub(super) level: Level,
    pub(super) patches: Option<Patches>,
    pub(super) summary: Summary,
    /// None if the caller has chosen the subdomains.
    pub(super) resizing: Option<Resizing>,
    /// For applications as a preconditioner.
    work: Option<[Aligned; 2]>,
}

impl Inverse {
    /// The factor of the matrix, or of its coarsest level.
    pub(super) fn direct(&self) -> &Direct {
        match self {
            Self::Levels(levels) => levels.level.coarse.direct(),
            Self::Factor(direct) => direct,
        }
    }
}

impl Solver {
    /// A solver that is yet to be set up.
    pub fn new(team: &Team, options: Options) -> Self {
        Self { team: team.clone(), options, ready: None, set_ups: SetUpCounts::default() }
    }

    /// Prepares for `matrix`. If its pattern is that of the previous call, the partition and the
    /// symbolic factorisation are kept.
    ///
    /// # Errors
    /// If the hints do not fit the matrix, or the matrix shows that it is not positive semidefinite.
    pub fn set_up(&mut self, matrix: &Matrix, hints: &Hints) -> Result<()> {
        self.set_up_in_phases(matrix, hints, &mut |_| {})
    }

    /// [`Self::set_up`], which announces its phases.
    pub(crate) fn set_up_in_phases(
        &mut self,
        matrix: &Matrix,
        hints: &Hints,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<()> {
        let team = &self.team;
        let (previous, choice) = match self.ready.take() {
            Some(Ready { inverse: Inverse::Levels(levels), choice, .. }) => {
                (Some(levels.level.plan()), Some(choice))
            }
            other => (None, other.map(|ready| ready.choice)),
        };
        if self.options.subdomain_size == Some(0) {
            fail!(Usage, "a subdomain needs at least one node");
        }
        matrix.require_room_to_set_up(team)?;
        let row_sums = RowSums::of(team, matrix)?;
        let model = Model::new(team, matrix, hints, self.options.coarse_space)?;
        let Model { source, inferred_nodes, .. } = model;
        let mut analyse = |announce: &mut dyn FnMut(Phase)| {
            announce(Phase::Symbolic);
            self.set_ups.symbolic += 1;
        };
        let (mut is_new, method) = (false, allowed_method(&self.options, hints));
        let mut choice = Choice::new(team, matrix, &model.nodes, method, choice, || {
            is_new = true;
            analyse(announce);
        })?;
        choice.expect_motions(model.motions.count);
        let (inverse, asymmetry) = if let Some(tree) = choice.tree_to_factor() {
            announce(Phase::Numeric);
            (
                Inverse::Factor(factor(team, tree, matrix, &row_sums)),
                Asymmetry::of(team, matrix, &row_sums, |row| row_sums.is_decoupled(row)),
            )
        } else {
            let given = hints.subdomains.map(Partition::Given);
            let given = given.or(self.options.subdomain_size.map(Partition::Grown));
            let resizing = Resizing::new(team, matrix, model, choice.finer.filter(|_| given.is_none()));
            let usual = resizing.problem(team, (matrix, &row_sums), None);
            let problem = Problem {
                partition: given.unwrap_or(usual.partition),
                overlap: self.options.form == Form::Paper,
                exact_coarse: usual.exact_coarse || self.options.form != Form::Cycle,
                ..usual
            };
            let plan = Plan::new(team, &problem, previous, || {
                if !is_new {
                    analyse(announce);
                }
            });
            announce(Phase::Numeric);
            let (level, asymmetry) = Level::new(team, &problem, plan)?;
            let patches =
                choice.takes_patches().then(|| Patches::new(team, matrix, &row_sums, &level.matrix));
            let (summary, resizing) = (Summary::new(team, &level), given.is_none().then_some(resizing));
            (Inverse::Levels(Box::new(Levels { level, patches, summary, resizing, work: None })), asymmetry)
        };
        self.set_ups.numeric += 1;
        if asymmetry.is_none() {
            require_definite(inverse.direct(), matches!(inverse, Inverse::Factor(_)))?;
        }
        let (restraints, rows) = (Restraints::new(team, &row_sums, matrix.first), matrix.local_rows());
        self.ready = Some(Ready {
            inverse,
            choice,
            restraints,
            asymmetry,
            source,
            inferred_nodes,
            stalled: None,
            rows,
        });
        Ok(())
    }

    /// Solves `matrix` · `solution` = `load`, from the guess in `solution`. `matrix` is the one that
    /// was set up, and confirms the answer.
    ///
    /// # Errors
    /// If the system has no solution that the method can find, or the tolerance is not reached.
    pub fn solve(&mut self, matrix: &Matrix, load: &[f64], solution: &mut [f64]) -> Result<Report> {
        self.solve_watched(matrix, load, solution, UNWATCHED)
    }

    /// [`Self::solve`], which tells `watch` each iteration and its relative residual.
    pub(crate) fn solve_watched(
        &mut self,
        matrix: &Matrix,
        load: &[f64],
        solution: &mut [f64],
        watch: Watch,
    ) -> Result<Report> {
        let (team, Options { tolerance, max_iterations, .. }) = (self.team.clone(), self.options.clone());
        self.check_lengths(&[matrix.local_rows(), load.len(), solution.len()])?;
        let mut cures = vec![Advice::MoreIterations.into()];
        cures.extend(self.lacks_rotations().then(|| Advice::GiveRotations.into()));
        let test = RelativeResidual { tolerance, max_iterations, cures, watch };
        test.solve(&team, &Assembled::new(&team, matrix), load, solution, |request, load, x| {
            self.iterate(request, load, x)
        })
    }

    /// `correction` = M `residual`, where M ≈ K⁻¹ is symmetric and positive definite.
    ///
    /// # Errors
    /// If the solver is not set up, or a length is not the number of local rows.
    pub fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.check_lengths(&[residual.len(), correction.len()])?;
        self.apply(residual, correction)
    }

    /// Improves the guess `x` until the request's convergence control ends the iteration.
    pub(crate) fn iterate(&mut self, mut request: Request, load: &[f64], x: &mut [f64]) -> Result<Ending> {
        let (team, ready, mut first) = (&self.team, ready(&mut self.ready)?, 0);
        ready.asymmetry.map_or(Ok(()), |asymmetry| Err(asymmetry.objection()))?;
        loop {
            let (ending, upgrade) =
                ready.iterate(team, self.options.form, request.reborrow(), first, load, x)?;
            let (Ending::Stalled(iteration), Some(upgrade)) = (ending, upgrade) else { return Ok(ending) };
            let mut outcome = Ok(());
            request.operator.lend_matrix(&mut |matrix| outcome = ready.strengthen(team, matrix, &upgrade))?;
            outcome?;
            (first, ready.stalled) = (iteration, Some(iteration));
        }
    }

    fn check_lengths(&mut self, lengths: &[usize]) -> Result<()> {
        self.team.check_lengths(ready(&mut self.ready)?.rows, lengths)
    }
}

/// The preconditioner is symmetric and positive definite.
impl Preconditioner for Solver {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) -> Result<()> {
        let team = &self.team;
        match &mut ready(&mut self.ready)?.inverse {
            Inverse::Factor(direct) => direct.solve(team, r, z),
            Inverse::Levels(levels) => {
                let Levels { level, patches, work, .. } = &mut **levels;
                let [input, output] =
                    work.get_or_insert_with(|| std::array::from_fn(|_| level.matrix.pattern.vector()));
                level.matrix.pattern.import(team, r, input);
                Combination::symmetric(team, level, patches.as_mut(), self.options.form)
                    .apply(input, output)?;
                level.matrix.pattern.export(team, output, z);
            }
        }
        Ok(())
    }

    fn apply_block(&mut self, block: &mut Panel) -> Result<()> {
        match &mut ready(&mut self.ready)?.inverse {
            Inverse::Factor(factor) => Substitution { team: &self.team, factor }.apply_block(block),
            Inverse::Levels(_) => map_columns(block, |r, z| self.apply(r, z)),
        }
    }
}

impl Ready {
    /// Whether the set-up found rigid-body modes or mechanisms that no support holds.
    fn is_floating(&self) -> bool {
        self.inverse.direct().null_motions > 0
    }

    /// Whether there is a coarse space, and it holds translations only. A scalar problem has no rotations to lack.
    pub(super) fn lacks_rotations(&self) -> bool {
        matches!(self.source, Source::BlockSize | Source::Matrix)
            && matches!(&self.inverse, Inverse::Levels(levels) if levels.level.basis.shape.0 > 1)
    }

    /// Iterates from step `first`, until the end or until a stronger method is proposed.
    fn iterate(
        &mut self,
        team: &Team,
        form: Form,
        mut request: Request,
        first: usize,
        load: &[f64],
        x: &mut [f64],
    ) -> Result<(Ending, Option<Upgrade>)> {
        let (is_floating, operator, mut upgrade) = (self.is_floating(), request.operator, None);
        let Self { inverse, choice, restraints, .. } = self;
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
                    restraints,
                    is_floating,
                };
                Iteration::new(team, system, request.reborrow(), load, x).solve(first, None)
            }
            Inverse::Levels(levels) => {
                let is_open = !request.operator_differs && request.criteria.norm != Norm::None;
                let finer = levels.resizing.as_ref().map(|resizing| resizing.outlook(&levels.level.coarse));
                let own_coarse = levels.level.coarse.direct().tree().owned_entries();
                let review = &mut |remaining| {
                    let finer = finer.as_ref().and_then(|finer| finer(remaining));
                    upgrade = choice.review(team, operator, (finer, own_coarse), remaining)?;
                    Ok(upgrade.is_some())
                };
                let matrix = levels.level.matrix.clone();
                let reordered = Reordered { pattern: &matrix.pattern, by_rows: operator };
                let smoother = request.smoother.take().map(|smoother| smoother as &mut dyn Preconditioner);
                let mut combination =
                    Combination::symmetric(team, &mut levels.level, levels.patches.as_mut(), form)
                        .for_iteration(form, smoother, request.operator_differs.then_some(restraints));
                let system = System {
                    layout: Layout::Nodes(&matrix.pattern),
                    operator: if request.operator_differs { &reordered as &dyn Operator } else { &*matrix },
                    restart_reduction: combination.restart_reduction(),
                    preconditioner: &mut combination,
                    has_callers_smoother,
                    restraints,
                    is_floating,
                };
                Iteration::new(team, system, request.reborrow(), load, x)
                    .solve(first, is_open.then_some(review))
            }
        };
        Ok((ending?, upgrade))
    }

    /// Sets up a stronger method. Nothing changes until that has succeeded, so a failure leaves the solver
    /// as it was.
    fn strengthen(&mut self, team: &Team, matrix: &Matrix, upgrade: &Upgrade) -> Result<()> {
        let row_sums = RowSums::of(team, matrix)?;
        let Inverse::Levels(levels) = &mut self.inverse else { return Ok(()) };
        match upgrade {
            Upgrade::Factor(tree) => {
                let direct = factor(team, tree.clone(), matrix, &row_sums);
                require_definite(&direct, true)?;
                self.inverse = Inverse::Factor(direct);
            }
            Upgrade::Patches => {
                levels.patches = Some(Patches::new(team, matrix, &row_sums, &levels.level.matrix))
            }
            Upgrade::Subdomains(size) => {
                let Some(resizing) = &mut levels.resizing else { return Ok(()) };
                let problem = resizing.problem(team, (matrix, &row_sums), Some(*size));
                let (level, _) = Level::new(team, &problem, Plan::new(team, &problem, None, || {}))?;
                require_definite(level.coarse.direct(), false)?;
                resizing.shrink(*size);
                (levels.summary, levels.level, levels.work) = (Summary::new(team, &level), level, None);
            }
        }
        self.choice.adopt(upgrade);
        Ok(())
    }
}

/// A caller who shapes the coarse space or its form wants them used.
fn allowed_method(options: &Options, hints: &Hints) -> Method {
    let is_shaped = options.subdomain_size.is_some()
        || hints.subdomains.is_some()
        || options.coarse_space != CoarseSpace::Rigid;
    match options.method {
        Method::Auto | Method::Iterative if options.form != Form::Cycle => Method::Point,
        Method::Auto if is_shaped => Method::Iterative,
        method => method,
    }
}

/// `direct` is the factor of the whole matrix, or else of a coarse one.
fn require_definite(direct: &Direct, is_whole: bool) -> Result<()> {
    let Some(row) = direct.indefinite_row else { return Ok(()) };
    let refusal = match is_whole {
        true => error!(
            Input,
            Row(row),
            "the matrix is not positive definite, as a motion with row {row} in it has negative energy"
        ),
        false => error!(
            Input,
            "the matrix is not positive definite, as a motion of its subdomains has negative energy"
        ),
    };
    Err(refusal
        .cure("look for a negative stiffness or a load beyond buckling")
        .cure("use an indefinite solver"))
}

/// What only the command needs.
impl Solver {
    /// Whether the whole matrix is factored.
    pub(crate) fn is_direct(&self) -> bool {
        matches!(self.ready, Some(Ready { inverse: Inverse::Factor(_), .. }))
    }

    /// Whether coordinates would add rotations to the coarse space.
    pub(crate) fn lacks_rotations(&self) -> bool {
        self.ready.as_ref().is_some_and(Ready::lacks_rotations)
    }
}

/// What only a host such as PETSc needs.
impl Solver {
    /// Takes effect at the next set-up.
    pub(crate) fn reconfigure(&mut self, options: Options, threads: usize) {
        let team = self.team.with_threads(threads);
        if team.threads.count() != self.team.threads.count() {
            self.ready = None;
        }
        (self.team, self.options) = (team, options);
    }

    pub(crate) fn safeguard(&mut self) -> Result<crate::sparse::Safeguard<'_>> {
        let ready = ready(&mut self.ready)?;
        let (objection, is_floating) = (ready.asymmetry.map(Asymmetry::objection), ready.is_floating());
        Ok(crate::sparse::Safeguard {
            team: &self.team,
            restraints: &mut ready.restraints,
            objection,
            is_floating,
        })
    }
}

fn ready(ready: &mut Option<Ready>) -> Result<&mut Ready> {
    ready.as_mut().ok_or_else(not_set_up)
}
