//! An inductive invariant made of polynomials, with the identities that prove it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::trusted::check::names::LocationName;
use crate::trusted::check::polyhedral::proof::Formula;
use crate::trusted::number::Number;

/// A polynomial. A key is a monomial such as `1`, `x` or `x^2*y'`.
pub(crate) type Terms = IndexMap<String, Number>;

/// It speaks of all time, so a horizon adds neither a variable nor a fact.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Algebraic {
    /// A location that is left out is claimed to be unreachable.
    #[serde(rename = "places")]
    pub locations: Vec<Conjunction>,
    pub initial: Vec<Identity>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Conjunction {
    #[serde(rename = "place")]
    pub location: LocationName,
    /// The proof that the flow keeps an inequality may use the equalities and the earlier inequalities.
    pub constraints: Vec<Formula>,
    /// One for each obligation, in the checker's order.
    pub proofs: Vec<Identity>,
}

/// Terms that add up to zero, although the facts make none negative and one positive.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Identity {
    /// For the flow, the `q` in `L(g) >= Σ q·g`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cofactors: Vec<Terms>,
    pub products: Vec<Product>,
    /// Equalities among the facts, each with any factor.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub multiples: Vec<(usize, Terms)>,
}

/// A positive number times some facts times the square of a polynomial.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Product {
    pub weight: Number,
    pub facts: Vec<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub square: Option<Terms>,
}
