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

use crate::engine::{Answer, Goal, Outcome};
use crate::report::results::{AnalysisWarning, WarningKind};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use crate::trusted::number::Number;
pub(super) use empty::empty_sets;

/// The warnings on `outcome`, beyond those of [`empty_sets`], which are `vacuity`.
pub(super) fn on(
    model: &Model,
    time_horizon: Option<&Number>,
    vacuity: &[AnalysisWarning],
    outcome: &Outcome,
    goal: Goal,
    budget: &Budget,
) -> Vec<AnalysisWarning> {
    if let (Goal::Verdict, Answer::Unsafe(found), Some(bound)) = (goal, &outcome.answer, time_horizon) {
        return Vec::from_iter(time_horizon::warning(model, &found.rows, bound));
    }
    let is_proof = goal == Goal::Invariants || matches!(outcome.answer, Answer::Safe);
    if !is_proof || vacuity.iter().any(|own| own.kind == WarningKind::NoInitialState) {
        return Vec::new();
    }
    let cover = outcome.invariant.as_ref();
    if cover.is_some_and(|cover| cover.values().all(|own| own.regions.is_empty())) {
        return vec![empty::no_initial_state("no state meets both the initial set and the invariant")];
    }
    let runs = stuck::runs(model, budget);
    let unreached = unreached::warning(model, cover, &runs, budget);
    stuck::warning(model, &runs).into_iter().chain(unreached).collect()
}
