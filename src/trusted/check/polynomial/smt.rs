//! A polynomial invariant's obligations, as queries in nonlinear real arithmetic.

use num_rational::BigRational;

use super::algebra::{Names, Poly};
use super::obligations::each_obligation;
use super::proof::{Algebraic, Identity};
use super::{counterexample, refute};
use crate::trusted::check::linear::rational;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::check::smt::{Script, apply, term};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// The queries use only the cofactors of the certificate's identities, and any are sound.
pub(in crate::trusted::check) fn script(
    model: &Model,
    proof: &Algebraic,
    budget: &Budget,
) -> Result<String, Rejection> {
    let (names, mut script, none) = (Names::of(model), Script::new(model, "QF_NRA"), Identity::default());
    script.comment(
        "A line marked as a hint follows from the facts by signs alone. It only saves the solver time.",
    );
    let columns = script.columns.clone();
    each_obligation(model, proof, budget, &mut |obligation, _, identity| {
        let identity = identity.unwrap_or(&none);
        let facts = counterexample(obligation, identity, &names, budget)?;
        script.comment(format_args!("To show: {}.", obligation.statement));
        for (position, (poly, relation)) in facts.iter().enumerate() {
            script.line(format_args!("(define-fun fact{position} () Real {})", sum(poly, &columns)));
            script.assert(format_args!("({} fact{position} 0)", relation.symbol()));
        }
        if refute(&facts, identity, &names, budget).is_ok() {
            script.line(format_args!("(assert (> {} 0)) ; hint", combination(identity, &names, &columns)?));
        }
        script.line("(check-sat)");
        script.reset();
        Ok(())
    })?;
    Ok(script.finish())
}

/// The terms of an identity, not multiplied out.
fn combination(identity: &Identity, names: &Names, columns: &[String]) -> Result<String, Rejection> {
    let mut terms = Vec::new();
    for product in &identity.products {
        let mut factors: Vec<_> = product.facts.iter().map(|fact| format!("fact{fact}")).collect();
        if let Some(root) = &product.square {
            factors.push(format!("(let ((s {})) (* s s))", sum(&names.read(root)?, columns)));
        }
        terms.push(scaled(&rational(&product.weight.0), &factors));
    }
    for (fact, factor) in &identity.multiples {
        terms.push(format!("(* fact{fact} {})", sum(&names.read(factor)?, columns)));
    }
    Ok(apply("+", "0", terms))
}

fn sum(poly: &Poly, columns: &[String]) -> String {
    let terms = poly.0.iter().map(|(monomial, weight)| scaled(weight, monomial.iter().map(|i| &columns[*i])));
    apply("+", "0", terms)
}

fn scaled<'a>(weight: &BigRational, factors: impl IntoIterator<Item = &'a String>) -> String {
    let product = term(weight.numer(), factors);
    if weight.is_integer() { product } else { format!("(/ {product} {})", weight.denom()) }
}
