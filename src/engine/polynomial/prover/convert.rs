//! Polynomials to and from the forms of the checker and of a certificate.

use crate::math::sos::Fact;
use crate::math::{Int, Monomial, Polynomial};
use crate::trusted::check::polyhedral::proof::Formula;
use crate::trusted::check::polynomial::algebra::Poly;
use crate::trusted::check::polynomial::premises::{self, Condition};
use crate::trusted::check::polynomial::proof::Terms;
use crate::trusted::check::polynomial::recast::Recast;
use crate::trusted::number::Number;
use crate::trusted::number::big::rational;

pub(crate) fn import(poly: &Poly) -> Polynomial {
    let terms = poly.0.iter().map(|(monomial, weight)| {
        (Monomial::new(monomial.iter().copied()), Int::from(weight.numer()).over(&weight.denom().into()))
    });
    terms.collect()
}

pub(crate) fn import_all(polys: &[Poly]) -> Vec<Polynomial> {
    polys.iter().map(import).collect()
}

pub(crate) fn import_facts(facts: &[premises::Fact]) -> Vec<Fact> {
    facts.iter().map(|(poly, relation)| Fact { polynomial: import(poly), relation: *relation }).collect()
}

pub(crate) fn export(polynomial: &Polynomial) -> Poly {
    Poly(
        polynomial
            .terms()
            .map(|(monomial, weight)| (monomial.factors().collect(), rational(weight)))
            .collect(),
    )
}

pub(crate) fn formula(recast: &Recast, condition: &Condition) -> Formula {
    let polynomial = import(&condition.poly);
    let terms = terms(recast, &polynomial.filtered(|monomial| monomial.degree() > 0));
    Formula { terms, constant: Number(polynomial.constant()), relation: condition.relation }
}

pub(crate) fn terms(recast: &Recast, polynomial: &Polynomial) -> Terms {
    let symbol = |column: usize| match column.checked_sub(recast.dimension()) {
        Some(variable) => format!("{}'", recast.variables[variable].name),
        None => recast.variables[column].name.clone(),
    };
    let terms = polynomial.terms().rev();
    terms.map(|(monomial, weight)| (monomial.name(symbol), Number(weight.clone()))).collect()
}
