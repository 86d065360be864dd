//! What each real of a network is in the model: a number, or a variable with a role.

use rustc_hash::{FxHashMap, FxHashSet};

use super::network::Real;
use crate::formats::formula::{Meaning, Names};
use crate::formats::free::without_flow;
use crate::formats::limits::warn;
use crate::formats::native::ROLES;
use crate::trusted::error::{Error, Warning};
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Component, Constraint, Role, StateSet, Symbol, Variable};
use crate::trusted::number::{Rational, RationalExt, Relation};

pub(super) struct Variables<'v> {
    reals: &'v [Real<'v>],
    /// One for each real.
    pub meanings: Vec<Meaning>,
}

/// The values to which the constraints of `set` on single variables pin them.
fn pins(set: &StateSet) -> FxHashMap<usize, Rational> {
    let (mut pins, mut bounds) = (FxHashMap::default(), FxHashSet::default());
    for constraint in &set.constraints {
        if let Some(linear) = constraint.expr.as_linear()
            && let [(Symbol::Value(variable), weight)] = linear.terms()
        {
            let (value, is_lower) = (-&linear.constant / weight, weight.signum().is_gt());
            if constraint.relation == Relation::Eq || bounds.contains(&(*variable, value.clone(), !is_lower))
            {
                pins.insert(*variable, value);
            } else {
                bounds.insert((*variable, value, is_lower));
            }
        }
    }
    pins
}

fn variables_of(constraint: &Constraint) -> Vec<usize> {
    let mut found = Vec::new();
    constraint.expr.symbols(&mut |(Symbol::Value(variable) | Symbol::Primed(variable))| found.push(variable));
    found
}

fn invariants(components: &[Component]) -> impl Iterator<Item = &Constraint> {
    components.iter().flat_map(|component| &component.locations).flat_map(|location| &location.invariant)
}

