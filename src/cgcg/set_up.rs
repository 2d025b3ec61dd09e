//! The set-up of a solver for a matrix, and the change to a stronger method after a stall.

use super::choice::{Choice, Upgrade};
use super::level::Level;
use super::modes::{Model, Source};
use super::multigrid::Multigrid;
use super::patches::Patches;
use super::plan::{Plan, Problem};
use super::resizing::Resizing;
use super::stiffness::Stiffness;
use super::subdomains::Partition;
use super::tuning::NULL_PIVOT;
use super::{CoarseSpace, Form, Hints, Method, Options};
use crate::Result;
use crate::advice::Advice;
use crate::comm::Team;
use crate::error::{error, fail};
use crate::factor::{Direct, Pivots};
use crate::krylov::{Phase, SetUpCounts};
use crate::sparse::{Asymmetry, Constraints, Matrix, Nodes, RowSums};

/// The result of a successful set-up.
pub(super) struct Ready {
    pub(super) inverse: Inverse,
    pub(super) choice: Choice,
    pub(super) constraints: Constraints,
    /// Where the matrix is not symmetric, if it is not.
    pub(super) asymmetry: Option<Asymmetry>,
    pub(super) source: Source,
    /// Whether the nodes were inferred from the sparsity pattern.
    pub(super) inferred_nodes: bool,
    /// The iteration at which a weaker method was given up.
    pub(super) stalled: Option<usize>,
    /// The rows on this rank.
    pub(super) rows: usize,
}

/// The approximation of K⁻¹ that preconditions conjugate gradients.
pub(super) enum Inverse {
    Multigrid(Box<Multigrid>),
    /// The sparse Cholesky factor of the whole matrix.
    Factor(Direct),
}

impl Inverse {
    /// The factor of the matrix, or of its coarsest level.
    pub(super) fn direct(&self) -> &Direct {
        match self {
            Self::Multigrid(multigrid) => multigrid.level.coarse.direct(),
            Self::Factor(direct) => direct,
        }
    }
}

