//! An initial or unsafe set that holds no state.

use super::conflict::{Conflicts, describe};
use super::{AnalysisWarning, WarningKind};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// Past this many empty pieces of the initial set, we stop looking and give no warning.
const MAX_STARTS: usize = 1_000;

/// The warnings that need no analysis.
pub(in crate::api) fn empty_sets(model: &Model) -> Vec<AnalysisWarning> {
    let budget = Budget::unlimited();
    initial_set(model, &budget).into_iter().chain(unsafe_set(model, &budget)).collect()
}

pub(super) fn no_initial_state(cause: &str) -> AnalysisWarning {
    let message = format!("the model has no initial state, so any property holds: {cause}");
    AnalysisWarning { kind: WarningKind::NoInitialState, message }
}

fn initial_set(model: &Model, budget: &Budget) -> Option<AnalysisWarning> {
    let mut conflicts = Conflicts::new(budget);
    let is_empty = model.starts().enumerate().all(|(count, (location, start))| {
        count < MAX_STARTS && conflicts.is_empty(start.iter().chain(&model.compose(&location).invariant))
    });
    let Some((location, start)) = is_empty.then(|| model.starts().next())? else {
        return Some(no_initial_state("the initial set is `false`"));
    };
    let (invariant, name) = (model.compose(&location).invariant, model.location_name(&location));
    let core = Conflicts::new(budget).core([&start, &invariant]);
    let cause = describe(model, &core, ["the initial set", &format!("the invariant of `{name}`")]);
    let others = if model.starts().nth(1).is_some() { "; its other parts are empty too" } else { "" };
    Some(no_initial_state(&(cause + others)))
}

fn unsafe_set(model: &Model, budget: &Budget) -> Option<AnalysisWarning> {
    let mut sets = model.unsafe_states.as_ref()?.iter().filter(|set| model.locations(set).next().is_some());
    let (first, mut conflicts) = (sets.clone().next(), Conflicts::new(budget));
    sets.all(|set| conflicts.is_empty(&set.constraints)).then(|| {
        let cause = first.map_or(String::new(), |set| {
            format!(": {}", describe(model, &conflicts.core([&set.constraints, &[]]), ["it"; 2]))
        });
        let message = format!(
            "the unsafe set is empty in itself, so any model is safe{cause}; check for `&` in place of `|`"
        );
        AnalysisWarning { kind: WarningKind::EmptyUnsafeSet, message }
    })
}
