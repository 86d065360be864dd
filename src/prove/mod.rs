//! Finds the multipliers that make an invariant into a proof. Nothing here has to be trusted.

mod estimate;
mod inclusion;
mod inspection;
mod polyhedral;
mod polynomial;
mod solver;

use std::rc::Rc;

pub(crate) use polyhedral::certify;
pub(crate) use polynomial::{Proved, certify_polynomials};

use crate::certificate::Weights;
use crate::check::linear::Fact;
use crate::limits::{Budget, Stop};

/// Multipliers that show the facts to contradict each other, if they do.
pub(crate) fn refutation(facts: &[Fact], budget: &Budget) -> Result<Option<Weights>, Stop> {
    let mut solver = solver::Solver::new(budget);
    solver.assume(&[], facts);
    solver.refutation()
}
