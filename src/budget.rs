//! The one budget of time and memory under which all work is done.
//!
//! Long loops `poll`. Code that cannot return an error, such as the solver, calls `spoil` and gives any answer;
//! whoever drives it calls `sound` before it uses a result.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::limits::{Cut, Limits};

const INTERRUPTED: u8 = 1;
const TIMED_OUT: u8 = 2;
static STOP: AtomicU8 = AtomicU8::new(0);

thread_local! {
    static SPOILT: Cell<Option<Cut>> = const { Cell::new(None) };
    static UNDISTURBED: Cell<bool> = const { Cell::new(false) };
}

pub fn interrupt() {
    STOP.store(INTERRUPTED, Ordering::Relaxed);
}

pub fn was_interrupted() -> bool {
    STOP.load(Ordering::Relaxed) == INTERRUPTED
}

/// Lets work start afresh after Ctrl-C.
pub fn resume() {
    STOP.store(0, Ordering::Relaxed);
    SPOILT.set(None);
}

#[inline]
pub fn poll() -> Result<(), Cut> {
    match STOP.load(Ordering::Relaxed) {
        0 => Ok(()),
        _ if UNDISTURBED.get() => Ok(()),
        INTERRUPTED => Err(Cut::Interrupt),
        _ => Err(Cut::Time),
    }
}

/// Notes that a limit has made this thread's present answer worthless.
pub fn spoil(cut: Cut) {
    SPOILT.set(Some(cut));
}

/// Whether work has to stop, in which case the present answer is spoilt.
#[inline]
pub fn gives_up() -> bool {
    poll().map_err(spoil).is_err()
}

/// The limit that has spoilt an answer on this thread since the last call, as an error.
pub fn sound() -> Result<(), Cut> {
    SPOILT.take().map_or(Ok(()), Err)
}

/// Does short work that has to be finished, such as showing where a run stopped.
pub fn undisturbed<T>(work: impl FnOnce() -> T) -> T {
    let before = UNDISTURBED.replace(true);
    let result = work();
    UNDISTURBED.set(before);
    result
}

/// Does `work`, in which `poll` fails once this much time has passed.
pub fn within<T>(time: Option<Duration>, work: impl FnOnce() -> T) -> T {
    let Some(time) = time else { return work() };
    let (done, waiting) = channel::<()>();
    let result = std::thread::scope(|scope| {
        scope.spawn(move || {
            if waiting.recv_timeout(time) == Err(RecvTimeoutError::Timeout) {
                STOP.compare_exchange(0, TIMED_OUT, Ordering::Relaxed, Ordering::Relaxed).ok();
            }
        });
        let _done = done;
        work()
    });
    STOP.compare_exchange(TIMED_OUT, 0, Ordering::Relaxed, Ordering::Relaxed).ok();
    result
}

/// The memory that working out one instant takes: its store, and several times the room of its threads.
pub fn instant_bytes(store_bytes: usize, threads: usize) -> usize {
    store_bytes + 256 * threads
}

/// What one engine may use. Work is counted in steps of about ten nanoseconds and not by the clock, so that an
/// answer does not depend on the machine or its load.
pub struct Budget {
    pub limits: Limits,
    /// Whether other engines are there to turn to, so that a poor prospect is not worth long.
    pub is_hurried: bool,
    spent: Cell<u64>,
    most: Cell<u64>,
    /// The fewest steps in which any engine of the same race has found an answer.
    line: Arc<AtomicU64>,
    /// How many other engines of the race are at work.
    pub busy: Arc<AtomicUsize>,
    /// If it has one, the work is wanted only while the other end is held.
    tether: Option<std::sync::Weak<()>>,
}

impl Budget {
    pub const UNLIMITED: u64 = u64::MAX;
    pub const SECOND: u64 = 100_000_000;

    pub fn new(limits: &Limits, most: u64) -> Budget {
        Budget {
            limits: limits.clone(),
            is_hurried: false,
            spent: Cell::new(0),
            most: Cell::new(most),
            line: Arc::new(AtomicU64::new(u64::MAX)),
            busy: Arc::default(),
            tether: None,
        }
    }

    /// A budget for another engine of the same race.
    pub fn rival(&self, most: u64) -> Budget {
        Budget { line: self.line.clone(), is_hurried: self.is_hurried, ..Budget::new(&self.limits, most) }
    }

    /// A copy for a thread that may be left behind. It runs out when the second part is dropped.
    pub fn tethered(&self) -> (Budget, Arc<()>) {
        let tether = Arc::new(());
        (
            Budget { spent: self.spent.clone(), tether: Some(Arc::downgrade(&tether)), ..self.rival(self.most.get()) },
            tether,
        )
    }

    /// A copy that may spend one in so many of the steps that are left.
    pub fn part(&self, of: u64) -> Budget {
        Budget {
            spent: self.spent.clone(),
            ..self.rival(self.spent() + self.most.get().saturating_sub(self.spent()) / of)
        }
    }

    /// Allows at most this many steps more.
    pub fn tighten(&self, steps: u64) {
        self.most.set(self.most.get().min(self.spent().saturating_add(steps)));
    }

    /// The threads that the other engines leave for now. No answer depends on it.
    pub fn threads(&self) -> usize {
        self.limits.threads.saturating_sub(self.busy.load(Ordering::Relaxed)).max(1)
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    /// Whether there is anything to stop for but the limits.
    pub fn is_shared(&self) -> bool {
        self.most.get() < Budget::UNLIMITED || Arc::strong_count(&self.line) > 1
    }

    /// Stops the rivals once they have spent as much as this engine has.
    pub fn finish(&self) {
        self.line.fetch_min(self.spent(), Ordering::Relaxed);
    }

    /// Stops work that is bound to cost at least this much, and is paid for only at its end.
    pub fn foresee(&self, steps: u64) -> Result<(), Cut> {
        let before = self.spent();
        self.spend(steps).map(|()| self.spent.set(before))
    }

    #[inline]
    pub fn spend(&self, steps: u64) -> Result<(), Cut> {
        self.spent.set(self.spent().saturating_add(steps));
        let is_left = self.tether.as_ref().is_some_and(|tether| tether.strong_count() == 0);
        if is_left || self.spent() > self.most.get().min(self.line.load(Ordering::Relaxed)) {
            Err(Cut::Effort)
        } else {
            poll()
        }
    }

    pub fn hold(&self, bytes: usize) -> Result<(), Cut> {
        if bytes > self.limits.max_memory { Err(Cut::Memory) } else { Ok(()) }
    }
}

/// Told now and then how the work is going. The text is only made if it is shown.
pub type Progress<'a> = &'a mut dyn FnMut(&dyn Fn() -> String);
