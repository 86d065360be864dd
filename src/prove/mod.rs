//! Finds the multipliers that make an invariant into a proof. Nothing here has to be trusted.

mod estimate;
mod inclusion;
mod inspection;
mod polyhedral;
mod polynomial;
mod solver;

pub(crate) use polyhedral::certify;
pub(crate) use polynomial::{Proved, certify_polynomials};
