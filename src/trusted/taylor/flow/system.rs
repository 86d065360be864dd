//! A location as a differential equation within an invariant.

use super::field::Field;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComposedLocation, Constraint, Model};
use crate::trusted::taylor::formula::{Advice, Dynamics};
use crate::trusted::taylor::geometry::{Conditions, Map, Row, Set, Solution};

/// A location, prepared for flowpipes. It has the model's variables, and a clock if the model has none.
#[derive(Debug)]
pub(crate) struct System {
    pub dynamics: Dynamics,
    pub field: Field,
    pub invariant: Conditions,
    /// The value of each variable, outputs included.
    pub values: Map,
    solutions: Vec<Solution>,
    pub is_urgent: bool,
}

impl System {
    pub fn dimension(model: &Model) -> usize {
        model.dimension() + usize::from(model.clock().is_none())
    }

    pub fn new(
        model: &Model,
        composed: &ComposedLocation,
        advice: Advice,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let dimension = Self::dimension(model);
        let dynamics = Dynamics::new(model, composed, dimension, advice, budget)?;
        let free = (0..dimension).map(|variable| dynamics.is_free(variable)).collect();
        Ok(Self {
            field: Field { free, ..Field::new(&dynamics.rates) },
            solutions: dynamics.implicit.iter().map(Solution::new).collect(),
            invariant: Conditions::new(dynamics.bands(&composed.invariant)),
            values: Map::new(&(0..dimension).map(|variable| dynamics.value(variable)).collect::<Vec<_>>()),
            is_urgent: composed.urgent,
            dynamics,
        })
    }

    /// The constraints together with the invariant.
    pub fn within<'a>(&self, constraints: impl IntoIterator<Item = &'a Constraint>) -> Conditions {
        Conditions::new(self.dynamics.bands(constraints).and(&self.invariant.bands))
    }

    /// Cuts a set to the invariant, and forgets the values of the variables that may change at any moment.
    /// Those that an implicit equation determines are solved for anew.
    pub fn admit(&self, set: Set) -> Option<Set> {
        let mut set = self.invariant.contract(set)?;
        set.tighten();
        for variable in (0..set.rows.len()).filter(|v| self.field.free[*v]) {
            set.rows[variable] = Row::anywhere(&set.algebra, Interval::ENTIRE);
            set.bounds[variable] = self.dynamics.bounds[variable];
        }
        self.solutions.iter().try_for_each(|solution| solution.enclose(&mut set))?;
        Some(set)
    }
}
