//! A simulator in floating point, for plots, warnings and the falsifier. Nothing here is trusted.

pub(crate) mod arc;
mod cache;
pub(crate) mod choice;
pub(crate) mod compiled;
mod context;
mod field;
pub(crate) mod formula;
pub(crate) mod newton;
pub(crate) mod numbers;
pub(crate) mod origin;
pub(crate) mod region;
mod sample;
pub(crate) mod scan;
pub(crate) mod stepper;
mod stuck;
mod subdivide;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod trajectory;

pub(crate) use sample::{Sampling, Trace, simulate, trace};
pub(crate) use stuck::{Stuck, stuck_runs};
