//! The threads of one rank.

use std::ops::Range;
use std::sync::Arc;

use faer::Par;
use rayon::ThreadPool;
use rayon::prelude::*;

use super::cores::share_of_cores;
use super::pool::Pool;
use crate::limits::address_space::allows_shared_products;

/// Vectors shorter than this are not worth waking a thread for.
pub(crate) const GRAIN: usize = 16_384;

/// A dense kernel with at most this many floating-point operations runs on one thread.
const SERIAL_FLOPS: usize = 20_000_000;

/// A pool of threads, or the calling thread alone. Results never depend on scheduling.
#[derive(Clone)]
pub(crate) struct Threads {
    pool: Option<Arc<Pool>>,
    /// The number that was asked for, by which the pool is shared. A short address space may allow fewer.
    pub(crate) requested: usize,
}

impl Threads {
    pub(crate) const ONE: Self = Self { pool: None, requested: 1 };

    /// `count` threads, or this rank's share of the cores for 0. Live pools are shared.
    pub(crate) fn new(count: usize) -> Self {
        let requested = if count == 0 { share_of_cores() } else { count };
        Self { pool: Pool::shared(requested), requested }
    }

    pub(crate) fn count(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.count())
    }

    fn workers(&self) -> Option<&ThreadPool> {
        self.pool.as_ref()?.workers()
    }

    /// These threads if `worthwhile`, else the calling thread alone.
    pub(crate) fn when(&self, worthwhile: bool) -> &Self {
        if worthwhile { self } else { &Self::ONE }
    }

    /// Runs a dense kernel of about `flops` operations with the parallelism that suits it.
    pub(crate) fn dense<R: Send>(&self, flops: usize, kernel: impl FnOnce(Par) -> R + Send) -> R {
        match self.workers() {
            Some(pool) if flops > SERIAL_FLOPS && allows_shared_products(self.count()) => {
                pool.install(|| kernel(Par::rayon(self.count())))
            }
            _ => kernel(Par::Seq),
        }
    }

    pub(crate) fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self.workers() {
            Some(pool) => pool.join(a, b),
            None => (a(), b()),
        }
    }

    pub(crate) fn map<T: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> R + Send + Sync,
    ) -> Vec<R> {
        let items: Vec<T> = items.into_iter().collect();
        match self.workers() {
            Some(pool) if items.len() > 1 => pool.install(|| items.into_par_iter().map(work).collect()),
            _ => items.into_iter().map(work).collect(),
        }
    }

    /// Cuts `0..len` into a range for each thread, none much shorter than `grain`.
    pub(crate) fn split(&self, len: usize, grain: usize) -> Vec<Range<usize>> {
        let parts = (len / grain).clamp(1, self.count());
        (0..parts).map(|part| part * len / parts..(part + 1) * len / parts).collect()
    }

    /// Splits `data`, whose items have `width` values, among the threads. Each calls `work` with the range of
    /// its items and with their values.
    pub(crate) fn map_shares<T: Send, R: Send>(
        &self,
        data: &mut [T],
        width: usize,
        work: impl Fn(Range<usize>, &mut [T]) -> R + Send + Sync,
    ) -> Vec<R> {
        let width = width.max(1);
        let ranges = self.split(data.len() / width, GRAIN.div_ceil(width));
        let shares = crate::memory::pieces(data, ranges.iter().map(|range| range.len() * width));
        self.map(ranges.into_iter().zip(shares), |(range, share)| work(range, share))
    }
}
