//! Polynomial invariants over all the locations of a small automaton.

mod barrier;
mod bounds;
mod clauses;
mod equalities;
mod predicates;

use indexmap::IndexSet;

use super::elapse::Dynamics;
use super::prover::convert::{import_all, import_facts};
use super::prover::{Preference, Prover};
use super::tuning::{MAX_JUMPS, MAX_LOCATIONS, MAX_RATE_TERMS, MAX_RESET, MAX_VARIABLES, SIMULATION_WORK};
use crate::math::Polynomial;
use crate::math::graph::reachable;
use crate::math::sos::Fact;
use crate::simulate::{Sampling, Trace, simulate};
use crate::trusted::check::polynomial::compiled::{CompiledLocation, PrimedRelation};
use crate::trusted::check::polynomial::obligations::Groups;
use crate::trusted::check::polynomial::premises::Premises;
use crate::trusted::check::polynomial::recast::Recast;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Expr, Location, Model};
use crate::trusted::number::{Number, Relation};
pub(crate) use barrier::Template;

#[derive(Clone)]
pub(crate) struct ReachMap {
    /// The constraints of each location, in the order in which the flow keeps them. `None` if it is
    /// not reached.
    pub groups: Vec<Option<Groups>>,
    /// The point about which intervals evaluate them.
    pub centre: Vec<Number>,
}

impl ReachMap {
    pub fn reached(&self) -> impl Iterator<Item = (usize, &Groups)> {
        self.groups.iter().enumerate().filter_map(|(location, own)| Some((location, own.as_ref()?)))
    }
}

/// A way into a location: a jump, or a piece of the initial set.
pub(crate) struct Arrival<'a> {
    /// `None` for initial states.
    pub source: Option<usize>,
    pub target: usize,
    pub primed: &'a PrimedRelation,
}

/// A model without a horizon, with the locations that its transitions connect to the initial ones.
pub(crate) struct Automaton<'a> {
    pub prover: Prover<'a>,
    pub locations: IndexSet<Location>,
    pub dynamics: Vec<Dynamics>,
    /// The pieces of the initial set, each with the number of its location.
    starts: Vec<(usize, PrimedRelation)>,
}

fn within(count: usize, limit: usize, what: &str) -> Result<(), Stop> {
    match count <= limit {
        true => Ok(()),
        false => Err(Stop::TooLarge(format!("polynomial invariants are limited to {limit} {what}"))),
    }
}

/// The rates, with each output and each piecewise term as the invariant defines it.
fn field(compiled: &CompiledLocation) -> Option<Vec<Polynomial>> {
    let mut field = import_all(&compiled.flow.as_ref()?.images);
    for Fact { polynomial, relation } in import_facts(&compiled.invariant.facts) {
        let is_output = |variable: usize| {
            compiled.continuous.get(variable) == Some(&false)
                && polynomial.variables().filter(|own| *own == variable).count() == 1
        };
        let mut pivots = polynomial
            .terms()
            .map(|term| term.0)
            .filter(|own| own.degree() == 1 && own.factors().all(is_output));
        if let Some(pivot) =
            pivots.next_back().filter(|_| relation == Relation::Eq && polynomial.terms().len() <= MAX_RESET.1)
        {
            // A power of it could have very many terms.
            let is_linear =
                |rate: &&mut Polynomial| rate.terms().all(|term| term.0.over(&pivot.times(pivot)).is_none());
            field
                .iter_mut()
                .filter(is_linear)
                .filter(|rate| rate.terms().len() <= MAX_RATE_TERMS)
                .for_each(|rate| *rate = rate.divided(&polynomial, pivot).1);
        }
    }
    Some(field)
}

/// One way to bound the states of each location.
trait Domain {
    /// Lets the images of `states` enter. True if the location now needs a time elapse.
    fn admit(&mut self, arrival: &Arrival, states: &Premises) -> Result<bool, Stop>;

    /// Adds to `known` what holds of all that has entered, as time passes.
    fn elapse(&mut self, location: usize, known: &mut Groups) -> Result<(), Stop>;
}

impl<'a> Automaton<'a> {
    pub fn fits(model: &Model) -> Result<(), Stop> {
        within(model.dimension(), MAX_VARIABLES, "variables")
    }

    pub fn new(recast: Recast<'a>, preference: Preference, budget: &Budget) -> Result<Self, Stop> {
        let (model, mut locations, mut starts) = (recast.model, IndexSet::new(), Vec::new());
        within(model.starts().take(MAX_JUMPS + 1).count(), MAX_JUMPS, "pieces of the initial set")?;
        for (location, states) in model.starts() {
            let start = PrimedRelation::start(&recast, &location, &states, budget)?;
            starts.push((locations.insert_full(location).0, start));
        }
        let (mut dynamics, mut jumps) = (Vec::new(), 0);
        while let Some(location) = locations.get_index(dynamics.len()).cloned() {
            jumps += model.moves(&location).take(MAX_JUMPS + 1).count();
            within(jumps, MAX_JUMPS, "jumps")?;
            within(locations.len(), MAX_LOCATIONS, "locations")?;
            let compiled = CompiledLocation::new(&recast, &location, budget)?;
            for rate in compiled.flow.iter().flat_map(|flow| &flow.images) {
                within(rate.0.len(), MAX_RATE_TERMS, "terms in a rate")?;
            }
            for image in compiled.transitions.iter().flat_map(|transition| &transition.primed.images) {
                within(image.degree(), MAX_RESET.0, "factors in a term of a reset")?;
                within(
                    if image.degree() > 1 { image.0.len() } else { 0 },
                    MAX_RESET.1,
                    "terms in a nonlinear reset",
                )?;
            }
            locations.extend(compiled.transitions.iter().map(|transition| transition.target.clone()));
            dynamics.push(Dynamics {
                field: field(&compiled),
                continuous: (0..model.dimension())
                    .filter(|variable| compiled.continuous[*variable])
                    .collect(),
                compiled,
            });
        }
        Ok(Self { prover: Prover::new(recast, preference), locations, dynamics, starts })
    }

