//! Which rayon pool takes the work.
//!
//! That is the global one, unless a number of threads was chosen or the process was forked. `fork` copies the record of
//! a pool but none of its threads, so a task sent there would wait for ever.

use std::cell::Cell;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// The number of threads that was chosen, or 0.
static CHOSEN: AtomicUsize = AtomicUsize::new(0);

/// A pool of ours. They are leaked, since dropping an inherited one would signal threads that do not exist.
#[derive(Clone, Copy)]
struct OwnPool {
    process: u32,
    /// As it was asked for, where 0 leaves it to rayon.
    threads: usize,
    pool: &'static ThreadPool,
}

pub(crate) fn choose(threads: Option<NonZeroUsize>) {
    CHOSEN.store(threads.map_or(0, NonZeroUsize::get), Ordering::Relaxed);
}

/// Runs a body whose rayon calls must find threads that exist.
pub(crate) fn enter<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    if rayon::current_thread_index().is_some() {
        return body();
    }
    let threads = CHOSEN.load(Ordering::Relaxed);
    let process = process::id();
    if threads == 0 && process::owns_global_pool(process) {
        body()
    } else {
        own_pool(process, threads).install(body)
    }
}

fn own_pool(process: u32, threads: usize) -> &'static ThreadPool {
    static POOLS: Mutex<Vec<OwnPool>> = Mutex::new(Vec::new());
    // A fork while another thread holds the lock would leave it locked for ever, so it is taken as seldom as can be.
    thread_local!(static LAST: Cell<Option<OwnPool>> = const { Cell::new(None) });

    let is_wanted = |own: &OwnPool| own.process == process && own.threads == threads;
    let own = LAST.get().filter(is_wanted).unwrap_or_else(|| {
        let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        pools.iter().copied().find(is_wanted).unwrap_or_else(|| {
            // rayon's own first use panics likewise where no thread can be started.
            let pool = ThreadPoolBuilder::new().num_threads(threads).build();
            let pool = Box::leak(Box::new(pool.expect("the system refused to start a thread")));
            let own = OwnPool { process, threads, pool };
            pools.push(own);
            own
        })
    });
    LAST.set(Some(own));
    own.pool
}

#[cfg(not(unix))]
mod process {
    pub(super) fn id() -> u32 {
        0
    }

    pub(super) fn owns_global_pool(_: u32) -> bool {
        true
    }
}

#[cfg(unix)]
mod process {
    pub(super) use std::process::id;
    use std::sync::atomic::{AtomicU32, Ordering};

    /// The process that may use the global pool, or 0 before the first call.
    static OWNER: AtomicU32 = AtomicU32::new(0);
    /// No process has this number.
    const NOBODY: u32 = u32::MAX;

    pub(super) fn owns_global_pool(process: u32) -> bool {
        if OWNER.load(Ordering::Relaxed) == 0 {
            OWNER.store(if was_forked() { NOBODY } else { process }, Ordering::Relaxed);
        }
        OWNER.load(Ordering::Relaxed) == process
    }

    /// Whether Linux marks this process as forked with no `exec` since. Its parent may have started the global pool
    /// through other code, before any call came here.
    fn was_forked() -> bool {
        const FORKED_WITHOUT_EXEC: u32 = 0x40;
        // The flags are the seventh field after the program's name, which ends with a bracket.
        let flags = std::fs::read_to_string("/proc/self/stat")
            .ok()
            .and_then(|stat| stat.rsplit_once(')')?.1.split_whitespace().nth(6)?.parse::<u32>().ok());
        flags.is_some_and(|flags| flags & FORKED_WITHOUT_EXEC != 0)
    }
}
