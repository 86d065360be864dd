//! A polynomial constraint.

use crate::math::polynomial::Polynomial;
use crate::trusted::number::Relation;

/// `polynomial relation 0`. With `n` variables, variable `n + i` is the primed form of variable `i`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fact {
    pub polynomial: Polynomial,
    pub relation: Relation,
}