impl Ready {
    /// Sets up for a matrix without multipliers, reusing what still holds of the `previous` set-up, and adds itself to the `counts`.
    /// Collective.
    pub(super) fn new(
        team: &Team,
        options: &Options,
        stiffness: Stiffness,
        hints: &Hints,
        previous: Option<Self>,
        counts: &mut SetUpCounts,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<Self> {
        let (previous_plan, previous_choice) = previous.map(Self::into_reusable).unzip();
        if options.subdomain_size == Some(0) {
            fail!(Usage, "a subdomain needs at least one node");
        }
        let matrix = stiffness.matrix;
        stiffness.row_sums.check_signs(team, matrix.first)?;
        let model = Model::new(team, matrix, hints, options.coarse_space)?;
        let Model { source, inferred_nodes, .. } = model;
        // Both the choice and the plan may need a new analysis, which counts once.
        let mut has_analysed = false;
        let mut analyse = || {
            if !std::mem::replace(&mut has_analysed, true) {
                announce(Phase::Symbolic);
                counts.symbolic += 1;
            }
        };
        let method = allowed_method(options, hints);
        let mut choice = Choice::new(team, matrix, &model.nodes, method, previous_choice, &mut analyse)?;
        choice.expect_modes(model.modes.count);
        let (inverse, asymmetry) = if let Some(tree) = choice.tree_to_factor() {
            announce(Phase::Numeric);
            let symmetric = stiffness.symmetrised(team);
            let direct = Stiffness::of(&symmetric).factor_whole(team, tree, symmetric.asymmetry.is_none());
            (Inverse::Factor(direct), symmetric.asymmetry)
        } else {
            let given =
                hints.subdomains.map(Partition::Given).or(options.subdomain_size.map(Partition::Grown));
            let resizing = Resizing::new(team, matrix, model);
            let usual = resizing.problem(team, stiffness, choice.finer.filter(|_| given.is_none()));
            let problem = Problem {
                partition: given.unwrap_or(usual.partition),
                overlap: options.form == Form::Paper,
                // The deflated forms need E⁻¹ itself.
                exact_coarse: usual.exact_coarse || options.form != Form::Cycle,
                ..usual
            };
            let plan = Plan::new(team, &problem, previous_plan.flatten(), analyse);
            announce(Phase::Numeric);
            // The level tests the symmetry as it copies the matrix, which saves a symmetric one a pass.
            let (mut level, asymmetry) = Level::new(team, &problem, plan)?;
            let symmetric = asymmetry.map(|_| stiffness.symmetrised(team));
            let stiffness = symmetric.as_ref().map_or(stiffness, Stiffness::of);
            if symmetric.is_some() {
                level = level.rebuilt(team, &Problem { stiffness, ..problem })?;
            }
            let patches = choice.takes_patches().then(|| Patches::new(team, stiffness, &level.matrix));
            let multigrid = Multigrid::new(team, level, patches, given.is_none().then_some(resizing));
            (Inverse::Multigrid(Box::new(multigrid)), asymmetry)
        };
        counts.numeric += 1;
        if asymmetry.is_none() {
            require_definite(inverse.direct(), matches!(inverse, Inverse::Factor(_)))?;
        }
        let (constraints, rows) =
            (Constraints::new(team, stiffness.row_sums, matrix.first), matrix.local_rows());
        Ok(Self { inverse, choice, constraints, asymmetry, source, inferred_nodes, stalled: None, rows })
    }

    /// Like [`Self::new`], but factors a matrix with multipliers as a whole. Collective.
    pub(super) fn indefinite(
        team: &Team,
        stiffness: Stiffness,
        previous: Option<Self>,
        counts: &mut SetUpCounts,
        announce: &mut dyn FnMut(Phase),
    ) -> Result<Self> {
        let Stiffness { matrix, row_sums } = stiffness;
        let previous = previous.map(|previous| previous.into_reusable().1);
        let too_large = || {
            error!(Memory, "the multipliers need a factor of the whole matrix, which does not fit in memory")
                .cure("use more machines")
        };
        let choice = Choice::new(team, matrix, &Nodes::infer(team, matrix), Method::Direct, previous, || {
            announce(Phase::Symbolic);
            counts.symbolic += 1;
        });
        let choice = choice.map_err(|_| too_large())?;
        let tree = choice.tree_to_factor().ok_or_else(too_large)?;
        announce(Phase::Numeric);
        let symmetric = stiffness.symmetrised(team);
        let direct =
            Direct::new(team, tree, &symmetric.matrix, &symmetric.row_sums, Pivots::Stable(NULL_PIVOT));
        counts.numeric += 1;
        Ok(Self {
            inverse: Inverse::Factor(direct),
            choice,
            constraints: Constraints::new(team, row_sums, matrix.first),
            asymmetry: symmetric.asymmetry,
            source: Source::Matrix,
            inferred_nodes: true,
            stalled: None,
            rows: matrix.local_rows(),
        })
    }

    /// Applies the preconditioner: z = M r. Collective.
    pub(super) fn precondition(&mut self, team: &Team, form: Form, r: &[f64], z: &mut [f64]) -> Result<()> {
        match &mut self.inverse {
            Inverse::Factor(direct) => direct.solve(team, r, z),
            Inverse::Multigrid(multigrid) => multigrid.apply(team, form, r, z)?,
        }
        Ok(())
    }

    /// Keeps the symbolic work, and frees the rest before the next set-up allocates its own.
    fn into_reusable(self) -> (Option<Plan>, Choice) {
        match self.inverse {
            Inverse::Multigrid(multigrid) => (Some(multigrid.level.plan()), self.choice),
            Inverse::Factor(_) => (None, self.choice),
        }
    }

    /// Sets up a stronger method. Nothing changes until that has succeeded, so a failure leaves the solver as it was.
    /// Collective.
    pub(super) fn strengthen(&mut self, team: &Team, matrix: &Matrix, upgrade: &Upgrade) -> Result<()> {
        // The caller hands the matrix over again for the solve, so the set-up's check does not cover these values.
        let stiffness = Stiffness { matrix, row_sums: &RowSums::of(team, matrix)? };
        let symmetric = self.asymmetry.map(|_| stiffness.symmetrised(team));
        let stiffness = symmetric.as_ref().map_or(stiffness, Stiffness::of);
        let Inverse::Multigrid(multigrid) = &mut self.inverse else { return Ok(()) };
        match upgrade {
            Upgrade::Factor(tree) => {
                let direct = stiffness.factor_whole(team, tree.clone(), symmetric.is_none());
                if symmetric.is_none() {
                    require_definite(&direct, true)?;
                }
                self.inverse = Inverse::Factor(direct);
            }
            Upgrade::Patches => {
                multigrid.patches = Some(Patches::new(team, stiffness, &multigrid.level.matrix))
            }
            Upgrade::Subdomains(size) => {
                let Some(resizing) = &multigrid.resizing else { return Ok(()) };
                let problem = resizing.problem(team, stiffness, Some(*size));
                let (level, _) = Level::new(team, &problem, Plan::new(team, &problem, None, || {}))?;
                if symmetric.is_none() {
                    require_definite(level.coarse.direct(), false)?;
                }
                multigrid.replace_level(team, level);
            }
        }
        self.choice.adopt(upgrade);
        Ok(())
    }

    /// Whether the set-up found rigid-body modes or mechanisms that no support holds.
    pub(super) fn is_floating(&self) -> bool {
        self.inverse.direct().zero_energy_modes > 0
    }

    /// Whether there is a coarse space, and it holds translations only. A scalar problem has no rotations to lack.
    pub(super) fn lacks_rotations(&self) -> bool {
        matches!(self.source, Source::BlockSize | Source::Matrix)
            && matches!(&self.inverse, Inverse::Multigrid(multigrid) if multigrid.level.basis.shape.dofs > 1)
    }

    /// The nodes per subdomain, if there are subdomains and the solver has chosen their size.
    pub(super) fn chosen_subdomain_size(&self) -> Option<usize> {
        let Inverse::Multigrid(multigrid) = &self.inverse else { return None };
        Some(multigrid.resizing.as_ref()?.size(self.choice.finer))
    }
}

/// Narrows the automatic choice. A caller who shapes the coarse space wants it used, which rules out the direct
/// solve, and a deflated form also keeps its own smoother.
pub(super) fn allowed_method(options: &Options, hints: &Hints) -> Method {
    let is_shaped = options.subdomain_size.is_some()
        || hints.subdomains.is_some()
        || options.coarse_space != CoarseSpace::Rigid;
    match options.method {
        Method::Auto | Method::Iterative if options.form != Form::Cycle => Method::Point,
        Method::Auto if is_shaped => Method::Iterative,
        method => method,
    }
}

/// Fails if the factor has a negative pivot. `is_whole` says whether it is the factor of K or of a coarse matrix.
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
        .cure(Advice::UseIndefiniteSolver))
}
