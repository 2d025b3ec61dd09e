//! The description of a solver, which the front ends show as its view.

use std::fmt;

use super::basis::BlockShape;
use super::modes::Source;
use super::multigrid::{CoarseSize, Multigrid};
use super::saddle_point::SaddlePoint;
use super::set_up::{Inverse, Ready};
use super::{CoarseSpace, Form, Method, Solver};
use crate::advice::{Advice, Wording};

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
        if let Some(saddle_point) = &self.saddle_point {
            writeln!(f, "{saddle_point}")?;
        }
        if let Some(iteration) = ready.stalled {
            writeln!(f, "strengthened after {iteration} iterations, when convergence had stalled")?;
        }
        match &ready.inverse {
            Inverse::Multigrid(multigrid) => self.describe_multigrid(f, ready, multigrid, wording)?,
            Inverse::Factor(direct) => {
                let reason = match self.options.method {
                    Method::Direct => "as asked",
                    _ if matches!(self.saddle_point, Some(SaddlePoint::Factored(_))) => "for the multipliers",
                    _ => "as the cheapest (the method 'iterative' avoids it)",
                };
                let (tree, null) = (direct.tree(), direct.zero_energy_modes);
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
            writeln!(f, "{}", asymmetry.solved_by_gmres())?;
        }
        writeln!(f, "{}", self.set_ups)
    }

    fn describe_multigrid(
        &self,
        f: &mut dyn fmt::Write,
        ready: &Ready,
        multigrid: &Multigrid,
        wording: Wording,
    ) -> fmt::Result {
        let (summary, BlockShape { dofs: width, modes }) = (&multigrid.summary, multigrid.level.basis.shape);
        let patch_bytes = multigrid.patches.as_ref().map_or(0, |patches| patches.total_bytes);
        if let Some(patches) = multigrid.patches.as_ref().map(|patches| patches.total_count) {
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
        writeln!(f, "coarse space: {kind} from {source}, up to {modes} a subdomain")?;
        let inferred = if ready.inferred_nodes { " (inferred from the pattern)" } else { "" };
        writeln!(f, "nodes: {}, with {width} unknowns each{inferred}", summary.nodes)?;
        if ready.lacks_rotations() {
            writeln!(
                f,
                "advice: structures converge several times faster with their rotations; {}",
                wording(Advice::GiveRotations)
            )?;
        }
        let CoarseSize { subdomains, unknowns } = summary.levels[0];
        writeln!(f, "subdomains: {subdomains}")?;
        if let Some(size) = ready.chosen_subdomain_size() {
            writeln!(f, "subdomain size: {size} nodes, by a cost estimate")?;
        }
        writeln!(f, "coarse unknowns: {unknowns}")?;
        for (depth, CoarseSize { subdomains, unknowns }) in summary.levels.iter().enumerate().skip(1) {
            writeln!(f, "level {}: {subdomains} groups of subdomains, {unknowns} unknowns", depth + 2)?;
        }
        let direct = ready.inverse.direct();
        writeln!(
            f,
            "coarse factor: {} entries, {} null pivots",
            direct.tree().entries(),
            direct.zero_energy_modes
        )?;
        writeln!(f, "memory: {:.1} MB", (summary.bytes + patch_bytes) as f64 / 1e6)?;
        if self.options.form == Form::Cycle && multigrid.patches.is_none() {
            writeln!(f, "memory traffic an iteration: {:.1} MB", summary.traffic as f64 / 1e6)?;
        }
        Ok(())
    }
}
