//! Predicate abstraction with refinement (Tiwari and Khanna; Alur, Dang and Ivančić).
//!
//! The signs of some polynomials cut the states into cells. The cell of an unsafe point is left out if
//! nothing enters it, and then as many cells as can be are left out with it, by a clause. If something
//! does enter, its own cell is tried first, and the derivative that lets it in becomes a predicate.

use indexmap::IndexSet;

use super::{Automaton, ReachMap};
use crate::engine::polynomial::prover::convert::import;
use crate::engine::polynomial::prover::points::Point;
use crate::engine::polynomial::tuning::{
    CLAUSE_DEPTH, HIGH_DEGREE, MAX_CELL_PREDICATES, MAX_CLAUSES, MAX_TRIED_CLAUSES,
};
use crate::math::Polynomial;
use crate::simulate::formula::{self, Formula};
use crate::trusted::check::polynomial::premises::Condition;
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// A bit for each simulated state of a location.
type Mask = u128;

struct Abstraction<'a> {
    automaton: &'a Automaton<'a>,
    map: ReachMap,
    predicates: IndexSet<Polynomial>,
    /// Simulated states of each location, which no clause may leave out.
    samples: Vec<Vec<Point>>,
    budget: &'a Budget,
}

/// A point of a location from which a run enters a cell, and the rate that lets it.
struct Entrance {
    location: usize,
    point: Point,
    rate: Option<Polynomial>,
}

impl Automaton<'_> {
    /// `map` with clauses that seem to exclude a piece of the unsafe set.
    pub fn clauses(
        &self,
        map: &ReachMap,
        piece: (usize, usize),
        predicates: &[Polynomial],
        budget: &Budget,
    ) -> Result<Option<ReachMap>, Stop> {
        let traces = self.simulated(12, 90, budget);
        let samples = self.locations.iter().map(|location| {
            let own =
                Vec::from_iter(traces.iter().flat_map(|own| own.points()).filter(|own| own.0 == location));
            own.iter()
                .step_by(own.len().div_ceil(Mask::BITS as usize).max(1))
                .map(|own| own.2.to_vec())
                .collect()
        });
        let mut own = Abstraction {
            automaton: self,
            map: map.clone(),
            predicates: IndexSet::new(),
            samples: samples.collect(),
            budget,
        };
        predicates.iter().for_each(|predicate| own.add(predicate, MAX_CELL_PREDICATES / 2));
        for round in 0..MAX_CLAUSES {
            let emptiness = self.prover.implication(&self.unsafe_states(&own.map, piece), None, budget)?;
            let Some(point) = self.prover.counterexample(&[emptiness], budget)? else {
                return Ok((round > 0).then_some(own.map));
            };
            let known = own.predicates.len();
            if !own.block(piece.0, &point, CLAUSE_DEPTH)? && own.predicates.len() == known {
                break;
            }
        }
        Ok(None)
    }
}

