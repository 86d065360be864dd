//! What the engine chooses for an operation, as a certificate holds it.
//!
//! Every float stands for exactly the real number that it is.

use serde::{Deserialize, Serialize};

use crate::trusted::number::Number;

/// How much of a set is kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Precision {
    /// The highest degree in the parameters, if the table stays within `monomials` entries.
    pub degree: usize,
    pub monomials: usize,
    /// The order in time.
    pub order: usize,
    /// Outside a step, terms below this share of a product go to the remainder.
    pub cutoff: f64,
    /// The generators of the remainder, for each variable.
    pub generators: usize,
}

/// A tree of bisections in preorder, with one entry for each cell that is not found empty: 0 keeps
/// the cell, and `v + 1` halves variable `v`. Missing entries are 0.
pub(crate) type Bisections = Vec<usize>;

/// Weighted sums of affine constraints, each of which bounds one symbol or is a contradiction.
pub(crate) type Sums = Vec<Vec<(usize, Number)>>;

/// One step of a flow.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StepChoice {
    pub length: f64,
    /// The polynomial is the flow's series for a step of this length, rescaled to `length`.
    pub expanded: f64,
    pub degree: usize,
    pub cutoff: f64,
    /// For each variable that the Jacobian reads, a distance from the polynomial that no run reaches.
    pub tube: Vec<f64>,
}

/// One step by plain intervals.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FirstOrder {
    pub length: f64,
    /// For each variable, a distance by which its bounds do not move. It counts only if the flow reads it.
    pub tube: Vec<f64>,
}

/// The orientation of a parallelotope in some of the variables.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Axes {
    pub variables: Vec<usize>,
    /// The normal of each pair of sides.
    pub normals: Vec<Vec<f64>>,
    /// About the inverse of that matrix, by rows.
    pub basis: Vec<Vec<f64>>,
}
