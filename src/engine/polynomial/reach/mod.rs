//! Polynomial invariants over all the locations of a small automaton.

mod barrier;
mod bounds;
mod equalities;

use indexmap::{IndexMap, IndexSet};

use super::elapse::{Dynamics, PrimedRelation, import_facts};
use crate::engine::polynomial::tuning::{MAX_JUMPS, MAX_LOCATIONS, MAX_RATE_TERMS, MAX_RESET, MAX_VARIABLES};
use crate::math::Polynomial;
use crate::math::sos::Fact;
use crate::trusted::check::polynomial::compiled;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Location, Model};

/// The constraints of each reachable location, in the order in which the flow keeps them.
pub(crate) type ReachMap = IndexMap<Location, Vec<Fact>>;

struct CompiledLocation {
    dynamics: Dynamics,
    /// The convex pieces of the initial and of the unsafe set.
    starts: Vec<Vec<Fact>>,
    unsafe_sets: Vec<Vec<Fact>>,
    /// Each with the number of its target.
    jumps: Vec<(usize, PrimedRelation)>,
}

/// A model without a horizon, with the locations that its transitions connect to the initial ones.
pub(crate) struct Automaton {
    locations: IndexSet<Location>,
    compiled: Vec<CompiledLocation>,
}

impl Automaton {
    pub fn new(model: &Model, budget: &Budget) -> Result<Self, Stop> {
        let within = |count: usize, limit: usize, what: &str| match count <= limit {
            true => Ok(()),
            false => Err(Stop::TooLarge(format!("polynomial invariants are limited to {limit} {what}"))),
        };
        within(model.dimension(), MAX_VARIABLES, "variables")?;
        let starts: Vec<_> = model.starts().take(MAX_JUMPS + 1).collect();
        within(starts.len(), MAX_JUMPS, "pieces of the initial set")?;
        let mut locations: IndexSet<_> = starts.iter().map(|start| start.0.clone()).collect();
        let (mut compiled, mut jumps) = (Vec::new(), 0);
        while let Some(location) = locations.get_index(compiled.len()).cloned() {
            jumps += model.moves(&location).take(MAX_JUMPS + 1).count();
            within(jumps, MAX_JUMPS, "jumps")?;
            within(locations.len(), MAX_LOCATIONS, "locations")?;
            let trusted = compiled::CompiledLocation::new(model, &location, budget)?;
            for rate in trusted.flow.iter().flat_map(|flow| &flow.images) {
                within(rate.0.len(), MAX_RATE_TERMS, "terms in a rate")?;
            }
            for image in trusted.transitions.iter().flat_map(|transition| &transition.primed.images) {
                let degree = image.0.keys().map(Vec::len).max().unwrap_or(0);
                within(degree, MAX_RESET.0, "factors in a term of a reset")?;
                within(
                    if degree > 1 { image.0.len() } else { 0 },
                    MAX_RESET.1,
                    "terms in a nonlinear reset",
                )?;
            }
            let own = starts.iter().filter(|start| start.0 == location);
            let own = own.map(|start| Ok(import_facts(&compiled::facts(model, &start.1, budget)?)));
            let transitions = trusted.transitions.iter();
            compiled.push(CompiledLocation {
                dynamics: Dynamics {
                    invariant: import_facts(&trusted.invariant),
                    flow: trusted.flow.as_ref().map(PrimedRelation::from),
                    continuous: (0..model.dimension())
                        .filter(|variable| trusted.continuous[*variable])
                        .collect(),
                },
                starts: own.collect::<Result<_, Stop>>()?,
                unsafe_sets: trusted.unsafe_sets.iter().map(|unsafe_set| import_facts(unsafe_set)).collect(),
                jumps: transitions
                    .map(|d| (locations.insert_full(d.target.clone()).0, PrimedRelation::from(&d.primed)))
                    .collect(),
            });
        }
        Ok(Self { locations, compiled })
    }

    /// The highest degree of a flow.
    pub fn degree(&self) -> usize {
        let flows = self.compiled.iter().filter_map(|compiled| compiled.dynamics.flow.as_ref());
        flows.flat_map(|flow| &flow.images).map(Polynomial::degree).max().unwrap_or(0)
    }

    pub fn no_equalities(&self) -> Vec<Vec<Fact>> {
        vec![Vec::new(); self.locations.len()]
    }

    /// From the constraints of each location.
    pub fn reach_map(&self, constraints: Vec<Vec<Fact>>) -> ReachMap {
        self.locations.iter().cloned().zip(constraints).collect()
    }
}

impl CompiledLocation {
    /// The facts of the states here that meet `own` and `further`.
    fn states(&self, own: &[Fact], further: &[Fact]) -> Vec<Fact> {
        [own, &self.dynamics.invariant, further].concat()
    }
}
