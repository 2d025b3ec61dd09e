//! What the caller can choose.

use crate::options::{BLOCK_SIZE, Row, Settings, THREADS, option_table, set_by_driver};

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
