//! From placeholders to hidden variables and components. Each error is the cause, in words.

mod chatter;
mod hull;
mod switches;

use std::collections::BTreeSet;
use std::sync::Arc;

use super::formula::{Placeholder, Placeholders};
use super::limits::{Expansion, VARIABLES};
use crate::trusted::model::{Constraint, Expr, Function, Model, Role, Symbol, Variable, integer};
use crate::trusted::number::Relation;

/// `model`, whose constraints may have placeholders, as a network that has none.
pub(super) fn complete(mut model: Model, all: &Placeholders, expansion: &Expansion) -> Result<Model, String> {
    if all.is_empty() {
        return Ok(model);
    }
    switches::add(&mut model, all, expansion)?;
    for variable in used(&model, all) {
        match all.get(variable).as_deref() {
            Some(Placeholder::Time) if all.is_discrete => {
                run_from(&mut model, variable, 0, integer(0), expansion)?;
                let next = Expr::sum([Symbol::Value(variable).into(), integer(1)]);
                for step in &mut Arc::make_mut(&mut model.components)[0].transitions {
                    step.reset.push(Constraint::new(Symbol::Primed(variable), Relation::Eq, next.clone()));
                }
            }
            Some(Placeholder::Time) => run_from(&mut model, variable, 0, integer(1), expansion)?,
            Some(Placeholder::Wave(_, rate)) => {
                let [sine, cosine] =
                    [Function::Sin, Function::Cos].map(|f| all.index(Placeholder::Wave(f, rate.clone())));
                let (sine, cosine) = (sine?, cosine?);
                let value = |own| Expr::from(Symbol::Value(own));
                if !model.components[0].locations[0]
                    .flow
                    .iter()
                    .any(|c| c.expr.mentions(|s| s == Symbol::Primed(sine)))
                {
                    run_from(&mut model, sine, 0, value(cosine).scaled(rate), expansion)?;
                    run_from(&mut model, cosine, 1, value(sine).scaled(&-rate), expansion)?;
                }
            }
            Some(Placeholder::Timer(..)) => start_at(&mut model, variable, 0, expansion)?,
            _ => {}
        }
    }
    declare(model, all)
}

/// The placeholders that occur, in order.
fn used(model: &Model, all: &Placeholders) -> Vec<usize> {
    let mut found = BTreeSet::new();
    for constraint in model.conditions().chain(model.flows()) {
        constraint
            .expr
            .symbols(&mut |symbol| found.extend(Some(symbol.column(0)).filter(|own| *own >= all.first)));
    }
    Vec::from_iter(found)
}

fn start_at(model: &mut Model, variable: usize, start: i64, expansion: &Expansion) -> Result<(), String> {
    let equation = Constraint::new(Symbol::Value(variable), Relation::Eq, integer(start));
    expansion.charge(model.initial.len())?;
    model.initial.iter_mut().for_each(|set| set.constraints.push(equation.clone()));
    Ok(())
}

/// Gives a variable its first value, and one rate in every location.
fn run_from(
    model: &mut Model,
    variable: usize,
    start: i64,
    rate: Expr,
    expansion: &Expansion,
) -> Result<(), String> {
    let (equation, locations) = (
        Constraint::new(Symbol::Primed(variable), Relation::Eq, rate),
        &mut Arc::make_mut(&mut model.components)[0].locations,
    );
    expansion.charge(locations.len())?;
    locations.iter_mut().for_each(|location| location.flow.push(equation.clone()));
    start_at(model, variable, start, expansion)
}

/// Makes a variable of each placeholder that occurs. Those that do not would leave gaps.
fn declare(mut model: Model, all: &Placeholders) -> Result<Model, String> {
    let used = used(&model, all);
    VARIABLES.check(all.first + used.len())?;
    for (number, variable) in (1..).zip(&used) {
        let (name, role) = match all.get(*variable).as_deref() {
            Some(Placeholder::Time) => ("#elapsed".into(), Role::State),
            Some(Placeholder::Timer(..)) if all.is_discrete => (Variable::STEP_CLOCK.into(), Role::State),
            Some(Placeholder::Timer(..)) => (format!("#timer{number}"), Role::State),
            Some(Placeholder::Wave(function, _)) => (format!("#{}{number}", function.name()), Role::State),
            _ => (format!("#term{number}"), Role::Input),
        };
        model.variables.push(Variable { name, role });
    }
    let index = |own| Some(used.binary_search(&own).map_or(own, |at| all.first + at));
    let rename = |constraint: &mut Constraint| {
        if constraint.expr.mentions(|symbol| symbol.column(0) >= all.first) {
            *constraint = constraint.renamed(index).ok_or("this divides by zero")?;
        }
        Ok::<_, String>(())
    };
    for component in Arc::make_mut(&mut model.components) {
        let locations =
            component.locations.iter_mut().flat_map(|l| l.invariant.iter_mut().chain(&mut l.flow));
        let transitions =
            component.transitions.iter_mut().flat_map(|t| t.guard.iter_mut().flatten().chain(&mut t.reset));
        locations.chain(transitions).try_for_each(rename)?;
    }
    let sets = model.initial.iter_mut().chain(model.unsafe_states.iter_mut().flatten());
    sets.flat_map(|set| &mut set.constraints).try_for_each(rename)?;
    Ok(model)
}
