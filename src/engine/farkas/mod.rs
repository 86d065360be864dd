//! Finds the Farkas multipliers that make a polyhedral invariant into a certificate.
//!
//! By Farkas' lemma, in Motzkin's form for strict inequalities, a system has no solution exactly if a
//! non-negative combination of its rows is a contradiction. Each of the checker's obligations is tried
//! by inspection, then in floating point, then by an exact simplex. Nothing here has to be trusted.

mod estimate;
mod inclusion;
mod inspection;
mod polyhedral;
mod solver;
mod tuning;

pub(crate) use polyhedral::{Pipe, Pipes, certify, certify_with_pipes};
