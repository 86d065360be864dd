//! What some facts entail: the cone of their products and squares, one degree after another.

use super::fact::Fact;
use super::program::{Claim, MAX_MONOMIALS, Product, Program, Sum, related};
use crate::math::polynomial::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation, one, parse_rational};

/// The even degrees from that of `target` to that of the facts about the same variables.
fn degrees(facts: &[Fact], target: &Polynomial) -> impl Iterator<Item = usize> + use<> {
    let variables = related(facts, target.variables());
    let own =
        facts.iter().map(|fact| &fact.polynomial).filter(|p| p.variables().all(|v| variables.contains(&v)));
    let highest = own.map(Polynomial::degree).fold(target.degree(), usize::max);
    (target.degree().max(1).div_ceil(2)..=highest.max(1).div_ceil(2)).map(|half| 2 * half)
}

/// `target` as a sum that the facts keep from being negative.
pub(crate) fn nonnegative(facts: &[Fact], target: &Polynomial, budget: &Budget) -> Result<Option<Sum>, Stop> {
    Ok(nonnegative_modulo(facts, target, &[], &[], budget)?.map(|solution| solution.0))
}

/// `target - Σ q·drift` as such a sum, and the cofactors `q` over `variables`.
pub(crate) fn nonnegative_modulo(
    facts: &[Fact],
    target: &Polynomial,
    drift: &[Polynomial],
    variables: &[usize],
    budget: &Budget,
) -> Result<Option<(Sum, Vec<Polynomial>)>, Stop> {
    let as_facts = drift.iter().map(|g| Fact { polynomial: g.clone(), relation: Relation::Eq });
    let all: Vec<_> = facts.iter().cloned().chain(as_facts).collect();
    let mut own = related(&all, target.variables());
    own.retain(|variable| variables.contains(variable));
    for degree in degrees(&all, target) {
        let mut unknowns = Vec::new();
        for (index, g) in drift.iter().enumerate().filter(|(_, g)| g.variables().all(|v| own.contains(&v))) {
            let room =
                degree.checked_sub(g.degree()).and_then(|room| Monomial::up_to(&own, room, MAX_MONOMIALS));
            unknowns.extend(room.into_iter().flatten().map(|monomial| (index, monomial)));
        }
        let parts = unknowns.iter().map(|(index, monomial)| -&drift[*index].shifted(monomial)).enumerate();
        let claims = [Claim { facts, target: target.clone(), parts: parts.collect(), degree }];
        let Some(mut program) = Program::new(&claims, budget)? else { break };
        if let Some(mut solution) = program.solve()? {
            let mut cofactors = vec![Polynomial::default(); drift.len()];
            for ((index, monomial), weight) in unknowns.into_iter().zip(solution.unknowns) {
                cofactors[index].extend([(monomial, weight)]);
            }
            return Ok(solution.sums.pop().map(|sum| (sum, cofactors)));
        }
    }
    Ok(None)
}

/// A sum that is zero, although the facts make one of its terms positive.
pub(crate) fn refute(facts: &[Fact], budget: &Budget) -> Result<Option<Sum>, Stop> {
    let strict = facts.iter().enumerate().rev().filter(|(_, fact)| fact.relation == Relation::Gt);
    let strict = strict.map(|(position, fact)| (vec![position], fact.polynomial.clone()));
    for (factors, positive) in [(Vec::new(), one().into())].into_iter().chain(strict) {
        if let Some(mut sum) = nonnegative(facts, &-&positive, budget)? {
            sum.products.push(Product { weight: one(), root: one().into(), facts: factors });
            return Ok(Some(sum));
        }
    }
    Ok(None)
}

/// A proved upper bound of `function` under the facts, near the least that the cone holds.
pub(crate) fn supremum(
    facts: &[Fact],
    function: &Polynomial,
    budget: &Budget,
) -> Result<Option<Rational>, Stop> {
    if function.degree() == 0 {
        return Ok(Some(function.constant()));
    }
    let mut best: Option<Rational> = None;
    for degree in degrees(facts, function) {
        let claims = [Claim { facts, target: -function, parts: vec![(0, one().into())], degree }];
        let Some(mut program) = Program::new(&claims, budget)? else { break };
        let (exact, rough) = program.minimize()?;
        best = best.into_iter().chain(exact).min();
        for bound in [1e-4, 1e-2].into_iter().filter_map(|slack| loosened(rough?, slack)) {
            if best.as_ref().is_some_and(|best| *best <= bound) {
                break;
            }
            let target = &Polynomial::from(bound.clone()) - function;
            let claims = [Claim { facts, target, parts: Vec::new(), degree }];
            if let Some(mut program) = Program::new(&claims, budget)?
                && program.solve()?.is_some()
            {
                best = Some(bound);
            }
        }
    }
    Ok(best)
}

/// A short decimal a little above `value`.
pub(super) fn loosened(value: f64, slack: f64) -> Option<Rational> {
    let margin = slack * value.abs().max(0.01);
    let exponent = margin.log10().floor();
    parse_rational(&format!("{}e{exponent}", ((value + margin) / 10f64.powf(exponent)).ceil())).ok()
}
