//! What a model is, found without analyzing it.

use malachite_nz::natural::Natural;
use serde_json::json;

use super::json::{document, present, variables};
use super::table::Table;
use super::text::page;
use super::{number, scope};
use crate::trusted::model::{Class, Model, Role};
use crate::trusted::number::Number;

/// Longer lists of names are cut short in text.
const MAX_NAMES: usize = 12;

fn dynamics(class: Class) -> &'static str {
    match class {
        Class::ConstantRate => "constant-rate",
        Class::Affine => "affine",
        Class::Polynomial => "polynomial",
        Class::Nonpolynomial => "nonpolynomial",
    }
}

fn engines(class: Class) -> &'static [&'static str] {
    match class {
        Class::ConstantRate | Class::Affine => &["cone", "flowpipe", "taylor"],
        Class::Polynomial => &["cone", "taylor"],
        Class::Nonpolynomial => &["taylor"],
    }
}

fn with_role(model: &Model, role: Role) -> Vec<&str> {
    model
        .variables
        .iter()
        .filter(|variable| variable.role == role && !variable.is_hidden())
        .map(|variable| variable.name.as_str())
        .collect()
}

/// The number of locations of the product.
fn locations(model: &Model) -> Natural {
    model.written_components().iter().map(|component| Natural::from(component.locations.len())).product()
}

fn transitions(model: &Model) -> usize {
    model.written_components().iter().map(|component| component.transitions.len()).sum()
}

fn listed(names: &[&str]) -> String {
    let more = if names.len() > MAX_NAMES { ", ..." } else { "" };
    format!("{} ({}{more})", names.len(), names[..names.len().min(MAX_NAMES)].join(", "))
}

pub(crate) fn text(model: &Model, schedules: &[(String, Vec<Number>)]) -> String {
    let mut table = Table::default();
    table.push(["dynamics:", dynamics(model.class())]);
    let (components, locations) = match model.written_components() {
        [only] => (
            Vec::new(),
            listed(&Vec::from_iter(only.locations.iter().map(|location| location.name.as_str()))),
        ),
        all => (
            all.iter().map(|component| component.name.as_str()).collect(),
            format!("{} combinations", locations(model)),
        ),
    };
    for (label, names) in [
        ("variables:", variables(model)),
        ("parameters:", with_role(model, Role::Parameter)),
        ("inputs:", with_role(model, Role::Input)),
        ("schedules:", schedules.iter().map(|schedule| schedule.0.as_str()).collect()),
        ("components:", components),
    ] {
        if !names.is_empty() {
            table.push([label, &listed(&names)]);
        }
    }
    table.push(["locations:", &locations]);
    table.push(["transitions:", &transitions(model).to_string()]);
    let property = model
        .unsafe_states
        .as_ref()
        .map(|sets| format!("an unsafe set of {}", number::count(sets.len(), "part")));
    table.push(["property:", property.as_deref().unwrap_or("none")]);
    table.push(["runs:", &scope(model.horizon.clone().map(Number).as_ref(), model.jump_limit)]);
    table.push(["engines:", &engines(model.class()).join(", ")]);
    page(&Vec::from_iter(table.lines().iter().map(|line| line.trim_start().to_owned())))
}

pub(crate) fn json(model: &Model, schedules: &[(String, Vec<Number>)]) -> String {
    let components = model.written_components().iter().map(|component| {
        let locations: Vec<_> = component.locations.iter().map(|location| &location.name).collect();
        json!({"name": component.name, "locations": locations, "transitions": component.transitions.len()})
    });
    let locations = locations(model);
    document(present(json!({
        "dynamics": dynamics(model.class()),
        "variables": variables(model),
        "parameters": with_role(model, Role::Parameter),
        "inputs": with_role(model, Role::Input),
        "components": components.collect::<Vec<_>>(),
        "locations": u64::try_from(&locations).map_or_else(|_| json!(locations.to_string()), |count| json!(count)),
        "transitions": transitions(model),
        "property": model.unsafe_states.is_some(),
        "horizon": model.horizon.clone().map(Number),
        "jump_limit": model.jump_limit,
        "schedules": schedules.iter().map(|schedule| &schedule.0).collect::<Vec<_>>(),
        "engines": engines(model.class()),
    })))
}
