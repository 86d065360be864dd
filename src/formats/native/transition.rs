//! Transitions as they are written, and as a model has them: with a timer, and one for each case of a reset.

use std::collections::BTreeSet;

use super::item::Item;
use crate::formats::formula::logic::{self, Union};
use crate::formats::formula::{Placeholder, Placeholders, Scope};
use crate::formats::written::Period;
use crate::trusted::error::Error;
use crate::trusted::model::{
    ComponentLocation, Constraint, StateSet, Symbol, Transition, integer, primed_variables,
};
use crate::trusted::number::{RationalExt, Relation};

/// With more piecewise terms in one reset, switches follow them, since the cases multiply.
const MAX_SPLIT_TERMS: usize = 4;

pub(super) struct WrittenTransition<'a> {
    pub item: Item<'a>,
    pub transition: Transition,
    pub period: Option<Period>,
    /// Where the guard of a periodic transition fails.
    pub refusal: Union,
}

/// `0.1` or `[0.08, 0.12]`
pub(super) fn period(scope: Scope, item: Item) -> Result<Period, Error> {
    let time = |end: Item| if end.is_string() { scope.constant(&end.string()?) } else { end.number() };
    match &item.elements().into_iter().map(time).collect::<Result<Vec<_>, _>>()?[..] {
        [only] if only.signum().is_gt() => Ok([only.clone(), only.clone()]),
        [low, high] if low.signum().is_ge() && low <= high && high.signum().is_gt() => {
            Ok([low.clone(), high.clone()])
        }
        _ => Err(item
            .error("`every` takes a positive time, or the shortest and the longest")
            .with_help("write `every = 0.1` or `every = [0.08, 0.12]`")),
    }
}

fn sets(disjuncts: &[Vec<Constraint>]) -> Union {
    disjuncts.iter().map(|own| StateSet { locations: Vec::new(), constraints: own.clone() }).collect()
}

/// Transitions that do what `written` does, with the piecewise terms taken apart.
fn cases(written: &Transition, scope: Scope, all: &Placeholders) -> Result<Vec<Transition>, String> {
    if all.is_empty() {
        return Ok(vec![written.clone()]);
    }
    let guard = scope.split(sets(&written.guard))?;
    let terms =
        BTreeSet::from_iter(written.reset.iter().flat_map(|c| all.piecewise_in(&c.expr)).map(|own| own.0));
    // A switch reads its term throughout the dwell, so a term that is undefined there would end the run.
    let may_follow = |term: &usize| {
        let value = Symbol::Value(*term).into();
        all.is_total(&value) && !all.has_step(&value)
    };
    let is_followed = terms.len() > MAX_SPLIT_TERMS && terms.iter().all(may_follow);
    let resets = sets(std::slice::from_ref(&written.reset));
    let case = |set: StateSet| {
        let (reset, tests): (Vec<_>, Vec<_>) =
            set.constraints.into_iter().partition(|c| !primed_variables([c]).is_empty());
        if primed_variables(&reset) != primed_variables(&written.reset) {
            return Err(
                "in one case of a piecewise term, this reset says nothing of a variable that it assigns"
                    .into(),
            );
        }
        let guard = logic::both(guard.clone(), sets(&[tests]), scope.expansion)?;
        scope.expansion.charge(guard.len())?;
        Ok(Transition {
            guard: guard.into_iter().map(|own| own.constraints).collect(),
            reset,
            unless: Vec::new(),
            ..*written
        })
    };
    if is_followed { resets } else { scope.split(resets)? }.into_iter().map(case).collect()
}

/// The transitions of the component with this index, sorted as `written` is. Its `locations` get the timers.
///
/// The periodic transitions of one location have a timer each. A timer is zero unless it runs.
pub(super) fn expanded(
    component: usize,
    written: &[WrittenTransition],
    locations: &mut [ComponentLocation],
    scope: Scope,
    all: &Placeholders,
) -> Result<Vec<Transition>, Error> {
    let (mut found, mut timers, mut running) = (Vec::new(), Vec::new(), vec![0; locations.len()]);
    let set = |symbol: Symbol, value| Constraint::new(symbol, Relation::Eq, integer(value));
    for leaving in written.chunk_by(|a, b| a.transition.from == b.transition.from) {
        let from = leaving[0].transition.from;
        running[from] = leaving.iter().filter(|own| own.period.is_some()).count();
        for rank in timers.len()..running[from] {
            let timer = scope
                .expansion
                .charge(locations.len())
                .and_then(|()| all.index(Placeholder::Timer(component, rank)));
            timers.push(timer.map_err(|cause| leaving[0].item.error(cause))?);
        }
        let (own_timers, mut rank) = (&timers[..running[from]], 0);
        for WrittenTransition { item, transition, period, refusal } in leaving {
            let fault = |cause| item.error(cause);
            let mut cases = cases(transition, scope, all).map_err(fault)?;
            let timer = period.as_ref().map(|_| own_timers[rank]);
            if let (Some([low, high]), Some(timer)) = (period, timer) {
                rank += 1;
                locations[from].invariant.push(Constraint::new(
                    high.clone(),
                    Relation::Ge,
                    Symbol::Value(timer),
                ));
                // If the guard fails when the time has come, the period passes without a jump.
                let guard = Vec::from_iter(
                    scope.split(refusal.clone()).map_err(fault)?.into_iter().map(|own| own.constraints),
                );
                let skip = Transition {
                    from,
                    to: from,
                    label: None,
                    guard,
                    reset: Vec::new(),
                    is_hidden: true,
                    unless: Vec::new(),
                };
                cases.extend((!skip.guard.is_empty()).then_some(skip));
                let is_due = Constraint::new(Symbol::Value(timer), Relation::Ge, low.clone());
                cases.iter_mut().flat_map(|own| &mut own.guard).for_each(|guard| guard.push(is_due.clone()));
            }
            for case in &mut cases {
                scope.expansion.charge(own_timers.len()).map_err(fault)?;
                let stopped = own_timers.iter().filter(|own| case.to != from || Some(**own) == timer);
                case.reset.extend(stopped.map(|own| set(Symbol::Primed(*own), 0)));
            }
            found.extend(cases);
        }
    }
    for (location, running) in locations.iter_mut().zip(running) {
        let rates =
            timers.iter().enumerate().map(|(rank, own)| set(Symbol::Primed(*own), i64::from(rank < running)));
        location.flow.extend(rates);
    }
    Ok(found)
}
