//! What the set-ups of the preconditioners have in common.

use std::fmt;

use crate::Error;
use crate::error::error;

/// A part of a set-up that is about to begin, so that a front end can time it.
#[derive(Clone, Copy)]
pub(crate) enum Phase {
    /// The analysis of the sparsity pattern, or the detection of a symmetry.
    Symbolic,
    /// The work on the matrix's values, such as a factorisation.
    Numeric,
}

/// How often a solver has been set up. It prints as a line of the solver's description.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SetUpCounts {
    /// The set-ups that could not reuse the analysis of the previous one.
    pub(crate) symbolic: usize,
    /// All set-ups.
    pub(crate) numeric: usize,
}

impl fmt::Display for SetUpCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "set-ups: {} symbolic, {} numeric", self.symbolic, self.numeric)
    }
}

/// The error of a solver that is used before a successful set-up.
pub(crate) fn not_set_up() -> Error {
    error!(Usage, "the solver has not been set up for a matrix")
}
