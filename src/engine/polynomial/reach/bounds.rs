//! Upper bounds of candidate functions in every location: a least fixed point, with widening.

use indexmap::IndexMap;
use malachite_base::num::arithmetic::traits::Abs;

use super::{Arrival, Automaton, Domain, ReachMap};
use crate::engine::polynomial::elapse::{Candidate, candidates};
use crate::engine::polynomial::prover::convert::import_facts;
use crate::engine::polynomial::tuning::{MAX_BORROWED, MAX_RISES, PLAIN_RISES};
use crate::math::Polynomial;
use crate::trusted::check::polynomial::obligations::Groups;
use crate::trusted::check::polynomial::premises::Premises;
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation};

/// The states that have entered one location.
struct Entry {
    candidates: Vec<Candidate>,
    /// `None` until some have entered. Then a bound for each candidate, unless there is none.
    bounds: Option<Vec<Option<Rational>>>,
    rises: Vec<usize>,
}

struct Bounds<'a> {
    automaton: &'a Automaton<'a>,
    entries: Vec<Entry>,
    budget: &'a Budget,
}

impl Domain for Bounds<'_> {
    fn admit(&mut self, arrival: &Arrival, states: &Premises) -> Result<bool, Stop> {
        let (prover, budget, entry) =
            (&self.automaton.prover, self.budget, &mut self.entries[arrival.target]);
        let premises = states.clone().and(&arrival.primed.premises);
        let supremum = |candidate: &Candidate| {
            let function = prover.condition(&candidate.function, Relation::Ge, budget)?;
            prover.supremum(&premises, &arrival.primed.image(&function, budget)?, budget)
        };
        let Some(bounds) = &mut entry.bounds else {
            entry.bounds = Some(entry.candidates.iter().map(supremum).collect::<Result<_, _>>()?);
            return Ok(true);
        };
        let mut has_risen = false;
        for ((candidate, bound), rises) in entry.candidates.iter().zip(bounds).zip(&mut entry.rises) {
            let Some(old) = bound.clone() else { continue };
            let below = Group::All(vec![candidate.below(prover, &old, Relation::Ge, budget)?]);
            if prover.proves(&arrival.primed.arrival(&prover.recast, states, (&below, 0), budget)?, budget)? {
                continue;
            }
            *rises += usize::from(arrival.source.is_some());
            let new = if *rises <= MAX_RISES { supremum(candidate)? } else { None };
            *bound = new.map(|new| {
                if *rises <= PLAIN_RISES { new.max(old) } else { widen(&old, new, candidate, *rises) }
            });
            has_risen = true;
        }
        Ok(has_risen)
    }

    fn elapse(&mut self, location: usize, known: &mut Groups) -> Result<(), Stop> {
        let (Entry { candidates, bounds, .. }, dynamics) =
            (&mut self.entries[location], &self.automaton.dynamics[location]);
        dynamics.elapse(
            &self.automaton.prover,
            known,
            candidates,
            bounds.get_or_insert_default(),
            self.budget,
        )
    }
}

/// Extrapolates the last rise by a growing factor, up to the next threshold.
fn widen(old: &Rational, new: Rational, candidate: &Candidate, rises: usize) -> Rational {
    let ahead = (&new).max(old) + ((&new - old).abs() << (2 * (rises - PLAIN_RISES)));
    candidate
        .thresholds
        .iter()
        .filter(|threshold| **threshold >= new && *threshold > old)
        .cloned()
        .fold(ahead, Ord::min)
}

impl Automaton<'_> {
    /// `base` with bounds on the candidates up to a degree.
    pub fn bounds(&self, base: &ReachMap, degree: usize, budget: &Budget) -> Result<ReachMap, Stop> {
        self.explore(
            base,
            &mut Bounds { automaton: self, entries: self.entries(base, degree, budget)?, budget },
            budget,
        )
    }

    /// Adds the ranges of the variables that the curved constraints imply, for people to read.
    pub fn add_ranges(&self, map: &mut ReachMap, budget: &Budget) -> Result<(), Stop> {
        for (known, dynamics) in map.groups.iter_mut().zip(&self.dynamics) {
            let Some(known) = known else { continue };
            let (prover, states) = (&self.prover, dynamics.compiled.states(known));
            let affine =
                Vec::from_iter(states.written.iter().filter(|own| own.expr.as_linear().is_some()).cloned());
            let affine = prover.recast.premises(&affine, budget)?;
            let variables = dynamics.continuous.iter().map(|variable| Polynomial::variable(*variable));
            for function in variables.flat_map(|variable| [-&variable, variable]) {
                let Some(bound) =
                    prover.supremum(&states, &prover.condition(&function, Relation::Ge, budget)?, budget)?
                else {
                    continue;
                };
                let condition = prover.condition(
                    &(&Polynomial::from(bound) - &function).primitive(),
                    Relation::Ge,
                    budget,
                )?;
                if !prover.proves(&[prover.implication(&affine, Some(&condition), budget)?], budget)? {
                    known.push(Group::All(vec![condition]));
                }
            }
        }
        Ok(())
    }

    /// The candidates that the model itself suggests: its property, and its curved initial sets.
    fn suggestions(&self, location: usize, degree: usize) -> Vec<Candidate> {
        let unsafe_sets =
            self.dynamics[location].compiled.unsafe_sets.iter().flat_map(|own| import_facts(&own.facts));
        let unsafe_sets = unsafe_sets.flat_map(|fact| {
            let other_side = (fact.relation == Relation::Eq).then(|| -&fact.polynomial);
            [fact.polynomial].into_iter().chain(other_side)
        });
        let starts = self.arrivals(None).into_iter().filter(|own| own.target == location);
        let starts =
            starts.flat_map(|own| import_facts(&own.primed.premises.facts)).map(|fact| -&fact.polynomial);
        let usable =
            unsafe_sets.chain(starts.filter(|own| own.degree() > 1)).filter(|own| own.degree() <= degree);
        usable.filter_map(|polynomial| Candidate::below_zero(&polynomial)).collect()
    }

    /// Each location has its own candidates and a few of the others', as one may serve several flows.
    fn entries(&self, base: &ReachMap, degree: usize, budget: &Budget) -> Result<Vec<Entry>, Stop> {
        let mut own = Vec::new();
        for (location, dynamics) in self.dynamics.iter().enumerate() {
            let usable = dynamics.usable(&self.prover, base.groups[location].as_ref().unwrap_or(&Vec::new()));
            let mut found = candidates(dynamics, (&self.prover, &usable), degree, budget)?;
            found.extend(self.suggestions(location, degree));
            own.push((found, usable));
        }
        let entries = own.iter().map(|(first, usable)| {
            let (mut chosen, mut room) = (IndexMap::<Polynomial, Candidate>::new(), usize::MAX);
            for (position, candidate) in first.iter().chain(own.iter().flat_map(|own| &own.0)).enumerate() {
                if position == first.len() {
                    room = chosen.len() + MAX_BORROWED;
                }
                if let Some(same) = chosen.get_mut(&candidate.function) {
                    same.thresholds.extend_from_slice(&candidate.thresholds);
                    same.lambda = same.lambda.take().or(candidate.lambda.clone());
                } else if candidate.function.variables().all(|v| usable[v]) && chosen.len() < room {
                    chosen.insert(candidate.function.clone(), candidate.clone());
                }
            }
            Entry { rises: vec![0; chosen.len()], candidates: chosen.into_values().collect(), bounds: None }
        });
        Ok(entries.collect())
    }
}
