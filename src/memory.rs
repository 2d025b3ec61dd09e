//! Large allocations, and cutting them into disjoint pieces.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::Zeroable;

use crate::limits::{address_space, ranks_on_this_machine, shared_memory_left};
use crate::{Error, ErrorKind};

const SMALL_PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = SMALL_PAGE << HUGE_PAGE_ORDER;
/// A huge page is 2 to this power times a small one.
const HUGE_PAGE_ORDER: u32 = 9;
const CACHE_LINE: usize = 64;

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
    if whole > 0 && !hypervisor_takes_free_pages() {
        // SAFETY: the range lies inside the allocation, and the advice changes no contents.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(start.add(skip).cast(), whole, libc::MADV_HUGEPAGE);
        }
    }
}

/// Has the system provide the pages of fresh memory that is about to be written, in one call instead of a page fault
/// for each.
pub(crate) fn populate<T>(values: &mut [T]) {
    let (start, bytes) = (values.as_mut_ptr().cast::<u8>(), size_of_val(values));
    let skip = start.align_offset(SMALL_PAGE);
    if bytes >= skip + 4 * SMALL_PAGE {
        // SAFETY: the pages hold parts of `values`, and the advice changes no contents. Older kernels refuse it.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(start.add(skip).cast(), bytes - skip, libc::MADV_POPULATE_WRITE);
        }
    }
}

/// Whether this is a virtual machine that reports its free huge pages to the hypervisor. That takes their memory away,
/// and getting it back took 6 to 10 s for a gigabyte where we measured it, against 0.5 s for small pages.
fn hypervisor_takes_free_pages() -> bool {
    static ANSWER: LazyLock<bool> = LazyLock::new(|| {
        // Without a driver that reports pages, the order is −1 or above that of any free block.
        let order = std::fs::read_to_string("/sys/module/page_reporting/parameters/page_reporting_order");
        order.is_ok_and(|order| order.trim().parse().is_ok_and(|order: u32| order <= HUGE_PAGE_ORDER))
    });
    *ANSWER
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

/// Zeroed numbers that start on a cache line, so that no SIMD load or store straddles two.
pub(crate) struct Aligned<T = f64> {
    storage: Vec<T>,
    /// The first value of `storage` that lies on a cache line.
    start: usize,
}

impl<T: Zeroable> Aligned<T> {
    pub(crate) fn zeroed(len: usize) -> Self {
        let slack = CACHE_LINE / size_of::<T>() - 1;
        let mut storage: Vec<T> = zeroed(len + slack);
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(slack);
        storage.truncate(start + len);
        Self { storage, start }
    }

    pub(crate) fn copy_of(values: &[T]) -> Self
    where
        T: Copy,
    {
        let mut copy = Self::zeroed(values.len());
        copy.copy_from_slice(values);
        copy
    }
}

impl<T> std::ops::Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> std::ops::DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}
