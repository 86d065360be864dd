//! Reachability over locations, generic over the engine.

pub(crate) mod advice;
pub(crate) mod cone;
pub(crate) mod constant_rate;
pub(crate) mod falsify;
pub(crate) mod farkas;
pub(crate) mod flowpipe;
mod graph;
mod outcome;
pub(crate) mod polynomial;
pub(crate) mod taylor;
pub(crate) mod template;
mod worklist;

pub(crate) use outcome::{Answer, Evidence, GaveUp, Goal, Outcome, Task};
