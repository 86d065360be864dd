//! Counters of work. Unlike time, work is the same on every run, so results that rest on it repeat.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A unit of work takes about a nanosecond. Every engine counts in this unit.
pub(crate) const MILLISECOND: u64 = 1_000_000;
pub(crate) const SECOND: u64 = 1_000 * MILLISECOND;

/// The work of nested loops of these lengths. It cannot overflow, whatever the width of `usize`.
pub(crate) fn nested<const N: usize>(lengths: [usize; N]) -> u64 {
    lengths.into_iter().fold(1, |work: u64, length| work.saturating_mul(length as u64))
}

/// Given the work so far, waits until more is allowed and gives the new limit.
pub(super) type Wait = Box<dyn Fn(u64) -> u64 + Send + Sync>;

pub(super) struct Counter {
    spent: AtomicU64,
    limit: AtomicU64,
    /// Without it, passing the limit ends the work.
    wait: Option<Wait>,
    /// The counter of the enclosing work, and what one unit of ours costs there.
    parent: Option<(Arc<Counter>, u64)>,
}

impl Counter {
    pub fn new(limit: u64, parent: Option<(Arc<Counter>, u64)>, wait: Option<Wait>) -> Arc<Self> {
        Arc::new(Self { spent: AtomicU64::new(0), limit: AtomicU64::new(limit), wait, parent })
    }

    pub fn spent(&self) -> u64 {
        self.spent.load(Relaxed)
    }

    pub fn left(&self) -> u64 {
        self.limit.load(Relaxed).saturating_sub(self.spent())
    }

    /// Counts `work` here and in the enclosing counters, and gives the total here. Work that a limit
    /// refuses is not done, so the enclosing counters are not charged for it.
    pub fn add(&self, work: u64) -> Option<u64> {
        // Estimates of hopeless work may be huge, and their sum must not wrap.
        let work = work.min(1 << 50);
        let spent = self.spent.fetch_add(work, Relaxed) + work;
        if spent > self.limit.load(Relaxed) {
            self.limit.store(self.wait.as_ref()?(spent), Relaxed);
        }
        match &self.parent {
            Some((parent, cost)) => parent.add(work.saturating_mul(*cost)).map(|_| spent),
            None => Some(spent),
        }
    }
}
