//! Counts the work of inner loops.

use crate::trusted::limits::{Budget, Stop};

/// Looks at a budget after each fixed amount of work.
pub(crate) struct Meter<'a> {
    budget: &'a Budget,
    spent: usize,
}

impl<'a> Meter<'a> {
    /// Word operations between two looks.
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
        self.spent = 0;
        self.budget.check()
    }
}
