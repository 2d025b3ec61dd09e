//! A stream of bytes, and an upper bound on its length.

use std::io::Read;

use super::error::{FileResult, refuse};

/// Deflate cannot shrink anything by a larger factor.
const BEST_COMPRESSION: u64 = 1032;

const UNBOUNDED: u64 = u64::MAX / 2;

pub(super) type Bytes = Box<dyn Read + Send>;

/// The most bytes that a stream can give. A header's sizes are checked against it.
#[derive(Clone, Copy)]
pub(super) struct Capacity(u64);

impl Capacity {
    /// `length` is `None` for a pipe.
    pub(super) fn new(length: Option<u64>) -> Self {
        Self(length.unwrap_or(UNBOUNDED))
    }

    /// The bound on what a gzip stream of this capacity unpacks to.
    pub(super) fn unpacked(self) -> Self {
        Self(self.0.saturating_mul(BEST_COMPRESSION).min(UNBOUNDED))
    }

    /// Refuses a header at `line` that claims `count` things of at least `bytes` each, if they cannot be there.
    pub(super) fn check(self, line: usize, count: u128, bytes: u128, things: &str) -> FileResult<()> {
        if count.saturating_mul(bytes) > u128::from(self.0) + 1 {
            refuse!(
                line,
                "the header claims {count} {things}, more than the file could hold: it is cut short or damaged"
            );
        }
        Ok(())
    }
}
