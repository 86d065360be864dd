//! Real runs: a simulator in floating point, and the search for a run into the unsafe set.
//!
//! Nothing here is trusted. A run that the search reports has been accepted by the checker.

pub(crate) mod arc;
mod cache;
pub(crate) mod choice;
pub(crate) mod compiled;
mod context;
mod field;
pub(crate) mod formula;
pub(crate) mod numbers;
pub(crate) mod origin;
mod sample;
pub(crate) mod scan;
pub(crate) mod stepper;
mod stuck;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod trajectory;

pub(crate) use sample::{Sampling, Trace, simulate, trace};
pub(crate) use stuck::{Stuck, stuck_runs};
