//! The locations of a model in floating point, each made when a run first gets there.

use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;

use super::compiled::{CompiledLocation, Reset, is_primed};
use super::formula::Condition;
use crate::trusted::check::run::algebra::after;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Location, Model, Solved, StateSet, Symbol, integer};
use crate::trusted::number::Relation;

/// The most pieces of the initial set that are looked at.
const MAX_ORIGINS: usize = 1024;

/// A convex piece of the initial set, as a reset that reads no old state.
pub(crate) struct Origin {
    pub location: Location,
    pub reset: Reset,
}

/// For a component, the number of its transitions from each location to some unsafe states.
type Distances = (usize, Vec<Option<usize>>);

/// One entry for each component that `set` confines.
fn distances(model: &Model, set: &StateSet) -> Vec<Distances> {
    let search = |(index, allowed): &(usize, Vec<usize>)| {
        let component = &model.components[*index];
        let mut sources = vec![Vec::new(); component.locations.len()];
        component.transitions.iter().for_each(|transition| sources[transition.to].push(transition.from));
        let mut found = vec![None; sources.len()];
        let mut waiting: VecDeque<_> = allowed.iter().map(|location| (*location, 0)).collect();
        while let Some((location, distance)) = waiting.pop_front() {
            if found[location].is_none() {
                found[location] = Some(distance);
                waiting.extend(sources[location].iter().map(|source| (*source, distance + 1)));
            }
        }
        (*index, found)
    };
    set.locations.iter().map(search).collect()
}

pub(crate) struct Cache<'a> {
    pub model: &'a Model,
    pub budget: &'a Budget,
    /// A length beyond every constant of the model.
    pub reach: f64,
    compiled_locations: HashMap<Location, Option<Rc<CompiledLocation>>>,
    distances: Vec<Vec<Distances>>,
}

impl<'a> Cache<'a> {
    pub fn new(model: &'a Model, budget: &'a Budget) -> Self {
        let conditions = model.conditions().map(|constraint| Condition::new(constraint, model.dimension()));
        let origin = vec![0.0; 2 * model.dimension()];
        let sizes = conditions.map(|condition| (condition.formula.value(&origin) * condition.unit).abs());
        let reach = 2.0 * sizes.filter(|size| *size < 1e50).fold(1.0, f64::max);
        let confined: HashSet<_> = model.unsafe_states.iter().flatten().map(|set| &set.locations).collect();
        let sets = confined
            .into_iter()
            .map(|locations| StateSet { locations: locations.clone(), constraints: Vec::new() });
        let distances = sets.map(|set| distances(model, &set)).collect();
        Self { model, budget, reach, compiled_locations: HashMap::new(), distances }
    }

    /// The number of transitions from `location` to a location with unsafe states, if there is a way.
    pub fn distance(&self, location: &[usize]) -> Option<usize> {
        self.distances
            .iter()
            .filter_map(|set| set.iter().map(|(component, far)| far[location[*component]]).sum())
            .min()
    }

    pub fn compiled(&mut self, location: &Location) -> Result<Option<Rc<CompiledLocation>>, Stop> {
        if !self.compiled_locations.contains_key(location) {
            let compiled = CompiledLocation::new(self, location, self.compiled_locations.len()).map(Rc::new);
            self.budget.check()?;
            self.compiled_locations.insert(location.clone(), compiled);
        }
        Ok(self.compiled_locations[location].clone())
    }

    /// The pieces of the initial set in which a state is found.
    pub fn origins(&self) -> Result<Vec<Origin>, Stop> {
        let mut origins = Vec::new();
        for (location, constraints) in self.model.starts().take(MAX_ORIGINS) {
            self.budget.check()?;
            origins.extend(self.origin(location, constraints));
        }
        Ok(origins)
    }

    fn origin(&self, location: Location, mut constraints: Vec<Constraint>) -> Option<Origin> {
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
        reset.choice.region(&vec![0.0; count]).map(|_| Origin { location, reset })
    }
}
