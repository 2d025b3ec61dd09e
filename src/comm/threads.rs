//! The threads of one rank.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use faer::Par;
use rayon::ThreadPool;
use rayon::prelude::*;

/// A pool of threads, or the calling thread alone. Results never depend on scheduling.
#[derive(Clone)]
pub(crate) struct Threads {
    pool: Option<Arc<ThreadPool>>,
}

impl Threads {
    pub(crate) const ONE: Self = Self { pool: None };

    /// `count` threads, or this rank's share of the cores for 0. Live pools are shared.
    pub(crate) fn new(count: usize) -> Self {
        static POOLS: Mutex<Vec<Weak<ThreadPool>>> = Mutex::new(Vec::new());
        let count = if count == 0 { share_of_cores() } else { count };
        if count == 1 {
            return Self::ONE;
        }
        let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        pools.retain(|pool| pool.strong_count() > 0);
        let mut live = pools.iter().filter_map(Weak::upgrade);
        let pool = live.find(|pool| pool.current_num_threads() == count).or_else(|| {
            let pool = Arc::new(rayon::ThreadPoolBuilder::new().num_threads(count).build().ok()?);
            pools.push(Arc::downgrade(&pool));
            Some(pool)
        });
        Self { pool }
    }

    pub(crate) fn count(&self) -> usize {
        self.pool.as_ref().map_or(1, |pool| pool.current_num_threads())
    }

    /// These threads if `worthwhile`, else the calling thread alone.
    pub(crate) fn when(&self, worthwhile: bool) -> &Self {
        if worthwhile { self } else { &Self::ONE }
    }

    /// Runs a dense kernel of about `flops` operations with the parallelism that suits it.
    pub(crate) fn dense<R: Send>(&self, flops: usize, kernel: impl FnOnce(Par) -> R + Send) -> R {
        match &self.pool {
            Some(pool) if flops > 20_000_000 => pool.install(|| kernel(Par::rayon(self.count()))),
            _ => kernel(Par::Seq),
        }
    }

    pub(crate) fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match &self.pool {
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
        match &self.pool {
            Some(pool) if items.len() > 1 => pool.install(|| items.into_par_iter().map(work).collect()),
            _ => items.into_iter().map(work).collect(),
        }
    }

    /// Cuts `0..len` into a range for each thread, none much shorter than `grain`.
    pub(crate) fn split(&self, len: usize, grain: usize) -> Vec<Range<usize>> {
        let parts = (len / grain).clamp(1, self.count());
        (0..parts).map(|part| part * len / parts..(part + 1) * len / parts).collect()
    }

    /// Shares out `data`, in items of `width`, and calls `work` with each share's items and data.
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

/// Vectors shorter than this are not worth waking a thread for.
pub(crate) const GRAIN: usize = 16_384;

/// The cores that this process may run on, but no more than its part of the machine.
fn share_of_cores() -> usize {
    number_in("MODALITH_NUM_THREADS").unwrap_or_else(|| {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        match ranks_on_this_machine() {
            1 => allowed,
            ranks => (cores_of_launcher().unwrap_or(allowed) / ranks).clamp(1, allowed),
        }
    })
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

/// Where Open MPI, MPICH and its derivatives, MVAPICH, Cray PALS and Slurm count a machine's ranks.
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
