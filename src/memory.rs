//! Large allocations, and cutting them into disjoint pieces.

use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::Zeroable;

use crate::limits::{address_space, ranks_on_this_machine, shared_memory_left};
use crate::{Error, ErrorKind};

const HUGE_PAGE: usize = 2 << 20;

/// What a large allocation must leave of a limited address space, for the small ones that follow it.
const HEADROOM: usize = 4 << 20;

/// Whether this process has ever been in a team with other ranks.
static HAS_OTHER_RANKS: AtomicBool = AtomicBool::new(false);

/// Whether the callers in this process turn a failed allocation into an error; see [`unwind_with_errors`].
static UNWINDS_WITH_ERRORS: AtomicBool = AtomicBool::new(false);

/// A zeroed vector, on huge pages where it is large: page faults otherwise rival the set-up's work.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    checked(bytemuck::try_zeroed_vec(len).ok(), len)
}

/// An empty vector with room for `capacity` items, on huge pages where that is large.
pub(crate) fn reserved<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::new();
    checked(vector.try_reserve_exact(capacity).ok().map(|()| vector), capacity)
}

fn checked<T>(vector: Option<Vec<T>>, capacity: usize) -> Vec<T> {
    let bytes = size_of::<T>().saturating_mul(capacity);
    // Refusing a request that leaves no headroom helps only a caller that gets an error and carries on.
    let needs_headroom = bytes >= HEADROOM / 8 && UNWINDS_WITH_ERRORS.load(Ordering::Relaxed);
    let leaves_headroom = || !needs_headroom || address_space::left().is_none_or(|left| left >= HEADROOM);
    let Some(mut vector) = vector.filter(|_| leaves_headroom()) else { out_of_memory(bytes) };
    advise_huge_pages(vector.as_mut_ptr().cast(), bytes);
    vector
}

/// Makes a failed allocation unwind with an [`Error`], in place of a panic with a message. The caller must catch it.
pub(crate) fn unwind_with_errors() {
    UNWINDS_WITH_ERRORS.store(true, Ordering::Relaxed);
}

pub(crate) fn note_other_ranks() {
    HAS_OTHER_RANKS.store(true, Ordering::Relaxed);
}

/// Reports a failed allocation that no memory estimate predicted. If there are other ranks, the job is aborted, since
/// they would wait for this one for ever.
#[cold]
fn out_of_memory(bytes: usize) -> ! {
    let message = format!(
        "the memory ran out at a request for {} MB: raise 'ulimit -v' or 'ulimit -d' if one is set, or use more \
         machines",
        bytes.div_ceil(1_000_000)
    );
    if HAS_OTHER_RANKS.load(Ordering::Relaxed) {
        eprintln!("modalith: {message}");
        std::process::abort();
    }
    if UNWINDS_WITH_ERRORS.load(Ordering::Relaxed) {
        std::panic::resume_unwind(Box::new(Error::new(ErrorKind::Memory, message)));
    }
    panic!("{message}")
}

fn advise_huge_pages(start: *mut u8, bytes: usize) {
    let skip = start.align_offset(HUGE_PAGE);
    let whole = bytes.saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if whole > 0 {
        // SAFETY: the range lies inside the allocation, and the advice changes no contents.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(start.add(skip).cast(), whole, libc::MADV_HUGEPAGE);
        }
    }
}

/// What the ranks of this machine can still allocate together, if each has the limits of this one. `None` where
/// unknown.
pub(crate) fn available_bytes() -> Option<usize> {
    let own = address_space::usable().map(|bytes| bytes.saturating_mul(ranks_on_this_machine()));
    shared_memory_left().into_iter().chain(own).min()
}

/// Returns freed memory to the system, which glibc keeps while it lies between live allocations.
pub(crate) fn release_freed() {
    // SAFETY: the call has no preconditions.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Cuts consecutive pieces of the given lengths from the front of `slice`.
pub(crate) fn pieces<T>(mut slice: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    let cut = |length| {
        let (piece, rest) = std::mem::take(&mut slice).split_at_mut(length);
        slice = rest;
        piece
    };
    lengths.into_iter().map(cut).collect()
}

/// The running sums of `lengths`, from 0 to their total.
pub(crate) fn offsets(lengths: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let sums = lengths.into_iter().scan(0, |sum, length| {
        *sum += length;
        Some(*sum)
    });
    std::iter::once(0).chain(sums).collect()
}

/// Which of the consecutive ranges that `offsets` delimits holds `index`.
pub(crate) fn range_of(offsets: &[usize], index: usize) -> usize {
    offsets.partition_point(|&start| start <= index) - 1
}

/// The bytes that a slice occupies.
pub(crate) fn bytes<T>(slice: &[T]) -> usize {
    size_of_val(slice)
}

/// Asks for a cache line early; any address will do.
#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// Zeroed doubles that start on a cache line, so that no node's load or store straddles two.
pub(crate) struct Aligned {
    storage: Vec<f64>,
    len: usize,
}

impl Aligned {
    pub(crate) fn zeroed(len: usize) -> Self {
        Self { storage: zeroed(len + 7), len }
    }

    fn start(&self) -> usize {
        self.storage.as_ptr().align_offset(64).min(7)
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.storage[self.start()..][..self.len]
    }
}

impl std::ops::DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        let start = self.start();
        &mut self.storage[start..][..self.len]
    }
}
