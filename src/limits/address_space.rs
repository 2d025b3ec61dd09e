//! The limits of `ulimit -v` and `ulimit -d`.
//!
//! They apply to each process by itself, and also count memory that is reserved but never touched. An
//! allocation beyond them fails at once, and Rust then aborts the process, so work that is too large must be
//! refused beforehand.

use std::cell::Cell;
use std::fs;
use std::hint::black_box;
use std::sync::LazyLock;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::number_after;

/// A reserve for what no memory estimate covers: small allocations, and the growth of the stack.
const SLACK: usize = 8 << 20;

/// A thread's stack, and the arena that glibc's `malloc` reserves for it.
const STACK_AND_ARENA: usize = (2 + 64) << 20;

/// The bytes that this process may still map, or `None` if it has no limit.
pub(crate) fn left() -> Option<usize> {
    let under = |(resource, key)| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call only fills in the record.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        let limit = usize::try_from(limit.rlim_cur).ok().filter(|_| limit.rlim_cur != libc::RLIM_INFINITY)?;
        Some(limit.saturating_sub(1024 * number_after("/proc/self/status", key)?))
    };
    [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")].into_iter().filter_map(under).min()
}

/// The part of [`left`] that a memory estimate may count on, after the calling thread has allocated the
/// buffer in which faer packs the operands of dense products. An eighth is kept back for fragmentation.
pub(crate) fn usable() -> Option<usize> {
    if !HAS_PACKING_BUFFER.get() {
        if left()? < *PACKING_BUFFER + SLACK {
            return Some(0);
        }
        claim_thread_memory();
    }
    Some(left()?.saturating_sub(SLACK) / 8 * 7)
}

/// What [`left`] must be for `bytes` to be [`usable`].
pub(crate) fn needed_for(bytes: usize) -> usize {
    let buffer = if HAS_PACKING_BUFFER.get() { 0 } else { *PACKING_BUFFER };
    bytes.div_ceil(7).saturating_mul(8).saturating_add(SLACK + buffer)
}

/// How many worker threads fit in a quarter of what is left, or `None` if there is no limit.
pub(crate) fn affordable_threads() -> Option<usize> {
    left().map(|left| left / 4 / (STACK_AND_ARENA + *PACKING_BUFFER))
}

/// Whether `threads` can share a dense product. One that waits for the others may start on another product, for
/// which it allocates a second packing buffer.
pub(crate) fn allows_shared_products(threads: usize) -> bool {
    left().is_none_or(|left| left / 2 > threads * *PACKING_BUFFER)
}

/// Makes the calling thread allocate its packing buffer at once, and not in the middle of the work, so that
/// [`left`] counts it.
pub(crate) fn claim_thread_memory() {
    let (factor, mut product) = (black_box(Mat::<f64>::zeros(64, 64)), Mat::zeros(64, 64));
    matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, Par::Seq);
    HAS_PACKING_BUFFER.set(true);
}

thread_local! {
    static HAS_PACKING_BUFFER: Cell<bool> = const { Cell::new(false) };
}

/// The most that faer reserves on each thread for its first dense product: twice the machine's level 3 caches.
static PACKING_BUFFER: LazyLock<usize> = LazyLock::new(|| 2 * level_3_bytes().unwrap_or(0).max(16 << 20));

fn level_3_bytes() -> Option<usize> {
    let read =
        |name: &str| fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cache/index3/{name}")).ok();
    let mask = read("shared_cpu_map")?;
    let sharing: u32 = mask.chars().filter_map(|digit| digit.to_digit(16)).map(u32::count_ones).sum();
    let kilobytes: usize = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
    // SAFETY: the call has no preconditions.
    let cpus = usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }).ok()?;
    (1024 * kilobytes * cpus).checked_div(sharing as usize)
}
