//! Checks an invariant made of polynomials.
#![deny(clippy::float_arithmetic)]

pub(crate) mod algebra;
pub(crate) mod compiled;
pub(crate) mod obligations;
pub(crate) mod proof;
pub(crate) mod smt;

use num_traits::Signed;

use super::linear::rational;
use super::rejection::Rejection;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use crate::trusted::number::Relation;
use algebra::{Names, Poly};
use compiled::Fact;
use obligations::{Obligation, each_obligation};
use proof::{Algebraic, Identity, Product};

/// The most facts in one product.
const MAX_FACTORS: usize = 32;

/// `model` has no horizon.
pub(crate) fn check(model: &Model, proof: &Algebraic, budget: &Budget) -> Result<(), Rejection> {
    let names = Names::of(model);
    each_obligation(model, proof, budget, &mut |obligation, _, identity| {
        let verify = || {
            let identity = identity.ok_or_else(|| Rejection::new("its proof is missing"))?;
            refute(&counterexample(obligation, identity, &names, budget)?, identity, &names, budget)
        };
        verify().map_err(|why| why.at(obligation.statement))
    })
}

/// What a point would meet if it broke the obligation: the facts, then the negated goal.
fn counterexample(
    obligation: &Obligation,
    identity: &Identity,
    names: &Names,
    budget: &Budget,
) -> Result<Vec<Fact>, Rejection> {
    let mut facts = obligation.facts.to_vec();
    if let Some((goal, relation)) = obligation.goal {
        let mut lack = goal.negated();
        for (cofactor, drift) in identity.cofactors.iter().zip(obligation.drift) {
            let cofactor = names.read(cofactor)?;
            if !cofactor.columns().all(|column| obligation.continuous.get(column) == Some(&true)) {
                return Err(Rejection::new("a cofactor may mention only continuous variables"));
            }
            lack = lack.plus(cofactor.times(drift, budget)?);
        }
        facts.push((lack, if *relation == Relation::Gt { Relation::Ge } else { Relation::Gt }));
    }
    Ok(facts)
}

/// Accepts if the terms add up to zero, although the facts make none negative and one positive.
fn refute(facts: &[Fact], identity: &Identity, names: &Names, budget: &Budget) -> Result<(), Rejection> {
    let fact = |at: &usize| facts.get(*at).ok_or_else(|| Rejection::new(format!("there is no fact {at}")));
    let (mut sum, mut positive) = (Poly::default(), false);
    for Product { weight, facts: factors, square } in &identity.products {
        let weight = rational(&weight.0);
        if !weight.is_positive() || factors.len() > MAX_FACTORS {
            return Err(Rejection::new(format!(
                "a product needs a positive weight and at most {MAX_FACTORS} facts"
            )));
        }
        let (mut product, mut strict) = (Poly::term(Vec::new(), weight), square.is_none());
        if let Some(root) = square {
            let root = names.read(root)?;
            product = product.times(&root, budget)?.times(&root, budget)?;
        }
        for factor in factors {
            let (poly, relation) = fact(factor)?;
            product = product.times(poly, budget)?;
            strict &= *relation == Relation::Gt;
        }
        sum = sum.plus(product);
        positive |= strict;
    }
    for (position, factor) in &identity.multiples {
        let (poly, Relation::Eq) = fact(position)? else {
            return Err(Rejection::new(format!(
                "fact {position} is no equality, so its factor needs a sign"
            )));
        };
        sum = sum.plus(names.read(factor)?.times(poly, budget)?);
    }
    match (sum.0.is_empty(), positive) {
        (true, true) => Ok(()),
        (true, false) => Err(Rejection::new("no term of its identity has to be positive")),
        (false, _) => Err(Rejection::new("the terms of its identity do not add up to zero")),
    }
}
