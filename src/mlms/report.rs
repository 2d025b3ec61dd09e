//! What a solve did, as `-eps_view` shows it.

use std::fmt;

/// What a solve did. It prints as a description of a few lines.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The synthesis and the rounds of refinement.
    pub iterations: usize,
    /// The last Sturm count: a value, and the number of eigenvalues below it.
    pub sturm_count: Option<(f64, usize)>,
    /// Whether that count agrees with the modes that were found.
    pub sturm_agrees: bool,
    /// The bytes that the symbolic phase expected all ranks to need.
    pub memory_estimate: usize,
    /// Whether the vectors waited in a temporary file for the factor to make room.
    pub spilled: bool,
    pub(super) factor_entries: usize,
    pub(super) shift: f64,
    pub(super) levels: usize,
    pub(super) substructures: usize,
    pub(super) modal_size: usize,
    pub(super) cutoff_ratio: f64,
    pub(super) block_size: usize,
    pub(crate) decoupled: Option<(usize, [f64; 2])>,
    pub(crate) dropped_decoupled: bool,
    pub(crate) at_rounding: usize,
    pub(crate) zeros: (usize, f64),
    pub(super) all_finite: Option<usize>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "factor: {} entries, of K + {:.2e} M", self.factor_entries, self.shift)?;
        writeln!(f, "substructures: {} on {} levels", self.substructures, self.levels)?;
        writeln!(f, "modal space: {} modes, to the cut-off ratio {}", self.modal_size, self.cutoff_ratio)?;
        writeln!(
            f,
            "block: {} vectors, {} rounds of refinement",
            self.block_size,
            self.iterations.saturating_sub(1)
        )?;
        writeln!(f, "memory estimate: {:.1} MB", self.memory_estimate as f64 / 1e6)?;
        if self.spilled {
            writeln!(f, "the vectors waited in a temporary file, to leave room for the factor")?;
        }
        match self.sturm_count {
            None => writeln!(f, "Sturm count: not taken")?,
            Some((value, count)) => {
                let verdict = if self.sturm_agrees { "agrees" } else { "does not agree" };
                writeln!(f, "Sturm count: {count} eigenvalues below {value:.8e}, which {verdict}")?;
            }
        }
        if let Some(count) = self.all_finite {
            writeln!(
                f,
                "there are only {count} finite eigenvalues: the other motions have no mass to speak of"
            )?;
        }
        if self.at_rounding > 0 {
            let count = self.at_rounding;
            writeln!(f, "{count} pairs are as exact as rounding allows, which counts as converged")?;
        }
        if let (count @ 1.., noise) = self.zeros {
            writeln!(
                f,
                "{count} eigenvalues cannot be told from zero, as the rounding of K reaches {noise:.1e}"
            )?;
        }
        match self.decoupled {
            Some((rows, _)) if self.dropped_decoupled => {
                writeln!(f, "decoupled rows: {rows}, whose modes are dropped")
            }
            Some((rows, [low, high])) => writeln!(
                f,
                "decoupled rows: {rows} have mass, as constraints may, and so are modes with eigenvalues from \
                 {low:.4e} to {high:.4e}; -eps_mlms_drop_decoupled leaves them out"
            ),
            None => Ok(()),
        }
    }
}
