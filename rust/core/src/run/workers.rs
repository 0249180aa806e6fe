//! Threads that share out work, report progress, and stop when told.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, TryRecvError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long a thread spins before it sleeps. Waking a sleeping thread takes longer than one step of
/// a thousand trajectories.
const SPIN_TIMEOUT: Duration = Duration::from_micros(200);

/// Called on the calling thread, now and then, with the fraction done. Returning false stops the work.
pub type Poll<'a> = &'a mut dyn FnMut(f64) -> bool;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Shared {
    is_stopped: AtomicBool,
    done: Mutex<f64>,
}

/// One thread's link to the others.
pub struct Monitor<'a> {
    /// The thread's index, which is zero for the calling thread.
    pub worker: usize,
    shared: &'a Shared,
    poll: Option<(Poll<'a>, Instant)>,
    work: usize,
    done: f64,
}

impl Monitor<'_> {
    /// The work between checks for a stop, in vector operations: about a millisecond.
    pub const WORK_BETWEEN_CHECKS: usize = 1 << 19;

    /// Notes `work` that completed the fraction `done` of the whole, and fails if it is time to stop.
    pub fn report(&mut self, work: usize, done: f64) -> Result<()> {
        self.work += work;
        self.done += done;
        if self.work < Self::WORK_BETWEEN_CHECKS { Ok(()) } else { self.check() }
    }

    /// [`report`](Self::report) from within a step, which returns whether to stop. Once this is
    /// true, it stays so, and the next report fails.
    pub fn is_stopped_after(&mut self, work: usize) -> bool {
        let is_stopped = self.report(work, 0.0).is_err();
        if is_stopped {
            self.work = Self::WORK_BETWEEN_CHECKS;
        }
        is_stopped
    }

    fn check(&mut self) -> Result<()> {
        self.work = 0;
        *lock(&self.shared.done) += std::mem::take(&mut self.done);
        if let Some((poll, last)) = &mut self.poll
            && last.elapsed() >= POLL_INTERVAL
        {
            let done = *lock(&self.shared.done);
            self.shared.is_stopped.fetch_or(!poll(done), Ordering::Relaxed);
            *last = Instant::now();
        }
        if self.shared.is_stopped.load(Ordering::Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }
}

/// The calling thread and its helpers. Each run has a pool of its own, since a global one would
/// hang in a process that has forked.
pub struct Workers {
    pool: Option<ThreadPool>,
    /// How often work has been handed out.
    calls: Arc<AtomicU64>,
    /// The process that the helpers live in.
    process: u32,
}

impl Drop for Workers {
    fn drop(&mut self) {
        // A fork copies the pool but not its threads, and perhaps a lock that one of them held.
        if self.process != std::process::id() {
            std::mem::forget(self.pool.take());
        }
    }
}

/// Waits without sleeping until `is_over` holds, for [`SPIN_TIMEOUT`] at most.
fn spin_until(is_over: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_over() && start.elapsed() < SPIN_TIMEOUT {
        std::thread::yield_now();
    }
}

impl Workers {
    pub fn new(threads: usize) -> Result<Self> {
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build());
        let refused = |cause| Error::Invalid(format!("could not start {threads} threads: {cause}"));
        let pool = pool.transpose().map_err(refused)?;
        Ok(Self { pool, calls: Arc::default(), process: std::process::id() })
    }

    /// Starts the helpers anew if this is the child of a fork.
    pub fn restart_after_fork(&mut self) -> Result<()> {
        if self.pool.is_some() && self.process != std::process::id() {
            *self = Self::new(self.count())?;
        }
        Ok(())
    }

    /// Runs `work` on the calling thread.
    pub fn run_on_caller<T>(poll: Poll, work: impl FnOnce(&mut Monitor) -> T) -> T {
        let (shared, poll) = (&Shared::default(), Some((poll as Poll, Instant::now())));
        work(&mut Monitor { worker: 0, shared, poll, work: 0, done: 0.0 })
    }

    pub fn count(&self) -> usize {
        1 + self.pool.as_ref().map_or(0, ThreadPool::current_num_threads)
    }

    /// Keeps the helpers awake for a moment, because more work is about to follow.
    pub fn keep_awake(&self) {
        let (calls, now) = (self.calls.clone(), self.calls.load(Ordering::Relaxed));
        if let Some(pool) = &self.pool {
            pool.spawn_broadcast(move |_| spin_until(|| calls.load(Ordering::Relaxed) != now));
        }
    }

    /// Hands each item to the next free thread. `work` may fail only through [`Monitor::report`].
    pub fn for_each<T>(
        &self,
        items: impl Iterator<Item = T> + Send,
        poll: Poll,
        work: impl Fn(T, &mut Monitor) -> Result<()> + Sync,
    ) -> Result<()> {
        let (items, shared) = (Mutex::new(items), &Shared::default());
        let next = || lock(&items).next();
        let drain = &|monitor: &mut Monitor| {
            std::iter::from_fn(next).try_for_each(|item| work(item, monitor))
        };
        let monitor = |worker, poll| Monitor { worker, shared, poll, work: 0, done: 0.0 };
        let mut caller = monitor(0, Some((poll as Poll, Instant::now())));
        let Some(pool) = &self.pool else { return drain(&mut caller) };
        pool.in_place_scope(|scope| {
            let (alive, all_finished) = mpsc::channel::<()>();
            for worker in 1..self.count() {
                let alive = alive.clone();
                scope.spawn(move |_| {
                    let _ = drain(&mut Monitor { worker, shared, poll: None, work: 0, done: 0.0 });
                    drop(alive);
                });
            }
            drop(alive);
            self.calls.fetch_add(1, Ordering::Relaxed);
            let _ = drain(&mut caller);
            spin_until(|| all_finished.try_recv() == Err(TryRecvError::Disconnected));
            while all_finished.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let _ = caller.check();
            }
        });
        caller.check()
    }
}
