//! Runs that all get stuck, unless the model means them to end there.

use super::conflict::listed;
use super::conflict::quote;
use crate::report::results::{AnalysisWarning, WarningKind};
use crate::report::{number, reported};
use crate::simulate::{self, Stuck};
use crate::trusted::check::run::proof::Border;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Expr, Model, Role, Symbol};
use crate::trusted::number::{RationalExt, Relation};

/// The ends of the simulated runs if they all get stuck, and not by chance. Otherwise none.
pub(super) fn runs(model: &Model, budget: &Budget) -> Vec<Stuck> {
    let runs = simulate::stuck_runs(model, |end| !is_deliberate(model, end), budget);
    runs.filter(|runs| is_systematic(runs)).unwrap_or_default()
}

/// In many sound networks, a random choice of times soon leads to a deadlock. Those runs end here and
/// there, in locations that they leave on other occasions.
fn is_systematic(runs: &[Stuck]) -> bool {
    let is_left = |end: &Stuck| {
        runs.iter().flat_map(|run| run.path.windows(2)).any(|pair| match end.border {
            Some(Border::Invariant { component, location, .. }) => {
                pair[0][component] == location && pair[1][component] != location
            }
            _ => end.path.last() == Some(&pair[0]),
        })
    };
    runs.windows(2).all(|pair| pair[0].border == pair[1].border) || !runs.iter().any(is_left)
}

pub(super) fn warning(model: &Model, runs: &[Stuck]) -> Option<AnalysisWarning> {
    let first = runs.first()?;
    let location = first.path.last()?;
    let constraint = first.border.and_then(|border| border.constraint(model));
    let cause = match constraint.map(|constraint| quote(model, constraint)) {
        Some(Some(text)) => format!("the invariant {text} lets no more time pass"),
        Some(None) => "the invariant lets no more time pass".into(),
        None => "the location is urgent".into(),
    };
    let mut shown = Vec::from_iter(reported(model));
    shown.sort_by_key(|(index, _)| !constraint.is_some_and(|own| reads(own, *index)));
    let values =
        shown.iter().take(4).map(|(index, name)| format!("{name} = {}", number::float(first.values[*index])));
    let state = if shown.is_empty() { String::new() } else { format!(", with {}", listed(values.collect())) };
    let message = format!(
        "every simulated run gets stuck, the first in `{}` at time {}{state}: {cause}, and no transition is enabled",
        model.location_name(location),
        number::float(first.time),
    );
    Some(AnalysisWarning { kind: WarningKind::Stuck, message })
}

fn reads(constraint: &Constraint, variable: usize) -> bool {
    constraint.expr.mentions(|symbol| symbol == Symbol::Value(variable))
}

/// Whether the run has come to a location with no way out, or to a bound on the total time.
fn is_deliberate(model: &Model, end: &Stuck) -> bool {
    let leaving = |component: usize, location: usize| {
        model.components[component].transitions.iter().filter(move |transition| transition.from == location)
    };
    // A component in its last location, such as a counter of steps, may hold up the others for good.
    let has_finished = |(component, location): (usize, usize)| {
        let own = &model.components[component];
        let holds_up = own.locations[location].urgent || model.is_network() && !own.labels.is_empty();
        holds_up && leaving(component, location).next().is_none()
    };
    if end.path.last().into_iter().flatten().copied().enumerate().any(has_finished) {
        return true;
    }
    let Some(Border::Invariant { component, location, constraint }) = end.border else { return false };
    // Such an invariant is the domain of its flow, unless the flow cannot even begin.
    if leaving(component, location).next().is_none() && end.time > 0.0 {
        return true;
    }
    let locations = &model.components[component].locations;
    let bound = &locations[location].invariant[constraint];
    let mut variables = (0..model.dimension()).filter(|variable| reads(bound, *variable));
    // A bound that a guard waits for is meant to force that transition.
    let is_awaited = |variable: usize| {
        leaving(component, location)
            .flat_map(|own| own.guard.iter().flatten())
            .any(|own| reads(own, variable))
    };
    let is_everywhere = locations.iter().all(|own| own.invariant.contains(bound));
    end.time > 0.0
        && variables
            .all(|variable| is_global_clock(model, variable) && (is_everywhere || !is_awaited(variable)))
}

/// Whether no transition resets `variable`, and it has one constant rate wherever it changes.
fn is_global_clock(model: &Model, variable: usize) -> bool {
    let is_about =
        |constraint: &&Constraint| constraint.expr.mentions(|symbol| symbol == Symbol::Primed(variable));
    let side = |constraint: &Constraint| {
        constraint.solved_for_primed().filter(|_| constraint.relation == Relation::Eq).map(|solved| solved.1)
    };
    let transitions = model.components.iter().flat_map(|component| &component.transitions);
    let mut resets = transitions.flat_map(|transition| &transition.reset).filter(is_about);
    let rates = model.flows().filter(is_about).map(|constraint| side(constraint)?.as_constant().cloned());
    let mut rates = Vec::from_iter(rates.filter(|rate| !rate.as_ref().is_some_and(RationalExt::is_zero)));
    rates.dedup();
    model.variables[variable].role != Role::Input
        && matches!(rates[..], [] | [Some(_)])
        && resets.all(|reset| side(reset) == Some(Expr::from(Symbol::Value(variable))))
}
