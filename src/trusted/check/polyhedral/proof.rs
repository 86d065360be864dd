//! An inductive invariant made of polyhedra, with the multipliers that prove it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::trusted::check::names::LocationName;
use crate::trusted::check::weights::Weights;
use crate::trusted::number::{Number, Relation};

/// `Σ terms + constant  relation  0`. A key is a variable, or a monomial such as `x^2*y`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Formula {
    pub terms: IndexMap<String, Number>,
    pub constant: Number,
    #[serde(with = "Symbol")]
    pub relation: Relation,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Relation")]
enum Symbol {
    #[serde(rename = "=")]
    Eq,
    #[serde(rename = ">=")]
    Ge,
    #[serde(rename = ">")]
    Gt,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Polyhedral {
    /// Everything below names constraints by their position here, since networks repeat them.
    pub constraints: Vec<Formula>,
    /// A location that is left out is claimed to be unreachable.
    #[serde(rename = "places")]
    pub locations: Vec<LocationProof>,
    /// One proof for each convex piece of the initial states.
    pub initial: Vec<Cases>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LocationProof {
    #[serde(rename = "place")]
    pub location: LocationName,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub splits: Vec<usize>,
    pub regions: Vec<RegionProof>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RegionProof {
    pub constraints: Vec<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sides: Vec<bool>,
    pub flow: Rule,
    /// One for each obligation, in the checker's order.
    pub proofs: Vec<Cases>,
}

/// Why time cannot take the states of a region out of the invariant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Rule {
    /// The flow does not point outward on any face, and what crosses a wall of the cell is covered.
    #[default]
    Faces,
    /// The flow breaks this inequality of the location's invariant at once, so no time passes.
    Exit(usize),
    /// Every straight line at an allowed rate ends in a region of the same location.
    Sweep,
    /// Runs pass through some segments, and from the last into a region.
    Integrate(Integration),
    /// Runs only pass through it, so no other rule may lead into it. It comes after all that are not.
    Segment,
}

/// The order of the Taylor polynomials in set integration.
pub(crate) const ORDER: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Integration {
    /// So many of the region's first inequalities are kept by the flow.
    pub enclosure: usize,
    /// Each segment lasts for this power of two.
    pub exponent: i16,
    /// The first and the last, counted among the location's segments.
    pub segments: [usize; 2],
}

/// A proof that some facts lead into a union of regions: a binary tree, written in preorder.
pub(crate) type Cases = Vec<Case>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Case {
    /// The facts contradict each other.
    Empty(Weights),
    /// They lead into this region: they contradict the negation of each of its inequalities.
    Inside(usize, Vec<Weights>),
    /// A region and one of its inequalities. Two trees follow: where it holds, and where it fails.
    Split(usize, usize),
}
