//! Budgets of time, memory and work, and typed reasons for stopping.

use super::work::Counter;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

/// The stack of a thread that analyzes. Recursion follows the nesting of formulas and the splitting of
/// cases. Untouched pages cost nothing.
pub(crate) const STACK_BYTES: usize = 256 << 20;

/// Why work ended before it had an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The time limit passed.
    Time,
    /// The memory limit passed.
    Memory,
    /// The caller cancelled the work.
    Interrupted,
    /// Something outgrew a fixed limit, which the text names.
    TooLarge(String),
    /// The method does not apply, for the reason given.
    Unsupported(String),
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time => f.write_str("the time limit was reached"),
            Self::Memory => f.write_str("the memory limit was reached"),
            Self::Interrupted => f.write_str("the analysis was interrupted"),
            Self::TooLarge(cause) | Self::Unsupported(cause) => f.write_str(cause),
        }
    }
}

impl std::error::Error for Stop {}

/// News from running work.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event<'a> {
    /// What is being tried now: a line for a progress indicator.
    Stage(fmt::Arguments<'a>),
    /// One step of an iteration: a line for a verbose log.
    Step(fmt::Arguments<'a>),
}

type Observer = Arc<dyn Fn(Event<'_>) + Send + Sync>;

/// How long a reading of the resident memory stays fresh.
const MEMORY_PERIOD_MS: u64 = 5;

struct MemoryLimit {
    bytes: usize,
    began: Instant,
    next_reading_ms: AtomicU64,
    passed: AtomicBool,
}

impl MemoryLimit {
    fn is_passed(&self) -> bool {
        let now = self.began.elapsed().as_millis() as u64;
        if now >= self.next_reading_ms.load(Relaxed) {
            self.next_reading_ms.store(now + MEMORY_PERIOD_MS, Relaxed);
            let used = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
            // It stays passed when the first work to stop has freed its memory.
            self.passed.fetch_or(used > self.bytes, Relaxed);
        }
        self.passed.load(Relaxed)
    }
}

/// The limits on a piece of work. Clones share one cancellation flag.
///
/// ```
/// use elapse::{Budget, Stop};
///
/// let budget = Budget::unlimited().with_timeout(std::time::Duration::from_secs(60));
/// assert_eq!(budget.check(), Ok(()));
/// budget.clone().cancel();
/// assert_eq!(budget.check(), Err(Stop::Interrupted));
/// ```
#[derive(Clone)]
pub struct Budget {
    deadline: Option<Instant>,
    memory: Option<Arc<MemoryLimit>>,
    /// The flags of all enclosing budgets, then our own.
    cancelled: Vec<Arc<AtomicBool>>,
    observer: Option<Observer>,
    work: Arc<Counter>,
    /// It rides here because the budget reaches every conversion, on any thread.
    #[cfg(feature = "cdd")]
    cddlib: bool,
}

impl Budget {
    /// A budget that ends only when it is cancelled.
    pub fn unlimited() -> Self {
        Self {
            deadline: None,
            memory: None,
            cancelled: vec![Arc::default()],
            observer: None,
            work: Counter::new(u64::MAX, None, None),
            #[cfg(feature = "cdd")]
            cddlib: false,
        }
    }

    /// Also ends `timeout` from now.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.deadline = self.deadline.into_iter().chain(Instant::now().checked_add(timeout)).min();
        self
    }

    /// Also ends when the process holds more than `bytes` of resident memory.
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.memory = Some(Arc::new(MemoryLimit {
            bytes,
            began: Instant::now(),
            next_reading_ms: AtomicU64::new(MEMORY_PERIOD_MS),
            passed: AtomicBool::new(false),
        }));
        self
    }

    /// Ends the work that runs under this budget or a clone of it.
    pub fn cancel(&self) {
        if let Some(own) = self.cancelled.last() {
            own.store(true, Relaxed);
        }
    }

    /// Fails once a limit has passed. It reads the clock, so call it about every 0.01 to 10 ms.
    pub fn check(&self) -> Result<(), Stop> {
        if self.cancelled.iter().any(|flag| flag.load(Relaxed)) {
            Err(Stop::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Err(Stop::Time)
        } else if self.memory.as_ref().is_some_and(|limit| limit.is_passed()) {
            Err(Stop::Memory)
        } else {
            Ok(())
        }
    }

    /// A budget that ends with this one, and can be cancelled without ending it.
    pub(crate) fn child(&self) -> Self {
        let mut child = self.clone();
        child.cancelled.push(Arc::default());
        child
    }

    /// Counts `work`, in [units](super::work) of about a nanosecond, and fails once a limit has passed.
    /// It is cheap enough for inner loops. Call it before the work, since it may wait for a turn.
    pub(crate) fn spend(&self, work: u64) -> Result<(), Stop> {
        const CHECK_EVERY: u64 = 1 << 15;
        let spent =
            self.work.add(work).ok_or_else(|| Stop::TooLarge("the limit on work was reached".into()))?;
        if spent % CHECK_EVERY < work { self.check() } else { Ok(()) }
    }

    /// Counts `work` if it fits in the limit of [`Budget::with_work`]. Unlike a failed [`Budget::spend`],
    /// a refusal costs nothing, so that cheaper steps may still be taken.
    pub(crate) fn afford(&self, work: u64) -> bool {
        work <= self.work.left() && self.work.add(work).is_some()
    }

    /// The work spent since the last [`Budget::with_work`], [`Budget::weighted`] or [`Budget::paced`].
    pub(crate) fn spent(&self) -> u64 {
        self.work.spent()
    }

    /// A part of this budget that allows at most `limit` work.
    pub(crate) fn with_work(&self, limit: u64) -> Self {
        Self { work: Counter::new(limit, Some((self.work.clone(), 1)), None), ..self.clone() }
    }

    /// A part of this budget, each unit of whose work costs `cost` units here.
    pub(crate) fn weighted(&self, cost: u64) -> Self {
        Self { work: Counter::new(u64::MAX, Some((self.work.clone(), cost)), None), ..self.clone() }
    }

    /// A child with its own count of work. Before it goes past what it was allowed, it calls `wait`
    /// with the new count, which gives the next allowance.
    pub(crate) fn paced(&self, wait: impl Fn(u64) -> u64 + Send + Sync + 'static) -> Self {
        Self { work: Counter::new(0, None, Some(Box::new(wait))), ..self.child() }
    }

    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub(crate) fn with_observer(mut self, observer: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Whether cddlib converts the polyhedra of this work.
    #[cfg(feature = "cdd")]
    pub(crate) fn with_cddlib(self, cddlib: bool) -> Self {
        Self { cddlib, ..self }
    }

    #[cfg(feature = "cdd")]
    pub(crate) fn uses_cddlib(&self) -> bool {
        self.cddlib
    }

    pub(crate) fn stage(&self, text: fmt::Arguments<'_>) {
        if let Some(observer) = &self.observer {
            observer(Event::Stage(text));
        }
    }

    pub(crate) fn step(&self, text: fmt::Arguments<'_>) {
        if let Some(observer) = &self.observer {
            observer(Event::Step(text));
        }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget").field("remaining", &self.remaining()).finish_non_exhaustive()
    }
}
