//! The outcome of a call, as C sees it.

#![expect(non_camel_case_types, reason = "these are the names in C")]

use crate::ErrorKind;

/// How a call went. A collective call gives the same status and message on every rank, unless a
/// handle is null or from another team.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum modalith_status {
    /// All is well.
    MODALITH_OK,
    /// An argument or option is out of range, or sizes do not fit together.
    MODALITH_USAGE,
    /// The matrix or the load is not one that the method can solve.
    MODALITH_INPUT,
    /// The iteration stopped short of the tolerance.
    MODALITH_NO_CONVERGENCE,
    /// The work would not fit in memory.
    MODALITH_MEMORY,
    /// The progress callback asked to stop.
    MODALITH_CANCELLED,
    /// A fault of the library's.
    MODALITH_BUG,
}

impl From<ErrorKind> for modalith_status {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Usage => Self::MODALITH_USAGE,
            ErrorKind::Input => Self::MODALITH_INPUT,
            ErrorKind::NoConvergence => Self::MODALITH_NO_CONVERGENCE,
            ErrorKind::Memory => Self::MODALITH_MEMORY,
            ErrorKind::Cancelled => Self::MODALITH_CANCELLED,
        }
    }
}
