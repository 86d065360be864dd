//! Barriers: one polynomial in each location that separates the runs from a piece of the unsafe set.
//!
//! With the cofactor fixed, the conditions are linear in the barrier's coefficients. So one
//! semidefinite program finds it, with no iteration.

use indexmap::IndexSet;

use super::{Automaton, ReachMap};
use crate::engine::polynomial::elapse::{Candidate, candidates, scale_factors};
use crate::engine::polynomial::prover::convert::{export, import, import_all};
use crate::engine::polynomial::tuning::MAX_COEFFICIENTS;
use crate::math::sos::{Claim, Fact, Program};
use crate::math::{Monomial, Polynomial};
use crate::trusted::check::polynomial::premises::{Condition, Premises};
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation, one, zero};

/// What a barrier `B` may be made of.
#[derive(Clone)]
pub(crate) struct Template {
    pub terms: Vec<Polynomial>,
    /// The `q` of `L(B) >= q·B`.
    pub cofactor: Polynomial,
    /// It only has to hold on this side of a Darboux polynomial.
    pub cell: Option<Condition>,
    /// Whether the identities get a higher degree, and `B` may near zero where the unsafe set's strict
    /// inequalities do. A homogeneous problem needs that.
    pub is_sharp: bool,
}

/// `target + Σ coefficient · parts >= 0` under the facts.
struct Requirement {
    facts: Vec<Fact>,
    target: Polynomial,
    parts: Vec<(usize, Polynomial)>,
}

