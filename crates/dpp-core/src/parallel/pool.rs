//! Which rayon pool takes the work.
//!
//! That is the global one, unless a number of threads was chosen or the process was forked. `fork` copies the record of
//! a pool but none of its threads, so a task sent there would wait for ever.

use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::monitor::{self, HEARTBEAT, Scope};

/// Plain WebAssembly cannot start a thread. rayon's global pool then runs everything on the caller's.
const HAS_THREADS: bool = !cfg!(all(target_family = "wasm", not(target_feature = "atomics")));

/// The number of threads that was chosen, or 0.
static CHOSEN: AtomicUsize = AtomicUsize::new(0);
/// The one pool of ours. Its threads end once it has been replaced and its work is done.
static OWN: Mutex<Option<(Purpose, Arc<ThreadPool>)>> = Mutex::new(None);

/// What a pool of ours was built for.
#[derive(Clone, Copy, PartialEq)]
struct Purpose {
    process: u32,
    /// As it was asked for, where 0 leaves it to rayon.
    threads: usize,
}

pub(crate) fn choose(threads: Option<NonZeroUsize>) {
    let threads = threads.map_or(0, NonZeroUsize::get);
    if CHOSEN.swap(threads, Ordering::Relaxed) != threads {
        retire(OWN.lock().unwrap_or_else(PoisonError::into_inner).take());
    }
}

/// Runs a body whose rayon calls must find threads that exist. It gets the scope that its jobs have to enter.
pub(crate) fn enter<R: Send>(body: impl FnOnce(&Scope) -> R + Send) -> R {
    // A thread that waits in rayon takes up the jobs of others, which are not for our monitor to cancel.
    let scope = Scope::current();
    let _unwatched = Scope::default().enter();
    if !HAS_THREADS || rayon::current_thread_index().is_some() {
        return body(&scope);
    }

    let mut body = Some(body);
    let mut result = None;
    enter_from_outside(&mut || result = body.take().map(|body| body(&scope)));
    result.expect("the body was run")
}

fn enter_from_outside(body: &mut (dyn FnMut() + Send)) {
    let purpose = Purpose { process: process::id(), threads: CHOSEN.load(Ordering::Relaxed) };
    let is_global = purpose.threads == 0 && process::owns_global_pool(purpose.process);
    match (is_global, monitor::has_monitor()) {
        (true, false) => body(),
        (true, true) => rayon::in_place_scope(|pool| run_polling(pool, body)),
        (false, false) => own_pool(purpose).install(body),
        (false, true) => own_pool(purpose).in_place_scope(|pool| run_polling(pool, body)),
    }
}

/// rayon would put this thread to sleep until the end, and only this thread can call the monitor.
fn run_polling<'a>(pool: &rayon::Scope<'a>, body: &'a mut (dyn FnMut() + Send)) {
    // Work that is handed over in many short pieces would otherwise never be seen.
    monitor::poll_if_due();

    let (running, end) = mpsc::sync_channel::<()>(0);
    pool.spawn(move |_| {
        let _running = running;
        body();
    });
    while end.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
        monitor::poll();
    }
}

fn own_pool(purpose: Purpose) -> Arc<ThreadPool> {
    // A fork while another thread holds the lock would leave it locked for ever, so it is taken as seldom as can be.
    thread_local!(static LAST: RefCell<Option<(Purpose, Weak<ThreadPool>)>> = const { RefCell::new(None) });
    let last = LAST.with_borrow(|last| {
        last.as_ref().filter(|(own, _)| *own == purpose).and_then(|(_, pool)| pool.upgrade())
    });
    if let Some(pool) = last {
        return pool;
    }

    let mut own = OWN.lock().unwrap_or_else(PoisonError::into_inner);
    retire(own.take_if(|(own, _)| *own != purpose));
    let (_, pool) = own.get_or_insert_with(|| {
        // rayon's own first use panics likewise where no thread can be started.
        let pool = ThreadPoolBuilder::new().num_threads(purpose.threads).build();
        (purpose, Arc::new(pool.expect("the system refused to start a thread")))
    });
    LAST.set(Some((purpose, Arc::downgrade(pool))));
    Arc::clone(pool)
}

/// An inherited pool is leaked, since dropping it would signal threads that do not exist.
fn retire(pool: Option<(Purpose, Arc<ThreadPool>)>) {
    std::mem::forget(pool.filter(|(purpose, _)| purpose.process != process::id()));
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
