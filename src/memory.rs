//! Large allocations, and cutting them into disjoint pieces.

use bytemuck::Zeroable;

const HUGE_PAGE: usize = 2 << 20;

/// A zeroed vector, on huge pages where it is large: page faults otherwise rival the set-up's work.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    let mut vector: Vec<T> = bytemuck::zeroed_vec(len);
    advise_huge_pages(vector.as_mut_ptr().cast(), size_of::<T>() * len);
    vector
}

/// An empty vector with room for `capacity` items, on huge pages where that is large.
pub(crate) fn reserved<T>(capacity: usize) -> Vec<T> {
    let mut vector = Vec::<T>::with_capacity(capacity);
    advise_huge_pages(vector.as_mut_ptr().cast(), size_of::<T>() * capacity);
    vector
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

/// What the machine, and the control group if there is one, can still give. `None` where unknown.
pub(crate) fn available_bytes() -> Option<usize> {
    let number = |path: &str, key: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse::<usize>().ok()
    };
    let machine = 1024 * number("/proc/meminfo", "MemAvailable:")?;
    let group = number("/sys/fs/cgroup/memory.max", "").zip(number("/sys/fs/cgroup/memory.stat", "anon "));
    Some(group.map_or(machine, |(limit, used)| machine.min(limit.saturating_sub(used))))
}

/// Returns freed memory to the system, which glibc keeps while it lies between live allocations.
#[cfg(feature = "command")]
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
