//! Streams of binary numbers.

use std::io::{BufRead, BufReader, Read};

use super::source::{Bytes, Capacity};
use super::{NOWHERE, Reading, refuse};

pub(super) struct Binary {
    bytes: BufReader<Bytes>,
    pub(super) capacity: Capacity,
}

impl Binary {
    pub(super) fn new(bytes: Bytes, capacity: Capacity) -> Self {
        Self { bytes: BufReader::with_capacity(1 << 16, bytes), capacity }
    }

    #[inline]
    pub(super) fn fill(&mut self, bytes: &mut [u8]) -> Reading<()> {
        Ok(self.bytes.read_exact(bytes)?)
    }

    #[inline]
    pub(super) fn take<const N: usize>(&mut self) -> Reading<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    pub(super) fn has_ended(&mut self) -> Reading<bool> {
        Ok(self.bytes.fill_buf()?.is_empty())
    }
}

/// `value`, which is the file's value number `at`, from 0.
#[inline]
pub(super) fn finite(value: f64, at: usize) -> Reading<f64> {
    if !value.is_finite() {
        refuse!(NOWHERE, "value {} is {value}, not a finite number: check the program that wrote it", at + 1);
    }
    Ok(value)
}
