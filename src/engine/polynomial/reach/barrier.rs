//! Barriers: one polynomial in each location that separates the runs from a piece of the unsafe set.
//!
//! With the scale factor fixed, the conditions are linear in the barrier's coefficients. So one
//! semidefinite program finds it, with no iteration.

use super::{Automaton, ReachMap};
use crate::engine::polynomial::elapse::scale_factors;
use crate::engine::polynomial::tuning::MAX_COEFFICIENTS;
use crate::math::sos::{Claim, Fact, Program};
use crate::math::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Location;
use crate::trusted::number::{Rational, Relation, one, zero};

/// `target + Σ coefficient · parts >= 0` under the facts.
struct Condition {
    facts: Vec<Fact>,
    target: Rational,
    parts: Vec<(usize, Polynomial)>,
}

impl Automaton {
    /// The scale factors to try, zero first.
    pub fn scale_factors(&self) -> Vec<Rational> {
        let own = self.compiled.iter().map(|compiled| scale_factors(&compiled.dynamics));
        [zero()].into_iter().chain(own.max_by_key(Vec::len).unwrap_or_default()).collect()
    }

    /// Whether a barrier of this degree is within the limit on size.
    pub fn has_room(&self, map: &ReachMap, degree: usize) -> bool {
        self.templates(map, degree).is_some()
    }

    /// The monomials of each reachable location, with the numbers of their coefficients.
    fn templates(&self, map: &ReachMap, degree: usize) -> Option<Vec<Vec<(usize, Polynomial)>>> {
        let mut count = 0;
        let templates = self.locations.iter().zip(&self.compiled).map(|(location, compiled)| {
            if !map.contains_key(location) {
                return Some(Vec::new());
            }
            let room = MAX_COEFFICIENTS.checked_sub(count)?;
            let (first, monomials) = (count, Monomial::up_to(&compiled.dynamics.continuous, degree, room)?);
            count += monomials.len();
            Some((first..).zip(monomials.into_iter().map(Polynomial::from)).collect())
        });
        templates.collect()
    }

    /// `map` with one more inequality in each location, which excludes a piece of the unsafe set.
    pub fn barrier(
        &self,
        map: &ReachMap,
        unsafe_set: &(Location, usize),
        (degree, lambda): (usize, &Rational),
        budget: &Budget,
    ) -> Result<Option<ReachMap>, Stop> {
        let Some(templates) = self.templates(map, degree) else {
            return Ok(None);
        };
        let conditions = self.conditions(map, unsafe_set, &templates, lambda);
        let claims = conditions.iter().map(|Condition { facts, target, parts }| {
            let degree =
                parts.iter().map(|part| part.1.degree()).fold(degree, usize::max).next_multiple_of(2);
            Claim { facts, target: target.clone().into(), parts: parts.clone(), degree }
        });
        let claims: Vec<_> = claims.collect();
        let Some(solution) =
            Program::new(&claims, budget)?.map_or(Ok(None), |mut program| program.solve())?
        else {
            return Ok(None);
        };
        let mut map = map.clone();
        for (location, template) in self.locations.iter().zip(&templates) {
            let barrier: Polynomial =
                template.iter().map(|(i, term)| term.scaled(&solution.unknowns[*i])).sum();
            if let Some(known) = map.get_mut(location) {
                known.push(Fact { polynomial: barrier.primitive(), relation: Relation::Ge });
            }
        }
        Ok(Some(map))
    }

    /// The flow and the jumps, then the unsafe and the initial sets, which are simplest to solve for.
    fn conditions(
        &self,
        map: &ReachMap,
        unsafe_set: &(Location, usize),
        templates: &[Vec<(usize, Polynomial)>],
        lambda: &Rational,
    ) -> Vec<Condition> {
        let image = |location: usize, map: &dyn Fn(&Polynomial) -> Polynomial| {
            templates[location].iter().map(|(i, term)| (*i, map(term))).collect::<Vec<_>>()
        };
        let (mut steps, mut ends) = (Vec::new(), Vec::new());
        for (source, (location, compiled)) in self.locations.iter().zip(&self.compiled).enumerate() {
            let Some(known) = map.get(location) else { continue };
            if let Some(flow) = &compiled.dynamics.flow {
                let parts = image(source, &|term| &term.lie_derivative(&flow.images) + &term.scaled(lambda));
                steps.push(Condition { facts: compiled.states(known, &flow.facts), target: zero(), parts });
            }
            for (target, primed) in compiled.jumps.iter().filter(|jump| !templates[jump.0].is_empty()) {
                let parts =
                    [image(*target, &|term| term.compose(&primed.images)), image(source, &|term| -term)]
                        .concat();
                steps.push(Condition { facts: compiled.states(known, &primed.facts), target: zero(), parts });
            }
            if *location == unsafe_set.0 {
                let facts = compiled.states(known, &compiled.unsafe_sets[unsafe_set.1]);
                ends.push(Condition { facts, target: -one(), parts: image(source, &|term| -term) });
            }
            for start in &compiled.starts {
                let parts = templates[source].clone();
                ends.push(Condition { facts: compiled.states(&[], start), target: -one(), parts });
            }
        }
        steps.into_iter().chain(ends).collect()
    }
}