    /// The highest degree of a flow.
    pub fn degree(&self) -> usize {
        let fields = self.dynamics.iter().filter_map(|dynamics| dynamics.field.as_ref());
        fields.flat_map(|field| &field[..self.prover.dimension()]).map(Polynomial::degree).max().unwrap_or(0)
    }

    /// Every state of every location.
    pub fn unrestricted(&self) -> ReachMap {
        ReachMap { groups: vec![Some(Vec::new()); self.locations.len()], centre: Vec::new() }
    }

    /// The jumps out of `source`, or without one, the pieces of the initial set.
    pub fn arrivals(&self, source: Option<usize>) -> Vec<Arrival<'_>> {
        let Some(location) = source else {
            return self
                .starts
                .iter()
                .map(|(target, primed)| Arrival { source, target: *target, primed })
                .collect();
        };
        let transitions = self.dynamics[location].compiled.transitions.iter();
        transitions
            .filter_map(|own| {
                Some(Arrival {
                    source,
                    target: self.locations.get_index_of(&own.target)?,
                    primed: &own.primed,
                })
            })
            .collect()
    }

    /// Those between the locations that `map` reaches, the initial ones first.
    pub fn all_arrivals(&self, map: &ReachMap) -> Vec<Arrival<'_>> {
        let sources = [None].into_iter().chain(map.reached().map(|own| Some(own.0)));
        sources
            .flat_map(|source| self.arrivals(source))
            .filter(|own| map.groups[own.target].is_some())
            .collect()
    }

    /// What `map` says of a location. Nothing is known before the start.
    pub fn states(&self, map: &ReachMap, location: Option<usize>) -> Premises {
        let states = |location: usize| {
            self.dynamics[location].compiled.states(map.groups[location].as_deref().unwrap_or_default())
        };
        location.map(states).unwrap_or_default()
    }

    /// The states of `map` in one piece of the unsafe set.
    pub fn unsafe_states(&self, map: &ReachMap, (location, piece): (usize, usize)) -> Premises {
        self.states(map, Some(location)).and(&self.dynamics[location].compiled.unsafe_sets[piece])
    }

    /// The variables from which flows and jumps compute those of a piece of the unsafe set.
    pub fn relevant(&self, (location, piece): (usize, usize)) -> Vec<usize> {
        let (count, unsafe_set) =
            (self.prover.dimension(), &self.dynamics[location].compiled.unsafe_sets[piece]);
        let compiled = || self.dynamics.iter().map(|own| &own.compiled);
        // A guard or an implicit equation may tie any variables together.
        let is_explicit = |own: &CompiledLocation| {
            own.transitions.is_empty()
                && own.flow.as_ref().is_none_or(|flow| flow.premises.written.is_empty())
                && own
                    .invariant
                    .written
                    .iter()
                    .all(|own| own.expr.support().len() <= 1 || own.relation != Relation::Eq)
        };
        if !compiled().all(is_explicit) {
            return (0..count).collect();
        }
        let variables = |expr: &Expr| expr.support().into_iter().map(|symbol| symbol.column(0));
        let read = |variable: usize| {
            compiled()
                .filter_map(|own| own.flow.as_ref())
                .flat_map(move |flow| variables(&flow.written[variable]))
        };
        let found = reachable(unsafe_set.written.iter().flat_map(|own| variables(&own.expr)), read);
        (0..count).filter(|variable| found.contains_key(variable)).collect()
    }

    /// Some simulated runs. Stiff ones are cut shorter.
    pub fn simulated(&self, runs: usize, points: usize, budget: &Budget) -> Vec<Trace> {
        let mut traces = Vec::new();
        for points in [points, points / 3, points / 9] {
            if traces.len() < runs / 2 {
                let sampling = Sampling { runs, points, ..Sampling::default() };
                traces = simulate(self.prover.recast.model, &sampling, &budget.with_work(SIMULATION_WORK));
            }
        }
        traces
    }

    /// The least fixed point of a domain, within what `base` already shows.
    fn explore(&self, base: &ReachMap, domain: &mut impl Domain, budget: &Budget) -> Result<ReachMap, Stop> {
        let count = self.locations.len();
        let (mut map, mut waiting) =
            (ReachMap { groups: vec![None; count], ..base.clone() }, vec![false; count]);
        let mut source = None;
        loop {
            let states = self.states(&map, source);
            for arrival in self.arrivals(source).iter().filter(|own| base.groups[own.target].is_some()) {
                let emptiness =
                    self.prover.implication(&states.clone().and(&arrival.primed.premises), None, budget)?;
                if !self.prover.proves(&[emptiness], budget)? {
                    waiting[arrival.target] |=
                        domain.admit(arrival, &states)? || map.groups[arrival.target].is_none();
                }
            }
            // Round by round, so that no cycle is widened before the others have had their turn.
            let after = source.map_or(0, |last| last + 1);
            let Some(next) = (after..count).chain(0..after).find(|location| waiting[*location]) else {
                return Ok(map);
            };
            let mut known = base.groups[next].clone().unwrap_or_default();
            domain.elapse(next, &mut known)?;
            (map.groups[next], waiting[next], source) = (Some(known), false, Some(next));
        }
    }
}
