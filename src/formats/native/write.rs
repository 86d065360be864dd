//! A model as TOML that reads back with the same meaning.

use std::collections::{BTreeSet, HashSet};

use indexmap::IndexMap;

use super::declarations::ROLES;
use crate::formats::formula::{Kind, Placeholder, Printer, is_plain_name, number};
use crate::formats::free::without_flow;
use crate::formats::written::Written;
use crate::trusted::model::{Component, Constraint, Model, Role, StateSet, Variable};
use crate::trusted::number::Rational;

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

/// A number as a TOML value.
fn value(exact: &Rational) -> String {
    let text = number(exact);
    if text.len() < 18 && !text.contains('/') { text } else { string(&text) }
}

/// `x` for `x[2]`.
fn stem(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

/// The variables, and after them what to write for each placeholder.
fn spellings(written: &Written) -> Vec<Variable> {
    let mut variables = written.model.variables.clone();
    let taken =
        HashSet::<_>::from_iter(written.model.variables.iter().flat_map(|own| stem(&own.name).split('.')));
    let mut fresh = (1..).map(|number| format!("term{number}")).filter(|name| !taken.contains(name.as_str()));
    variables.extend(written.placeholders.iter().map(|placeholder| {
        let name = match placeholder {
            Placeholder::Time => "time".into(),
            Placeholder::Wave(function, rate) => format!("{}({}*time)", function.name(), number(rate)),
            _ => fresh.next().unwrap_or_default(),
        };
        Variable { name, role: Role::Input }
    }));
    variables
}

struct Writer<'w> {
    written: &'w Written,
    model: &'w Model,
    printer: Printer<'w>,
    text: String,
}

