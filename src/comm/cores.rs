//! How the ranks of one machine share its cores.

use crate::limits::cpu_quota;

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

/// How many ranks, of any communicator, share this machine.
pub(crate) fn ranks_on_this_machine() -> usize {
    RANKS_ON_THIS_MACHINE.into_iter().find_map(number_in).unwrap_or(1)
}

/// The positive number that an environment variable starts with.
fn number_in(variable: &str) -> Option<usize> {
    let text = std::env::var(variable).ok()?;
    text.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|&number| number > 0)
}

/// The variables in which Open MPI, MPICH and its derivatives, MVAPICH, Cray PALS and Slurm give the number
/// of ranks on a machine.
const RANKS_ON_THIS_MACHINE: [&str; 5] = [
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE",
];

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
