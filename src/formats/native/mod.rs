//! Our own format: models and configs in TOML.

mod automaton;
mod config;
pub(crate) mod item;
mod write;

use super::draft::{Draft, Format, Labels, check_name, warn, without_flow};
use super::formula::logic::{self, Union};
use super::formula::{Dialect, LocationNames, Meaning, Names, Scope};
use super::limits::{Expansion, INSTANCES, NAME_LENGTH, VARIABLES};
use super::source::Source;
use crate::trusted::error::Error;
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Component, ComponentLocation, Role, Variable};
pub(super) use config::Config;
pub(crate) use config::{parse_conversion, parse_memory, parse_tolerance};
use item::{Item, Table};
pub(crate) use write::to_toml;

/// The lists that declare variables, in the order in which a model has them.
pub(super) const ROLES: [(&str, Role); 4] = [
    ("variables", Role::State),
    ("parameters", Role::Parameter),
    ("uncontrolled", Role::Uncontrolled),
    ("inputs", Role::Input),
];

const KEYS: &[&str] = &[
    "variables",
    "inputs",
    "constants",
    "locations",
    "transitions",
    "initial",
    "unsafe",
    "analysis",
    "schedules",
    "components",
    "parameters",
    "uncontrolled",
    "free",
    "automaton",
    "labels",
    "controls",
];

pub(super) fn read<'a>(source: &'a Source, expansion: &Expansion) -> Result<Draft<'a>, Error> {
    let document = item::parse(source)?;
    let root = Item::root(source, &document);
    if let Some(item) = root.table()?.get("safe") {
        return Err(item.key_error("unknown key `safe`").with_help(
            "a property is given by its opposite: negate the formula with `!(...)`, and list it under `[unsafe]`",
        ));
    }
    let root = root.record(KEYS)?;
    let (variables, names) = declarations(&root, expansion)?;
    let scope = Scope::new(Dialect::Native, &names, expansion);
    let tables = automata(&root)?;
    let mut labels = Labels::default();
    let spelled: Vec<_> = variables.iter().map(|variable| variable.name.as_str()).collect();
    let components =
        tables.iter().map(|(name, table)| automaton::read(name, table, scope, &spelled, &mut labels));
    let components = components.collect::<Result<Vec<_>, _>>()?;
    require_flows(&root, &tables, &variables, &components, &names)?;

    let location_names = LocationNames::of(&components);
    let initial = root.require("initial", "a table `[initial]` with a line such as `main = \"x = 0\"`")?;
    let initial = states(&initial.table()?.entries, scope, &location_names)?;
    if let Some(item) = root.get("unsafe").filter(Item::is_string) {
        return Err(item
            .mistyped("a table")
            .with_help("write `[unsafe]`, and below it `\"*\" = \"FORMULA\"`"));
    }
    let listed = root.section("unsafe")?;
    let unsafe_states = if listed.is_empty() { None } else { Some(states(&listed, scope, &location_names)?) };
    let mut warnings = Vec::new();
    for entry in listed.iter().filter(|entry| entry.elements().len() > 1) {
        warn(&mut warnings, || {
            let lint = entry.error("a state is unsafe only if it meets all the formulas of this array");
            lint.with_help("write one formula, with `&` for all of them or `|` for any")
        });
    }
    let model = super::draft::model(variables, labels, components, initial, unsafe_states);
    let config = Config::from_tables(source, &root)?;
    Ok(Draft { format: Format::Toml, model, names, location_names, config, time_horizon: None, warnings })
}

fn declarations(root: &Table, expansion: &Expansion) -> Result<(Vec<Variable>, Names<Meaning>), Error> {
    let (mut variables, mut names) = (Vec::new(), Names::default());
    let twice = |name: &str| format!("`{name}` is declared twice");
    root.require("variables", "a first line such as `variables = [\"x\", \"y\"]`")?;
    for (key, role) in ROLES {
        for item in root.list(key) {
            let name = item.string()?.text;
            VARIABLES.check(variables.len() + 1).and(check_name(&name)).map_err(|cause| item.error(cause))?;
            if !names.declare(&name, Meaning::Variable(variables.len(), role)) {
                return Err(item.error(twice(&name)).with_help("keep one, or rename the other"));
            }
            variables.push(Variable { name: name.into(), role });
        }
    }
    for item in root.section("constants")? {
        check_name(item.key).map_err(|cause| item.key_error(cause))?;
        let scope = Scope::new(Dialect::Native, &names, expansion);
        let value = if item.is_string() { scope.constant(&item.string()?)? } else { item.number()? };
        if !names.declare(item.key, Meaning::Constant(value)) {
            return Err(item.key_error(twice(item.key)).with_help("keep one, or rename the other"));
        }
    }
    Ok((variables, names.with_suffixes()))
}