/// The model in our own format.
pub(crate) fn to_toml(written: &Written, horizon: Option<&Rational>) -> String {
    let (model, spellings) = (&written.model, spellings(written));
    let mut writer = Writer { written, model, printer: Printer(&spellings), text: String::new() };
    writer.declarations();
    if let [only] = &model.components[..] {
        if !only.name.is_empty() {
            writer.entry("automaton", &string(&only.name));
        }
        writer.automaton(0, "");
    } else {
        for (index, component) in model.components.iter().enumerate() {
            let table = format!("components.{}", key(&component.name));
            writer.heading(&table);
            writer.automaton(index, &format!("{table}."));
        }
    }
    writer.definitions();
    if written.has_initial {
        writer.states("initial", &model.initial);
    }
    if let Some(sets) = &model.unsafe_states {
        writer.properties(sets);
    }
    writer.bounds(horizon);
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
            let own = Vec::from_iter(variables.iter().filter(|variable| variable.role == role));
            // The last entry of a vector is also its declaration.
            let vectors = own.chunk_by(|a, b| stem(&a.name) == stem(&b.name));
            self.list(key, vectors.filter_map(|entries| Some(&entries.last()?.name)));
        }
        if self.written.is_discrete {
            return;
        }
        let lacking = variables.iter().zip(without_flow(variables.len(), &self.model.components));
        self.list("free", lacking.filter(|(v, lacks)| *lacks && v.role == Role::State).map(|(v, _)| &v.name));
    }

    /// The piecewise terms that the components have.
    fn definitions(&mut self) {
        let (first, placeholders) = (self.model.dimension(), &self.written.placeholders);
        let (mut waiting, mut lines) = (BTreeSet::new(), Vec::new());
        let constraints = self.model.conditions().chain(self.model.flows());
        constraints.for_each(|own| {
            own.expr.symbols(&mut |symbol| waiting.extend(symbol.column(0).checked_sub(first)))
        });
        while let Some(index) = waiting.pop_last() {
            let arguments = placeholders[index].arguments();
            arguments.iter().for_each(|own| {
                own.symbols(&mut |symbol| waiting.extend(symbol.column(0).checked_sub(first)))
            });
            let texts = Vec::from_iter(arguments.iter().map(|own| self.printer.expr(own)));
            let text = match (&placeholders[index], &texts[..]) {
                (Placeholder::Max(..), [a, b]) => format!("max({a}, {b})"),
                (Placeholder::Clamp(_, low, high), [x]) => {
                    format!("clamp({x}, {}, {})", number(low), number(high))
                }
                (_, [s, below, at, above]) if [below, at, above] == ["-1", "0", "1"] => format!("sign({s})"),
                (_, [s, below, at, above]) if at == below => format!("if({s} > 0, {above}, {below})"),
                (_, [s, below, at, above]) if at == above => format!("if({s} < 0, {below}, {above})"),
                (_, [s, below, at, above]) => format!("if({s} < 0, {below}, if({s} > 0, {above}, {at}))"),
                _ => continue,
            };
            lines.push((&self.printer.0[first + index].name, text));
        }
        if !lines.is_empty() {
            self.heading("definitions");
        }
        lines.into_iter().rev().for_each(|(name, text)| self.entry(name, &string(&text)));
    }

    fn automaton(&mut self, index: usize, prefix: &str) {
        let (model, component) = (self.model, &self.model.components[index]);
        let used: rustc_hash::FxHashSet<_> = component.transitions.iter().filter_map(|t| t.label).collect();
        self.list(
            "labels",
            component.labels.iter().filter(|label| !used.contains(label)).map(|label| &model.labels[*label]),
        );
        self.list("controls", component.controls.iter().map(|variable| &model.variables[*variable].name));
        if let (true, [location], [step]) =
            (self.written.is_discrete, &component.locations[..], &component.transitions[..])
        {
            self.entry("step", &formula(&[self.printer.conjuncts(&step.reset, Kind::Reset)]));
            return self.conjunction("invariant", &location.invariant, Kind::Condition);
        }
        for location in &component.locations {
            self.heading(&format!("{prefix}locations.{}", key(&location.name)));
            if location.urgent {
                self.entry("urgent", "true");
            }
            self.conjunction("flow", &location.flow, Kind::Flow);
            self.conjunction("invariant", &location.invariant, Kind::Condition);
        }
        for (at, transition) in component.transitions.iter().enumerate() {
            self.heading(&format!("[{prefix}transitions]"));
            self.entry("from", &string(&component.locations[transition.from].name));
            self.entry("to", &string(&component.locations[transition.to].name));
            if let Some(label) = transition.label {
                self.entry("label", &string(&model.labels[label]));
            }
            match self.written.periods.get(&(index, at)) {
                Some([low, high]) if low == high => self.entry("every", &value(low)),
                Some([low, high]) => self.entry("every", &format!("[{}, {}]", value(low), value(high))),
                None => {}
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
    fn locations(&self, set: &StateSet, has_key: bool) -> (String, Vec<String>) {
        let is_network = self.model.components.len() > 1;
        let (mut keyed, mut terms) = (Vec::new(), Vec::new());
        for (component, allowed) in &set.locations {
            let Component { name, locations, .. } = &self.model.components[*component];
            let subject = if is_network { quoted(name) } else { String::new() };
            let term =
                |sign, index: usize| format!("loc({subject}) {sign} {}", quoted(&locations[index].name));
            match allowed[..] {
                [only] if has_key && !is_network => keyed.push(locations[only].name.clone()),
                [only] if has_key && is_plain_name(name) && is_plain_name(&locations[only].name) => {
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
            let (key, mut parts) = self.locations(set, true);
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

    fn properties(&mut self, sets: &[StateSet]) {
        let named = match &self.written.properties[..] {
            [] => return self.states("unsafe", sets),
            [(name, pieces), rest @ ..] if name == "unsafe" => {
                self.states("unsafe", &sets[pieces.clone()]);
                rest
            }
            all => all,
        };
        self.heading("properties");
        for (name, pieces) in named {
            let excluded = sets[pieces.clone()].iter().map(|set| {
                let parts =
                    [self.locations(set, false).1, self.printer.conjuncts(&set.constraints, Kind::Condition)]
                        .concat();
                string(&if parts.is_empty() { "false".into() } else { format!("!({})", parts.join(" & ")) })
            });
            self.entry(&key(name), &format!("[{}]", Vec::from_iter(excluded).join(", ")));
        }
    }

    fn bounds(&mut self, horizon: Option<&Rational>) {
        let jump_limit = self.model.jump_limit;
        if horizon.is_some() || jump_limit.is_some() {
            self.heading("analysis");
        }
        if let Some(horizon) = horizon {
            self.entry("horizon", &value(horizon));
        }
        if let Some(jumps) = jump_limit {
            self.entry("jumps", &jumps.to_string());
        }
    }
}
