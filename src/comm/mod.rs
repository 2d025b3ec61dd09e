//! Parallelism: the ranks of a communicator, and the threads of each rank.
//!
//! Methods are written once against [`Team`]; a serial run is a team of one rank.

mod cores;
mod group;
mod halo;
#[cfg(test)]
pub(crate) mod loopback;
#[cfg(feature = "mpi")]
mod mpi;
mod pool;
mod threads;

use std::rc::Rc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

pub(crate) use halo::Halo;
pub(crate) use threads::{GRAIN, Threads};

use crate::error::fail;
use crate::limits::{address_space, ranks_on_this_machine};
use crate::memory::{available_bytes, offsets, zeroed};
use crate::{Error, ErrorKind, Result};

/// Requests of up to this many bytes are not compared with the machine's free memory, which is slow to read.
const SMALL_ALLOCATION: usize = 1 << 24;

/// About how many values of all ranks a quantile is estimated from.
const QUANTILE_SAMPLES: usize = 1024;

/// The few primitives from which all communication is built.
pub(crate) trait Transport {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;

    /// Posts all the messages, each to or from another rank, and waits for them.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);

    /// Sends `values[r]` to rank r, and returns what each rank sent here.
    fn all_to_all(&self, values: &[u64]) -> Vec<u64>;

    /// Replaces `values` by their sums over the ranks, with the same bits on each.
    fn sum(&self, values: &mut [f64]);
}

struct SingleRank;

impl Transport for SingleRank {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn exchange(&self, _: &[(usize, &[u8])], _: &mut [(usize, &mut [u8])]) {}

    fn all_to_all(&self, values: &[u64]) -> Vec<u64> {
        values.to_vec()
    }

    fn sum(&self, _: &mut [f64]) {}
}

/// The ranks and threads that share a computation.
///
/// Messages pass on the calling thread only, so MPI needs no thread support.
#[derive(Clone)]
pub struct Team {
    transport: Rc<dyn Transport>,
    pub(crate) threads: Threads,
}

impl Default for Team {
    /// One process, with a thread for each core that is its own.
    fn default() -> Self {
        Self::over(SingleRank)
    }
}

impl Team {
    pub(crate) fn over(transport: impl Transport + 'static) -> Self {
        Self { transport: Rc::new(transport), threads: Threads::new(0) }
    }

    /// A team of the calling rank alone, with the given threads.
    pub(crate) fn alone(threads: &Threads) -> Self {
        Self { transport: Rc::new(SingleRank), threads: threads.clone() }
    }

    /// The same ranks with `count` threads each; 0 gives each rank its share of the cores.
    #[must_use]
    pub fn with_threads(&self, count: usize) -> Self {
        Self { transport: self.transport.clone(), threads: Threads::new(count) }
    }

    pub(crate) fn rank(&self) -> usize {
        self.transport.rank()
    }

    pub(crate) fn size(&self) -> usize {
        self.transport.size()
    }

    /// Replaces `values` by their sums over the ranks, which are bitwise equal on all of them. Collective.
    pub(crate) fn sum_each(&self, values: &mut [f64]) {
        self.transport.sum(values);
    }

