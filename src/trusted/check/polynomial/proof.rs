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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub auxiliaries: Vec<Auxiliary>,
    /// A location that is left out is claimed to be unreachable.
    #[serde(rename = "places")]
    pub locations: Vec<Conjunction>,
    pub initial: Vec<Identity>,
}

/// A function of a polynomial, which counts as one more variable: `#f1`, `#f2` and so on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Auxiliary {
    pub function: String,
    pub argument: Terms,
}

/// Inequalities that are proved as one.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Group<T> {
    /// All hold, and the flow keeps each given the others.
    All(Vec<T>),
    /// A clause: at least one holds.
    Any(Vec<T>),
}

impl<T> Group<T> {
    pub fn members(&self) -> &[T] {
        let (Self::All(members) | Self::Any(members)) = self;
        members
    }

    /// The same kind of group with other members.
    pub fn with<U>(&self, members: Vec<U>) -> Group<U> {
        if matches!(self, Self::All(_)) { Group::All(members) } else { Group::Any(members) }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Conjunction {
    #[serde(rename = "place")]
    pub location: LocationName,
    /// The proof that the flow keeps an inequality may use the equalities and the earlier inequalities.
    pub constraints: Vec<Formula>,
    /// They come after the constraints.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<Group<Formula>>,
    /// The point about which intervals evaluate polynomials above degree 2.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub centre: Vec<Number>,
    /// One for each obligation, in the checker's order.
    pub proofs: Vec<Identity>,
}

/// The variable to halve in each cell that is not empty, in preorder.
pub(crate) type Bisection = Vec<usize>;

/// Terms that add up to zero, although the facts make none negative and one positive. Or else
/// `cases`, or else a `bisection`.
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
    /// For the flow, further terms of `Σ q·g`. The rest of the group counts as facts after the others.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub coupling: Vec<Product>,
    /// Further facts, each with the bisection that shows it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub bounds: Vec<(Formula, Bisection)>,
    /// A clause, and a proof for each of its inequalities.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cases: Option<(usize, Vec<Identity>)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bisection: Option<Bisection>,
}

impl Algebraic {
    /// Whether it says something that a certificate of format 1 cannot.
    pub fn needs_format_2(&self) -> bool {
        let mut proofs = self.locations.iter().flat_map(|own| &own.proofs).chain(&self.initial);
        !self.auxiliaries.is_empty()
            || self.locations.iter().any(|own| !own.groups.is_empty() || !own.centre.is_empty())
            || proofs.any(|own| !own.bounds.is_empty() || own.bisection.is_some())
    }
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
