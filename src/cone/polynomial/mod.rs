//! Cones of polynomials in one location: which are not negative on a set, and which the flow keeps.

mod candidates;
mod echelon;
mod effort;
mod elapse;
mod equalities;
mod gram;
mod positivity;
mod program;
mod sdp;
#[cfg(test)]
mod tests;

pub(crate) use candidates::{Candidate, candidates, scale_factors};
pub(crate) use effort::{Effort, optional};
pub(crate) use elapse::Dwelling;
pub(crate) use equalities::{generators, vanishing};
pub(crate) use positivity::{nonnegative, nonnegative_modulo, refute, supremum};
pub(crate) use program::{Claim, Product, Program, Sum};

use crate::check::polynomial::algebra::Poly;
use crate::check::polynomial::site;
use crate::exact::{Int, Monomial, Polynomial, Relation};

/// `polynomial relation 0`. With `n` variables, variable `n + i` is the primed form of variable `i`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fact {
    pub polynomial: Polynomial,
    pub relation: Relation,
}

/// A flow or a jump: each primed variable as a polynomial, and what else holds.
pub(crate) struct Law {
    pub images: Vec<Polynomial>,
    pub facts: Vec<Fact>,
}

// The search reads the model through the checker, so that both work from the same facts.

pub(crate) fn import(poly: &Poly) -> Polynomial {
    let terms = poly.0.iter().map(|(monomial, weight)| {
        (Monomial::new(monomial.iter().copied()), Int::from(weight.numer()).over(&weight.denom().into()))
    });
    terms.collect()
}

pub(crate) fn import_facts(facts: &[site::Fact]) -> Vec<Fact> {
    facts.iter().map(|(poly, relation)| Fact { polynomial: import(poly), relation: *relation }).collect()
}

impl From<&site::Law> for Law {
    fn from(law: &site::Law) -> Self {
        Self { images: law.images.iter().map(import).collect(), facts: import_facts(&law.facts) }
    }
}
