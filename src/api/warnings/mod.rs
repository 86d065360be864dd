//! Why a true result may mislead: nothing starts, the runs get stuck, or locations are never reached.
//!
//! No warning changes a verdict. All work here is bounded by counts, so it repeats from run to run.

mod conflict;
mod empty;
mod stuck;
#[cfg(test)]
mod tests;
mod time_horizon;
mod unreached;

use super::problem::Problem;
use crate::engine::{Answer, Goal, Outcome};
use crate::report::results::{AnalysisWarning, WarningKind};
use crate::trusted::limits::Budget;
pub(super) use empty::empty_sets;

/// The most items that a message names.
const MAX_LISTED: usize = 8;

impl Problem {
    /// The warnings on `outcome`, beyond those of [`empty_sets`].
    pub(super) fn warnings_on(&self, outcome: &Outcome, goal: Goal, budget: &Budget) -> Vec<AnalysisWarning> {
        if let (Goal::Verdict, Answer::Unsafe(found), Some(bound)) =
            (goal, &outcome.answer, &self.time_horizon)
        {
            return Vec::from_iter(time_horizon::warning(&self.model, &found.rows, bound));
        }
        let is_proof = goal == Goal::Invariants || matches!(outcome.answer, Answer::Safe);
        if !is_proof || self.vacuity.iter().any(|own| own.kind == WarningKind::NoInitialState) {
            return Vec::new();
        }
        // The cover behind a verdict comes from whichever engine was quickest, so it would not repeat.
        let cover = outcome.invariant.as_ref().filter(|_| goal == Goal::Invariants);
        if cover.is_some_and(|cover| cover.values().all(|own| own.regions.is_empty())) {
            return vec![empty::no_initial_state("no state meets both the initial set and the invariant")];
        }
        let runs = stuck::runs(&self.model, budget);
        let unreached = unreached::warning(&self.model, cover, &runs, budget);
        stuck::warning(&self.model, &runs).into_iter().chain(unreached).collect()
    }
}

/// `a, b and c`, with a count in place of the end of a long list.
fn listed(mut items: Vec<String>) -> String {
    if items.len() > MAX_LISTED {
        let more = items.split_off(MAX_LISTED - 1).len();
        items.push(format!("{more} more"));
    }
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
