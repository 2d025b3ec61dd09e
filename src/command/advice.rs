//! The solvers' errors and advice, in the command's terms.

use crate::advice::Advice;
use crate::error::Cause;
use crate::{Error, ErrorKind};

pub(super) fn for_command(advice: Advice) -> &'static str {
    match advice {
        Advice::MoreIterations => "raise --max-iterations",
        Advice::GiveRotations | Advice::GiveCoordinates => "give --coordinates",
        Advice::GiveBothTriangles => {
            "write both, or mark it as symmetric, as 'symmetric' does in a Matrix Market banner"
        }
        Advice::LowerNullPivot => "lower --set null_pivot if the matrix is only nearly singular",
        Advice::UseIndefiniteSolver => "use an indefinite solver, such as --method direct",
        Advice::DropDecoupled => "give --drop-decoupled",
        Advice::AcceptFrequencyError => "give --frequency-error 1e-3",
        Advice::Refine => "leave out --set refine=no",
        Advice::RaiseMemoryLimit => "raise --set memory_limit",
        Advice::AskForBuckling => "use `modalith buckle` if it is minus a geometric stiffness",
        Advice::CheckSymmetry | Advice::OtherEigensolver => advice.plainly(),
    }
}

/// A solver's error, with the files that it is about. Most files count rows from 1, and the solvers do not.
pub(super) fn about(files: &str, error: &Error) -> Error {
    let counting = if matches!(error.cause(), Cause::Row(_)) { " (rows count from 0)" } else { "" };
    // A missing support is a fault of the input, even where it shows as a stall.
    let kind = if error.cause() == Cause::Floating { ErrorKind::Input } else { error.kind() };
    Error::new(kind, format!("{files}: {}{counting}", error.worded(for_command)))
}
