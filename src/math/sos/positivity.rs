//! What some facts entail: the cone of their products and squares, one degree after another.

use super::division::{Substitution, plainly};
use super::fact::Fact;
use super::program::{Claim, MAX_MONOMIALS, Product, Program, Sum, related};
use crate::math::polynomial::{Monomial, Polynomial};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Rational, Relation, one, parse_rational};

/// An identity may have a higher degree than all of its facts, if it then has at most this many monomials.
const MAX_RAISED: usize = 130;
/// A fact of a higher degree is beyond floating point.
const MAX_FACT_DEGREE: usize = 12;
/// The most strict facts that are tried as the positive term of a refutation, alone and with the last.
const MAX_STRICT: usize = 4;

/// The even degrees from that of `target` to that of the facts about the same variables, and one more
/// if it `may_raise`.
fn degrees(facts: &[Fact], target: &Polynomial, may_raise: bool) -> impl Iterator<Item = usize> + use<> {
    let variables = related(facts, target.variables());
    let own =
        facts.iter().map(|fact| &fact.polynomial).filter(|p| p.variables().all(|v| variables.contains(&v)));
    let highest = own
        .map(Polynomial::degree)
        .filter(|degree| *degree <= MAX_FACT_DEGREE)
        .fold(target.degree(), usize::max);
    let highest = highest.max(1).div_ceil(2);
    let is_raised = may_raise && Monomial::up_to(&variables, 2 * highest + 2, MAX_RAISED).is_some();
    (target.degree().max(1).div_ceil(2)..=highest + usize::from(is_raised)).map(|half| 2 * half)
}

/// `target` as a sum that the facts keep from being negative.
pub(super) fn nonnegative(facts: &[Fact], target: &Polynomial, budget: &Budget) -> Result<Option<Sum>, Stop> {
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
    let split = |mut sum: Sum| {
        let cofactor = |index| sum.multiples.shift_remove(&index).unwrap_or_default();
        let cofactors = Vec::from_iter((facts.len()..all.len()).map(cofactor));
        let is_allowed = cofactors.iter().flat_map(Polynomial::variables).all(|own| variables.contains(&own));
        is_allowed.then_some((sum, cofactors))
    };
    if let Some(found) = plainly(&all, target, budget)?.and_then(split) {
        return Ok(Some(found));
    }
    if let Some(substitution) = Substitution::new(&all) {
        let (fewer, goal) = substitution.applied(target, budget)?;
        let sum = match plainly(&fewer, &goal, budget)? {
            None => by_program(&fewer, &goal, &[], &[], &fewer, budget)?.map(|found| found.0),
            plain => plain,
        };
        match sum {
            Some(sum) if let Some(found) = split(substitution.lifted(&sum, target, budget)?) => {
                return Ok(Some(found));
            }
            None if substitution.is_affine() => return Ok(None),
            _ => {}
        }
    }
    by_program(facts, target, drift, variables, &all, budget)
}

/// `all` is the facts, and then the drift as equalities.
fn by_program(
    facts: &[Fact],
    target: &Polynomial,
    drift: &[Polynomial],
    variables: &[usize],
    all: &[Fact],
    budget: &Budget,
) -> Result<Option<(Sum, Vec<Polynomial>)>, Stop> {
    let mut own = related(all, target.variables());
    own.retain(|variable| variables.contains(variable));
    for degree in degrees(all, target, true) {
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
    let strict = Vec::from_iter(
        (0..facts.len()).rev().filter(|at| facts[*at].relation == Relation::Gt).take(MAX_STRICT),
    );
    let pairs = strict.iter().skip(1).map(|other| vec![strict[0], *other]);
    let terms = [Vec::new()].into_iter().chain(strict.iter().map(|at| vec![*at])).chain(pairs);
    let terms = Vec::from_iter(terms.map(|factors| Product::of(one(), factors)));
    for method in [plainly, nonnegative] {
        for term in &terms {
            let positive = Sum { products: vec![term.clone()], ..Sum::default() }.total(facts);
            if let Some(mut sum) = method(facts, &-&positive, budget)? {
                sum.products.push(term.clone());
                return Ok(Some(sum));
            }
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
    for degree in degrees(facts, function, false) {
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
pub(crate) fn loosened(value: f64, slack: f64) -> Option<Rational> {
    let margin = slack * value.abs().max(0.01);
    let exponent = margin.log10().floor();
    parse_rational(&format!("{}e{exponent}", ((value + margin) / 10f64.powf(exponent)).ceil())).ok()
}
