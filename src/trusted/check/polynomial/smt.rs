//! A polynomial invariant's obligations, as queries in nonlinear real arithmetic.

use num_rational::BigRational;

use super::algebra::Poly;
use super::premises::Condition;
use super::proof::{Algebraic, Identity};
use super::recast::Recast;
use super::{counterexample, each_case, refute};
use crate::trusted::check::linear::rational;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::check::smt::{Script, apply, term};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Class, Model};

/// Of the certificate's identities, the queries use only what any would be sound for: the cofactors,
/// the coupling and the cases. Bounds are confirmed by intervals first.
pub(in crate::trusted::check) fn script(
    model: &Model,
    proof: &Algebraic,
    budget: &Budget,
) -> Result<String, Rejection> {
    let (recast, none) = (&Recast::new(model, &proof.auxiliaries)?, Identity::default());
    let mut script = Script::new(&Model { variables: recast.variables.clone(), ..model.clone() }, "QF_NRA");
    script.comment(
        "A line marked as a hint follows from the facts by signs alone. It only saves the solver time.",
    );
    let columns = script.columns.clone();
    let is_polynomial = proof.auxiliaries.is_empty() && model.class() != Class::Nonpolynomial;
    proof.each_obligation(recast, budget, &mut |obligation, origin| {
        each_case(obligation, origin.proof.unwrap_or(&none), budget, &mut |obligation, identity| {
            let mut facts = counterexample(obligation, identity, recast, budget)?;
            if identity.bisection.is_some() && !is_polynomial {
                return Err(
                    Stop::Unsupported("a bisection over other functions has no SMT-LIB form".into()).into()
                );
            } else if identity.bisection.is_some() {
                facts.extend(
                    obligation.band().into_iter().map(|Condition { poly, relation, .. }| (poly, relation)),
                );
            }
            script.comment(format_args!("To show: {}.", origin.statement));
            for (position, (poly, relation)) in facts.iter().enumerate() {
                script.line(format_args!("(define-fun fact{position} () Real {})", sum(poly, &columns)));
                script.assert(format_args!("({} fact{position} 0)", relation.symbol()));
            }
            if refute(&facts, identity, recast, budget).is_ok() {
                script
                    .line(format_args!("(assert (> {} 0)) ; hint", combination(identity, recast, &columns)?));
            }
            script.line("(check-sat)");
            script.reset();
            Ok(())
        })
    })?;
    Ok(script.finish())
}

/// The terms of an identity, not multiplied out.
fn combination(identity: &Identity, recast: &Recast, columns: &[String]) -> Result<String, Rejection> {
    let mut terms = Vec::new();
    for product in &identity.products {
        let mut factors: Vec<_> = product.facts.iter().map(|fact| format!("fact{fact}")).collect();
        if let Some(root) = &product.square {
            factors.push(format!("(let ((s {})) (* s s))", sum(&recast.read(root)?, columns)));
        }
        terms.push(scaled(&rational(&product.weight.0), &factors));
    }
    for (fact, factor) in &identity.multiples {
        terms.push(format!("(* fact{fact} {})", sum(&recast.read(factor)?, columns)));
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
