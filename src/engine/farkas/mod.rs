//! Finds the multipliers that make an invariant into a proof. Nothing here has to be trusted.

mod estimate;
mod inclusion;
mod inspection;
mod polyhedral;
mod solver;

pub(crate) use polyhedral::certify;
