//! A polynomial invariant's obligations, as queries in nonlinear real arithmetic.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::One;

use super::algebra::Names;
use super::counterexample;
use super::obligations::each_obligation;
use super::site::Fact;
use crate::certificate::{Algebraic, Identity};
use crate::check::Rejection;
use crate::check::smt::{Script, apply, term};
use crate::limits::Budget;
use crate::model::Model;

/// Of the certificate's identities it uses only the cofactors, and any are sound.
pub(in crate::check) fn script(
    model: &Model,
    proof: &Algebraic,
    budget: &Budget,
) -> Result<String, Rejection> {
    let (names, mut script) = (Names::of(model), Script::new(model, "QF_NRA"));
    each_obligation(model, proof, budget, &mut |obligation, _, identity| {
        script.comment(format_args!("To show: {}.", obligation.statement));
        script.line("(push 1)");
        for fact in counterexample(obligation, identity.unwrap_or(&Identity::default()), &names, budget)? {
            script.assert(formula(&fact, &script.columns));
        }
        script.line("(check-sat)\n(pop 1)");
        Ok(())
    })?;
    Ok(script.finish())
}

/// A fact, scaled to integer coefficients.
fn formula((poly, relation): &Fact, columns: &[String]) -> String {
    let common = poly.0.values().fold(BigInt::one(), |common, weight| common.lcm(weight.denom()));
    let terms = poly.0.iter().map(|(monomial, weight)| {
        term(&(&common / weight.denom() * weight.numer()), monomial.iter().map(|column| &columns[*column]))
    });
    format!("({} {} 0)", relation.symbol(), apply("+", "0", terms))
}