impl<'v> Variables<'v> {
    /// The roles that the declarations give.
    pub fn new(reals: &'v [Real<'v>]) -> Self {
        let role = |real: &Real| match (real.param.is_const, real.is_controlled) {
            (true, _) => Role::Parameter,
            (false, true) => Role::State,
            (false, false) => Role::Uncontrolled,
        };
        let meanings = reals.iter().map(|real| Meaning::Variable(0, role(real))).collect();
        let mut variables = Self { reals, meanings };
        variables.renumber();
        variables
    }

    /// Orders the variables by role, as TOML does, and within a role as they are declared.
    fn renumber(&mut self) {
        let mut next = 0;
        for (_, wanted) in ROLES {
            for meaning in &mut self.meanings {
                if matches!(meaning, Meaning::Variable(_, role) if *role == wanted) {
                    *meaning = Meaning::Variable(next, wanted);
                    next += 1;
                }
            }
        }
    }

    /// The variables in the model's order, each with its real.
    fn ordered(&self) -> Vec<(&'v Real<'v>, Role)> {
        let variables = self.reals.iter().zip(&self.meanings).filter_map(|(real, meaning)| match meaning {
            Meaning::Variable(index, role) => Some((*index, real, *role)),
            _ => None,
        });
        let mut variables: Vec<_> = variables.collect();
        variables.sort_by_key(|entry| entry.0);
        variables.into_iter().map(|(_, real, role)| (real, role)).collect()
    }

    pub fn list(&self) -> Vec<Variable> {
        self.ordered().into_iter().map(|(real, role)| Variable { name: real.name.clone(), role }).collect()
    }

    /// The names that a `.cfg` may use.
    pub fn names(&self, system: &str) -> Result<Names<Meaning>, Error> {
        let mut names = Names::default();
        for (real, meaning) in self.reals.iter().zip(&self.meanings) {
            if !names.declare(&real.name, meaning.clone()) {
                return Err(real.param.name.error(format!("two variables have the path `{}`", real.name)));
            }
        }
        Ok(names.with_suffixes().with_prefix(system))
    }

    /// Makes a number of each parameter that every initial set pins to one value, and tells whether
    /// there was one. A parameter never changes, so it has that value on every run.
    pub fn pin(&mut self, initial: &[StateSet]) -> bool {
        let is_parameter = |meaning: &Meaning| matches!(meaning, Meaning::Variable(_, Role::Parameter));
        if !self.meanings.iter().any(is_parameter) {
            return false;
        }
        let common = initial.iter().map(pins).reduce(|mut common, own| {
            common.retain(|variable, value| own.get(variable) == Some(value));
            common
        });
        let (mut common, mut changed) = (common.unwrap_or_default(), false);
        for meaning in &mut self.meanings {
            if let Meaning::Variable(index, Role::Parameter) = meaning
                && let Some(value) = common.remove(index)
            {
                (*meaning, changed) = (Meaning::Constant(value), true);
            }
        }
        self.renumber();
        changed
    }

    /// Settles the roles that depend on the formulas, and tells whether any has changed.
    pub fn settle(&mut self, components: &[Component], warnings: &mut Vec<Warning>) -> bool {
        let is_open = |(real, meaning): (&Real, &Meaning)| match meaning {
            Meaning::Variable(_, role) => {
                *role == Role::Uncontrolled || *role == Role::State && real.is_const_within
            }
            _ => false,
        };
        if !self.reals.iter().zip(&self.meanings).any(is_open) {
            return false;
        }
        let flowing = primed_variables(components.iter().flat_map(|c| &c.locations).flat_map(|l| &l.flow));
        let assigned =
            primed_variables(components.iter().flat_map(|c| &c.transitions).flat_map(|t| &t.reset));
        // An equation that ties a variable to others makes it an output, which reports should show.
        let equations = invariants(components).filter(|constraint| constraint.relation == Relation::Eq);
        let tied: FxHashSet<_> = equations.map(variables_of).filter(|own| own.len() > 1).flatten().collect();
        let mut changed = false;
        for (real, meaning) in
            self.reals.iter().zip(&mut self.meanings).filter(|(real, meaning)| is_open((real, meaning)))
        {
            let Meaning::Variable(index, role) = meaning else { continue };
            let flows = flowing.binary_search(index).is_ok();
            if real.is_const_within {
                let is_const = !flows && assigned.binary_search(index).is_err();
                let taken = if is_const { "a constant" } else { "a variable, since the model changes it" };
                let cause =
                    format!("`{}` is `const` in a component but not here; it is taken as {taken}", real.name);
                warn(warnings, || {
                    real.param.name.error(cause).with_help("give it the same `dynamics` everywhere")
                });
                if is_const {
                    (*role, changed) = (Role::Parameter, true);
                }
            }
            if *role == Role::Uncontrolled && !flows && !tied.contains(index) {
                (*role, changed) = (Role::Input, true);
            }
        }
        self.renumber();
        changed
    }

    /// Warns of the variables that can take any value at all, since their authors seldom mean that.
    pub fn warn_of_free(&self, components: &[Component], warnings: &mut Vec<Warning>) {
        let variables = self.ordered();
        let lacking = without_flow(variables.len(), components);
        let mut free: Vec<_> =
            (0..variables.len()).filter(|i| lacking[*i] && variables[*i].1 != Role::Parameter).collect();
        if free.is_empty() {
            return;
        }
        // A flow that is there in other locations was probably forgotten, whatever the invariants say.
        let flowing = primed_variables(components.iter().flat_map(|c| &c.locations).flat_map(|l| &l.flow));
        let bounded: FxHashSet<_> = invariants(components).flat_map(variables_of).collect();
        free.retain(|index| !bounded.contains(index) || flowing.binary_search(index).is_ok());
        for index in free {
            let real = variables[index].0;
            let extent = if flowing.binary_search(&index).is_ok() {
                " in some locations"
            } else {
                " and no invariant"
            };
            warn(warnings, || {
                let cause =
                    format!("`{}` has no flow{extent}, so it may change freely while time passes", real.name);
                let help = format!(
                    "to keep it as it is, add `{}' == 0` or declare it `dynamics=\"const\"`",
                    real.param.name.text
                );
                real.param.name.error(cause).with_help(help)
            });
        }
    }
}
