//! The greatest set of given inequalities that is inductive (Flanagan and Leino's Houdini).
//!
//! The inequalities are the signs of the model's own polynomials and of its Darboux polynomials. They
//! keep their strictness and may have symbolic parameters, which bounds cannot.

use indexmap::IndexSet;

use super::{Arrival, Automaton, Domain, ReachMap};
use crate::engine::polynomial::elapse::Dynamics;
use crate::engine::polynomial::prover::convert::{import, import_all, import_facts};
use crate::engine::polynomial::tuning::{HIGH_DEGREE, MAX_PREDICATES};
use crate::math::Polynomial;
use crate::math::sos::{Echelon, Substitution, vector};
use crate::trusted::check::polynomial::obligations::Groups;
use crate::trusted::check::polynomial::premises::{Condition, Premises};
use crate::trusted::check::polynomial::proof::Group;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation, one};

struct Signs<'a> {
    automaton: &'a Automaton<'a>,
    /// In each location, those that no state is known to break. Arrivals are only sampled here.
    alive: Vec<Vec<Condition>>,
    budget: &'a Budget,
}

impl Signs<'_> {
    /// Whether it would only make the identities larger. One that keeps a function in its domain has
    /// to be stated in any case, and of what is not negative anyway, only zeros that are unsafe matter.
    fn is_idle(&self, dynamics: &Dynamics, known: &Groups, condition: &Condition) -> Result<bool, Stop> {
        let (prover, states) = (&self.automaton.prover, dynamics.compiled.states(known));
        let is_argument = |own: &(_, _)| own.1 == condition.poly || own.1 == condition.poly.negated();
        if condition.relation == Relation::Gt && prover.recast.auxiliaries.iter().any(is_argument) {
            return Ok(false);
        }
        let closed = Condition { relation: Relation::Ge, ..condition.clone() };
        if condition.poly.degree() == 1 || !prover.seems_implied(&states, &closed, self.budget)? {
            return prover.seems_implied(&states, condition, self.budget);
        }
        let mut unsafe_sets = dynamics.compiled.unsafe_sets.iter().map(|own| states.clone().and(own));
        unsafe_sets.try_fold(true, |all, own| Ok(all && prover.seems_implied(&own, condition, self.budget)?))
    }
}

impl Domain for Signs<'_> {
    fn admit(&mut self, arrival: &Arrival, states: &Premises) -> Result<bool, Stop> {
        let (prover, before) = (&self.automaton.prover, std::mem::take(&mut self.alive[arrival.target]));
        let holds = |own: &Condition| {
            let group = Group::All(vec![own.clone()]);
            let obligations = arrival.primed.arrival(&prover.recast, states, (&group, 0), self.budget)?;
            Ok::<_, Stop>(prover.counterexample(&obligations, self.budget)?.is_none())
        };
        let mut after = Vec::new();
        for own in &before {
            let closed = Condition { relation: Relation::Ge, ..own.clone() };
            if holds(&closed)? {
                after.push(if own.relation == Relation::Gt && holds(own)? { own.clone() } else { closed });
            }
        }
        let has_changed = after != before;
        self.alive[arrival.target] = after;
        Ok(has_changed)
    }

    fn elapse(&mut self, location: usize, known: &mut Groups) -> Result<(), Stop> {
        let (prover, dynamics) = (&self.automaton.prover, &self.automaton.dynamics[location]);
        let (mut open, mut kept) = (std::mem::take(&mut self.alive[location]), Vec::new());
        loop {
            let count = known.len();
            for own in std::mem::take(&mut open) {
                let is_kept = self.is_idle(dynamics, known, &own)?
                    || dynamics.keep(prover, known, std::slice::from_ref(&own), self.budget)?[0];
                if is_kept { kept.push(own) } else { open.push(own) }
            }
            if known.len() == count && open.len() > 1 {
                let together = dynamics.keep(prover, known, &open, self.budget)?;
                let mut together = together.into_iter();
                kept.extend(open.extract_if(.., |_| together.next() == Some(true)));
            }
            if known.len() == count {
                self.alive[location] = kept;
                return Ok(());
            }
        }
    }
}

/// A guard as it reads some time after the jump, if the flow's solution is a polynomial in that time.
/// `elapsed` is that time, by a clock that the jump resets.
fn carried(guard: &Polynomial, field: &[Polynomial], elapsed: &Polynomial) -> Option<Polynomial> {
    let (mut sum, mut rate, mut factor) = (Polynomial::default(), guard.clone(), Polynomial::from(one()));
    for order in 1..=HIGH_DEGREE {
        sum = &sum + &(&rate * &factor);
        rate = Some(rate.lie_derivative(field))
            .filter(|own| own.terms().len() < 50 && own.variables().all(|v| v < field.len()))?;
        if rate.is_zero() {
            return Some(sum);
        }
        factor = (&factor * elapsed).scaled(&(-one() / Rational::from(order)));
    }
    None
}

