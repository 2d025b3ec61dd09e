//! The report of what a solve did, which the front ends print.

use std::fmt;

use super::buckling::Buckling;
use super::lanczos::Work;
use super::zero_modes::ZeroModes;
use crate::advice::{Advice, Wording};
use crate::multipliers::Summary;

/// What a solve did. It prints as a description of a few lines.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The number of iterations: one for the synthesis, and one for each round of refinement. In buckling, it is one for
    /// each run of the Lanczos method between restarts, shifts and tests.
    pub iterations: usize,
    /// The last Sturm count: a value, and the number of eigenvalues below it.
    pub sturm_count: Option<(f64, usize)>,
    /// Whether that count agrees with the modes that were found.
    pub sturm_agrees: bool,
    /// The bytes that the symbolic phase expected all ranks to need.
    pub memory_estimate: usize,
    /// Whether the vectors waited in a temporary file for the factor to make room.
    pub spilled: bool,
    /// How many eigenvalues lie below the first mode of the answer, those of a filtered null space included.
    pub(crate) modes_below: usize,
    pub(super) factor_entries: usize,
    /// The first shift σ.
    pub(super) shift: f64,
    pub(super) later_shifts: Vec<f64>,
    pub(super) levels: usize,
    pub(super) substructures: usize,
    /// The number of substructure modes that were kept.
    pub(super) modal_size: usize,
    pub(super) cutoff_ratio: f64,
    pub(super) block_size: usize,
    /// The Lagrange multipliers that were eliminated.
    pub(crate) multipliers: Option<Summary>,
    pub(crate) decoupled: Option<DecoupledRows>,
    /// How far K and M are from symmetric, where their symmetric parts were taken.
    pub(super) asymmetry: [Option<f64>; 2],
    pub(super) massless_mechanisms: usize,
    /// The dimension of the null space that was filtered out.
    pub(super) skipped_zeros: usize,
    /// How many pairs passed only the test of the inverted problem.
    pub(super) inverted: usize,
    /// How many pairs count as converged because rounding allows no better.
    pub(crate) at_rounding: usize,
    pub(crate) zeros: ZeroModes,
    /// The number of finite eigenvalues, if there are fewer than were asked for.
    pub(super) all_finite: Option<usize>,
    /// What the Lanczos method did, if it took the place of the synthesis.
    pub(super) lanczos: Option<Work>,
    pub(crate) buckling: Option<Buckling>,
    /// Whether the pencil was solved as the buckling problem M x = λ (−K) x.
    pub(crate) is_reciprocal: bool,
}

/// The rows that are decoupled in K and M but have mass. Each of them is a mode by itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DecoupledRows {
    pub(crate) count: usize,
    /// The lowest of their eigenvalues.
    pub(crate) lowest: f64,
    /// The highest of their eigenvalues.
    pub(crate) highest: f64,
    /// Whether their modes are left out of the answer.
    pub(crate) are_dropped: bool,
}

impl Report {
    /// What the solver changed in the matrices, a sentence each.
    pub(crate) fn repairs(&self) -> Vec<String> {
        let symmetrised = ["K", if self.buckling.is_some() { "G" } else { "M" }].into_iter().zip(self.asymmetry).filter_map(|(name, size)| {
            Some(format!(
                "{name} differs from its transpose by {:.1e} of its diagonal: the modes are those of its symmetric part",
                size?
            ))
        });
        let supported = Some(self.massless_mechanisms).filter(|&count| count > 0).map(|count| {
            format!("{count} motions have neither stiffness nor mass: one unknown of each is held at rest")
        });
        symmetrised.chain(supported).collect()
    }

