//! The threads of one evaluator.
//!
//! In: a number of shares, and a function that runs a range of them. Out: each share has run exactly once, and all that
//! it wrote is visible to the caller.
//!
//! The shares are divided between the *members* of the team. A member is a number rather than a thread: whichever
//! thread is free runs its part. No two threads have one number at a time, so it can pick a set of registers.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::flags::RangeFlags;
use crate::program::{LANES, MAX_SHARES, share_of};

/// Fewer numbers are copied or scanned before another thread could help.
pub const MIN_SHARED_ARRAY: usize = 1 << 16;
/// A helper looks for work for so long. Waking it from sleep would take longer than most steps.
const PATIENCE: Duration = Duration::from_millis(2);

/// The caller's thread, and helpers that start when there is first enough work for them. Only one thread at a time may
/// give it work.
pub struct Team {
    size: usize,
    /// Whether the model is large enough. If so, all passes are divided, so that each core keeps its own numbers.
    pub has_work: bool,
    helpers: OnceLock<Helpers>,
}

struct Helpers {
    /// As many as the system has granted. The caller runs the parts of any others, with the same results.
    threads: Vec<JoinHandle<()>>,
    board: Arc<Board>,
    /// The id of the process that has the threads.
    process: u32,
}

impl Team {
    pub fn new(threads: usize) -> Self {
        Self {
            size: threads.min(MAX_SHARES),
            has_work: false,
            helpers: OnceLock::new(),
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Calls `work` with the number of each member and its range of the shares, which may be empty.
    #[inline]
    pub fn divide(&self, shares: usize, work: impl Fn(usize, Range<usize>) + Sync) {
        if shares == 1 || self.size == 1 || !self.has_work {
            work(0, 0..shares)
        } else {
            self.run_together(shares, &work)
        }
    }

    /// Calls `work` with each member's range of an array. The ranges start at whole vectors.
    #[inline]
    pub fn divide_array(&self, len: usize, work: impl Fn(Range<usize>) + Sync) {
        if len < MIN_SHARED_ARRAY {
            return work(0..len);
        }
        self.divide(len.div_ceil(LANES), |_, vectors| {
            let start = vectors.start * LANES;
            let end = len.min(vectors.end * LANES);
            work(start..end);
        });
    }

    fn run_together(&self, shares: usize, work: &(dyn Fn(usize, Range<usize>) + Sync)) {
        let helpers = self.helpers.get_or_init(|| Helpers::start(self.size - 1));
        let was_watched = helpers.board.is_watched.swap(true, Ordering::Relaxed);
        if !was_watched && helpers.are_in_this_process() {
            helpers.wake();
        }
        let run_member = |member| work(member, share_of(shares, member, self.size));
        helpers.board.post(self.size, &run_member);
    }
}

/// Where the parts of a step wait to be claimed. The caller takes those that no helper does, so unlike a scope of
/// a thread pool, it never waits for a thread that is asleep or has no core.
#[derive(Default)]
struct Board {
    /// Points to a `&Work` on the stack of [`Board::post`]. It dangles while no part is unfinished.
    work: AtomicPtr<()>,
    /// Parts `1..=unclaimed` wait for a thread. Storing this publishes the work.
    unclaimed: AtomicUsize,
    /// The parts that have not ended. Lowering this publishes the results of one.
    unfinished: AtomicUsize,
    has_panicked: AtomicBool,
    /// The [`RangeFlags`] that the parts have raised. They go to the caller's thread, as if it had run them all.
    flags: AtomicU32,
    /// Whether the helpers are looking for parts, rather than asleep. A wrong value costs only time.
    is_watched: AtomicBool,
    /// Whether the helpers are to end.
    is_closed: AtomicBool,
}

/// Runs the part with this number.
type Work<'a> = dyn Fn(usize) + Sync + 'a;

impl Board {
    /// Returns when all parts have ended. If one of them panicked, it then panics too.
    fn post(&self, parts: usize, work: &Work) {
        let pointer = (&raw const work).cast_mut().cast();
        self.work.store(pointer, Ordering::Relaxed);
        self.unfinished.store(parts, Ordering::Relaxed);
        self.unclaimed.store(parts - 1, Ordering::Release);
        // SAFETY: part 0 is unfinished, and no other thread can claim it.
        unsafe { self.run(0) };
        while self.unfinished.load(Ordering::Acquire) > 0 {
            if !self.claim() {
                thread::yield_now();
            }
        }
        RangeFlags(self.flags.swap(0, Ordering::Relaxed)).raise();
        let has_panicked = self.has_panicked.swap(false, Ordering::Relaxed);
        assert!(!has_panicked, "a part of a step panicked");
    }

    /// What a helper does: it runs parts, and sleeps whenever none has come for a while.
    fn watch(&self) {
        // A new thread has the flags of the one that started it.
        RangeFlags::take_with_faults();
        let mut idle_since = Instant::now();
        while !self.is_closed.load(Ordering::Acquire) {
            if self.claim() {
                idle_since = Instant::now();
            } else if idle_since.elapsed() < PATIENCE {
                thread::yield_now();
            } else {
                self.is_watched.store(false, Ordering::Relaxed);
                thread::park();
                idle_since = Instant::now();
            }
        }
    }

    /// Runs a part, if one is left.
    fn claim(&self) -> bool {
        let take_one = |left: usize| left.checked_sub(1);
        let unclaimed = &self.unclaimed;
        let Ok(part) = unclaimed.fetch_update(Ordering::Acquire, Ordering::Relaxed, take_one)
        else {
            return false;
        };
        // SAFETY: this thread alone took the part off the board.
        unsafe { self.run(part) };
        true
    }

    /// # Safety
    ///
    /// The part is unfinished, and this thread alone has claimed it. Then `work` is alive, as [`Board::post`] neither
    /// returns nor unwinds while a part is unfinished.
    unsafe fn run(&self, part: usize) {
        let work = *self.work.load(Ordering::Relaxed).cast::<&Work>();
        let has_panicked = catch_unwind(AssertUnwindSafe(|| work(part))).is_err();
        self.has_panicked.fetch_or(has_panicked, Ordering::Relaxed);
        self.flags
            .fetch_or(RangeFlags::take_with_faults().0, Ordering::Relaxed);
        self.unfinished.fetch_sub(1, Ordering::Release);
    }
}

impl Helpers {
    fn start(count: usize) -> Self {
        let board = Arc::new(Board::default());
        let spawn = |_| {
            let board = board.clone();
            let builder = thread::Builder::new().name("libmoi".into());
            builder.spawn(move || board.watch()).ok()
        };
        Self {
            threads: (0..count).map_while(spawn).collect(),
            board,
            process: std::process::id(),
        }
    }

    /// A forked process has only the thread that forked.
    fn are_in_this_process(&self) -> bool {
        self.process == std::process::id()
    }

    fn wake(&self) {
        self.threads
            .iter()
            .for_each(|helper| helper.thread().unpark());
    }
}

/// Waits for the threads to end, so that the library can be unloaded afterwards.
impl Drop for Helpers {
    fn drop(&mut self) {
        if !self.are_in_this_process() {
            // Dropping a handle would detach a thread that does not exist here.
            return std::mem::forget(std::mem::take(&mut self.threads));
        }
        self.board.is_closed.store(true, Ordering::Release);
        self.wake();
        for thread in self.threads.drain(..) {
            drop(thread.join());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    fn busy_team(threads: usize) -> Team {
        let mut team = Team::new(threads);
        team.has_work = true;
        team
    }

    /// Each member that is called, with the start and end of its shares.
    fn division(team: &Team, shares: usize) -> Vec<(usize, usize, usize)> {
        let calls = Mutex::new(Vec::new());
        team.divide(shares, |member, own| {
            calls.lock().unwrap().push((member, own.start, own.end));
        });
        let mut calls = calls.into_inner().unwrap();
        calls.sort_unstable();
        calls
    }

    #[test]
    fn each_member_gets_its_own_shares_in_every_step() {
        let team = busy_team(3);
        for _ in 0..100 {
            assert_eq!(division(&team, 8), [(0, 0, 2), (1, 2, 5), (2, 5, 8)]);
            assert_eq!(division(&team, 2), [(0, 0, 0), (1, 0, 1), (2, 1, 2)]);
        }
    }

    #[test]
    fn no_thread_starts_without_enough_work() {
        for (team, shares) in [(Team::new(3), 8), (busy_team(3), 1), (busy_team(1), 8)] {
            assert_eq!(division(&team, shares), [(0, 0, shares)]);
            assert!(team.helpers.get().is_none());
        }
    }

    #[test]
    fn a_helper_runs_a_part_while_the_caller_is_busy() {
        let team = busy_team(2);
        let caller = thread::current().id();
        let has_helped = AtomicBool::new(false);
        // A helper may be going to sleep just as a step is posted, so one step proves nothing.
        let deadline = Instant::now() + Duration::from_secs(30);
        while !has_helped.load(Ordering::Relaxed) {
            assert!(Instant::now() < deadline, "no helper ever ran a part");
            team.divide(2, |_, _| {
                has_helped.fetch_or(thread::current().id() != caller, Ordering::Relaxed);
                thread::sleep(PATIENCE);
            });
        }
    }

    #[test]
    fn an_array_is_divided_at_whole_vectors() {
        let len = MIN_SHARED_ARRAY + 3;
        let parts = Mutex::new(Vec::new());
        busy_team(2).divide_array(len, |part| parts.lock().unwrap().push(part));
        let mut parts = parts.into_inner().unwrap();
        parts.sort_by_key(|part| part.start);
        let middle = MIN_SHARED_ARRAY / 2;
        assert_eq!(parts, [0..middle, middle..len]);
    }

    #[test]
    fn a_panic_reaches_the_caller_after_all_other_parts_and_the_team_goes_on() {
        let team = busy_team(3);
        for faulty in 0..3 {
            let finished = AtomicUsize::new(0);
            let work = |member, _| {
                assert_ne!(member, faulty);
                finished.fetch_add(1, Ordering::Relaxed);
            };
            assert!(catch_unwind(AssertUnwindSafe(|| team.divide(3, work))).is_err());
            assert_eq!(finished.into_inner(), 2);
            assert_eq!(division(&team, 3).len(), 3);
        }
    }
}