impl Automaton<'_> {
    /// The polynomials of the initial set, the property and the guards, and the variables.
    pub fn own_polynomials(&self) -> Vec<Polynomial> {
        let arrivals = self.all_arrivals(&self.unrestricted());
        let unsafe_sets = self.dynamics.iter().flat_map(|own| &own.compiled.unsafe_sets);
        let facts = unsafe_sets
            .chain(arrivals.iter().map(|own| &own.primed.premises))
            .flat_map(|own| import_facts(&own.facts));
        let mut all = Vec::from_iter(
            (0..self.prover.dimension()).map(Polynomial::variable).chain(facts.map(|own| own.polynomial)),
        );
        all.retain(|own| own.variables().all(|v| v < self.prover.recast.dimension()));
        all
    }

    /// Each guard carried through the flow that follows its jump.
    fn carried_guards(&self) -> Vec<Polynomial> {
        let mut found = Vec::new();
        for Arrival { target, primed, .. } in self.all_arrivals(&self.unrestricted()) {
            let (Some(field), images) = (&self.dynamics[target].field, import_all(&primed.images)) else {
                continue;
            };
            let is_kept = |variable: usize| images.get(variable) == Some(&Polynomial::variable(variable));
            let is_clock = |own: &usize| {
                images[*own].degree() == 0 && field[*own].degree() == 0 && !field[*own].is_zero()
            };
            for clock in (0..self.prover.dimension()).filter(is_clock) {
                let elapsed = (&Polynomial::variable(clock) - &images[clock])
                    .scaled(&(one() / field[clock].constant()));
                let guards = import_facts(&primed.premises.facts).into_iter().map(|own| own.polynomial);
                found.extend(
                    guards
                        .filter(|own| own.variables().all(is_kept))
                        .filter_map(|own| carried(&own, field, &elapsed)),
                );
            }
        }
        found
    }

    /// For each curved inequality of the initial set, a member of `space` that equals it there.
    pub fn extensions(&self, space: &[Polynomial], budget: &Budget) -> Result<Vec<Polynomial>, Stop> {
        let mut found = Vec::new();
        for start in self.arrivals(None) {
            let (facts, mut span) = (import_facts(&start.primed.premises.facts), Echelon::new());
            let Some(substitution) = Substitution::new(&facts) else { continue };
            for (label, member) in space.iter().enumerate() {
                span.insert(vector(&substitution.reduced(member, budget)?), Some(label), budget)?;
            }
            for fact in facts.iter().filter(|own| own.relation != Relation::Eq && own.polynomial.degree() > 1)
            {
                let (rest, used) =
                    span.reduce(vector(&substitution.reduced(&fact.polynomial, budget)?), budget)?;
                found.extend(
                    rest.is_empty()
                        .then(|| used.iter().map(|(label, weight)| space[*label].scaled(weight)).sum()),
                );
            }
        }
        Ok(found)
    }

    /// `base` with the signs that stay: of `further` polynomials and of the model's own, up to a degree.
    pub fn signs(
        &self,
        base: &ReachMap,
        further: &[Polynomial],
        degree: usize,
        budget: &Budget,
    ) -> Result<ReachMap, Stop> {
        let has_jumps = self.dynamics.iter().any(|own| !own.compiled.transitions.is_empty());
        let first = if has_jumps { self.first_equalities(budget)? } else { Vec::new() };
        let others = [further, &self.carried_guards(), &first, &self.own_polynomials()].concat();
        let arguments = self.prover.recast.auxiliaries.iter().map(|own| import(&own.1));
        let all = arguments
            .chain(others.iter().map(Polynomial::primitive))
            .filter(|own| (1..=degree).contains(&own.degree()));
        let all = IndexSet::<_>::from_iter(all.flat_map(|own| [-&own, own]));
        let mut all = Vec::from_iter(all.into_iter().take(MAX_PREDICATES));
        // The range of a parameter says more than its sign.
        let changing = self.changing();
        all.sort_by_key(|own| {
            (own.degree(), own.terms().len() == 1 && !own.variables().any(|v| changing.contains(&v)))
        });
        let all = all
            .iter()
            .map(|own| self.prover.condition(own, Relation::Gt, budget))
            .collect::<Result<Vec<_>, _>>()?;
        let alive = self.dynamics.iter().map(|dynamics| {
            let usable = dynamics.usable(&self.prover, &Vec::new());
            all.iter().filter(|own| own.poly.columns().all(|column| usable[column])).cloned().collect()
        });
        self.explore(base, &mut Signs { automaton: self, alive: alive.collect(), budget }, budget)
    }
}
