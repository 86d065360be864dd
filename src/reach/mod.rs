//! Reachability over locations, generic over the engine.

pub(crate) mod exact;
mod graph;
pub(crate) mod polynomial;
pub(crate) mod taylor;
pub(crate) mod template;
mod worklist;

pub(crate) use graph::{Edge, Graph, LocationId};
pub(crate) use worklist::{Domain, explore};
