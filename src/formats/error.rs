//! What is wrong with a file, and at which line.

use std::io;

use crate::{Error, ErrorKind};

/// A fault in a file. [`Self::in_file`] adds the file's name.
#[derive(Debug)]
pub(super) struct FileError {
    /// Counted from 1, or [`NO_LINE`].
    pub(super) line: usize,
    pub(super) cause: String,
}

/// The line of a fault that belongs to the whole file, or to a binary file.
pub(super) const NO_LINE: usize = 0;

pub(super) type FileResult<T> = Result<T, FileError>;

/// The result of parsing a line or a word. The caller knows the line, and adds it with [`FileError::at`].
pub(super) type ParseResult<T> = Result<T, String>;

/// Returns a [`FileError`] at a line, with a formatted cause.
macro_rules! refuse {
    ($line:expr, $($cause:tt)+) => {
        return Err($crate::formats::error::FileError { line: $line, cause: format!($($cause)+) })
    };
}
pub(super) use refuse;

impl FileError {
    pub(super) fn at(line: usize) -> impl Fn(String) -> Self {
        move |cause| Self { line, cause }
    }

    pub(super) fn in_file(self, name: &str) -> Error {
        let place = if self.line == NO_LINE { String::new() } else { format!(", line {}", self.line) };
        Error::new(ErrorKind::Input, format!("{name}{place}: {}", self.cause))
    }
}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> Self {
        let cause = match error.kind() {
            io::ErrorKind::UnexpectedEof => "the file is cut short: copy or write it again".into(),
            _ => format!("the file cannot be read to its end ({error}): copy or write it again"),
        };
        Self { line: NO_LINE, cause }
    }
}
