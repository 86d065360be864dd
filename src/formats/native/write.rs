//! A model as TOML that reads back with the same meaning.

use indexmap::IndexMap;

use super::ROLES;
use crate::formats::draft::without_flow;
use crate::formats::formula::{Kind, Printer, is_plain_name, number};
use crate::trusted::model::{Component, Constraint, Model, Role, StateSet};

/// A longer formula or list is spread over several lines.
const WIDTH: usize = 90;

fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() || c.is_whitespace() && c != ' ' => format!("\\u{:04X}", u32::from(c)),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}

fn string(text: &str) -> String {
    format!("\"{}\"", escaped(text))
}

fn key(name: &str) -> String {
    let is_bare =
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
    if is_bare { name.into() } else { string(name) }
}

/// A name in a `loc(...)` term.
fn quoted(name: &str) -> String {
    if is_plain_name(name) { name.into() } else { format!("`{}`", name.replace('`', "``")) }
}

/// A disjunction of conjunctions, as a TOML string.
fn formula(disjuncts: &[Vec<String>]) -> String {
    let joined = |parts: &Vec<String>| if parts.is_empty() { "true".into() } else { parts.join(" & ") };
    let alternatives: Vec<String> = disjuncts.iter().map(joined).collect();
    let (lines, sign) = match disjuncts {
        [] => return string("false"),
        [parts] if parts.len() > 1 => (parts, '&'),
        _ => (&alternatives, '|'),
    };
    let whole = lines.join(&format!(" {sign} "));
    if whole.len() <= WIDTH || lines.len() == 1 {
        return string(&whole);
    }
    let lines: Vec<_> = lines.iter().map(|line| escaped(line)).collect();
    format!("\"\"\"\n    {}\n\"\"\"", lines.join(&format!(" {sign}\n    ")))
}

struct Writer<'w> {
    model: &'w Model,
    printer: Printer<'w>,
    text: String,
}

/// The model in our own format.
pub(crate) fn to_toml(model: &Model) -> String {
    let mut writer = Writer { model, printer: Printer(&model.variables), text: String::new() };
    writer.declarations();
    if let [only] = &model.components[..] {
        if !only.name.is_empty() {
            writer.entry("automaton", &string(&only.name));
        }
        writer.automaton(only, "");
    } else {
        for component in model.components.iter() {
            let table = format!("components.{}", key(&component.name));
            writer.heading(&table);
            writer.automaton(component, &format!("{table}."));
        }
    }
    writer.states("initial", &model.initial);
    if let Some(sets) = &model.unsafe_states {
        writer.states("unsafe", sets);
    }
    writer.bounds();
    writer.text
}

