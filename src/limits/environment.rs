//! What the launcher of a parallel job tells its processes through environment variables.

/// How many ranks, of any communicator, share this machine.
pub(crate) fn ranks_on_this_machine() -> usize {
    RANKS_ON_THIS_MACHINE.into_iter().find_map(number_in).unwrap_or(1)
}

/// The positive number that an environment variable starts with.
pub(crate) fn number_in(variable: &str) -> Option<usize> {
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
