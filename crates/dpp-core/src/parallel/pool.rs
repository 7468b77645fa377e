//! Which rayon pool takes the work.
//!
//! `fork` copies the record of the global pool but none of its threads, so a task sent there would wait for ever.
//! A forked process therefore gets a pool of its own.

/// Runs a body whose rayon calls must find threads that exist.
#[cfg(not(unix))]
pub(crate) fn enter<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    body()
}

#[cfg(unix)]
pub(crate) use self::unix::enter;

#[cfg(unix)]
mod unix {
    use std::sync::atomic::{AtomicU32, Ordering};
    use std::sync::{Mutex, PoisonError};

    use rayon::{ThreadPool, ThreadPoolBuilder};

    /// The process that may use the global pool, or 0 before the first call.
    static OWNER: AtomicU32 = AtomicU32::new(0);
    /// No process has this number.
    const NOBODY: u32 = u32::MAX;

    /// The pool of a forked process, with that process's number. Pools are leaked, since dropping an inherited one
    /// would signal threads that do not exist.
    static FORKED: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);

    /// Runs a body whose rayon calls must find threads that exist.
    pub(crate) fn enter<R: Send>(body: impl FnOnce() -> R + Send) -> R {
        if rayon::current_thread_index().is_some() {
            return body();
        }

        let process = std::process::id();
        if OWNER.load(Ordering::Relaxed) == 0 {
            OWNER.store(if was_forked() { NOBODY } else { process }, Ordering::Relaxed);
        }
        if OWNER.load(Ordering::Relaxed) == process { body() } else { forked_pool(process).install(body) }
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

    fn forked_pool(process: u32) -> &'static ThreadPool {
        let mut forked = FORKED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((owner, pool)) = *forked
            && owner == process
        {
            return pool;
        }

        // rayon's own first use panics likewise where no thread can be started.
        let pool = ThreadPoolBuilder::new().build().expect("the system refused to start a thread");
        forked.insert((process, Box::leak(Box::new(pool)))).1
    }
}
