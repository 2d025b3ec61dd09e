//! The one error type of the crate.

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or option is out of range, or sizes do not fit together.
    Usage,
    /// The matrix or the load is not one that the method can solve.
    Input,
    /// The iteration stopped short of the tolerance.
    NoConvergence,
    /// The work would not fit in memory.
    Memory,
    /// A callback of the caller asked to stop.
    Cancelled,
}

impl ErrorKind {
    pub(crate) const ALL: [Self; 5] =
        [Self::Usage, Self::Input, Self::NoConvergence, Self::Memory, Self::Cancelled];
}

/// A failure, with a message that names the cause and the cure.
///
/// A collective call returns the same error on every rank. Rows count from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// The result of a fallible call.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error`] of the named kind with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::Error::new($crate::ErrorKind::$kind, format!($($message)+)))
    };
}
pub(crate) use fail;

/// Is told each iteration and its relative error, and may end the work with an error. Collective.
pub(crate) type Watch<'a> = &'a dyn Fn(usize, f64) -> Result<()>;

/// The [`Watch`] that lets everything pass.
pub(crate) const UNWATCHED: Watch = &|_, _| Ok(());