impl Abstraction<'_> {
    fn add(&mut self, predicate: &Polynomial, most: usize) {
        let (own, is_plain) =
            (predicate.primitive(), predicate.variables().all(|v| v < self.automaton.prover.dimension()));
        if self.predicates.len() < most
            && is_plain
            && (1..=HIGH_DEGREE).contains(&own.degree())
            && !self.predicates.contains(&-&own)
        {
            self.predicates.insert(own);
        }
    }

    /// The inequalities that `point` breaks, each with the samples that break it too.
    fn literals(&self, location: usize, point: &[f64]) -> Result<Vec<(Condition, Mask)>, Stop> {
        let (prover, dynamics, mut found) =
            (&self.automaton.prover, &self.automaton.dynamics[location], Vec::new());
        for predicate in
            self.predicates.iter().filter(|own| own.variables().all(|v| dynamics.continuous.contains(&v)))
        {
            let own = prover.condition(predicate, Relation::Ge, self.budget)?;
            let formula = Formula::new(&own.expr, prover.dimension());
            let literals = match formula.value(point) {
                value if value.abs() <= 1e-10 * (1.0 + formula.size(point)) => {
                    vec![own.negated(), own.negated().reversed(Relation::Gt)]
                }
                ..0.0 => vec![own],
                _ => vec![own.reversed(Relation::Ge)],
            };
            for literal in literals {
                let test = formula::Condition::new(&literal.written(), prover.dimension());
                self.budget.spend(20_000)?;
                let mask = self.samples[location]
                    .iter()
                    .fold(0, |mask: Mask, own| mask << 1 | Mask::from(!test.holds(own)));
                found.push((literal, mask));
            }
        }
        Ok(found)
    }

    /// Adds a clause that leaves out `point`, or else a point from which its cell is entered.
    fn block(&mut self, location: usize, point: &[f64], depth: usize) -> Result<bool, Stop> {
        let literals = self.literals(location, point)?;
        let mut subsets = Vec::from_iter((0..literals.len()).map(|own| vec![own]));
        let (mut next, mut tried, mut entrances) = (0, 0, Vec::new());
        while let Some(subset) = subsets.get(next).filter(|_| tried < MAX_TRIED_CLAUSES).cloned() {
            next += 1;
            if subset.len() < 3 {
                subsets.extend(
                    (subset[subset.len() - 1] + 1..literals.len()).map(|own| [&subset[..], &[own]].concat()),
                );
            }
            if subset.iter().fold(Mask::MAX, |broken, own| broken & literals[*own].1) != 0 {
                continue;
            }
            tried += 1;
            let members = Vec::from_iter(subset.iter().map(|own| literals[*own].0.clone()));
            let clause = if members.len() == 1 { Group::All(members) } else { Group::Any(members) };
            self.map.groups[location].get_or_insert_default().push(clause);
            match self.entrance(location)? {
                Ok(()) => return Ok(true),
                Err(entrance) => entrances.extend(entrance),
            }
            self.map.groups[location].get_or_insert_default().pop();
        }
        let is_kept = |own: &Entrance| {
            let holds = |member| self.automaton.prover.holds(member, &own.point);
            self.map.groups[own.location].iter().flatten().all(|group| match group {
                Group::All(members) => members.iter().all(holds),
                Group::Any(members) => members.iter().any(holds),
            })
        };
        let entrances = Vec::from_iter(entrances.into_iter().filter(|own| depth > 0 && is_kept(own)).take(3));
        for Entrance { location, point, rate } in entrances {
            rate.into_iter().for_each(|rate| self.add(&rate, MAX_CELL_PREDICATES));
            if self.block(location, &point, depth - 1)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Where a run was a moment before it got to `point`.
    fn just_before(&self, location: usize, point: &[f64]) -> Point {
        let rates = self.automaton.dynamics[location].compiled.flow.iter().flat_map(|flow| &flow.written);
        let rates = Vec::from_iter(rates.map(|rate| Formula::new(rate, point.len() / 2).value(point)));
        let size = |own: &[f64]| own.iter().fold(1e-9, |most, x| x.abs().max(most));
        let time = 1e-4 * size(&point[..rates.len()]).max(0.01) / size(&rates);
        point
            .iter()
            .zip(rates.iter().chain(std::iter::repeat(&0.0)))
            .map(|(x, rate)| x - time * rate)
            .collect()
    }

    /// Whether the last group of a location is inductive, or else the point that shows why not.
    fn entrance(&self, location: usize) -> Result<Result<(), Option<Entrance>>, Stop> {
        let (automaton, budget, prover) = (self.automaton, self.budget, &self.automaton.prover);
        let (groups, dynamics) =
            (self.map.groups[location].as_deref().unwrap_or_default(), &automaton.dynamics[location]);
        let (last, mut all) = (groups.len() - 1, Vec::new());
        for arrival in automaton.all_arrivals(&self.map).iter().filter(|own| own.target == location) {
            let own = arrival.primed.arrival(
                &prover.recast,
                &automaton.states(&self.map, arrival.source),
                (&groups[last], 0),
                budget,
            )?;
            if let Some(point) = prover.counterexample(&own, budget)? {
                return Ok(Err(arrival.source.map(|location| Entrance { location, point, rate: None })));
            }
            all.extend(own);
        }
        for member in 0..groups[last].members().len() {
            let own = dynamics
                .compiled
                .dwell(&prover.recast, groups, (last, member), budget)
                .map_err(|why| why.into_stop())?;
            if let Some(point) = prover.counterexample(&own, budget)? {
                let (rate, point) =
                    (own[0].goal.as_ref().map(|goal| import(&goal.poly)), self.just_before(location, &point));
                return Ok(Err(Some(Entrance { location, point, rate })));
            }
            all.extend(own);
        }
        Ok(if prover.proves(&all, budget)? { Ok(()) } else { Err(None) })
    }
}
