//! Counts the work of inner loops.

use crate::trusted::limits::{Budget, Stop};

/// Passes work on to a budget in batches, since its loops are too tight for a shared counter.
pub(crate) struct Meter<'a> {
    budget: &'a Budget,
    spent: usize,
}

impl<'a> Meter<'a> {
    /// Word operations in a batch.
    const PERIOD: usize = 50_000;

    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, spent: 0 }
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.spent += work + 1;
        if self.spent < Self::PERIOD {
            return Ok(());
        }
        self.budget.spend(std::mem::take(&mut self.spent) as u64)
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        // A limit that has passed is reported by the next call.
        _ = self.budget.spend(self.spent as u64);
    }
}
