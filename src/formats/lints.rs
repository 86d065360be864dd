//! What a whole network shows, in any format, that is likely a mistake.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::trusted::error::Error;
use crate::trusted::model::{Constraint, Model, Symbol, integer, primed_variables};
use crate::trusted::number::Relation;

/// An assignment to a variable that another component holds fixed in the same jump. It blocks the
/// jump unless the value stays the same, which can make a model safe for the wrong reason.
pub(super) fn blocked_assignment(model: &Model) -> Option<Error> {
    let mut controllers = vec![Vec::new(); model.dimension()];
    // For each component and label, its transitions, and those of them that assign a variable.
    let (mut all, mut assigning) = (FxHashMap::default(), FxHashMap::default());
    let mut assignments = Vec::new();
    for (index, component) in model.components.iter().enumerate().filter(|_| model.components.len() > 1) {
        component.controls.iter().for_each(|variable| controllers[*variable].push(index));
        for transition in &component.transitions {
            *all.entry((index, transition.label)).or_insert(0) += 1;
            for variable in primed_variables(&transition.reset) {
                let count = assigning.entry((index, transition.label, variable)).or_insert(0);
                assignments.extend((*count == 0).then_some((index, transition.label, variable)));
                *count += 1;
            }
        }
    }
    let mut seen = FxHashSet::default();
    assignments.into_iter().find_map(|(mover, label, variable)| {
        let listens = |other: usize| label.is_some_and(|label| model.components[other].labels.binary_search(&label).is_ok());
        let controllers = &controllers[variable];
        if label.is_none() && controllers.binary_search(&mover).is_ok() || !seen.insert((label, variable)) {
            return None;
        }
        let holds = |other: &&usize| all.get(&(**other, label)) != assigning.get(&(**other, label, variable));
        let mut moving = controllers.iter().filter(|other| listens(**other)).peekable();
        let holder = match moving.peek() {
            Some(_) => moving.filter(|other| **other != mover).find(holds),
            None => controllers.first(),
        }?;
        let (name, names) = (&model.variables[variable].name, [mover, *holder].map(|c| &model.components[c].name));
        let cause = format!(
            "`{}` assigns `{name}` in a jump in which `{}` holds it fixed, so that jump is possible only if the value stays the same",
            names[0], names[1]
        );
        Some(Error::new(cause).with_help(format!("let `{}` control `{name}`, and not `{}`", names[0], names[1])))
    })
}

/// A discontinuity in a flow at a value that a variable is given and then keeps, as with `if(mode = 1, a, b)`.
pub(super) fn rest_on_discontinuity(model: &Model) -> Option<Error> {
    let value = |own: &Constraint, symbol| {
        own.expr.isolate(symbol).filter(|_| own.relation == Relation::Eq).map(|own| own.0)
    };
    let mut surfaces = model.components.iter().filter_map(|component| {
        component.locations[*component.switch.as_ref()?.sliding.first()?].invariant.first()
    });
    surfaces.find_map(|surface| {
        let [Symbol::Value(variable)] = surface.expr.support()[..] else { return None };
        let (now, primed) = (Symbol::Value(variable), Symbol::Primed(variable));
        let mut rates = model.flows().filter(|own| own.expr.mentions(|symbol| symbol == primed)).peekable();
        let is_still = rates.peek().is_some() && rates.all(|own| value(own, primed) == Some(integer(0)));
        let resets = model.components.iter().flat_map(|own| &own.transitions).flat_map(|own| &own.reset);
        let starts = model.initial.iter().flat_map(|set| &set.constraints);
        let mut given = starts.map(|own| value(own, now)).chain(resets.map(|own| value(own, primed)));
        let (at, name) = (value(surface, now)?, &model.variables[variable].name);
        (is_still && given.any(|own| own.as_ref() == Some(&at))).then(|| {
            Error::new(format!(
                "`{name}` rests on a discontinuity of a flow, where the rates of both sides are possible"
            ))
            .with_help(format!("test for a value that `{name}` never has, as in `if({name} > 0.5, a, b)`"))
        })
    })
}
