//! The pool of worker threads. All teams of a process share it, and a forked child process starts its own.

use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Once, OnceLock, PoisonError, Weak};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::limits::address_space;

/// How many forks lie between this process and the one that started the first pool.
static FORKS: AtomicUsize = AtomicUsize::new(0);

pub(super) struct Pool {
    /// The number of threads that was requested.
    requested: usize,
    workers: ManuallyDrop<ThreadPool>,
    /// [`FORKS`] when the workers started. A child inherits the pool's memory, but not its threads.
    forks: usize,
    /// The pool that does the work in a child.
    successor: OnceLock<Option<Arc<Pool>>>,
}

impl Pool {
    /// Returns an existing pool for `count` threads, or starts one. The pool has fewer threads if the address
    /// space is short. There is no pool if only one thread remains, or if the system refuses to start more.
    pub(super) fn shared(count: usize) -> Option<Arc<Self>> {
        static POOLS: Mutex<Vec<Weak<Pool>>> = Mutex::new(Vec::new());
        if count == 1 {
            return None;
        }
        let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        pools.retain(|pool| pool.strong_count() > 0);
        let live = pools
            .iter()
            .filter_map(Weak::upgrade)
            .find(|pool| pool.requested == count && !pool.is_inherited());
        live.or_else(|| Self::start(count).map(Arc::new).inspect(|pool| pools.push(Arc::downgrade(pool))))
    }

    /// The workers take the floating-point environment of the calling thread, whose traps the C boundary has masked.
    fn start(requested: usize) -> Option<Self> {
        watch_for_forks();
        let affordable = address_space::affordable_threads();
        let count = Some(requested.min(affordable.unwrap_or(requested))).filter(|&count| count > 1)?;
        let workers = ManuallyDrop::new(ThreadPoolBuilder::new().num_threads(count).build().ok()?);
        if affordable.is_some() {
            workers.broadcast(|_| address_space::claim_thread_memory());
        }
        Some(Self { requested, workers, forks: FORKS.load(Ordering::Relaxed), successor: OnceLock::new() })
    }

    /// The number of threads. It stays the same in a forked child, since a solver's data is partitioned by
    /// it.
    pub(super) fn count(&self) -> usize {
        self.workers.current_num_threads()
    }

    /// The workers that run in this process, or `None` in a forked child that cannot start any.
    pub(super) fn workers(&self) -> Option<&ThreadPool> {
        if self.is_inherited() {
            return self.successor.get_or_init(|| Self::shared(self.requested)).as_ref()?.workers();
        }
        Some(&self.workers)
    }

    fn is_inherited(&self) -> bool {
        self.forks != FORKS.load(Ordering::Relaxed)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // Ending the workers takes their locks, which one of them may have held at the fork.
        if !self.is_inherited() {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.workers) };
        }
    }
}

fn watch_for_forks() {
    extern "C" fn in_child() {
        FORKS.fetch_add(1, Ordering::Relaxed);
    }
    static REGISTRATION: Once = Once::new();
    // SAFETY: the handler only adds to an atomic counter, which is allowed straight after a fork.
    REGISTRATION.call_once(|| unsafe {
        libc::pthread_atfork(None, None, Some(in_child));
    });
}