impl Writer<'_> {
    fn heading(&mut self, table: &str) {
        self.text += &format!("\n[{table}]\n");
    }

    fn entry(&mut self, key: &str, value: &str) {
        self.text += &format!("{key} = {value}\n");
    }

    /// Only `variables` is written when it is empty.
    fn list<'n>(&mut self, key: &str, names: impl Iterator<Item = &'n String>) {
        let mut lines: Vec<String> = Vec::new();
        for name in names.map(|name| string(name)) {
            match lines.last_mut() {
                Some(line) if line.len() + name.len() < WIDTH => *line += &format!(", {name}"),
                _ => lines.push(name),
            }
        }
        match lines.len() {
            0 if key != "variables" => {}
            0 | 1 => self.entry(key, &format!("[{}]", lines.concat())),
            _ => self.entry(key, &format!("[\n    {},\n]", lines.join(",\n    "))),
        }
    }

    fn conjunction(&mut self, key: &str, constraints: &[Constraint], kind: Kind) {
        if !constraints.is_empty() {
            self.entry(key, &formula(&[self.printer.conjuncts(constraints, kind)]));
        }
    }

    fn declarations(&mut self) {
        let variables = &self.model.variables;
        for (key, role) in ROLES {
            self.list(
                key,
                variables.iter().filter(|variable| variable.role == role).map(|variable| &variable.name),
            );
        }
        let lacking = variables.iter().zip(without_flow(variables.len(), &self.model.components));
        self.list("free", lacking.filter(|(v, lacks)| *lacks && v.role == Role::State).map(|(v, _)| &v.name));
    }

    fn automaton(&mut self, component: &Component, prefix: &str) {
        let model = self.model;
        let used: rustc_hash::FxHashSet<_> = component.transitions.iter().filter_map(|t| t.label).collect();
        self.list(
            "labels",
            component.labels.iter().filter(|label| !used.contains(label)).map(|label| &model.labels[*label]),
        );
        self.list("controls", component.controls.iter().map(|variable| &model.variables[*variable].name));
        for location in &component.locations {
            self.heading(&format!("{prefix}locations.{}", key(&location.name)));
            if location.urgent {
                self.entry("urgent", "true");
            }
            self.conjunction("flow", &location.flow, Kind::Flow);
            self.conjunction("invariant", &location.invariant, Kind::Condition);
        }
        for transition in &component.transitions {
            self.heading(&format!("[{prefix}transitions]"));
            self.entry("from", &string(&component.locations[transition.from].name));
            self.entry("to", &string(&component.locations[transition.to].name));
            if let Some(label) = transition.label {
                self.entry("label", &string(&model.labels[label]));
            }
            if transition.guard != [[]] {
                let guard: Vec<_> = transition
                    .guard
                    .iter()
                    .map(|part| self.printer.conjuncts(part, Kind::Condition))
                    .collect();
                self.entry("guard", &formula(&guard));
            }
            self.conjunction("reset", &transition.reset, Kind::Reset);
        }
    }

    /// The key for the locations of `set`, and the `loc(...)` terms for what a key cannot say.
    fn locations(&self, set: &StateSet) -> (String, Vec<String>) {
        let is_network = self.model.components.len() > 1;
        let (mut keyed, mut terms) = (Vec::new(), Vec::new());
        for (component, allowed) in &set.locations {
            let Component { name, locations, .. } = &self.model.components[*component];
            let subject = if is_network { quoted(name) } else { String::new() };
            let term =
                |sign, index: usize| format!("loc({subject}) {sign} {}", quoted(&locations[index].name));
            match allowed[..] {
                [only] if !is_network => keyed.push(locations[only].name.clone()),
                [only] if is_plain_name(name) && is_plain_name(&locations[only].name) => {
                    keyed.push(format!("{name}={}", locations[only].name));
                }
                [only] => terms.push(term("=", only)),
                _ => terms.extend(
                    (0..locations.len()).filter(|i| allowed.binary_search(i).is_err()).map(|i| term("!=", i)),
                ),
            }
        }
        (if keyed.is_empty() { "*".into() } else { keyed.join(", ") }, terms)
    }

    fn states(&mut self, table: &str, sets: &[StateSet]) {
        let mut entries: IndexMap<String, Vec<Vec<String>>> = IndexMap::new();
        for set in sets {
            let (key, mut parts) = self.locations(set);
            parts.extend(self.printer.conjuncts(&set.constraints, Kind::Condition));
            entries.entry(key).or_default().push(parts);
        }
        if entries.is_empty() {
            entries.insert("*".into(), Vec::new());
        }
        self.heading(table);
        for (name, disjuncts) in entries {
            self.entry(&key(&name), &formula(&disjuncts));
        }
    }

    fn bounds(&mut self) {
        let Model { horizon, jump_limit, .. } = self.model;
        if horizon.is_some() || jump_limit.is_some() {
            self.heading("analysis");
        }
        if let Some(horizon) = horizon.as_ref().map(number) {
            let is_bare = horizon.len() < 18 && !horizon.contains('/');
            self.entry("horizon", &if is_bare { horizon } else { string(&horizon) });
        }
        if let Some(jumps) = jump_limit {
            self.entry("jumps", &jumps.to_string());
        }
    }
}
