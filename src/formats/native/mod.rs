//! Our own format: models and configs in TOML.

mod automaton;
mod config;
mod declarations;
pub(crate) mod item;
mod transition;
mod write;

use super::draft::{Draft, Format, Labels, check_name};
use super::formula::logic::{self, Union};
use super::formula::{Dialect, LocationNames, Meaning, Names, Placeholders, Scope};
use super::free::without_flow;
use super::limits::{Expansion, INSTANCES, NAME_LENGTH, warn};
use super::source::Source;
use super::written::Property;
use crate::trusted::error::Error;
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Component, ComponentLocation, Role, Variable};
pub(super) use config::Config;
pub(crate) use config::{parse_conversion, parse_memory, parse_tolerance};
pub(super) use declarations::{ROLES, Surroundings};
use item::{Item, Table};
pub(crate) use write::to_toml;

const KEYS: &[&str] = &[
    "variables",
    "inputs",
    "constants",
    "definitions",
    "flow",
    "step",
    "invariant",
    "locations",
    "transitions",
    "initial",
    "unsafe",
    "properties",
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

pub(super) fn read<'a>(
    source: &'a Source,
    surroundings: Surroundings,
    expansion: &Expansion,
) -> Result<Draft<'a>, Error> {
    let document = item::parse(source)?;
    let root = Item::root(source, &document);
    if let Some(item) = root.table()?.get("safe") {
        return Err(item.key_error("unknown key `safe`").with_help(
            "write what must always hold under `[properties]`, as in `bounded = \"x <= 1\"`, or its opposite under `[unsafe]`",
        ));
    }
    let root = root.record(KEYS)?;
    refuse_strays(&root)?;
    let (variables, names) = declarations::variables(&root)?;
    let placeholders = Placeholders::new(variables.len(), root.get("step").is_some());
    let names = declarations::values(&root, names, surroundings, &placeholders, expansion)?;
    let warnings = std::cell::RefCell::default();
    let scope = Scope::new(Dialect::Native, &names, expansion).with_placeholders(&placeholders);
    let scope = Scope { warnings: Some(&warnings), ..scope };
    let tables = automata(&root)?;
    let mut reader = automaton::Reader {
        scope,
        placeholders: &placeholders,
        variables: &variables,
        labels: Labels::default(),
        periods: Default::default(),
    };
    let both = tables.iter().enumerate().map(|(index, (name, table))| reader.read(index, name, table));
    let (written, components): (Vec<_>, Vec<_>) = both.collect::<Result<_, _>>()?;
    let automaton::Reader { labels, periods, .. } = reader;
    require_flows(&root, &tables, &variables, &components, &names)?;

    let location_names = LocationNames::of(&written);
    let no_initial =
        root.require("initial", "a line such as `initial = \"x = 0\"` above the first table").err();
    let initial = root
        .read("initial", |item| states(item, scope, &location_names))?
        .unwrap_or_else(|| logic::truth(true));
    let bad = root.get("unsafe").filter(|item| !item.table().is_ok_and(|own| own.entries.is_empty()));
    let mut unsafe_states = bad.map(|item| states(item, scope, &location_names)).transpose()?;
    let properties = properties(&root, scope.with_location_names(&location_names), &mut unsafe_states)?;
    let mut warnings = warnings.take();
    for entry in bad.into_iter().flat_map(|item| item.table().map_or(vec![item], |own| own.entries)) {
        if entry.elements().len() > 1 {
            warn(&mut warnings, || {
                let lint = entry.error("a state is unsafe only if it meets all the formulas of this array");
                lint.with_help("write one formula, with `&` for all of them or `|` for any")
            });
        }
    }
    let model = super::draft::model(variables, labels, written, initial, unsafe_states);
    let config = Config::from_tables(source, &root)?;
    let mut draft = Draft::new(Format::Toml, model, names, location_names);
    (draft.written.periods, draft.written.properties) = (periods, properties);
    draft.written.is_discrete = placeholders.is_discrete;
    Ok(Draft { components: components.into(), placeholders, no_initial, config, warnings, ..draft })
}

