//! Streams of binary numbers.

use std::io::{BufRead, BufReader, Read};

use super::bytes::{Bytes, Capacity};
use super::error::{FileResult, NO_LINE, refuse};

pub(super) struct Binary {
    bytes: BufReader<Bytes>,
    pub(super) capacity: Capacity,
}

impl Binary {
    pub(super) fn new(bytes: Bytes, capacity: Capacity) -> Self {
        Self { bytes: BufReader::with_capacity(1 << 16, bytes), capacity }
    }

    #[inline]
    pub(super) fn fill(&mut self, bytes: &mut [u8]) -> FileResult<()> {
        Ok(self.bytes.read_exact(bytes)?)
    }

    #[inline]
    pub(super) fn take<const N: usize>(&mut self) -> FileResult<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    pub(super) fn has_ended(&mut self) -> FileResult<bool> {
        Ok(self.bytes.fill_buf()?.is_empty())
    }
}

/// Returns `value` if it is finite. `at` is its place in the file, counted from 0.
#[inline]
pub(super) fn finite(value: f64, at: usize) -> FileResult<f64> {
    if !value.is_finite() {
        refuse!(NO_LINE, "value {} is {value}, not a finite number: check the program that wrote it", at + 1);
    }
    Ok(value)
}