    /// The description, with its advice in a front end's words.
    pub(crate) fn describe(&self, wording: Wording) -> String {
        let mut lines = if self.buckling.is_some() || self.is_reciprocal {
            self.buckling_method()
        } else {
            self.method()
        };
        lines.extend(self.lanczos.map(|Work { steps, vectors, factorisations }| {
            format!("block Lanczos: {steps} steps, {vectors} vectors; factorisations: {factorisations}")
        }));
        let mut add = |is_due: bool, line: String| lines.extend(is_due.then_some(line));
        add(true, format!("memory estimate: {:.1} MB", self.memory_estimate as f64 / 1e6));
        add(self.spilled, "the vectors waited in a temporary file, to leave room for the factor".into());
        lines.push(self.sturm_count.map_or("Sturm count: not taken".into(), |(value, count)| {
            let verdict = if self.sturm_agrees { "agrees" } else { "does not agree" };
            let kind = if self.buckling.is_some() { "load factors" } else { "eigenvalues" };
            format!("Sturm count: {count} {kind} below {value:.8e}, which {verdict}")
        }));
        lines.extend(self.multipliers.map(|summary| summary.to_string()));
        lines.extend(self.repairs());
        lines.extend(self.remarks());
        lines.extend(self.buckling.into_iter().flat_map(Buckling::remarks));
        lines.extend(self.decoupled.map(|DecoupledRows { count, lowest, highest, are_dropped }| match are_dropped {
            true => format!("decoupled rows: {count}, whose modes are dropped"),
            false => format!(
                "decoupled rows: {count} have mass, as constraints may, and so are modes with eigenvalues from \
                 {lowest:.4e} to {highest:.4e}; to leave them out, {}", wording(Advice::DropDecoupled)
            ),
        }));
        lines.join("\n") + "\n"
    }

    /// How the modes were found, a line for each phase.
    fn method(&self) -> Vec<String> {
        let mut lines = vec![format!("factor: {} entries, of K + {:.2e} M", self.factor_entries, self.shift)];
        let mut add = |is_due: bool, line: String| lines.extend(is_due.then_some(line));
        let shifts: Vec<String> = self.later_shifts.iter().map(|shift| format!("{shift:.2e}")).collect();
        add(
            !shifts.is_empty(),
            format!("later shifts, for modes that the first did not suit: {}", shifts.join(", ")),
        );
        let (zeros, rounds) = (self.skipped_zeros, self.iterations.saturating_sub(1));
        add(zeros > 0, format!("{zeros} zero modes are filtered out, not computed; there is no synthesis"));
        let has_synthesis = zeros == 0 && self.lanczos.is_none();
        add(has_synthesis, format!("substructures: {} on {} levels", self.substructures, self.levels));
        add(
            has_synthesis,
            format!("modal space: {} modes, to the cut-off ratio {}", self.modal_size, self.cutoff_ratio),
        );
        add(true, format!("block: {} vectors, {rounds} rounds of refinement", self.block_size));
        lines
    }

    /// The same for a buckling problem.
    fn buckling_method(&self) -> Vec<String> {
        let (problem, factored) = match self.is_reciprocal {
            true => {
                ("K is indefinite and M is a stiffness, so this is the buckling problem of M and -K", "M")
            }
            false => ("buckling: the eigenvalues are the positive load factors", "K"),
        };
        let mut lines =
            vec![problem.into(), format!("factor: {} entries, of {factored}", self.factor_entries)];
        let shifts: Vec<String> = self.later_shifts.iter().map(|shift| format!("{:.6e}", -shift)).collect();
        lines.extend(
            (!shifts.is_empty()).then(|| format!("later shifts, at the load factors {}", shifts.join(", "))),
        );
        lines
    }

    /// What is special about the modes, a sentence each.
    fn remarks(&self) -> impl Iterator<Item = String> {
        let ZeroModes { count: zeros, bound, negative } = self.zeros;
        let counted = [
            (self.inverted, "pairs pass on the inverted problem, since in these units rounding keeps them from passing on K and M".into()),
            (self.at_rounding, "pairs are as exact as rounding allows, which counts as converged".into()),
            (zeros, format!("eigenvalues cannot be told from zero, as the rounding of K reaches {bound:.1e}")),
            (negative, "eigenvalues are negative, so K is not positive semidefinite".into()),
        ];
        let finite = (self.all_finite).map(|count| {
            format!("there are only {count} finite eigenvalues: the other motions have no mass")
        });
        let counted = counted.into_iter().filter(|(count, _)| *count > 0);
        finite.into_iter().chain(counted.map(|(count, remark): (usize, String)| format!("{count} {remark}")))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(Advice::plainly))
    }
}
