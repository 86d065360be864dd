//! Choosing among the outcomes of several methods.

use std::panic::resume_unwind;

use super::method::Method;
use super::shortfall;
use crate::engine::{Answer, Evidence, Goal, Outcome, Task};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Model, Symbol};
use crate::trusted::number::{RationalExt, Relation};

/// A method's outcome, or its panic. Another method may still have the answer.
pub(super) type Ended = std::thread::Result<Outcome>;

/// Whether no other method could give a more useful outcome.
pub(super) fn settles(task: &Task, method: Method, outcome: &Outcome) -> bool {
    match &outcome.answer {
        Answer::Unknown(_) => false,
        Answer::Unsafe(_) => task.goal == Goal::Verdict || outcome.invariant.is_some(),
        Answer::Safe if task.certify && matches!(outcome.evidence, Evidence::Missing(_)) => false,
        // What its sets leave unbounded is unbounded, or lost to a widening that the others share.
        Answer::Safe if method == Method::Rates => true,
        Answer::Safe => {
            task.model.unsafe_states.is_some() || !bounded_sides(task.model, outcome).contains(&0)
        }
    }
}

/// For each variable, on how many sides a constraint on it alone bounds every region of the cover.
/// A variable that is free somewhere counts as bounded there.
fn bounded_sides(model: &Model, outcome: &Outcome) -> Vec<usize> {
    let mut everywhere = vec![[outcome.invariant.is_some(); 2]; model.dimension()];
    for (location, cover) in outcome.invariant.iter().flatten() {
        let composed = model.compose(location);
        for region in &cover.regions {
            let mut sides: Vec<_> = composed.free.iter().map(|free| [*free; 2]).collect();
            for constraint in region.constraints.iter().chain(&composed.invariant) {
                if let Some([(Symbol::Value(variable), weight)]) =
                    constraint.expr.as_linear().map(|own| own.terms())
                {
                    let below = weight.signum().is_gt();
                    sides[*variable][usize::from(below)] = true;
                    sides[*variable][usize::from(!below)] |= constraint.relation == Relation::Eq;
                }
            }
            everywhere
                .iter_mut()
                .zip(sides)
                .for_each(|(all, own)| *all = [all[0] && own[0], all[1] && own[1]]);
        }
    }
    everywhere.iter().map(|sides| sides.iter().filter(|side| **side).count()).collect()
}

pub(super) fn choose(task: &Task, ended: Vec<(Method, Ended)>) -> Outcome {
    let (mut outcomes, mut panic) = (Vec::new(), None);
    for (method, ended) in ended {
        match ended {
            Ok(outcome) => outcomes.push((method, outcome)),
            Err(payload) => panic = Some(payload),
        }
    }
    let says = |wanted: fn(&Answer) -> bool| outcomes.iter().any(|(_, outcome)| wanted(&outcome.answer));
    if says(|answer| matches!(answer, Answer::Safe)) && says(|answer| matches!(answer, Answer::Unsafe(_))) {
        let cause = "internal error: two engines contradict each other; this is a fault in elapse, so please report it";
        return Outcome::stopped(task.settings.engine.unwrap_or_default(), Stop::Unsupported(cause.into()));
    }
    if let Some(winner) = outcomes.iter().position(|(method, outcome)| settles(task, *method, outcome)) {
        return outcomes.swap_remove(winner).1;
    }
    if let Some(payload) = panic {
        resume_unwind(payload);
    }
    let merit = |(method, outcome): &(Method, Outcome)| {
        let sides = bounded_sides(task.model, outcome).into_iter().sum::<usize>();
        let is_proof = matches!(outcome.answer, Answer::Safe) && task.model.unsafe_states.is_some();
        let (has_cover, sides) =
            if task.goal == Goal::Invariants { (outcome.invariant.is_some(), sides) } else { (false, 0) };
        // A cover for all time is worth more than one for a while, unless it bounds nothing.
        (
            is_proof,
            has_cover && outcome.has_useful_cover(),
            outcome.partial.is_some(),
            sides,
            has_cover,
            method.name().is_some(),
        )
    };
    // `max_by_key` takes the last of equals, and the list has the best first.
    let Some((_, best)) = outcomes.iter().rev().max_by_key(|outcome| merit(outcome)) else {
        return Outcome::stopped(task.settings.engine.unwrap_or_default(), Stop::Interrupted);
    };
    let is_bounded = bounded_sides(task.model, best)
        .iter()
        .enumerate()
        .all(|(variable, sides)| *sides == 2 || !task.model.is_reported(variable));
    Outcome {
        shortfall: shortfall::of(task, best, is_bounded, &outcomes),
        ..explained(task, best.clone(), &outcomes)
    }
}

/// `best`, with every method's reason for giving up.
fn explained(task: &Task, mut best: Outcome, outcomes: &[(Method, Outcome)]) -> Outcome {
    let limit = task.budget.check().err();
    best.stop = limit.clone().or(best.stop);
    let Answer::Unknown(merged) = &mut best.answer else {
        return best;
    };
    let several = outcomes.iter().filter(|(method, _)| method.name().is_some()).count() > 1;
    // A later, more patient run of one method replaces the earlier.
    let mut reasons = indexmap::IndexMap::new();
    for (method, outcome) in outcomes {
        let Answer::Unknown(gave_up) = &outcome.answer else { continue };
        let says_only_limit = limit.as_ref().is_some_and(|limit| limit.to_string() == gave_up.reason);
        if !gave_up.reason.is_empty() && !says_only_limit {
            let label = method.name().filter(|_| several).map_or(String::new(), |name| format!("{name}: "));
            reasons.insert(method.name(), format!("{label}{}", gave_up.reason));
        }
        merged.location = merged.location.take().or_else(|| gave_up.location.clone());
        for advice in &gave_up.advice {
            merged.advice.extend((!merged.advice.contains(advice)).then(|| advice.clone()));
        }
    }
    reasons.sort_by_key(|name, _| name.is_none());
    let unmentioned = limit
        .iter()
        .map(Stop::to_string)
        .filter(|limit| !reasons.values().any(|reason| reason.contains(limit)));
    merged.reason = unmentioned.chain(reasons.values().cloned()).collect::<Vec<_>>().join("; ");
    merged.stop = limit.or(merged.stop.take());
    best
}
