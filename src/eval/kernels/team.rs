//! The threads of one evaluator.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, JoinHandle};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use crate::program::{LANES, MAX_SHARES, share_of};

/// Fewer numbers are copied or scanned before another thread could help.
const MIN_SHARED_ARRAY: usize = 1 << 16;
/// The caller waits actively for so many rounds, as waking up would take longer than most steps.
const MAX_WAITING_ROUNDS: usize = 10_000;

/// The caller's thread, and helpers that start when there is first enough work for them.
pub struct Team {
    size: usize,
    helpers: OnceLock<Helpers>,
}

struct Helpers {
    pool: Option<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
    process: u32,
}

impl Team {
    pub fn new(threads: usize) -> Self {
        Self { size: threads.min(MAX_SHARES), helpers: OnceLock::new() }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Calls `work` with the number of each member and its range of the shares.
    #[inline]
    pub fn divide(&self, shares: usize, work: impl Fn(usize, Range<usize>) + Sync) {
        if shares == 1 || self.size == 1 { work(0, 0..shares) } else { self.run_together(shares, &work) }
    }

    /// Calls `work` with each member's range of an array.
    #[inline]
    pub fn divide_array(&self, len: usize, work: impl Fn(Range<usize>) + Sync) {
        if len < MIN_SHARED_ARRAY {
            return work(0..len);
        }
        self.divide(len.div_ceil(LANES), |_, vectors| work(vectors.start * LANES..len.min(vectors.end * LANES)));
    }

    fn run_together(&self, shares: usize, work: &(dyn Fn(usize, Range<usize>) + Sync)) {
        // Without helpers, the results are the same.
        let Some(pool) = self.helpers.get_or_init(|| Helpers::start(self.size - 1)).pool() else {
            return work(0, 0..shares);
        };
        let busy = AtomicUsize::new(self.size - 1);
        pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, helper| {
                work(1 + helper.index(), share_of(shares, 1 + helper.index(), self.size));
                busy.fetch_sub(1, Ordering::Relaxed);
            });
            work(0, share_of(shares, 0, self.size));
            (0..MAX_WAITING_ROUNDS).take_while(|_| busy.load(Ordering::Relaxed) > 0).for_each(|_| thread::yield_now());
        });
    }
}

impl Helpers {
    fn start(count: usize) -> Self {
        let mut threads = Vec::new();
        let spawn = |helper: rayon_core::ThreadBuilder| {
            thread::Builder::new().name("libmoi".into()).spawn(|| helper.run()).map(|thread| threads.push(thread))
        };
        let pool = ThreadPoolBuilder::new().num_threads(count).spawn_handler(spawn).build().ok();
        Self { pool, threads, process: std::process::id() }
    }

    /// A forked process has only the thread that forked.
    fn pool(&self) -> Option<&ThreadPool> {
        self.pool.as_ref().filter(|_| self.process == std::process::id())
    }
}

/// Waits for the threads to end, so that the library can be unloaded afterwards.
impl Drop for Helpers {
    fn drop(&mut self) {
        let (pool, threads) = (self.pool.take(), std::mem::take(&mut self.threads));
        if self.process == std::process::id() {
            drop(pool);
            threads.into_iter().for_each(|thread| drop(thread.join()));
        } else {
            std::mem::forget((pool, threads));
        }
    }
}
