//! Reachability over locations, generic over the engine.

pub(crate) mod exact;
pub(crate) mod flowpipe;
mod graph;
pub(crate) mod polynomial;
pub(crate) mod rates;
pub(crate) mod taylor;
pub(crate) mod template;
mod worklist;

pub(crate) use graph::{ActionId, Edge, Exit, Graph, Link, LocationId};
pub(crate) use worklist::{Domain, explore};
