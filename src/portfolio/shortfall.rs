//! Why the best cover that was proved says little.

use super::method::Method;
use crate::engine::{Answer, GaveUp, Goal, Outcome, Task};

/// The reasons of the methods that gave up, if `best` is a cover that leaves a variable unbounded, and
/// either says nothing or stands in for a flowpipe that ended before the horizon.
pub(super) fn of(task: &Task, best: &Outcome, is_bounded: bool, all: &[(Method, Outcome)]) -> Option<GaveUp> {
    // Given scale factors ask for their own invariant, however weak.
    let is_prescribed = task.settings.lambda.is_some() || task.settings.exact == Some(true);
    if task.goal != Goal::Invariants || best.invariant.is_none() || is_bounded || is_prescribed {
        return None;
    }
    let is_substitute = task.model.horizon.is_some() && all.iter().any(|(_, own)| own.partial.is_some());
    let reasons = all.iter().filter_map(|(method, own)| match &own.answer {
        Answer::Unknown(gave_up) => Some(format!("{}: {}", method.name()?, gave_up.reason)),
        _ => None,
    });
    let nothing = (!best.has_useful_cover()).then(|| "no constraint on the states was proved".to_owned());
    (is_substitute || nothing.is_some()).then(|| GaveUp {
        reason: Vec::from_iter(nothing.into_iter().chain(reasons)).join("; "),
        ..GaveUp::default()
    })
}
