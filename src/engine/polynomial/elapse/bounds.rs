//! The time elapse: a cone of bounds is refined until the flow keeps each of its generators.

use super::PrimedRelation;
use crate::math::Polynomial;
use crate::math::sos::{Fact, nonnegative, nonnegative_modulo, supremum};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation, one};

/// What holds while a run stays in one location.
pub(crate) struct Dynamics {
    pub invariant: Vec<Fact>,
    /// `None` if no time passes.
    pub flow: Option<PrimedRelation>,
    /// The variables that cannot change at any moment, sorted.
    pub continuous: Vec<usize>,
}

/// `function <= bound`, or `<`.
fn below(function: &Polynomial, bound: &Rational, relation: Relation) -> Fact {
    Fact { polynomial: (&Polynomial::from(bound.clone()) - function).primitive(), relation }
}

impl Dynamics {
    /// Extends `known`, which holds throughout, by bounds that the flow keeps, each given those
    /// before it. The states enter below `bounds`. A candidate that fails loses its bound there.
    pub fn elapse(
        &self,
        known: &mut Vec<Fact>,
        candidates: &[Candidate],
        bounds: &mut [Option<Rational>],
        budget: &Budget,
    ) -> Result<(), Stop> {
        // Each open candidate, with the number of facts that were known when it last failed.
        let mut open: Vec<_> = (0..candidates.len()).map(|index| (index, None)).collect();
        while let Some(position) = open.iter().position(|(_, tried)| *tried != Some(known.len())) {
            let index = open.remove(position).0;
            let Some(bound) = &bounds[index] else { continue };
            let (candidate, facts) = (&candidates[index], [&known[..], &self.invariant].concat());
            let Some(kept) = self.keep(&facts, candidate, bound, budget)? else {
                open.push((index, Some(known.len())));
                continue;
            };
            if nonnegative(&facts, &kept.polynomial, budget)?.is_none() {
                known.push(kept);
            }
        }
        open.into_iter().for_each(|(index, _)| bounds[index] = None);
        Ok(())
    }

    /// The least bound among a few, none below `entry`, that the flow keeps.
    fn keep(
        &self,
        facts: &[Fact],
        candidate: &Candidate,
        entry: &Rational,
        budget: &Budget,
    ) -> Result<Option<Fact>, Stop> {
        let (function, tight) = (&candidate.function, below(&candidate.function, entry, Relation::Ge));
        let Some(flow) = &self.flow else {
            return Ok(Some(tight));
        };
        let facts = [facts, &flow.facts].concat();
        let is_kept = |fact: &Fact| {
            let (g, rate) =
                (std::slice::from_ref(&fact.polynomial), fact.polynomial.lie_derivative(&flow.images));
            nonnegative_modulo(&facts, &rate, g, &self.continuous, budget).map(|proof| proof.is_some())
        };
        if is_kept(&tight)? {
            return Ok(Some(tight));
        }
        // The flow keeps `V <= c` if `V + L(V) / λ <= c` everywhere.
        let (mut bounds, rate) = (candidate.thresholds.clone(), function.lie_derivative(&flow.images));
        if let Some(lambda) = candidate.lambda.clone().or_else(|| decay(function, &rate)) {
            bounds.extend(supremum(&facts, &(function + &rate.scaled(&(one() / lambda))), budget)?);
        }
        bounds.sort();
        bounds.dedup();
        for bound in bounds.iter().filter(|bound| *bound > entry) {
            // The states enter strictly below it, and never reach it.
            let fact = below(function, bound, Relation::Gt);
            if is_kept(&fact)? {
                return Ok(Some(fact));
            }
        }
        Ok(None)
    }
}

/// How fast the leading term of a function decays by itself, if it does.
fn decay(function: &Polynomial, rate: &Polynomial) -> Option<Rational> {
    let (leading, weight) = function.terms().next_back()?;
    let own = rate.terms().find(|term| term.0 == leading)?.1;
    Some(-own / weight).filter(|lambda| *lambda > 0)
}

/// A function for which an upper bound is sought.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    /// It has no constant term, and its coefficients are integers without a common divisor.
    pub function: Polynomial,
    /// Bounds to try if the flow does not keep the one with which the states enter.
    pub thresholds: Vec<Rational>,
    /// The scale factor with which to look for a bound that the flow keeps.
    pub lambda: Option<Rational>,
}

impl Candidate {
    /// The candidate for `polynomial <= 0`.
    pub fn below_zero(polynomial: &Polynomial) -> Option<Self> {
        let function = polynomial.filtered(|monomial| monomial.degree() > 0).primitive();
        let scale = function.terms().next_back()?.1 / polynomial.terms().next_back()?.1;
        Some(Self { thresholds: vec![-polynomial.constant() * scale], function, lambda: None })
    }
}
