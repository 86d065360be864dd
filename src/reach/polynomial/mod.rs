//! Polynomial invariants over all the locations of a small automaton.

mod barrier;
mod bounds;
mod equalities;

use indexmap::{IndexMap, IndexSet};

use crate::check::polynomial::site::{self, Site};
use crate::cone::polynomial::{Dwelling, Fact, Law, import_facts};
use crate::exact::Polynomial;
use crate::limits::{Budget, Stop};
use crate::model::{Model, Place};

/// The most places that the transitions may connect, and the most jumps or initial pieces.
const MAX_PLACES: usize = 64;
const MAX_JUMPS: usize = 256;
const MAX_VARIABLES: usize = 30;
/// The most terms in a rate, and the highest degree and most terms in a nonlinear reset.
const MAX_RATE_TERMS: usize = 500;
const MAX_RESET: (usize, usize) = (6, 12);

/// The constraints of each reachable place, in the order in which the flow keeps them.
pub(crate) type ReachMap = IndexMap<Place, Vec<Fact>>;

struct Location {
    dwelling: Dwelling,
    /// The convex pieces of the initial and of the unsafe set.
    starts: Vec<Vec<Fact>>,
    hazards: Vec<Vec<Fact>>,
    /// Each with the number of its target.
    jumps: Vec<(usize, Law)>,
}

/// A model without a horizon, with the places that its transitions connect to the initial ones.
pub(crate) struct Automaton {
    places: IndexSet<Place>,
    locations: Vec<Location>,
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
        let mut places: IndexSet<_> = starts.iter().map(|start| start.0.clone()).collect();
        let (mut locations, mut jumps) = (Vec::new(), 0);
        while let Some(place) = places.get_index(locations.len()).cloned() {
            jumps += model.moves(&place).take(MAX_JUMPS + 1).count();
            within(jumps, MAX_JUMPS, "jumps")?;
            within(places.len(), MAX_PLACES, "locations")?;
            let site = Site::new(model, &place, budget)?;
            for rate in site.flow.iter().flat_map(|flow| &flow.images) {
                within(rate.0.len(), MAX_RATE_TERMS, "terms in a rate")?;
            }
            for image in site.departures.iter().flat_map(|departure| &departure.law.images) {
                let degree = image.0.keys().map(Vec::len).max().unwrap_or(0);
                within(degree, MAX_RESET.0, "factors in a term of a reset")?;
                within(
                    if degree > 1 { image.0.len() } else { 0 },
                    MAX_RESET.1,
                    "terms in a nonlinear reset",
                )?;
            }
            let own = starts.iter().filter(|start| start.0 == place);
            let own = own.map(|start| Ok(import_facts(&site::facts(model, &start.1, budget)?)));
            let departures = site.departures.iter();
            locations.push(Location {
                dwelling: Dwelling {
                    invariant: import_facts(&site.invariant),
                    flow: site.flow.as_ref().map(Law::from),
                    continuous: (0..model.dimension())
                        .filter(|variable| site.continuous[*variable])
                        .collect(),
                },
                starts: own.collect::<Result<_, Stop>>()?,
                hazards: site.hazards.iter().map(|hazard| import_facts(hazard)).collect(),
                jumps: departures
                    .map(|d| (places.insert_full(d.target.clone()).0, Law::from(&d.law)))
                    .collect(),
            });
        }
        Ok(Self { places, locations })
    }

    /// The highest degree of a flow.
    pub fn degree(&self) -> usize {
        let flows = self.locations.iter().filter_map(|location| location.dwelling.flow.as_ref());
        flows.flat_map(|flow| &flow.images).map(Polynomial::degree).max().unwrap_or(0)
    }

    pub fn no_equalities(&self) -> Vec<Vec<Fact>> {
        vec![Vec::new(); self.places.len()]
    }

    /// From the constraints of each location.
    pub fn reach_map(&self, constraints: Vec<Vec<Fact>>) -> ReachMap {
        self.places.iter().cloned().zip(constraints).collect()
    }
}

impl Location {
    /// The facts of the states here that meet `own` and `further`.
    fn states(&self, own: &[Fact], further: &[Fact]) -> Vec<Fact> {
        [own, &self.dwelling.invariant, further].concat()
    }
}
