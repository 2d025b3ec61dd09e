//! What the caller can choose.

use crate::options::{BLOCK_SIZE, Row, Settings, THREADS, option_table, set_by_driver, words};

/// The precision of the factor. Refined solutions have the accuracy of double precision with each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Precision {
    /// `Mixed` as long as a cost estimate favours it, or if only that fits in memory.
    #[default]
    Auto,
    /// Double precision.
    Double,
    /// Single precision if the matrix is positive definite and conditioned well enough, and otherwise double.
    Mixed,
}

words!(Precision { Auto = "auto", Double = "double", Mixed = "mixed" });

option_table! {
    /// The settings of a [`super::Solver`].
    #[derive(Clone, Debug, PartialEq)]
    #[non_exhaustive]
    pub struct Options for "direct" {
        /// Whether each solution is checked against the matrix, and refined if its backward error is above
        /// rounding. Without that, a solve is one forward and back substitution, as suits a preconditioner.
        pub refine: bool = Row::flag("refine").default("yes").keeps_set_up();
        /// The number of steps of refinement and of GMRES after which a solve fails.
        pub max_iterations: usize = Row::count("max_iterations").default("500").keeps_set_up();
        /// The precision of the factor. With mixed it is single wherever the matrix allows, which halves its time and
        /// memory but takes several steps of refinement in each solve. With auto, a cost estimate chooses.
        pub precision: Precision = Row::word("precision", Precision::WORDS).default("auto");
        /// The size below which a pivot counts as zero, in the matrix that is scaled to entries of about 1.
        pub null_pivot: Option<f64> = Row::between("null_pivot", 0.0, 1.0).auto("1e-13, and up to 1e-8 if the matrix is singular");
        /// The number of DOFs per node, which are numbered node by node. `None` infers the nodes from the pattern.
        pub block_size: Option<usize> => set_by_driver [];
    }
    [BLOCK_SIZE, THREADS]
}

impl Default for Options {
    fn default() -> Self {
        Self::from_settings(&Settings::new(&TABLE))
    }
}
