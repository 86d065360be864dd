//! The polynomial equalities of every location: a greatest fixed point over linear spaces.

use super::{Automaton, ReachMap};
use crate::engine::polynomial::elapse::{generators, vanishing};
use crate::engine::polynomial::limit::optional;
use crate::engine::polynomial::prover::convert::{import_all, import_facts};
use crate::engine::polynomial::tuning::MAX_EQUALITY_MONOMIALS;
use crate::math::sos::Fact;
use crate::math::{Monomial, Polynomial};
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::Relation;

/// Polynomials, by location.
type Spaces = Vec<Vec<Polynomial>>;

impl Automaton<'_> {
    /// The equalities up to a degree, as far as the limits allow. Past the limit on monomials, only
    /// those of the initial set are tried.
    pub fn equalities(&self, degree: usize, budget: &Budget) -> Result<ReachMap, Stop> {
        let mut found = vec![Vec::new(); self.locations.len()];
        for degree in 1..=degree {
            let (all, own) = (self.monomials(degree), || self.with_initial(&found));
            let is_last = all.is_none();
            let Some(more) = optional(self.kept(all.unwrap_or_else(own), true, budget))? else { break };
            found = more;
            if is_last {
                break;
            }
        }
        let (mut map, unlimited) = (self.unrestricted(), Budget::unlimited());
        for (groups, own) in map.groups.iter_mut().flatten().zip(found) {
            for polynomial in own {
                groups.push(Group::All(vec![self.prover.condition(
                    &polynomial,
                    Relation::Eq,
                    &unlimited,
                )?]));
            }
        }
        Ok(map)
    }

    /// The quadratic equalities that hold until the first jump. A jump may turn one into an inequality.
    pub(super) fn first_equalities(&self, budget: &Budget) -> Result<Vec<Polynomial>, Stop> {
        let Some(mut spaces) = self.monomials(2) else { return Ok(Vec::new()) };
        let initial = Vec::from_iter(self.arrivals(None).iter().map(|own| own.target));
        spaces.iter_mut().enumerate().filter(|own| !initial.contains(&own.0)).for_each(|own| own.1.clear());
        Ok(self.kept(spaces, false, budget)?.concat())
    }

    fn monomials(&self, degree: usize) -> Option<Spaces> {
        let all =
            self.dynamics.iter().map(|own| Monomial::up_to(&own.continuous, degree, MAX_EQUALITY_MONOMIALS));
        all.map(|own| Some(own?.into_iter().map(Polynomial::from).collect())).collect()
    }

    fn with_initial(&self, found: &Spaces) -> Spaces {
        let facts = Vec::from_iter(
            self.arrivals(None).iter().flat_map(|own| import_facts(&own.primed.premises.facts)),
        );
        let spaces = found.iter().zip(&self.dynamics).map(|(found, dynamics)| {
            let is_usable = |own: &&Fact| {
                own.relation == Relation::Eq
                    && own.polynomial.variables().all(|v| dynamics.continuous.contains(&v))
            };
            let mut space = Vec::from_iter(
                found.iter().chain(facts.iter().filter(is_usable).map(|own| &own.polynomial)).cloned(),
            );
            space.sort_by_key(Polynomial::degree);
            space
        });
        spaces.collect()
    }

    /// Generators of the parts of `spaces` that are zero on every run. Each round lowers a dimension.
    fn kept(&self, mut spaces: Spaces, with_jumps: bool, budget: &Budget) -> Result<Spaces, Stop> {
        for start in self.arrivals(None) {
            let (space, facts) = (&mut spaces[start.target], import_facts(&start.primed.premises.facts));
            *space = vanishing(space, Polynomial::clone, &facts, (&[], &[]), budget)?;
        }
        let mut found = vec![Vec::new(); spaces.len()];
        // The dimension that each space had when its consequences were last drawn.
        let mut seen = vec![None; spaces.len()];
        while let Some(source) = (0..spaces.len()).find(|i| seen[*i] != Some(spaces[*i].len())) {
            let dynamics = &self.dynamics[source];
            let (count, own) =
                (spaces[source].len(), generators(&spaces[source], &dynamics.continuous, budget)?);
            let invariant = import_facts(&dynamics.compiled.invariant.facts);
            if let Some((flow, field)) = dynamics.compiled.flow.as_ref().zip(dynamics.field.as_ref()) {
                let facts = [&invariant[..], &import_facts(&flow.premises.facts)].concat();
                let drift = (&own[..], &dynamics.continuous[..]);
                spaces[source] =
                    vanishing(&spaces[source], |p| p.lie_derivative(field), &facts, drift, budget)?;
                if spaces[source].len() < count {
                    continue;
                }
            }
            let equalities = own.iter().map(|own| Fact { polynomial: own.clone(), relation: Relation::Eq });
            let states = Vec::from_iter(equalities.chain(invariant));
            (seen[source], found[source]) = (Some(count), own);
            for jump in self.arrivals(Some(source)).iter().filter(|_| with_jumps) {
                let (facts, images) = (
                    [&states[..], &import_facts(&jump.primed.premises.facts)].concat(),
                    import_all(&jump.primed.images),
                );
                spaces[jump.target] =
                    vanishing(&spaces[jump.target], |p| p.compose(&images), &facts, (&[], &[]), budget)?;
            }
        }
        Ok(found)
    }
}
