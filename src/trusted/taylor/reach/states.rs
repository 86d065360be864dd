//! States in a location, from which runs have yet to be followed.

use crate::trusted::enclosure::Interval;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;
use crate::trusted::taylor::choices::Precision;
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::formula::{Advice, Bands, bounding_box};
use crate::trusted::taylor::geometry::{Conditions, Set};

/// What is known of some states besides their set.
#[derive(Clone, Debug, Default)]
pub(crate) struct Past {
    /// Every state meets these.
    pub facts: Bands,
    /// Each state has just been in these locations, with the same values.
    pub visited: Vec<usize>,
    /// The least number of jumps so far.
    pub jumps: usize,
}

impl Past {
    pub fn conditions(&self) -> Conditions {
        Conditions::new(self.facts.clone())
    }

    /// What is known of the states of both.
    pub fn common(mut self, other: &Self) -> Self {
        self.visited.retain(|location| other.visited.contains(location));
        let facts = self.facts.filtered(|band| other.facts.implies(band));
        Self { facts, visited: self.visited, jumps: self.jumps.min(other.jumps) }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct States {
    pub set: Set,
    pub past: Past,
}

impl States {
    /// One piece of the initial set in a location with this `invariant`, unless it is empty.
    pub fn initial(
        system: &System,
        (piece, invariant): (&[Constraint], &[Constraint]),
        precision: &Precision,
        advice: Advice,
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        let dimension = system.field.free.len();
        let bounds = bounding_box(&[piece, invariant].concat(), dimension, advice, budget)?;
        Ok(bounds.and_then(|mut bounds| {
            bounds.truncate(dimension);
            bounds[dimension - 1] = Interval::ZERO;
            Self::from_box(system, bounds, &system.within(piece), Past::default(), precision)
        }))
    }

    /// The states of a box that meet some conditions, if there may be any.
    fn from_box(
        system: &System,
        mut bounds: Vec<Interval>,
        conditions: &Conditions,
        past: Past,
        precision: &Precision,
    ) -> Option<Self> {
        let free = bounds.iter_mut().zip(&system.field.free).filter(|side| *side.1);
        free.for_each(|side| *side.0 = Interval::ENTIRE);
        let set = conditions.contract(Set::from_box(bounds, precision))?;
        Self { set, past: Past { facts: conditions.bands.clone(), ..past } }.admitted(system)
    }

    /// Those that meet the invariant, with the facts that last while free variables change.
    pub fn admitted(self, system: &System) -> Option<Self> {
        let facts = self.past.facts.and(&system.invariant.bands);
        let facts = facts.filtered(|band| system.dynamics.is_smooth(&band.function));
        let set = system.admit(self.set).filter(|_| !facts.is_contradictory())?;
        Some(Self { set, past: Past { facts, ..self.past } })
    }

    /// The front of a flowpipe that began after at least so many jumps.
    pub fn front(system: &System, set: Set, jumps: usize) -> Self {
        let facts = system.invariant.bands.filtered(|band| system.dynamics.is_smooth(&band.function));
        Self { set, past: Past { facts, visited: Vec::new(), jumps } }
    }

    /// The halves along a parameter, but for one that the facts rule out.
    pub fn halves(&self, parameter: usize) -> [Option<Self>; 2] {
        let facts = self.past.conditions();
        Interval::UNIT.halves().map(|part| {
            let mut domain = self.set.domain();
            domain[parameter] = part;
            Some(Self { set: facts.contract(self.set.restricted(&domain)?)?, past: self.past.clone() })
        })
    }
}

/// The states of a box that have a given past. Their runs are or will be followed.
pub(crate) struct PassedBox {
    pub bounds: Vec<Interval>,
    pub past: Past,
}

impl PassedBox {
    pub fn states(&self, system: &System, precision: &Precision) -> Option<States> {
        let facts = self.past.conditions();
        States::from_box(system, facts.narrow(&self.bounds)?, &facts, self.past.clone(), precision)
    }

    /// Whether every run from `states` that must be followed is followed from the box.
    pub fn subsumes(&self, states: &States, counts_jumps: bool) -> bool {
        let (own, other) = (&self.past, &states.past);
        self.bounds.iter().zip(&states.set.bounds).all(|(own, other)| own.encloses(*other))
            && (!counts_jumps || own.jumps <= other.jumps)
            && own.visited.iter().all(|location| other.visited.contains(location))
            && own.facts.iter().all(|band| other.facts.implies(band))
    }
}
