//! The time elapse: a cone of bounds is refined until the flow keeps each of its generators.

use super::Dynamics;
use crate::engine::polynomial::limit::optional;
use crate::engine::polynomial::prover::Prover;
use crate::engine::polynomial::prover::convert::export;
use crate::engine::polynomial::tuning::{BOX_WORK, REDUNDANCY_WORK};
use crate::math::Polynomial;
use crate::trusted::check::polynomial::obligations::Groups;
use crate::trusted::check::polynomial::premises::Condition;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Expr;
use crate::trusted::number::{Rational, Relation, one};

impl Dynamics {
    /// Extends `known`, which holds throughout, by bounds that the flow keeps: each given those before
    /// it, or as the sides of a box. The states enter below `bounds`. A candidate that fails loses its
    /// bound there.
    pub fn elapse(
        &self,
        prover: &Prover,
        known: &mut Groups,
        candidates: &[Candidate],
        bounds: &mut [Option<Rational>],
        budget: &Budget,
    ) -> Result<(), Stop> {
        // Each open candidate, with the number of groups that were known when it last failed.
        let mut open: Vec<_> = (0..candidates.len())
            .filter(|index| bounds[*index].is_some())
            .map(|index| (index, None))
            .collect();
        for is_last in [false, true] {
            while let Some(position) = open.iter().position(|(_, tried)| *tried != Some(known.len())) {
                let index = open.remove(position).0;
                let Some(bound) = &bounds[index] else { continue };
                if !self.keep_bound(prover, known, &candidates[index], bound, budget)? {
                    open.push((index, Some(known.len())));
                }
            }
            let is_side = |own: &Candidate| {
                !is_last
                    && own.function.degree() == 1
                    && own.function.variables().all(|v| v < prover.dimension())
            };
            let sides =
                Vec::from_iter(open.iter().map(|own| own.0).filter(|index| is_side(&candidates[*index])));
            let entries =
                Vec::from_iter(sides.iter().filter_map(|at| Some((&candidates[*at], bounds[*at].as_ref()?))));
            let mut extended = known.clone();
            if let Some(kept) =
                optional(self.keep_box(prover, &mut extended, &entries, &budget.with_work(BOX_WORK)))?
            {
                open.retain(|own| !sides.iter().zip(&kept).any(|(side, is_kept)| *side == own.0 && *is_kept));
                *known = extended;
            }
        }
        open.into_iter().for_each(|(index, _)| bounds[index] = None);
        Ok(())
    }

    /// Adds the least bound among a few, none below `entry`, that the flow keeps, unless it is known.
    fn keep_bound(
        &self,
        prover: &Prover,
        known: &mut Groups,
        candidate: &Candidate,
        entry: &Rational,
        budget: &Budget,
    ) -> Result<bool, Stop> {
        let states = self.compiled.states(known);
        let mut keeps = |bound: &Rational, relation: Relation| {
            let condition = candidate.below(prover, bound, relation, budget)?;
            let implication = prover.implication(&states, Some(&condition), budget)?;
            let is_known =
                optional(prover.proves(&[implication], &budget.with_work(REDUNDANCY_WORK)))? == Some(true);
            Ok::<_, Stop>(is_known || self.keep(prover, known, &[condition], budget)?[0])
        };
        if keeps(entry, Relation::Ge)? {
            return Ok(true);
        }
        // The flow keeps `V <= c` if `V + L(V) / λ <= c` everywhere.
        let (mut bounds, function) = (candidate.thresholds.clone(), &candidate.function);
        if let Some((flow, field)) = self.compiled.flow.as_ref().zip(self.field.as_ref())
            && let rate = function.lie_derivative(field)
            && let Some(lambda) = candidate.lambda.clone().or_else(|| decay(function, &rate))
        {
            let (own, time) = (prover.condition(function, Relation::Ge, budget)?, one() / lambda);
            let expr = Expr::sum([flow.derivative(&own, budget)?.expr.scaled(&time), own.expr]);
            let ahead =
                Condition { poly: export(&(function + &rate.scaled(&time))), expr, relation: Relation::Ge };
            bounds.extend(prover.supremum(&states.clone().and(&flow.premises), &ahead, budget)?);
        }
        bounds.sort();
        bounds.dedup();
        for bound in bounds.iter().filter(|bound| *bound > entry) {
            // The states enter strictly below it, and never reach it.
            if keeps(bound, Relation::Gt)? {
                return Ok(true);
            }
        }
        Ok(false)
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

    /// `function <= bound`, or `<`.
    pub fn below(
        &self,
        prover: &Prover,
        bound: &Rational,
        relation: Relation,
        budget: &Budget,
    ) -> Result<Condition, Stop> {
        prover.condition(&(&Polynomial::from(bound.clone()) - &self.function).primitive(), relation, budget)
    }
}
