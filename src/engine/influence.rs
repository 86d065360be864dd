//! Which variables depend on which, and how long runs can last. It only steers: the checker takes
//! nothing from here on trust.

use crate::math::graph::reachable;
use crate::trusted::model::{Component, Constraint, Model, Role, Symbol, primed_variables};
use crate::trusted::number::{Rational, RationalExt, Relation};

/// The variables that `constraints` mention, primed or not, sorted.
pub(crate) fn variables<'a>(constraints: impl IntoIterator<Item = &'a Constraint>) -> Vec<usize> {
    let mut found = Vec::new();
    for constraint in constraints {
        constraint
            .expr
            .symbols(&mut |(Symbol::Value(variable) | Symbol::Primed(variable))| found.push(variable));
    }
    found.sort_unstable();
    found.dedup();
    found
}

pub(crate) struct Influence {
    dimension: usize,
    /// A graph over the variables and then the constraints. A variable leads to the constraints that
    /// help to determine it, and a constraint to its variables.
    edges: Vec<Vec<usize>>,
    /// The variables on which it depends whether a run may jump or stay.
    pub conditions: Vec<usize>,
}

impl Influence {
    pub fn new(model: &Model) -> Self {
        let dimension = model.dimension();
        let mut own = Self { dimension, edges: vec![Vec::new(); dimension], conditions: Vec::new() };
        let transitions = || model.components.iter().flat_map(|component| &component.transitions);
        for constraint in
            model.flows().chain(transitions().flat_map(|t| t.guard.iter().flatten().chain(&t.reset)))
        {
            let primed = primed_variables([constraint]);
            if primed.is_empty() {
                own.conditions.extend(variables([constraint]));
            }
            own.add(constraint, &primed);
        }
        // An invariant is all that determines an input or an output.
        let moved = primed_variables(model.flows());
        let is_free =
            |v: &usize| model.variables[*v].role != Role::Parameter && moved.binary_search(v).is_err();
        for constraint in model.components.iter().flat_map(|c| &c.locations).flat_map(|l| &l.invariant) {
            own.conditions.extend(variables([constraint]));
            own.add(constraint, &Vec::from_iter(variables([constraint]).into_iter().filter(is_free)));
        }
        // A start may bound one variable through others.
        for constraint in model.initial.iter().flat_map(|set| &set.constraints) {
            own.add(constraint, &variables([constraint]));
        }
        own
    }

    fn add(&mut self, constraint: &Constraint, determined: &[usize]) {
        let node = self.edges.len();
        determined.iter().for_each(|variable| self.edges[*variable].push(node));
        self.edges.push(variables([constraint]));
    }

    /// The cone of influence: for each variable, whether the values of `seeds` depend on it.
    pub fn cone(&self, seeds: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let found = reachable(seeds, |node| self.edges[node].iter().copied());
        (0..self.dimension).map(|variable| found.contains_key(&variable)).collect()
    }
}

/// The least upper bound on `sign · symbol` among the constraints on that symbol alone.
fn bound(constraints: &[Constraint], symbol: Symbol, sign: i8) -> Option<Rational> {
    let bounds = constraints.iter().filter_map(|constraint| {
        let linear = constraint.expr.as_linear()?;
        let [(own, weight)] = linear.terms() else { return None };
        let weight = weight * Rational::from(sign);
        (*own == symbol && (constraint.relation == Relation::Eq || weight < 0))
            .then(|| -&linear.constant / weight)
    });
    bounds.min()
}

/// A total time that no run passes: the horizon, or the time at which a clock that is never reset
/// meets a bound that every location has.
pub(crate) fn duration(model: &Model) -> Option<f64> {
    let resets =
        primed_variables(model.components.iter().flat_map(|c| &c.transitions).flat_map(|t| &t.reset));
    let by_clock = |clock: usize| {
        // The greatest value that `sign · symbol` may have while time passes, by some one component.
        let everywhere = |is_flow: bool, symbol, sign| {
            let of = |component: &Component| {
                let timed = component.locations.iter().filter(|location| !location.urgent);
                let bounds = timed.map(|l| bound(if is_flow { &l.flow } else { &l.invariant }, symbol, sign));
                bounds.collect::<Option<Vec<_>>>()?.into_iter().max()
            };
            model.components.iter().filter_map(of).min()
        };
        let (end, rate) =
            (everywhere(false, Symbol::Value(clock), 1)?, -everywhere(true, Symbol::Primed(clock), -1)?);
        let starts = model.initial.iter().map(|set| bound(&set.constraints, Symbol::Value(clock), -1));
        let span = end + starts.collect::<Option<Vec<_>>>()?.into_iter().max()?;
        (rate > 0 && span > 0).then(|| span / rate)
    };
    let bounded =
        model.components.iter().filter_map(|c| c.locations.iter().find(|location| !location.urgent));
    let clocks = variables(bounded.flat_map(|location| &location.invariant)).into_iter();
    let clocks =
        clocks.filter(|v| model.variables[*v].role == Role::State && resets.binary_search(v).is_err());
    clocks.filter_map(by_clock).chain(model.horizon.clone()).min().map(|time| time.to_f64_up())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::parse_toml;

    #[test]
    fn a_clock_bounds_the_time_only_if_it_always_runs_and_is_never_reset() {
        let cases = [
            ("t' = 2", "t <= 9", "", Some(4.0)),
            ("1 <= t' <= 2", "t <= 9", "", Some(8.0)),
            ("0 <= t' <= 2", "t <= 9", "", None),
            ("t' = 2", "t >= 0", "", None),
            ("t' = 2", "t <= 9", "t := 0", None),
        ];
        for (flow, invariant, reset, expected) in cases {
            let text = format!(
                "variables = ['t']\nlocations.a = {{ flow = {flow:?}, invariant = {invariant:?} }}\n\
                 transitions = [{{ from = 'a', to = 'a', reset = {reset:?} }}]\ninitial.a = '1 <= t <= 3'"
            );
            assert_eq!(duration(&parse_toml(&text).unwrap().model), expected, "{text}");
        }
    }
}
