//! From an instance of a base component to a component of the model.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::network::{self, Binding, Instance, Network};
use crate::formats::draft::Labels;
use crate::formats::formula::{Dialect, Kind, Meaning, Scope};
use crate::formats::limits::Expansion;
use crate::formats::source::Fragment;
use crate::trusted::error::{Error, Warning};
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Component, ComponentLocation, Constraint, Role, Symbol, Transition};
use crate::trusted::number::{Relation, one};

/// Joins `e >= 0` and a following `-e >= 0`, which is how converters write an equation.
fn with_equations(mut constraints: Vec<Constraint>) -> Vec<Constraint> {
    constraints.dedup_by(|later, earlier| {
        let (Some(second), Some(first)) = (later.expr.as_linear(), earlier.expr.as_linear()) else {
            return false;
        };
        let opposed = (later.relation, earlier.relation) == (Relation::Ge, Relation::Ge)
            && first.terms().iter().map(|term| term.0).eq(second.terms().iter().map(|term| term.0))
            && first.scaled(&-one()) == *second;
        if opposed {
            earlier.relation = Relation::Eq;
        }
        opposed
    });
    constraints
}

/// Drops each `x := x` that is all a reset says of a controlled `x`, since the jump keeps it anyway.
fn without_identities(mut reset: Vec<Constraint>, controls: &BTreeSet<usize>) -> Vec<Constraint> {
    let identity = |constraint: &Constraint| {
        let (variable, side, _) = constraint.solved_for_primed()?;
        (constraint.relation == Relation::Eq && side == Symbol::Value(variable).into()).then_some(variable)
    };
    let assigned = primed_variables(reset.iter().filter(|constraint| identity(constraint).is_none()));
    reset.retain(|constraint| {
        identity(constraint)
            .is_none_or(|variable| !controls.contains(&variable) || assigned.binary_search(&variable).is_ok())
    });
    reset
}

/// Reads each distinct formula once: generated models repeat a few of them thousands of times.
struct Formulas<'f> {
    scope: Scope<'f>,
    /// The variables that the instance holds fixed unless it assigns them.
    controls: &'f BTreeSet<usize>,
    conjunctions: FxHashMap<(Kind, &'f str), Option<Vec<Constraint>>>,
    guards: FxHashMap<&'f str, Vec<Vec<Constraint>>>,
}

impl<'f> Formulas<'f> {
    /// `None` stands for `false`.
    fn conjunction(
        &mut self,
        formula: &'f Option<Fragment>,
        kind: Kind,
    ) -> Result<Option<Vec<Constraint>>, Error> {
        let Some(formula) = formula else { return Ok(Some(Vec::new())) };
        Ok(match self.conjunctions.entry((kind, &formula.text)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(slot) => {
                let plain = self.scope.conjunction(formula, kind)?.map(|constraints| match kind {
                    Kind::Reset => without_identities(constraints, self.controls),
                    _ => with_equations(constraints),
                });
                slot.insert(plain).clone()
            }
        })
    }

    fn guard(&mut self, formula: &'f Option<Fragment>) -> Result<Vec<Vec<Constraint>>, Error> {
        let Some(formula) = formula else { return Ok(vec![Vec::new()]) };
        if let Some(known) = self.guards.get(&*formula.text) {
            return Ok(known.clone());
        }
        let guard: Vec<_> =
            self.scope.union(formula, Kind::Condition)?.into_iter().map(|set| set.constraints).collect();
        // A guard that grew by multiplying out must be paid for at each use.
        if guard.iter().map(|part| 1 + part.len()).sum::<usize>() <= formula.text.len() / 4 {
            self.guards.insert(&formula.text, guard.clone());
        }
        Ok(guard)
    }
}

pub(super) struct Builder<'b> {
    pub network: &'b Network<'b>,
    /// What each real of the network is in the model.
    pub meanings: &'b [Meaning],
    pub expansion: &'b Expansion,
    pub labels: Labels,
    pub warnings: Vec<Warning>,
}

impl Builder<'_> {
    pub fn component(&mut self, instance: &Instance) -> Result<Component, Error> {
        let template = instance.template;
        let names = network::names(template, &instance.bindings, |index| self.meanings[index].clone());
        let scope = Scope::new(Dialect::SpaceEx, &names, self.expansion);
        let controlled =
            template.params.iter().zip(&instance.bindings).filter_map(|(param, binding)| match binding {
                Binding::Real(index) if param.is_controlled => match self.meanings[*index] {
                    Meaning::Variable(variable, Role::State) => Some(variable),
                    _ => None,
                },
                _ => None,
            });
        let controls: BTreeSet<_> = controlled.collect();
        let mut formulas = Formulas {
            scope,
            controls: &controls,
            conjunctions: FxHashMap::default(),
            guards: FxHashMap::default(),
        };
        let (mut locations, mut transitions) = (Vec::new(), Vec::new());
        for location in &template.locations {
            let flow = formulas.conjunction(&location.flow, Kind::Flow)?;
            locations.push(ComponentLocation {
                name: location.name.text.to_string(),
                invariant: formulas
                    .conjunction(&location.invariant, Kind::Condition)?
                    .unwrap_or_else(|| vec![Constraint::contradiction()]),
                urgent: flow.is_none(),
                flow: flow.unwrap_or_default(),
            });
        }
        for transition in &template.transitions {
            let label = transition.label.as_ref().map(|label| self.label(instance, label)).transpose()?;
            let guard = formulas.guard(&transition.guard)?;
            let reset = formulas.conjunction(&transition.assignment, Kind::Reset)?;
            let (guard, reset) = reset.map(|reset| (guard, reset)).unwrap_or_default();
            transitions.push(Transition {
                from: transition.from,
                to: transition.to,
                label,
                guard,
                reset,
                is_hidden: false,
                unless: Vec::new(),
            });
        }
        let mut labels: BTreeSet<_> = transitions.iter().filter_map(|transition| transition.label).collect();
        // A lone automaton has nobody to wait for, and the roles say what it keeps.
        let is_alone = self.network.instances.len() == 1;
        for binding in instance.bindings.iter().filter(|_| !is_alone) {
            if let Binding::Label(index) = binding {
                labels.insert(self.number(&self.network.labels[*index]));
            }
        }
        let controls = if is_alone { Vec::new() } else { Vec::from_iter(controls) };
        let labels = Vec::from_iter(labels);
        Ok(Component { name: instance.path.clone(), locations, transitions, labels, controls, switch: None })
    }

    fn number(&mut self, label: &str) -> usize {
        self.labels.get_index_of(label).unwrap_or_else(|| self.labels.insert_full(label.into()).0)
    }

    fn label(&mut self, instance: &Instance, label: &Fragment) -> Result<usize, Error> {
        let name = label.text.trim();
        if let Some(Binding::Label(index)) =
            instance.template.indices.get(name).map(|index| &instance.bindings[*index])
        {
            return Ok(self.number(&self.network.labels[*index]));
        }
        let undeclared = || {
            label
                .error(format!("the label `{name}` is not declared in `{}`", instance.template.id.text))
                .with_help(format!("add `<param name=\"{name}\" type=\"label\" local=\"false\"/>`"))
        };
        // In a network it is unclear who should synchronise on it.
        if self.network.instances.len() > 1 {
            return Err(undeclared());
        }
        if self.warnings.is_empty() {
            self.warnings.push(Warning(undeclared()));
        }
        Ok(self.number(name))
    }
}
