//! What a simulation knows of the model as a whole.

use std::collections::{HashSet, VecDeque};

use super::formula::Condition;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Model, StateSet};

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

pub(crate) struct Context<'a> {
    pub model: &'a Model,
    pub budget: &'a Budget,
    /// A length beyond every constant of the model.
    pub reach: f64,
    distances: Vec<Vec<Distances>>,
}

impl<'a> Context<'a> {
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
        Self { model, budget, reach, distances }
    }

    /// The number of transitions from `location` to a location with unsafe states, if there is a way.
    pub fn distance(&self, location: &[usize]) -> Option<usize> {
        self.distances
            .iter()
            .filter_map(|set| set.iter().map(|(component, far)| far[location[*component]]).sum())
            .min()
    }
}