/// The name and the table of each component. The top table is that of a single automaton.
fn automata<'a>(root: &Table<'a>) -> Result<Vec<(String, Table<'a>)>, Error> {
    let listed = root.section("components")?;
    if listed.is_empty() {
        let name = root.read("automaton", Item::string)?.map(|name| name.text.into_owned());
        return Ok(vec![(name.unwrap_or_default(), root.item.table()?)]);
    }
    if let Some(item) = automaton::KEYS.iter().chain(&["automaton"]).find_map(|key| root.get(key)) {
        return Err(item
            .key_error(format!("a model with `components` has no `{}` of its own", item.key))
            .with_help("move it into a component, as in `[components.NAME.locations.main]`"));
    }
    let component = |(index, item): (usize, Item<'a>)| {
        INSTANCES
            .check(index + 1)
            .and(NAME_LENGTH.check(item.key.len()))
            .map_err(|cause| item.key_error(cause))?;
        if item.key.is_empty() {
            return Err(item.key_error("a component needs a name"));
        }
        Ok((item.key.to_owned(), item.record(&automaton::KEYS)?))
    };
    listed.into_iter().enumerate().map(component).collect()
}

/// A variable whose flow was forgotten would be free to take any value.
fn require_flows(
    root: &Table,
    tables: &[(String, Table)],
    variables: &[Variable],
    components: &[Component],
    names: &Names<Meaning>,
) -> Result<(), Error> {
    let mut lacking = without_flow(variables.len(), components);
    for item in root.list("free") {
        lacking[automaton::variable(names, item)?] = false;
    }
    let Some(index) =
        (0..variables.len()).find(|index| lacking[*index] && variables[*index].role == Role::State)
    else {
        return Ok(());
    };
    let name = &variables[index].name;
    let has_flow = |location: &ComponentLocation| primed_variables(&location.flow).contains(&index);
    let owner = components.iter().position(|component| component.locations.iter().any(has_flow));
    let help =
        format!("add `{name}' = 0` if it stays as it is, or list it under `inputs` if it may change freely");
    let Some(owner) = owner.or((components.len() == 1).then_some(0)) else {
        return Err(root.list("variables")[index].error(format!("`{name}` has no flow")).with_help(help));
    };
    let at = components[owner].locations.iter().position(|location| !location.urgent && !has_flow(location));
    let location = tables[owner].1.section("locations")?[at.unwrap_or(0)];
    let cause = format!("`{name}` has no flow in location `{}`", location.key);
    let error =
        location.table()?.get("flow").map_or_else(|| location.key_error(&cause), |flow| flow.error(&cause));
    Err(error.with_help(help))
}

/// The locations that a key of `[initial]` or `[unsafe]` names: `*`, `off`, or `a=on, b=off`.
fn keyed_locations(entry: &Item, scope: Scope, location_names: &LocationNames) -> Result<Union, Error> {
    let (span, locate) = (entry.key_span(), |fault| entry.source.locate(fault));
    if entry.key == "*" {
        return Ok(logic::truth(true));
    }
    if let Ok(only) = location_names.component("", span.clone()) {
        return Ok(logic::located(
            only,
            vec![location_names.location(only, entry.key, span).map_err(locate)?],
        ));
    }
    entry.key.split(',').try_fold(logic::truth(true), |union, part| {
        let (component, location) = part.split_once('=').ok_or_else(|| {
            entry.key_error("this is a network, so a location needs its component").with_help(
                "write a key such as `\"a=on, b=off\"`, or `\"*\"` with `loc(a) = on` in the formula",
            )
        })?;
        let component = location_names.component(component.trim(), span.clone()).map_err(locate)?;
        let location = location_names.location(component, location.trim(), span.clone()).map_err(locate)?;
        logic::both(union, logic::located(component, vec![location]), scope.expansion)
            .map_err(|cause| entry.key_error(cause))
    })
}

fn states(entries: &[Item], scope: Scope, location_names: &LocationNames) -> Result<Union, Error> {
    entries.iter().try_fold(Vec::new(), |union, entry| {
        let located = keyed_locations(entry, scope, location_names)?;
        let formula = automaton::union(scope.with_location_names(location_names), entry.elements())?;
        logic::both(located, formula, scope.expansion)
            .and_then(|sets| logic::either(union, sets))
            .map_err(|cause| entry.error(cause))
    })
}
