//! Which of several covers is shown.

use super::finding::Finding;
use super::tuning::MAX_BARE_LOCATIONS;
use crate::engine::{Answer, Goal, Role};
use crate::trusted::model::{Assumption, Invariant, Model, Symbol};
use crate::trusted::model::{Cover, Region, StateSet};
use crate::trusted::number::{RationalExt, Relation};

/// For each variable, on how many sides a constraint on it alone bounds every region of the cover.
/// A variable that is free somewhere counts as bounded there.
fn bounded_sides(model: &Model, invariant: Option<&Invariant>) -> Vec<usize> {
    let mut everywhere = vec![[invariant.is_some(); 2]; model.dimension()];
    for (location, cover) in invariant.into_iter().flatten() {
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

/// Whether each reported variable has a bound on both sides.
pub(super) fn is_bounded(model: &Model, invariant: &Invariant) -> bool {
    let mut sides = bounded_sides(model, Some(invariant)).into_iter().enumerate();
    sides.all(|(variable, sides)| sides == 2 || !model.is_reported(variable))
}

/// Whether a finding's cover is good enough to end the work on invariants.
pub(super) fn is_usable(model: &Model, finding: &Finding, is_refuted: bool) -> bool {
    let invariant = finding.outcome.invariant.as_ref().filter(|_| finding.question.goal == Goal::Invariants);
    match finding.outcome.answer {
        _ if invariant.is_none() => false,
        Answer::Unknown(_) => false,
        // What its sets leave unbounded is unbounded, or lost to a widening that the others share.
        _ if finding.engine.role() == Role::Decider => true,
        _ if model.unsafe_states.is_some() && !is_refuted => true,
        _ => !bounded_sides(finding.subject(model), invariant).contains(&0),
    }
}

/// The finding whose cover says most. Of equals, it is one that assumes no lemma, by the engine with
/// the greatest share.
pub(super) fn best<'a>(model: &Model, findings: &'a [Finding], is_refuted: bool) -> Option<&'a Finding> {
    let merit = |finding: &&Finding| {
        let outcome = &finding.outcome;
        let is_usable = is_usable(model, finding, is_refuted);
        let sides: usize =
            bounded_sides(finding.subject(model), outcome.invariant.as_ref()).into_iter().sum();
        // A cover for all time is worth more than one for a while, unless it bounds nothing.
        let otherwise =
            (outcome.has_useful_cover(), outcome.partial.is_some(), sides, outcome.invariant.is_some());
        (is_usable, (!is_usable).then_some(otherwise), finding.question.is_asked(), finding.share)
    };
    let covers = findings
        .iter()
        .filter(|own| own.question.goal == Goal::Invariants && own.engine.role() != Role::Falsifier);
    // `max_by_key` takes the last of equals.
    covers.rev().max_by_key(merit)
}

/// Cuts every region to what a lemma states.
pub(super) fn intersect(invariant: &mut Invariant, statement: &Assumption) {
    invariant.retain(|location, cover| {
        let Some(constraints) = statement.at(location) else { return false };
        for region in &mut cover.regions {
            let new =
                Vec::from_iter(constraints.iter().filter(|own| !region.constraints.contains(own)).cloned());
            region.constraints.extend(new);
        }
        true
    });
}

/// Every state of every location, unless there are too many locations to list.
pub(super) fn unrestricted(model: &Model) -> Option<Invariant> {
    let locations = model.locations(&StateSet { locations: Vec::new(), constraints: Vec::new() });
    let cover = Cover { regions: vec![Region::default()], ..Cover::default() };
    let all = Invariant::from_iter(
        locations.take(MAX_BARE_LOCATIONS + 1).map(|location| (location, cover.clone())),
    );
    Some(all).filter(|all| all.len() <= MAX_BARE_LOCATIONS)
}
