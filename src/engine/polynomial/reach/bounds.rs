//! Upper bounds of candidate functions in every location: a least fixed point, with widening.

use indexmap::IndexMap;
use malachite_base::num::arithmetic::traits::Abs;

use super::{Automaton, CompiledLocation, ReachMap};
use crate::engine::polynomial::elapse::{Candidate, candidates};
use crate::engine::polynomial::tuning::{MAX_BORROWED, MAX_RISES, PLAIN_RISES};
use crate::math::Polynomial;
use crate::math::sos::{Fact, nonnegative, refute, supremum};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation};

/// The states that have entered one location.
struct Entry {
    candidates: Vec<Candidate>,
    /// `None` until some have entered. Then a bound for each candidate, unless there is none.
    bounds: Option<Vec<Option<Rational>>>,
    rises: Vec<usize>,
    waiting: bool,
}

impl Entry {
    /// Adds the images of the points that meet the facts.
    fn admit(&mut self, facts: &[Fact], images: Option<&[Polynomial]>, budget: &Budget) -> Result<(), Stop> {
        if refute(facts, budget)?.is_some() {
            return Ok(());
        }
        let image = |candidate: &Candidate| match images {
            Some(images) => candidate.function.compose(images),
            None => candidate.function.clone(),
        };
        let Some(bounds) = &mut self.bounds else {
            let bounds = self.candidates.iter().map(|candidate| supremum(facts, &image(candidate), budget));
            (self.bounds, self.waiting) = (Some(bounds.collect::<Result<_, _>>()?), true);
            return Ok(());
        };
        for ((candidate, bound), rises) in self.candidates.iter().zip(bounds).zip(&mut self.rises) {
            let (Some(old), function) = (bound.clone(), image(candidate)) else { continue };
            if nonnegative(facts, &(&Polynomial::from(old.clone()) - &function), budget)?.is_some() {
                continue;
            }
            *rises += usize::from(images.is_some());
            let new = if *rises <= MAX_RISES { supremum(facts, &function, budget)? } else { None };
            *bound = new.map(|new| {
                if *rises <= PLAIN_RISES { new.max(old) } else { widen(&old, new, candidate, *rises) }
            });
            self.waiting = true;
        }
        Ok(())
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

impl CompiledLocation {
    /// The candidates that the model itself suggests: its property, and its curved initial sets.
    fn suggestions(&self, degree: usize) -> impl Iterator<Item = Candidate> {
        let unsafe_sets = self.unsafe_sets.iter().flatten().flat_map(|fact| {
            let other_side = (fact.relation == Relation::Eq).then(|| -&fact.polynomial);
            [fact.polynomial.clone()].into_iter().chain(other_side)
        });
        let starts = self.starts.iter().flatten().map(|fact| -&fact.polynomial).filter(|p| p.degree() > 1);
        let usable = unsafe_sets.chain(starts).filter(move |polynomial| polynomial.degree() <= degree);
        usable.filter_map(|polynomial| Candidate::below_zero(&polynomial))
    }
}

impl Automaton {
    /// The reach map of the candidates up to a degree, given the equalities of each location.
    pub fn bounds(&self, equalities: &[Vec<Fact>], degree: usize, budget: &Budget) -> Result<ReachMap, Stop> {
        let mut entries = self.entries(degree, budget)?;
        for (compiled, entry) in self.compiled.iter().zip(&mut entries) {
            compiled
                .starts
                .iter()
                .try_for_each(|start| entry.admit(&compiled.states(&[], start), None, budget))?;
        }
        let (mut map, mut source) = (ReachMap::new(), 0);
        // Round by round, so that no cycle is widened before the others have had their turn.
        while let Some(next) = (source..entries.len()).chain(0..source).find(|i| entries[*i].waiting) {
            let (compiled, entry, mut known) =
                (&self.compiled[next], &mut entries[next], equalities[next].clone());
            entry.waiting = false;
            compiled.dynamics.elapse(
                &mut known,
                &entry.candidates,
                entry.bounds.get_or_insert_default(),
                budget,
            )?;
            for (target, primed) in &compiled.jumps {
                entries[*target].admit(
                    &compiled.states(&known, &primed.facts),
                    Some(&primed.images),
                    budget,
                )?;
            }
            map.insert(self.locations[next].clone(), known);
            source = next + 1;
        }
        Ok(map)
    }

    /// Adds the ranges of the variables that the curved constraints imply, for people to read.
    pub fn add_ranges(&self, map: &mut ReachMap, budget: &Budget) -> Result<(), Stop> {
        for (location, compiled) in self.locations.iter().zip(&self.compiled) {
            let Some(known) = map.get_mut(location) else { continue };
            let facts = compiled.states(known, &[]);
            let affine: Vec<_> = facts.iter().filter(|fact| fact.polynomial.degree() < 2).cloned().collect();
            let variables =
                compiled.dynamics.continuous.iter().map(|variable| Polynomial::variable(*variable));
            for function in variables.flat_map(|variable| [-&variable, variable]) {
                let Some(bound) = supremum(&facts, &function, budget)? else { continue };
                let polynomial = (&Polynomial::from(bound) - &function).primitive();
                if nonnegative(&affine, &polynomial, budget)?.is_none() {
                    known.push(Fact { polynomial, relation: Relation::Ge });
                }
            }
        }
        Ok(())
    }

    /// Each location has its own candidates and a few of the others', as one may serve several flows.
    fn entries(&self, degree: usize, budget: &Budget) -> Result<Vec<Entry>, Stop> {
        let mut own = Vec::new();
        for compiled in &self.compiled {
            let mut found = candidates(&compiled.dynamics, degree, budget)?;
            found.extend(compiled.suggestions(degree));
            own.push(found);
        }
        let entries = self.compiled.iter().zip(&own).map(|(compiled, first)| {
            let (mut chosen, mut room) = (IndexMap::<Polynomial, Candidate>::new(), usize::MAX);
            for (position, candidate) in first.iter().chain(own.iter().flatten()).enumerate() {
                if position == first.len() {
                    room = chosen.len() + MAX_BORROWED;
                }
                let is_usable =
                    candidate.function.variables().all(|v| compiled.dynamics.continuous.contains(&v));
                if let Some(same) = chosen.get_mut(&candidate.function) {
                    same.thresholds.extend_from_slice(&candidate.thresholds);
                    same.lambda = same.lambda.take().or(candidate.lambda.clone());
                } else if is_usable && chosen.len() < room {
                    chosen.insert(candidate.function.clone(), candidate.clone());
                }
            }
            let rises = vec![0; chosen.len()];
            Entry { candidates: chosen.into_values().collect(), bounds: None, rises, waiting: false }
        });
        Ok(entries.collect())
    }
}
