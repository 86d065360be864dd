//! Cones of polynomials in one location: which are not negative on a set, and which the flow keeps.

mod bounds;
mod candidates;
mod equalities;

use crate::math::sos::Fact;
use crate::math::{Int, Monomial, Polynomial};
use crate::trusted::check::polynomial::algebra::Poly;
use crate::trusted::check::polynomial::compiled;
pub(crate) use bounds::{Candidate, Dynamics};
pub(crate) use candidates::{candidates, scale_factors};
pub(crate) use equalities::{generators, vanishing};

/// A flow or a jump: each primed variable as a polynomial, and what else holds.
pub(crate) struct PrimedRelation {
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

pub(crate) fn import_facts(facts: &[compiled::Fact]) -> Vec<Fact> {
    facts.iter().map(|(poly, relation)| Fact { polynomial: import(poly), relation: *relation }).collect()
}

impl From<&compiled::PrimedRelation> for PrimedRelation {
    fn from(primed: &compiled::PrimedRelation) -> Self {
        Self { images: primed.images.iter().map(import).collect(), facts: import_facts(&primed.facts) }
    }
}
