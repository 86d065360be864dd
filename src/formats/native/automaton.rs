//! The locations and transitions of one automaton.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::item::{Item, Table};
use super::transition::{self, WrittenTransition};
use crate::formats::draft::Labels;
use crate::formats::formula::logic::{self, Union};
use crate::formats::formula::{Kind, Meaning, Names, Placeholders, Scope};
use crate::formats::written::Period;
use crate::trusted::error::Error;
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Component, ComponentLocation, Constraint, Role, Symbol, Transition, Variable};
use crate::trusted::number::{Relation, one, zero};

pub(super) const KEYS: [&str; 6] = ["locations", "transitions", "labels", "controls", "flow", "invariant"];

/// A formula, or an array of formulas that all hold.
pub(super) fn union(scope: Scope, parts: Vec<Item>) -> Result<Union, Error> {
    parts.into_iter().try_fold(logic::truth(true), |union, part| {
        let next = scope.union(&part.formula()?, Kind::Condition)?;
        logic::both(union, next, scope.expansion).map_err(|cause| part.error(cause))
    })
}

/// The states in which one of the formulas fails.
pub(super) fn complement(scope: Scope, parts: Vec<Item>) -> Result<Union, Error> {
    parts.into_iter().try_fold(logic::truth(false), |union, part| {
        logic::either(union, scope.complement(&part.formula()?)?).map_err(|cause| part.error(cause))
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

/// The variables that `item` names: one, a vector, or an entry of a vector.
pub(super) fn variables(names: &Names<Meaning>, item: Item) -> Result<Range<usize>, Error> {
    let name = item.string()?;
    if let Some((vector, index)) = name.text.strip_suffix(']').and_then(|own| own.split_once('['))
        && let (Some(Meaning::Vector(all, _)), Ok(index @ 1..)) = (names.get(vector), index.parse::<usize>())
        && index <= all.len()
    {
        return Ok(all.start + index - 1..all.start + index);
    }
    match names.find_written(&name, "variable")? {
        Meaning::Variable(index, _) => Ok(*index..index + 1),
        Meaning::Vector(all, _) => Ok(all.clone()),
        Meaning::Constant(_) => Err(name.error(format!("`{}` is a constant, not a variable", name.text))),
        Meaning::Value(_) => Err(name.error(format!("`{}` is not a variable", name.text))),
    }
}

/// What the automata of one model share.
pub(super) struct Reader<'s> {
    pub scope: Scope<'s>,
    pub placeholders: &'s Placeholders,
    pub variables: &'s [Variable],
    pub labels: Labels,
    pub periods: BTreeMap<(usize, usize), Period>,
}

impl Reader<'_> {
    /// Reads a flow or a reset. Two equations for one derivative or one new value would silently block the run.
    fn change(&self, table: &Table, key: &str, kind: Kind) -> Result<Option<Vec<Constraint>>, Error> {
        let constraints = conjunction(self.scope, table.list(key), kind)?;
        let mut seen = rustc_hash::FxHashMap::default();
        for constraint in constraints.iter().flatten().filter(|c| c.relation == Relation::Eq) {
            if let [variable] = primed_variables([constraint])[..]
                && seen.insert(variable, constraint).is_some_and(|other| other != constraint)
            {
                let cause = format!("this {key} has two equations for `{}`", self.variables[variable].name);
                return Err(table.get(key).unwrap_or(table.item).error(cause).with_help("keep one"));
            }
        }
        Ok(constraints)
    }

    /// A location as it is written, and as a model has it.
    fn location(&self, name: &str, table: &Table) -> Result<(ComponentLocation, ComponentLocation), Error> {
        let flow = self.change(table, "flow", Kind::Flow)?;
        let written = ComponentLocation {
            name: name.into(),
            invariant: conjunction(self.scope, table.list("invariant"), Kind::Condition)?
                .unwrap_or_else(|| vec![Constraint::contradiction()]),
            urgent: table.read("urgent", Item::boolean)?.unwrap_or(false) || flow.is_none(),
            flow: flow.unwrap_or_default(),
        };
        let mut own = written.clone();
        for (key, constraints) in [("flow", &mut own.flow), ("invariant", &mut own.invariant)] {
            for constraint in constraints {
                let item = table.get(key).unwrap_or(table.item);
                let lifted = self.placeholders.lifted(&constraint.expr, self.scope.expansion);
                constraint.expr = lifted.map_err(|cause| item.error(cause))?;
                if self.placeholders.hides_prime(&constraint.expr) {
                    let error = item.error("a discontinuous term multiplies a derivative here");
                    return Err(error.with_help("solve for the derivative, as in `v' = F/if(x > 0, 1, 2)`"));
                }
            }
        }
        if table.get("step").is_some() {
            let states = self.variables.iter().enumerate().filter(|own| own.1.role == Role::State);
            own.flow.extend(
                states.map(|(index, _)| Constraint::new(Symbol::Primed(index), Relation::Eq, zero())),
            );
        }
        Ok((written, own))
    }

    fn locations(
        &self,
        name: &str,
        table: &Table,
    ) -> Result<(Vec<ComponentLocation>, Vec<ComponentLocation>), Error> {
        let listed = table.section("locations")?;
        if let Some(own) = ["flow", "step", "invariant"].into_iter().find_map(|key| table.get(key)) {
            if !listed.is_empty() {
                let error =
                    own.key_error(format!("an automaton with `locations` has no `{}` of its own", own.key));
                return Err(error.with_help("move it into each location"));
            }
            return self.location("main", table).map(|(written, own)| (vec![written], vec![own]));
        }
        if listed.is_empty() {
            let path = if table.item.key.is_empty() { String::new() } else { format!("components.{name}.") };
            let help =
                format!("give it a `flow`, or a table such as `[{path}locations.on]` for each location");
            return Err(table.item.key_error("this automaton has no locations").with_help(help));
        }
        let location = |item: Item| {
            if matches!(item.key, "*" | "") {
                return Err(item.key_error(format!("a location cannot be named `\"{}\"`", item.key)));
            }
            if let Some(step) = item.table()?.get("step") {
                let error = step.key_error("`step` belongs to a model without a table of locations");
                return Err(error.with_help("write `if(...)` in one `step`, or transitions with `every = 1`"));
            }
            self.location(item.key, &item.record(&["flow", "invariant", "urgent"])?)
        };
        listed.into_iter().map(location).collect()
    }

    fn transition<'a>(
        &mut self,
        item: Item<'a>,
        locations: &Names<usize>,
    ) -> Result<WrittenTransition<'a>, Error> {
        let table = item.record(&["from", "to", "guard", "reset", "label", "every"])?;
        let end = |key: &str| {
            if table.get(key).is_none() && locations.entries().nth(1).is_none() {
                return Ok(0);
            }
            let name = table.require(key, &format!("`{key} = \"LOCATION\"` to this transition"))?.string()?;
            locations.find_written(&name, "location").copied()
        };
        let (from, to) = (end("from")?, end("to")?);
        let guard = union(self.scope, table.list("guard"))?;
        let reset = self.change(&table, "reset", Kind::Reset)?;
        let period = table.read("every", |own| transition::period(self.scope, own))?;
        let refusal = match (&period, &reset) {
            (None, _) => Vec::new(),
            (_, None) => logic::truth(true),
            _ => complement(self.scope, table.list("guard"))?,
        };
        let transition = Transition {
            from,
            to,
            label: table
                .read("label", Item::string)?
                .map(|label| self.labels.insert_full(label.text.into()).0),
            guard: guard.into_iter().filter(|_| reset.is_some()).map(|set| set.constraints).collect(),
            reset: reset.unwrap_or_default(),
            is_hidden: false,
            unless: Vec::new(),
        };
        Ok(WrittenTransition { item, transition, period, refusal })
    }

    /// The one transition of a discrete-time system.
    fn step<'a>(&self, item: Item<'a>, table: &Table) -> Result<WrittenTransition<'a>, Error> {
        for (key, help) in [
            ("flow", "for a sampled system, keep `flow` and write a transition with `every`"),
            ("transitions", "write `if(...)` in the step"),
            ("free", "name an output under `[definitions]`"),
        ] {
            if let Some(other) = table.get(key) {
                return Err(other.key_error(format!("a model with `step` has no `{key}`")).with_help(help));
            }
        }
        let reset = self
            .change(table, "step", Kind::Reset)?
            .ok_or_else(|| item.error("this step is never possible"))?;
        let transition = Transition {
            from: 0,
            to: 0,
            label: None,
            guard: vec![Vec::new()],
            reset,
            is_hidden: false,
            unless: Vec::new(),
        };
        Ok(WrittenTransition { item, transition, period: Some([one(), one()]), refusal: Vec::new() })
    }

    /// The component with this index as it is written, and as a model has it.
    pub fn read(&mut self, index: usize, name: &str, table: &Table) -> Result<(Component, Component), Error> {
        let ((written_locations, mut locations), mut indices) =
            (self.locations(name, table)?, Names::default());
        locations.iter().enumerate().for_each(|(at, own)| _ = indices.declare(&own.name, at));
        if let Some(item) = table.get("transitions").filter(|item| !item.is_array()) {
            return Err(item
                .mistyped("an array of tables")
                .with_help("start each with double brackets: `[[transitions]]`"));
        }
        let mut listed = Vec::from_iter(table.read("step", |item| self.step(item, table))?);
        for item in table.list("transitions") {
            listed.push(self.transition(item, &indices)?);
        }
        listed.sort_by_key(|own| own.transition.from);
        let transitions =
            transition::expanded(index, &listed, &mut locations, self.scope, self.placeholders)?;
        let periods =
            listed.iter().enumerate().filter_map(|(at, own)| Some(((index, at), own.period.clone()?)));
        self.periods.extend(periods);

        let mut labels: BTreeSet<_> = listed.iter().filter_map(|own| own.transition.label).collect();
        for label in table.list("labels") {
            labels.insert(self.labels.insert_full(label.string()?.text.into()).0);
        }
        let mut controls = BTreeSet::new();
        for item in table.list("controls") {
            let named = variables(self.scope.names, item)?;
            self.scope.expansion.charge(named.len() - 1).map_err(|cause| item.error(cause))?;
            controls.extend(named);
        }
        let (labels, controls) = (Vec::from_iter(labels), Vec::from_iter(controls));
        let component = |locations, transitions| Component {
            name: name.into(),
            locations,
            transitions,
            labels: labels.clone(),
            controls: controls.clone(),
            switch: None,
        };
        let written = component(written_locations, listed.into_iter().map(|own| own.transition).collect());
        Ok((written, component(locations, transitions)))
    }
}