    pub(crate) fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum_each(&mut values);
        values
    }

    /// The sum of `count` over the ranks. Collective.
    pub(crate) fn total(&self, count: usize) -> usize {
        self.sum([count as f64])[0] as usize
    }

    /// Whether `flag` is set on any rank. Collective.
    pub(crate) fn any(&self, flag: bool) -> bool {
        self.total(usize::from(flag)) > 0
    }

    /// Whether every rank can allocate its `bytes` from its share of the machine's free memory. Small amounts
    /// are compared with the limits of the address space only. Collective.
    pub(crate) fn has_room(&self, bytes: usize) -> bool {
        let share = || available_bytes().map(|free| free / ranks_on_this_machine());
        let free = if bytes > SMALL_ALLOCATION { share() } else { address_space::usable() };
        !self.any(free.is_some_and(|free| bytes > free))
    }

    /// The bytes that every rank can allocate from its share of the machine's free memory. Collective.
    pub(crate) fn least_room(&self) -> usize {
        let share = available_bytes().map_or(usize::MAX, |free| free / ranks_on_this_machine());
        self.each(share as u64).into_iter().fold(share, |least, other| least.min(other as usize))
    }

    /// Fails on all ranks if `ulimit` leaves one of them less than its `bytes` for `task`. This suits
    /// estimates that are too rough to compare with the free memory, which unlike `ulimit` can be exceeded
    /// for a while.
    pub(crate) fn require_address_space(&self, bytes: usize, task: &str) -> Result<()> {
        let check = |usable: usize| {
            if bytes > usable {
                fail!(
                    Memory,
                    "{task} needs about {} MB with the reserve for work buffers, but the limit on this process \
                     leaves {} MB: raise 'ulimit -v' or 'ulimit -d', or use more ranks",
                    address_space::needed_for(bytes).div_ceil(1_000_000),
                    address_space::left().unwrap_or(usable) / 1_000_000
                );
            }
            Ok(())
        };
        self.agree(address_space::usable().map_or(Ok(()), check))
    }

    /// Whether the two teams were made from the same one, and so use the same communicator.
    pub(crate) fn has_same_ranks(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.transport, &other.transport) || (self.size() == 1 && other.size() == 1)
    }

    /// Returns `value` if it is `Some` on every rank, and otherwise `None` on all of them. Collective.
    pub(crate) fn unanimous<T>(&self, value: Option<T>) -> Option<T> {
        if self.any(value.is_none()) { None } else { value }
    }

    pub(crate) fn max(&self, value: f64) -> f64 {
        self.each(value.to_bits()).into_iter().map(f64::from_bits).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The value below which the fraction `share` of all ranks' `values` lie, estimated from a sample.
    /// Collective.
    pub(crate) fn quantile(&self, values: &[f64], share: f64) -> Option<f64> {
        // The step has no factor in common with 2, 3, 4, 5 or 6 DOFs per node, so every component is sampled.
        let step = self.total(values.len()) / QUANTILE_SAMPLES / 30 * 30 + 1;
        let mut sample = self.gather(&values.iter().copied().step_by(step).collect::<Vec<_>>());
        let at = (share * sample.len() as f64) as usize;
        (at < sample.len()).then(|| *sample.select_nth_unstable_by(at, f64::total_cmp).1)
    }

    /// Gathers every rank's `value` on all ranks. Collective.
    pub(crate) fn each(&self, value: u64) -> Vec<u64> {
        self.transport.all_to_all(&vec![value; self.size()])
    }

    /// The ownership ranges if this rank has `count` items: where each rank's items start, and then the
    /// total. Collective.
    pub(crate) fn ranges(&self, count: usize) -> Vec<usize> {
        offsets(self.each(count as u64).into_iter().map(|count| count as usize))
    }

    /// Sends and receives point-to-point messages, each given with the other rank, and waits for all of them.
    pub(crate) fn exchange<T: Pod>(&self, sends: &[(usize, &[T])], receives: Vec<(usize, &mut [T])>) {
        let sends: Vec<_> = sends.iter().map(|&(to, data)| (to, cast_slice(data))).collect();
        let mut receives: Vec<_> =
            receives.into_iter().map(|(from, data)| (from, cast_slice_mut(data))).collect();
        self.transport.exchange(&sends, &mut receives);
    }

    /// Sends a message whose length the receiver does not know.
    pub(crate) fn send<T: Pod>(&self, to: usize, data: &[T]) {
        self.exchange(&[(to, &[data.len()])], Vec::new());
        self.exchange(&[(to, data)], Vec::new());
    }

    /// Receives what [`Self::send`] sent.
    pub(crate) fn receive<T: Pod>(&self, from: usize) -> Vec<T> {
        let mut len = [0_usize];
        self.exchange(&[], vec![(from, &mut len)]);
        let mut data = zeroed(len[0]);
        self.exchange(&[], vec![(from, &mut data)]);
        data
    }

    /// Sends `messages[r]` to rank r, and returns what each rank sent here.
    pub(crate) fn deliver<T: Pod>(&self, mut messages: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let mut received = self.deliver_to_others(&messages.iter().map(Vec::as_slice).collect::<Vec<_>>());
        received[self.rank()] = messages.swap_remove(self.rank());
        received
    }

    /// Every rank's `data`, joined in the order of the ranks.
    pub(crate) fn gather<T: Pod>(&self, data: &[T]) -> Vec<T> {
        let mut received = self.deliver_to_others(&vec![data; self.size()]);
        received[self.rank()] = data.to_vec();
        received.concat()
    }

    fn deliver_to_others<T: Pod>(&self, messages: &[&[T]]) -> Vec<Vec<T>> {
        let mut lengths: Vec<u64> = messages.iter().map(|message| message.len() as u64).collect();
        lengths[self.rank()] = 0;
        let mut received: Vec<Vec<T>> =
            self.transport.all_to_all(&lengths).into_iter().map(|len| zeroed(len as usize)).collect();
        let sends: Vec<_> = messages.iter().copied().enumerate().filter(|&(to, _)| lengths[to] > 0).collect();
        let receives = received.iter_mut().map(Vec::as_mut_slice).enumerate();
        self.exchange(&sends, receives.filter(|(_, data)| !data.is_empty()).collect());
        received
    }

    /// Fails on all ranks if, on any, one of the `lengths` is not its number of `rows`.
    pub(crate) fn check_lengths(&self, rows: usize, lengths: &[usize]) -> Result<()> {
        let message =
            |length| format!("an argument has {length} local rows, but the solver was set up for {rows}");
        let wrong = lengths.iter().find(|&&length| length != rows);
        self.agree(wrong.map_or(Ok(()), |length| Err(Error::new(ErrorKind::Usage, message(length)))))
    }

    /// Gives all ranks the same outcome: if any rank failed, all return the error of the first that did.
    /// Collective.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let failures = self.each(u64::from(outcome.is_err()));
        let Some(first) = failures.iter().position(|&failed| failed > 0) else { return outcome };
        let error = outcome.err().filter(|_| first == self.rank());
        Err(Error::decode(&self.gather(&error.map(|error| error.encode()).unwrap_or_default())))
    }
}
