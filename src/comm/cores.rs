//! How the ranks of one machine share its cores.

use crate::limits::{cpu_quota, number_in, ranks_on_this_machine};

/// The default number of threads: the cores that this process may run on, but no more than its share of the
/// machine. `MODALITH_NUM_THREADS` overrides it.
pub(super) fn share_of_cores() -> usize {
    number_in("MODALITH_NUM_THREADS").unwrap_or_else(|| {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        match ranks_on_this_machine() {
            1 => allowed,
            ranks => share(allowed, ranks, cores_of_launcher(), cpu_quota()),
        }
    })
}

/// Divides the launcher's cores among the `ranks`, or the quota of processor time if that amounts to fewer
/// cores. The result is at most the `allowed` cores of this process.
fn share(allowed: usize, ranks: usize, launcher: Option<usize>, quota: Option<usize>) -> usize {
    (launcher.unwrap_or(allowed).min(quota.unwrap_or(usize::MAX)) / ranks).clamp(1, allowed)
}

/// The cores that the parent process, which started the ranks of this machine, may run on.
#[cfg(target_os = "linux")]
fn cores_of_launcher() -> Option<usize> {
    // SAFETY: a CPU set is plain data, and the call is given its size.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        let known = libc::sched_getaffinity(libc::getppid(), size_of_val(&set), &raw mut set) == 0;
        known.then(|| libc::CPU_COUNT(&set) as usize)
    }
}

#[cfg(not(target_os = "linux"))]
fn cores_of_launcher() -> Option<usize> {
    None
}

#[cfg(test)]
mod tests {
    use super::share;

    #[test]
    fn ranks_share_the_launchers_cores_or_a_smaller_quota() {
        assert_eq!(share(64, 4, Some(64), None), 16);
        assert_eq!(share(8, 4, Some(64), Some(8)), 2);
        assert_eq!(share(2, 4, Some(64), Some(2)), 1);
        assert_eq!(share(1, 4, Some(64), Some(32)), 1);
    }
}
