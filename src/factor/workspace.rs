//! The buffers of frontal matrices, which pass from one front to the next.
//!
//! Fresh memory costs a page fault for every few rows, and is not in the cache.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::real::Real;
use super::tuning::{BUFFER_SLACK, LARGE_BUFFER};
use crate::memory::{Aligned, populate, release_freed};

pub(super) struct Workspace<T> {
    spare: Mutex<Vec<Aligned<T>>>,
    /// The order of the sparse matrix.
    order: usize,
    row_tables: Mutex<Vec<Vec<u32>>>,
}

impl<T: Real> Workspace<T> {
    pub(super) fn new(order: usize) -> Self {
        Self { spare: Mutex::default(), order, row_tables: Mutex::default() }
    }

    /// Lends `user` a table with an arbitrary entry for each row of the sparse matrix.
    pub(super) fn with_row_table(&self, user: impl FnOnce(&mut [u32])) {
        let spare = lock(&self.row_tables).pop();
        let mut table = spare.unwrap_or_else(|| vec![0; self.order]);
        user(&mut table);
        lock(&self.row_tables).push(table);
    }

    /// A buffer of at least `len` arbitrary values.
    pub(super) fn take(&self, len: usize) -> Aligned<T> {
        let mut spare = lock(&self.spare);
        // The last buffer that was put back is the most likely to be in the cache.
        if let Some(at) = spare.iter().rposition(|buffer| (len..=BUFFER_SLACK * len).contains(&buffer.len()))
        {
            return spare.remove(at);
        }
        // Large buffers that have become too short would only add to the peak of memory.
        spare.retain(|buffer| !(LARGE_BUFFER..len).contains(&buffer.len()));
        drop(spare);
        let mut buffer = Aligned::zeroed(len);
        populate(&mut buffer);
        buffer
    }

    /// Returns the spare buffers to the system.
    pub(super) fn shrink(&self) {
        let spare = std::mem::take(&mut *lock(&self.spare));
        if spare.iter().map(|buffer| buffer.len()).sum::<usize>() >= LARGE_BUFFER {
            drop(spare);
            release_freed();
        }
    }

    pub(super) fn put_back(&self, buffer: Aligned<T>) {
        lock(&self.spare).push(buffer);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
