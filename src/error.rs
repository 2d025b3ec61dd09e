//! The one error type of the crate.

use std::fmt;

use crate::advice::{Advice, Wording};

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

/// The causes that a front end acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The fault is in this row, which the message names. Rows count from 0.
    Row(usize),
    /// Rounding keeps the residual above the tolerance.
    RoundingFloor,
    /// The iteration has stalled on a structure that lacks a support, so the fault is in the model.
    Floating,
    Other,
}

/// One of the things that the user can do about an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cure {
    /// Words that hold in every front end.
    Words(String),
    Advice(Advice),
}

impl From<&str> for Cure {
    fn from(words: &str) -> Self {
        Self::Words(words.into())
    }
}

impl From<Advice> for Cure {
    fn from(advice: Advice) -> Self {
        Self::Advice(advice)
    }
}

/// A failure, with a message that names the cause and the cure.
///
/// A collective call returns the same error on every rank. Rows count from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    kind: ErrorKind,
    cause: Cause,
    message: String,
    /// Alternatives, which follow the message.
    cures: Vec<Cure>,
}

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, cause: Cause::Other, message: message.into(), cures: Vec::new() }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn cause(&self) -> Cause {
        self.cause
    }

    pub(crate) fn because(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    /// If the error names a row, gives that row the number that `new_row` returns for it.
    pub(crate) fn renumbered(self, new_row: impl FnOnce(usize) -> usize) -> Self {
        let Cause::Row(old) = self.cause else { return self };
        let new = new_row(old);
        let message = self.message.replacen(&format!("row {old}"), &format!("row {new}"), 1);
        Self { cause: Cause::Row(new), message, ..self }
    }

    /// Adds an alternative cure.
    pub(crate) fn cure(mut self, cure: impl Into<Cure>) -> Self {
        self.cures.push(cure.into());
        self
    }

    /// The message and its cures, in the words of a front end.
    pub(crate) fn worded(&self, wording: Wording) -> String {
        let cures = self.cures.iter().map(|cure| match cure {
            Cure::Words(words) => words.as_str(),
            Cure::Advice(advice) => wording(*advice),
        });
        let separators = std::iter::once(": ").chain(std::iter::repeat(", or "));
        separators.zip(cures).fold(self.message.clone(), |text, (separator, cure)| text + separator + cure)
    }

    /// The error as numbers, for other ranks: the kind, the cause and its row, the message, and then each cure as a
    /// tag and a text. Each text is preceded by its length.
    pub(crate) fn encode(&self) -> Vec<u64> {
        let (cause, row) = match self.cause {
            Cause::Row(row) => (0, row),
            Cause::RoundingFloor => (1, 0),
            Cause::Floating => (2, 0),
            Cause::Other => (3, 0),
        };
        let mut numbers = vec![self.kind as u64, cause, row as u64, self.message.len() as u64];
        numbers.extend(self.message.bytes().map(u64::from));
        for cure in &self.cures {
            let (tag, text) = match cure {
                Cure::Words(words) => (0, words.as_str()),
                Cure::Advice(advice) => (1 + *advice as u64, ""),
            };
            numbers.extend([tag, text.len() as u64].into_iter().chain(text.bytes().map(u64::from)));
        }
        numbers
    }

    /// The inverse of [`Self::encode`].
    pub(crate) fn decode(numbers: &[u64]) -> Self {
        let causes = [Cause::Row(numbers[2] as usize), Cause::RoundingFloor, Cause::Floating, Cause::Other];
        let text = |bytes: &[u64]| {
            String::from_utf8_lossy(&bytes.iter().map(|&byte| byte as u8).collect::<Vec<_>>()).into_owned()
        };
        let (message, mut rest) = numbers[4..].split_at(numbers[3] as usize);
        let mut error = Self::new(ErrorKind::ALL[numbers[0] as usize], text(message));
        while let [tag, length, after @ ..] = rest {
            let (words, after) = after.split_at(*length as usize);
            error.cures.push(match *tag as usize {
                0 => Cure::Words(text(words)),
                tag => Advice::ALL[tag - 1].into(),
            });
            rest = after;
        }
        error.because(causes[numbers[1] as usize])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Advice::plainly))
    }
}

/// The result of a fallible call.
pub type Result<T> = std::result::Result<T, Error>;

/// An [`Error`] of the named kind with a formatted message. A message that names a row has `Row(row)` before it.
macro_rules! error {
    ($kind:ident, Row($row:expr), $($message:tt)+) => {
        $crate::error::error!($kind, $($message)+).because($crate::error::Cause::Row($row))
    };
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns the [`error!`] with these arguments.
macro_rules! fail {
    ($($arguments:tt)+) => {
        return Err($crate::error::error!($($arguments)+))
    };
}
pub(crate) use {error, fail};

/// Is told each iteration and its relative error, and may end the work with an error. Collective.
pub(crate) type Watch<'a> = &'a dyn Fn(usize, f64) -> Result<()>;

/// The [`Watch`] that lets everything pass.
pub(crate) const UNWATCHED: Watch = &|_, _| Ok(());

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_reaches_other_ranks_whole() {
        for advice in Advice::ALL {
            let sent = error!(Input, Row(7), "K + σM fails at row 7").cure("check M").cure(advice);
            assert_eq!(Error::decode(&sent.encode()), sent);
        }
        for cause in [Cause::RoundingFloor, Cause::Floating, Cause::Other] {
            let sent = error!(NoConvergence, "it stalls").because(cause);
            assert_eq!(Error::decode(&sent.encode()), sent);
        }
    }

    #[test]
    fn cures_follow_the_message_in_the_front_ends_words() {
        let error = error!(Memory, "it does not fit").cure("ask for less").cure(Advice::RaiseMemoryLimit);
        assert_eq!(error.worded(|_| "pay"), "it does not fit: ask for less, or pay");
    }
}
