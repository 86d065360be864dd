//! Checks an invariant made of polynomials.
#![deny(clippy::float_arithmetic)]

pub(crate) mod algebra;
pub(crate) mod compiled;
pub(crate) mod obligations;
pub(crate) mod premises;
pub(crate) mod proof;
pub(crate) mod recast;
pub(crate) mod smt;

use num_traits::Signed;

use super::linear::rational;
use super::rejection::Rejection;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Model};
use crate::trusted::number::Relation;
use crate::trusted::tape::Conjunction;
use algebra::Poly;
use obligations::Obligation;
use premises::{Condition, Fact};
use proof::{Algebraic, Bisection, Identity, Product};
use recast::Recast;

/// The most facts in one product.
const MAX_FACTORS: usize = 32;

/// `model` has no horizon.
pub(crate) fn check(model: &Model, proof: &Algebraic, budget: &Budget) -> Result<(), Rejection> {
    let recast = &Recast::new(model, &proof.auxiliaries)?;
    proof.each_obligation(recast, budget, &mut |obligation, origin| {
        let identity = origin.proof.ok_or_else(|| Rejection::new("its proof is missing"))?;
        each_case(obligation, identity, budget, &mut |obligation, identity| match &identity.bisection {
            Some(tree) => bisect(&obligation.violation(), tree, model, budget),
            None => refute(&counterexample(obligation, identity, recast, budget)?, identity, recast, budget),
        })
    })
}

/// Splits an obligation by the clauses that its proof names.
fn each_case(
    obligation: &Obligation,
    identity: &Identity,
    budget: &Budget,
    visit: &mut impl FnMut(&Obligation, &Identity) -> Result<(), Rejection>,
) -> Result<(), Rejection> {
    let Some((clause, proofs)) = &identity.cases else { return visit(obligation, identity) };
    if obligation.premises.clauses.get(*clause).map(Vec::len) != Some(proofs.len()) {
        return Err(Rejection::new("its cases are not those of a clause"));
    }
    obligation
        .cases(*clause, budget)
        .zip(proofs)
        .try_for_each(|(case, proof)| each_case(&case?, proof, budget, visit))
}

/// Accepts if no cell of the tree holds a solution of `constraints`.
fn bisect(
    constraints: &[Constraint],
    tree: &Bisection,
    model: &Model,
    budget: &Budget,
) -> Result<(), Rejection> {
    let mut columns = tree.iter().copied();
    match Conjunction::new(constraints, model.dimension()).is_refuted(|_, _| columns.next(), budget)? {
        true => Ok(()),
        false => Err(Rejection::new("a cell of its bisection may not be empty")),
    }
}

/// What a point would meet if it broke the obligation: the facts, the bounds, then the negated goal.
fn counterexample(
    obligation: &Obligation,
    identity: &Identity,
    recast: &Recast,
    budget: &Budget,
) -> Result<Vec<Fact>, Rejection> {
    let mut facts = obligation.premises.facts.clone();
    for (formula, tree) in &identity.bounds {
        let (bound, defined) = (recast.formula(formula, &[], budget)?, obligation.mentioned(recast));
        // Of a term that is undefined, intervals would show anything.
        if bound.relation == Relation::Eq || !bound.poly.columns().all(|column| defined[column]) {
            return Err(Rejection::new(
                "a bound has to be an inequality over the variables of its obligation",
            ));
        }
        bisect(
            &[&obligation.premises.written[..], &[bound.negated().written()]].concat(),
            tree,
            recast.model,
            budget,
        )?;
        facts.push((bound.poly, bound.relation));
    }
    let Some(Condition { poly: mut lack, relation, .. }) = obligation.goal.as_ref().map(Condition::negated)
    else {
        return Ok(facts);
    };
    // Such a factor is bounded during a dwell.
    let bounded = |factor: Poly| {
        let is_continuous = factor.columns().all(|own| obligation.continuous.get(own) == Some(&true));
        is_continuous
            .then_some(factor)
            .ok_or_else(|| Rejection::new("a cofactor may mention only continuous variables"))
    };
    for (cofactor, drift) in identity.cofactors.iter().zip(&obligation.drift) {
        lack = lack.plus(bounded(recast.read(cofactor)?)?.times(&drift.poly, budget)?);
    }
    if !identity.coupling.is_empty() {
        let coupled = obligation.coupled.iter().map(|own| (own.poly.clone(), Relation::Ge));
        let factors = Vec::from_iter(facts.iter().cloned().chain(coupled));
        for product in &identity.coupling {
            lack = lack.plus(bounded(multiply(product, &factors, recast, budget)?.0)?);
        }
    }
    facts.push((lack, relation));
    Ok(facts)
}

fn fact(facts: &[Fact], at: usize) -> Result<&Fact, Rejection> {
    facts.get(at).ok_or_else(|| Rejection::new(format!("there is no fact {at}")))
}

/// A product, which the facts keep from being negative, and whether they make it positive.
fn multiply(
    product: &Product,
    facts: &[Fact],
    recast: &Recast,
    budget: &Budget,
) -> Result<(Poly, bool), Rejection> {
    let weight = rational(&product.weight.0);
    if !weight.is_positive() || product.facts.len() > MAX_FACTORS {
        return Err(Rejection::new(format!(
            "a product needs a positive weight and at most {MAX_FACTORS} facts"
        )));
    }
    let (mut all, mut is_positive) = (Poly::constant(weight), product.square.is_none());
    if let Some(root) = &product.square {
        let root = recast.read(root)?;
        all = all.times(&root, budget)?.times(&root, budget)?;
    }
    for factor in &product.facts {
        let (poly, relation) = fact(facts, *factor)?;
        all = all.times(poly, budget)?;
        is_positive &= *relation == Relation::Gt;
    }
    Ok((all, is_positive))
}

/// Accepts if the terms add up to zero, although the facts make none negative and one positive.
fn refute(facts: &[Fact], identity: &Identity, recast: &Recast, budget: &Budget) -> Result<(), Rejection> {
    let (mut sum, mut positive) = (Poly::default(), false);
    for product in &identity.products {
        let (product, is_positive) = multiply(product, facts, recast, budget)?;
        sum = sum.plus(product);
        positive |= is_positive;
    }
    for (position, factor) in &identity.multiples {
        let (poly, Relation::Eq) = fact(facts, *position)? else {
            return Err(Rejection::new(format!(
                "fact {position} is no equality, so its factor needs a sign"
            )));
        };
        sum = sum.plus(recast.read(factor)?.times(poly, budget)?);
    }
    match (sum.0.is_empty(), positive) {
        (true, true) => Ok(()),
        (true, false) => Err(Rejection::new("no term of its identity has to be positive")),
        (false, _) => Err(Rejection::new("the terms of its identity do not add up to zero")),
    }
}