/// In TOML, a key below the heading of a table belongs to that table.
fn refuse_strays(root: &Table) -> Result<(), Error> {
    for section in ["constants", "definitions", "properties"] {
        let is_formula = |item: &Item| {
            item.string().is_ok_and(|own| own.text.contains(['=', '<', '>', '[']) && !own.text.contains("if"))
        };
        let is_stray = |item: &Item| {
            matches!(item.key, "flow" | "step" | "invariant" | "initial" | "unsafe") && is_formula(item)
        };
        let is_property = |item: &Item| {
            section == "properties" && item.key == "invariant" && root.get("invariant").is_some()
        };
        if let Some(item) =
            root.section(section)?.into_iter().find(|item| is_stray(item) && !is_property(item))
        {
            let error = item.key_error(format!("`{}` stands in the table `[{section}]`", item.key));
            return Err(error.with_help("move it above the first table, or else rename it"));
        }
    }
    Ok(())
}

/// Adds the states that break each property to the unsafe set, whose own states are then the property `unsafe`.
fn properties(root: &Table, scope: Scope, unsafe_states: &mut Option<Union>) -> Result<Vec<Property>, Error> {
    let listed = root.section("properties")?;
    let own = unsafe_states.as_ref().filter(|_| !listed.is_empty());
    let mut properties = Vec::from_iter(own.map(|sets| ("unsafe".to_owned(), 0..sets.len())));
    for item in listed {
        check_name(&item.key.replace(['-', ' '], "_")).map_err(|cause| item.key_error(cause))?;
        if item.key == "unsafe" {
            return Err(item.key_error("a property cannot be named `unsafe`"));
        }
        let sets = unsafe_states.take().unwrap_or_default();
        let first = sets.len();
        let broken = scope.split(automaton::complement(scope, item.elements())?);
        let sets = broken.and_then(|own| logic::either(sets, own)).map_err(|cause| item.error(cause))?;
        properties.push((item.key.into(), first..sets.len()));
        *unsafe_states = Some(sets);
    }
    Ok(properties)
}

/// The name and the table of each component. The top table is that of a single automaton.
fn automata<'a>(root: &Table<'a>) -> Result<Vec<(String, Table<'a>)>, Error> {
    let listed = root.section("components")?;
    if listed.is_empty() {
        let name = root.read("automaton", Item::string)?.map(|name| name.text.into_owned());
        return Ok(vec![(name.unwrap_or_default(), root.item.table()?)]);
    }
    if let Some(item) = automaton::KEYS.iter().chain(&["automaton", "step"]).find_map(|key| root.get(key)) {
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
        lacking[automaton::variables(names, item)?].fill(false);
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
        let declares =
            |item: &Item| item.string().is_ok_and(|own| own.text.split('[').next() == name.split('[').next());
        let item = root.list("variables").into_iter().find(declares).unwrap_or(root.item);
        return Err(item.error(format!("`{name}` has no flow")).with_help(help));
    };
    let at = components[owner].locations.iter().position(|location| !location.urgent && !has_flow(location));
    let (table, at) = (&tables[owner].1, at.unwrap_or(0));
    let location = table.section("locations")?.get(at).copied().unwrap_or(table.item);
    let cause = format!("`{name}` has no flow in location `{}`", components[owner].locations[at].name);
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

/// A formula for every location, or a table with one for each of some.
fn states(item: Item, scope: Scope, location_names: &LocationNames) -> Result<Union, Error> {
    let formula = |entry: &Item| {
        let union = automaton::union(scope.with_location_names(location_names), entry.elements())?;
        scope.split(union).map_err(|cause| entry.error(cause))
    };
    let Ok(table) = item.table() else { return formula(&item) };
    table.entries.iter().try_fold(Vec::new(), |union, entry| {
        let located = keyed_locations(entry, scope, location_names)?;
        logic::both(located, formula(entry)?, scope.expansion)
            .and_then(|sets| logic::either(union, sets))
            .map_err(|cause| entry.error(cause))
    })
}
