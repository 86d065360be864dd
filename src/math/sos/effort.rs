//! A bound on work that does not depend on the clock, so that results can be repeated.

use std::cell::Cell;

use crate::trusted::limits::{Budget, Stop};

/// A unit is roughly a nanosecond.
pub(crate) struct Effort<'a> {
    pub budget: &'a Budget,
    left: Cell<u64>,
}

impl<'a> Effort<'a> {
    pub fn new(budget: &'a Budget, units: u64) -> Self {
        Self { budget, left: Cell::new(units) }
    }

    /// Fails once the effort is used up or the budget has ended.
    pub fn spend(&self, units: u64) -> Result<(), Stop> {
        self.left.set(self.left.get().saturating_sub(units));
        if self.left.get() == 0 {
            return Err(Stop::TooLarge(
                "the search for polynomial invariants reached its limit of work".into(),
            ));
        }
        self.budget.check()
    }
}

/// The result of work that may outgrow a fixed limit without ending the analysis.
pub(crate) fn optional<T>(result: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match result {
        Err(Stop::TooLarge(_)) => Ok(None),
        other => other.map(Some),
    }
}
