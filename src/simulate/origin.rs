//! The initial set, in the form in which a run chooses its start.

use std::collections::HashSet;

use super::compiled::{Reset, is_primed};
use super::context::Context;
use super::formula::Condition;
use crate::trusted::check::run::algebra::after;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Constraint, Location, Solved, Symbol, integer};
use crate::trusted::number::Relation;

/// The most pieces of the initial set that are looked at.
const MAX_ORIGINS: usize = 1024;

/// A convex piece of the initial set, as a reset that reads no old state.
pub(crate) struct Origin {
    /// The index of the initial set that it is part of.
    pub set: usize,
    pub location: Location,
    pub reset: Reset,
}

impl Context<'_> {
    /// The pieces of the initial set in which a state is found.
    pub fn origins(&self) -> Result<Vec<Origin>, Stop> {
        let mut origins = Vec::new();
        let sets = self.model.initial.iter().enumerate();
        let sets = sets.flat_map(|(index, set)| self.model.locations(set).map(move |_| index));
        for (set, (location, constraints)) in sets.zip(self.model.starts()).take(MAX_ORIGINS) {
            self.budget.check()?;
            origins.extend(self.origin(set, location, constraints));
        }
        Ok(origins)
    }

    fn origin(&self, set: usize, location: Location, mut constraints: Vec<Constraint>) -> Option<Origin> {
        let (composed, count) = (self.model.compose(&location), self.model.dimension());
        constraints.extend(composed.invariant);
        // Two opposite bounds are an equation, which a start has to meet exactly.
        let bounds: HashSet<_> = constraints.iter().map(|c| c.expr.clone()).collect();
        let flat = constraints.iter().filter(|c| bounds.contains(&integer(0).minus(&c.expr)));
        let equations: Vec<_> =
            flat.map(|c| Constraint { expr: c.expr.clone(), relation: Relation::Eq }).collect();
        let constraints = after(&[equations, constraints].concat(), &vec![false; count], true)?;
        let solved = Solved::new(&constraints, |symbol| match symbol {
            Symbol::Primed(variable) => Some(usize::from(!composed.free[variable])),
            Symbol::Value(_) => None,
        })?;
        let constants = solved.rest.iter().filter(|c| !c.expr.mentions(is_primed));
        constants.map(|c| Condition::new(c, 0)).all(|condition| condition.holds(&[])).then_some(())?;
        let reset = Reset::new(self, &solved, |_| true, &Solved::default(), 0);
        reset.choice.region(&vec![0.0; count]).map(|_| Origin { set, location, reset })
    }
}
