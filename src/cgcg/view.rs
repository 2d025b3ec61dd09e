//! The description of a solver, as `-ksp_view` shows it.

use std::fmt;

use super::level::Level;
use super::motions::Source;
use super::solver::{Inverse, Levels, Ready};
use super::stage::Stage;
use super::{CoarseSpace, Form, Method, Solver};
use crate::advice::{Advice, Wording};
use crate::comm::Team;

/// Sizes over all ranks, gathered at set-up so that printing needs no communication.
pub(super) struct Summary {
    /// The subdomains and the coarse unknowns of each level.
    levels: Vec<[usize; 2]>,
    nodes: usize,
    bytes: usize,
    traffic: usize,
}

impl Summary {
    /// Collective.
    pub(super) fn new(team: &Team, level: &Level) -> Self {
        let mut levels = Vec::new();
        let mut next = Some(level);
        while let Some(level) = next {
            levels.push([team.total(level.basis.subdomains.len()), team.total(level.basis.len())]);
            next = if let Stage::Nested(below, _) = &level.coarse { Some(below) } else { None };
        }
        // Conjugate gradients keep four vectors, and pass over them nine times a step.
        let vector = 8 * level.matrix.pattern.len();
        Self {
            levels,
            nodes: team.total(level.matrix.pattern.nodes()),
            bytes: team.total(level.bytes() + 4 * vector),
            traffic: team.total(level.cycle_traffic() + level.matrix.product_traffic() + 9 * vector),
        }
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe(f, Advice::plainly)
    }
}

impl Solver {
    /// Writes what was set up, with its advice in a front end's words.
    pub(crate) fn describe(&self, f: &mut dyn fmt::Write, wording: Wording) -> fmt::Result {
        let form = match self.options.form {
            Form::Cycle => "cycle (Gauss-Seidel sweeps around the coarse solve)",
            Form::Projection => "projection (diagonal scaling, corrected for drift)",
            Form::Paper => "paper (diagonal scaling, partition of unity)",
        };
        writeln!(f, "form: {form}")?;
        writeln!(f, "threads a rank: {}", self.team.threads.count())?;
        let Some(ready) = &self.ready else { return writeln!(f, "not set up") };
        if let Some(iteration) = ready.stalled {
            writeln!(f, "strengthened after {iteration} iterations, when convergence had stalled")?;
        }
        match &ready.inverse {
            Inverse::Levels(levels) => self.describe_levels(f, ready, levels, wording)?,
            Inverse::Factor(direct) => {
                let reason = match self.options.method {
                    Method::Direct => "as asked",
                    _ => "as the cheapest (the method 'iterative' avoids it)",
                };
                let (tree, null) = (direct.tree(), direct.null_motions);
                writeln!(f, "method: a sparse direct solve, {reason}")?;
                writeln!(
                    f,
                    "factor: {} entries, {:.2e} operations, {null} null pivots",
                    tree.entries(),
                    tree.flops()
                )?;
                writeln!(f, "memory: {:.1} MB", 8e-6 * tree.entries() as f64)?;
            }
        }
        if let Some(asymmetry) = ready.asymmetry {
            writeln!(f, "{}", asymmetry.error("the matrix", "One triangle of it makes the preconditioner"))?;
        }
        writeln!(f, "{}", self.set_ups)
    }

    fn describe_levels(
        &self,
        f: &mut dyn fmt::Write,
        ready: &Ready,
        levels: &Levels,
        wording: Wording,
    ) -> fmt::Result {
        let (summary, (width, motions)) = (&levels.summary, levels.level.basis.shape);
        let [patches, patch_bytes] = levels.patches.as_ref().map_or([0; 2], |patches| patches.totals);
        if levels.patches.is_some() {
            writeln!(f, "method: factors of {patches} overlapping patches, in place of the form's smoother")?;
        }

        let kind = match (self.options.coarse_space, ready.source) {
            (CoarseSpace::Affine, _) => "affine motions",
            (_, Source::NearNullspace) => "motions",
            (_, Source::Coordinates) => "rigid motions",
            (_, Source::BlockSize | Source::Matrix) => "translations",
        };
        let source = match ready.source {
            Source::NearNullspace => "the near-nullspace",
            Source::Coordinates => "the coordinates",
            Source::BlockSize => "the block size",
            Source::Matrix => "the matrix alone",
        };
        writeln!(f, "coarse space: {kind} from {source}, up to {motions} a subdomain")?;
        let inferred = if ready.inferred_nodes { " (inferred from the pattern)" } else { "" };
        writeln!(f, "nodes: {}, with {width} unknowns each{inferred}", summary.nodes)?;
        if ready.lacks_rotations() {
            writeln!(
                f,
                "advice: structures converge several times faster with their rotations; {}",
                wording(Advice::GiveRotations)
            )?;
        }
        let [subdomains, unknowns] = summary.levels[0];
        writeln!(f, "subdomains: {subdomains}")?;
        if let Some(resizing) = &levels.resizing {
            writeln!(f, "subdomain size: {} nodes, by a cost estimate", resizing.size())?;
        }
        writeln!(f, "coarse unknowns: {unknowns}")?;
        for (depth, [subdomains, unknowns]) in summary.levels.iter().enumerate().skip(1) {
            writeln!(f, "level {}: {subdomains} groups of subdomains, {unknowns} unknowns", depth + 2)?;
        }
        let direct = ready.inverse.direct();
        writeln!(
            f,
            "coarse factor: {} entries, {} null pivots",
            direct.tree().entries(),
            direct.null_motions
        )?;
        writeln!(f, "memory: {:.1} MB", (summary.bytes + patch_bytes) as f64 / 1e6)?;
        if self.options.form == Form::Cycle && levels.patches.is_none() {
            writeln!(f, "memory traffic an iteration: {:.1} MB", summary.traffic as f64 / 1e6)?;
        }
        Ok(())
    }
}