impl Automaton<'_> {
    /// The scale factors to try, zero first.
    pub fn scale_factors(&self) -> Vec<Rational> {
        let own = self.dynamics.iter().map(scale_factors);
        [zero()].into_iter().chain(own.max_by_key(Vec::len).unwrap_or_default()).collect()
    }

    /// The variables that are continuous somewhere, and that some flow or jump changes.
    pub fn changing(&self) -> Vec<usize> {
        let changes = |variable: &usize| {
            let own = Polynomial::variable(*variable);
            self.dynamics.iter().any(|dynamics| {
                dynamics.field.as_ref().is_some_and(|field| !field[*variable].is_zero())
                    || dynamics
                        .compiled
                        .transitions
                        .iter()
                        .any(|jump| import(&jump.primed.images[*variable]) != own)
            })
        };
        let flowing = || self.dynamics.iter().filter(|own| own.field.is_some());
        let is_continuous = |variable: &usize| {
            flowing().count() == 0 || flowing().any(|own| own.continuous.contains(variable))
        };
        (0..self.prover.dimension()).filter(is_continuous).filter(changes).collect()
    }

    /// The monomials up to a degree within the limit on size: first without the parameters, then with them.
    pub fn monomial_bases(
        &self,
        map: &ReachMap,
        piece: (usize, usize),
        degree: usize,
    ) -> Vec<Vec<Polynomial>> {
        let (changing, room) = (self.changing(), MAX_COEFFICIENTS / map.reached().count().max(1));
        let is_parameter = |v: &usize| self.dynamics.iter().all(|own| own.continuous.contains(v));
        let mut sets = vec![
            changing.clone(),
            (0..self.prover.dimension()).filter(|v| changing.contains(v) || is_parameter(v)).collect(),
        ];
        let relevant = self.relevant(piece);
        sets.iter_mut().for_each(|own| own.retain(|variable| relevant.contains(variable)));
        sets.dedup();
        let bases = sets.iter().filter_map(|variables| Monomial::up_to(variables, degree, room));
        bases.map(|own| own.into_iter().map(Polynomial::from).collect()).collect()
    }

    /// The curved candidates for bounds, and the variables that never change.
    pub fn energies(&self, degree: usize, budget: &Budget) -> Result<Vec<Polynomial>, Stop> {
        let (mut found, changing) = (IndexSet::new(), self.changing());
        for dynamics in &self.dynamics {
            let usable = Vec::from_iter(
                (0..self.prover.recast.dimension()).map(|own| dynamics.continuous.contains(&own)),
            );
            for Candidate { function, .. } in candidates(dynamics, (&self.prover, &usable), degree, budget)? {
                if !found.contains(&-&function)
                    && (function.degree() > 1 || !function.variables().any(|own| changing.contains(&own)))
                {
                    found.insert(function);
                }
            }
        }
        Ok(found.into_iter().take(MAX_COEFFICIENTS / self.dynamics.len()).collect())
    }

    /// `map` with one more inequality in each location, which excludes a piece of the unsafe set.
    pub fn barrier(
        &self,
        map: &ReachMap,
        piece: (usize, usize),
        template: &Template,
        budget: &Budget,
    ) -> Result<Option<ReachMap>, Stop> {
        let mut numbers = 0..;
        let terms = Vec::from_iter(map.groups.iter().zip(&self.dynamics).map(|(known, dynamics)| {
            let is_usable = |term: &&Polynomial| {
                known.is_some() && term.variables().all(|v| dynamics.continuous.contains(&v))
            };
            Vec::from_iter(
                template.terms.iter().filter(is_usable).zip(&mut numbers).map(|(term, i)| (i, term.clone())),
            )
        }));
        let requirements = self.requirements(map, piece, template, &terms, budget)?;
        let least = template.terms.iter().map(Polynomial::degree).max().unwrap_or(0);
        let claims = Vec::from_iter(requirements.iter().map(|Requirement { facts, target, parts }| {
            let degree = parts
                .iter()
                .map(|part| &part.1)
                .chain([target])
                .map(Polynomial::degree)
                .fold(least, usize::max);
            let degree = (degree + usize::from(template.is_sharp)).next_multiple_of(2);
            Claim { facts, target: target.clone(), parts: parts.clone(), degree }
        }));
        let Some(solution) =
            Program::new(&claims, budget)?.map_or(Ok(None), |mut program| program.solve())?
        else {
            return Ok(None);
        };
        let mut map = map.clone();
        for (known, terms) in map.groups.iter_mut().zip(&terms) {
            let barrier: Polynomial =
                terms.iter().filter_map(|(i, term)| Some(term.scaled(solution.unknowns.get(*i)?))).sum();
            let barrier = self.prover.condition(&barrier.primitive(), Relation::Ge, budget)?;
            known.iter_mut().for_each(|known| {
                known.push(match &template.cell {
                    Some(cell) => Group::Any(vec![cell.negated(), barrier.clone()]),
                    None => Group::All(vec![barrier.clone()]),
                });
            });
        }
        Ok(Some(map))
    }

    /// The flow and the jumps, then the unsafe and the initial sets, which are simplest to solve for.
    fn requirements(
        &self,
        map: &ReachMap,
        piece: (usize, usize),
        template: &Template,
        terms: &[Vec<(usize, Polynomial)>],
        budget: &Budget,
    ) -> Result<Vec<Requirement>, Stop> {
        let image = |location: usize, map: &dyn Fn(&Polynomial) -> Polynomial| {
            Vec::from_iter(terms[location].iter().map(|(i, term)| (*i, map(term))))
        };
        let requirement = |mut premises: Premises, target: Polynomial, parts: Vec<(usize, Polynomial)>| {
            template.cell.iter().for_each(|cell| premises.push(cell));
            let polys = Vec::from_iter(parts.iter().map(|part| export(&part.1)));
            Ok::<_, Stop>(Requirement {
                facts: self.prover.facts_for(&premises, &polys, budget)?,
                target,
                parts,
            })
        };
        let (mut steps, mut ends) = (Vec::new(), Vec::new());
        for (location, _) in map.reached() {
            let dynamics = &self.dynamics[location];
            if let Some((flow, field)) = dynamics.compiled.flow.as_ref().zip(dynamics.field.as_ref()) {
                let parts =
                    image(location, &|term| &term.lie_derivative(field) - &(term * &template.cofactor));
                if parts.iter().any(|part| !part.1.is_zero()) {
                    steps.push(requirement(
                        self.states(map, Some(location)).and(&flow.premises),
                        zero().into(),
                        parts,
                    )?);
                }
            }
        }
        let strict = self.dynamics[piece.0].compiled.unsafe_sets[piece.1]
            .facts
            .iter()
            .filter(|own| own.1 == Relation::Gt);
        let margin = strict
            .take(if template.is_sharp { 2 } else { 0 })
            .fold(Polynomial::from(one()), |all, own| &all * &import(&own.0));
        ends.push(requirement(self.unsafe_states(map, piece), -&margin, image(piece.0, &|term| -term))?);
        for arrival in self.all_arrivals(map) {
            let (images, premises) = (
                import_all(&arrival.primed.images),
                self.states(map, arrival.source).and(&arrival.primed.premises),
            );
            let mut parts = image(arrival.target, &|term| term.compose(&images));
            parts.extend(arrival.source.into_iter().flat_map(|source| image(source, &|term| -term)));
            let own = requirement(premises, zero().into(), parts)?;
            if arrival.source.is_some() { steps.push(own) } else { ends.push(own) }
        }
        Ok(steps.into_iter().chain(ends).collect())
    }
}
