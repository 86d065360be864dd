//! Locations that no run enters.

use super::conflict::listed;
use super::conflict::{Conflicts, describe};
use crate::report::results::{AnalysisWarning, WarningKind};
use crate::report::scope;
use crate::simulate::Stuck;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Invariant, Location, Model, Role, Symbol, Transition};
use crate::trusted::number::{Number, Relation};

/// A component, and one of its locations.
type Part = (usize, usize);

/// Names the locations that the transitions or `cover` rule out. If there are none and the simulated
/// `runs` all get stuck, it names those that the runs miss.
pub(super) fn warning(
    model: &Model,
    cover: Option<&Invariant>,
    runs: &[Stuck],
    budget: &Budget,
) -> Option<AnalysisWarning> {
    let mut conflicts = Conflicts::new(budget);
    let mut open: Vec<_> =
        (0..model.components.len()).map(|own| may_enter(model, own, &mut conflicts)).collect();
    if let Some(cover) = cover {
        let locations = cover.iter().filter(|(_, own)| !own.regions.is_empty()).map(|(location, _)| location);
        let covered = visited(model, locations).into_iter().flatten();
        open.iter_mut().flatten().zip(covered).for_each(|(open, covered)| *open &= covered);
    }
    let names = |all: &[Part]| listed(all.iter().map(|location| name(model, *location)).collect());
    let message = match &missing(model, &open)[..] {
        [] if runs.is_empty() => return None,
        [] => {
            let missed = missing(model, &visited(model, runs.iter().flat_map(|run| &run.path)));
            (!missed.is_empty()).then(|| format!("no simulated run reaches {}", names(&missed)))?
        }
        closed => {
            let is_bounded = cover.is_some() && (model.horizon.is_some() || model.jump_limit.is_some());
            let scope = scope(model.horizon.clone().map(Number).as_ref(), model.jump_limit);
            let scope = if is_bounded { format!(" {scope}") } else { String::new() };
            let cause = contradictory_guard(model, closed, &open, budget);
            let cause = cause.map_or(String::new(), |cause| format!(": {cause}"));
            format!("no run reaches {}{scope}{cause}", names(closed))
        }
    };
    Some(AnalysisWarning { kind: WarningKind::UnreachableLocation, message })
}

fn name(model: &Model, (component, location): Part) -> String {
    let own = &model.components[component];
    let owner = if model.is_network() { format!("{}=", own.name) } else { String::new() };
    format!("`{owner}{}`", own.locations[location].name)
}

/// For each location of each component, whether one of `locations` has it.
fn visited<'a>(model: &Model, locations: impl Iterator<Item = &'a Location>) -> Vec<Vec<bool>> {
    let mut found: Vec<_> = model.components.iter().map(|own| vec![false; own.locations.len()]).collect();
    locations.for_each(|location| {
        found.iter_mut().zip(location).for_each(|(own, location)| own[*location] = true)
    });
    found
}

/// The locations that are not `reached`, apart from those that the property itself forbids.
fn missing(model: &Model, reached: &[Vec<bool>]) -> Vec<Part> {
    let mut expected = reached.to_vec();
    for set in model.unsafe_states.iter().flatten().filter(|set| set.constraints.is_empty()) {
        if let [(component, locations)] = &set.locations[..] {
            locations.iter().for_each(|location| expected[*component][*location] = true);
        }
    }
    let own = |component: usize| (0..expected[component].len()).map(move |location| (component, location));
    (0..model.written_components().len())
        .flat_map(own)
        .filter(|(component, location)| !expected[*component][*location])
        .collect()
}

/// For each location of a component, whether transitions that may be enabled lead there from a start.
fn may_enter(model: &Model, index: usize, conflicts: &mut Conflicts) -> Vec<bool> {
    let component = &model.components[index];
    let mut found = vec![false; component.locations.len()];
    let mut waiting: Vec<usize> = Vec::new();
    for set in &model.initial {
        match set.locations.iter().find(|own| own.0 == index) {
            Some((_, allowed)) => waiting.extend(allowed),
            None => return vec![true; found.len()],
        }
    }
    while let Some(location) = waiting.pop() {
        if std::mem::replace(&mut found[location], true) {
            continue;
        }
        let first = component.transitions.partition_point(|own| own.from < location);
        let leaving = component.transitions[first..].iter().take_while(|own| own.from == location);
        for transition in leaving.filter(|own| !found[own.to]) {
            let (invariant, target) =
                (&component.locations[location].invariant, &component.locations[transition.to]);
            let after: Vec<_> =
                target.invariant.iter().filter_map(|own| before(model, transition, own)).collect();
            let is_enabled =
                |guard: &Vec<_>| !conflicts.is_empty(guard.iter().chain(invariant).chain(&after));
            waiting.extend(transition.guard.iter().any(is_enabled).then_some(transition.to));
        }
    }
    found
}

/// What must hold before `transition` for `constraint` to hold after it, if the reset decides that.
fn before(model: &Model, transition: &Transition, constraint: &Constraint) -> Option<Constraint> {
    let has_partners = transition.label.is_some() && model.components.len() > 1;
    let value = |symbol: Symbol| {
        let (Symbol::Value(variable) | Symbol::Primed(variable)) = symbol;
        match transition.reset.iter().find(|own| own.expr.mentions(|own| own == Symbol::Primed(variable))) {
            Some(reset) => {
                reset.solved_for_primed().filter(|_| reset.relation == Relation::Eq).map(|own| own.1)
            }
            None => (model.variables[variable].role == Role::State && !has_partners).then(|| symbol.into()),
        }
    };
    if constraint.expr.as_linear().is_none() || constraint.expr.mentions(|symbol| value(symbol).is_none()) {
        return None;
    }
    let expr = constraint.expr.substitute(&|symbol| value(symbol).unwrap_or_else(|| symbol.into()))?;
    Some(Constraint { expr, relation: constraint.relation })
}

/// The first transition into a `closed` location whose guard contradicts the invariant of its source.
fn contradictory_guard(
    model: &Model,
    closed: &[Part],
    open: &[Vec<bool>],
    budget: &Budget,
) -> Option<String> {
    let mut conflicts = Conflicts::new(budget);
    let (index, component) = closed.first().map(|first| (first.0, &model.components[first.0]))?;
    let enters = |own: &&Transition| open[index][own.from] && closed.binary_search(&(index, own.to)).is_ok();
    component.transitions.iter().filter(enters).find_map(|transition| {
        let ([guard], invariant) = (&transition.guard[..], &component.locations[transition.from].invariant)
        else {
            return None;
        };
        conflicts.is_empty(guard.iter().chain(invariant)).then(|| {
            let [from, to] = [transition.from, transition.to].map(|location| name(model, (index, location)));
            let names = [&format!("the guard from {from} to {to}")[..], &format!("the invariant of {from}")];
            describe(model, &conflicts.core([guard, invariant]), names)
        })
    })
}
