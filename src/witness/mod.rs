//! Real runs: a simulator in floating point, and the search for a run into the unsafe set.
//!
//! Nothing here is trusted. A run that the search reports has been accepted by the checker.

mod adjoint;
mod atlas;
mod choice;
mod confirm;
mod course;
mod field;
mod formula;
mod march;
mod mutate;
mod numbers;
mod request;
mod scan;
mod search;
mod simulate;
mod site;
mod stay;
mod stuck;
#[cfg(test)]
mod tests;

pub(crate) use request::{Effort, Hint};
pub(crate) use search::search;
pub(crate) use simulate::{Sampling, Trace, simulate, trace};
pub(crate) use stuck::{Stuck, stuck_runs};
