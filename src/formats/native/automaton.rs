//! The locations and transitions of one automaton.

use std::collections::BTreeSet;

use super::item::{Item, Table};
use crate::formats::draft::Labels;
use crate::formats::formula::logic::{self, Union};
use crate::formats::formula::{Kind, Meaning, Names, Scope};
use crate::trusted::error::Error;
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Component, ComponentLocation, Constraint, Transition};

pub(super) const KEYS: [&str; 4] = ["locations", "transitions", "labels", "controls"];

/// A formula, or an array of formulas that all hold.
pub(super) fn union(scope: Scope, parts: Vec<Item>) -> Result<Union, Error> {
    parts.into_iter().try_fold(logic::truth(true), |union, part| {
        let next = scope.union(&part.formula()?, Kind::Condition)?;
        logic::both(union, next, scope.expansion).map_err(|cause| part.error(cause))
    })
}

/// `None` stands for `false`.
fn conjunction(scope: Scope, parts: Vec<Item>, kind: Kind) -> Result<Option<Vec<Constraint>>, Error> {
    let parts = parts.into_iter().map(|part| scope.conjunction(&part.formula()?, kind));
    Ok(parts
        .collect::<Result<Vec<_>, _>>()?
        .into_iter()
        .collect::<Option<Vec<_>>>()
        .map(|parts| parts.concat()))
}

/// The index of the variable that `item` names.
pub(super) fn variable(names: &Names<Meaning>, item: Item) -> Result<usize, Error> {
    let name = item.string()?;
    match names.find_written(&name, "variable")? {
        Meaning::Variable(index, _) => Ok(*index),
        Meaning::Constant(_) => Err(name.error(format!("`{}` is a constant, not a variable", name.text))),
    }
}

fn location(scope: Scope, item: Item) -> Result<ComponentLocation, Error> {
    if matches!(item.key, "*" | "") {
        return Err(item.key_error(format!("a location cannot be named `\"{}\"`", item.key)));
    }
    let table = item.record(&["flow", "invariant", "urgent"])?;
    let flow = conjunction(scope, table.list("flow"), Kind::Flow)?;
    Ok(ComponentLocation {
        name: item.key.into(),
        invariant: conjunction(scope, table.list("invariant"), Kind::Condition)?
            .unwrap_or_else(|| vec![Constraint::contradiction()]),
        urgent: table.read("urgent", Item::boolean)?.unwrap_or(false) || flow.is_none(),
        flow: flow.unwrap_or_default(),
    })
}

/// Two equations for one derivative or one new value would silently block the run.
fn refuse_repeats(constraints: &[Constraint], item: Item, names: &[&str]) -> Result<(), Error> {
    let mut seen = rustc_hash::FxHashMap::default();
    for constraint in constraints.iter().filter(|c| c.relation == crate::trusted::number::Relation::Eq) {
        if let [variable] = primed_variables([constraint])[..]
            && seen.insert(variable, constraint).is_some_and(|other| other != constraint)
        {
            let cause = format!("this {} has two equations for `{}`", item.key, names[variable]);
            return Err(item.error(cause).with_help("keep one"));
        }
    }
    Ok(())
}

fn transition(
    scope: Scope,
    table: &Table,
    locations: &Names<usize>,
    labels: &mut Labels,
) -> Result<Transition, Error> {
    let end = |key: &str| {
        let name = table.require(key, &format!("`{key} = \"LOCATION\"` to this transition"))?.string()?;
        locations.find_written(&name, "location").copied()
    };
    let (from, to) = (end("from")?, end("to")?);
    let mut guard = union(scope, table.list("guard"))?;
    let reset = conjunction(scope, table.list("reset"), Kind::Reset)?;
    if reset.is_none() {
        guard.clear();
    }
    Ok(Transition {
        from,
        to,
        label: table.read("label", Item::string)?.map(|label| labels.insert_full(label.text.into()).0),
        guard: guard.into_iter().map(|set| set.constraints).collect(),
        reset: reset.unwrap_or_default(),
    })
}

pub(super) fn read(
    name: &str,
    table: &Table,
    scope: Scope,
    variables: &[&str],
    labels: &mut Labels,
) -> Result<Component, Error> {
    let (mut indices, mut locations, mut transitions) = (Names::default(), Vec::new(), Vec::new());
    for item in table.section("locations")? {
        indices.declare(item.key, locations.len());
        let location = location(scope, item)?;
        item.table()?.read("flow", |flow| refuse_repeats(&location.flow, flow, variables))?;
        locations.push(location);
    }
    if locations.is_empty() {
        let path = if table.item.key.is_empty() { String::new() } else { format!("components.{name}.") };
        return Err(table
            .item
            .key_error("this automaton has no locations")
            .with_help(format!("add a table `[{path}locations.main]` with a `flow`")));
    }
    if let Some(item) = table.get("transitions").filter(|item| !item.is_array()) {
        return Err(item
            .mistyped("an array of tables")
            .with_help("start each with double brackets: `[[transitions]]`"));
    }
    for item in table.list("transitions") {
        let table = item.record(&["from", "to", "guard", "reset", "label"])?;
        let transition = transition(scope, &table, &indices, labels)?;
        table.read("reset", |reset| refuse_repeats(&transition.reset, reset, variables))?;
        transitions.push(transition);
    }
    transitions.sort_by_key(|transition| transition.from);
    let mut own: BTreeSet<_> = transitions.iter().filter_map(|transition| transition.label).collect();
    for label in table.list("labels") {
        own.insert(labels.insert_full(label.string()?.text.into()).0);
    }
    let controls = table.list("controls").into_iter().map(|item| variable(scope.names, item));
    let controls = Vec::from_iter(controls.collect::<Result<BTreeSet<_>, _>>()?);
    Ok(Component { name: name.into(), locations, transitions, labels: Vec::from_iter(own), controls })
}
