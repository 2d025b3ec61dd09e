//! The limits that the system, a batch scheduler or the user's shell puts on this process.

pub(crate) mod address_space;
mod cgroup;
mod environment;

use std::fs;
use std::path::Path;

pub(crate) use environment::{number_in, ranks_on_this_machine};

/// The bytes that are still free on the machine and in the control groups of this process, if that is known.
/// All ranks on the machine share them.
pub(crate) fn shared_memory_left() -> Option<usize> {
    let machine = number_after("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024 * kilobytes);
    machine.into_iter().chain(cgroup::memory_left(Path::new("/"))).min()
}

/// The processor time that the control groups allow, in cores, if they set a quota.
pub(crate) fn cpu_quota() -> Option<usize> {
    cgroup::cpu_quota(Path::new("/"))
}

/// The number that follows `key` at the start of a line of a file.
fn number_after(path: impl AsRef<Path>, key: &str) -> Option<usize> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}
