//! Reachability over locations, generic over the engine.

mod graph;
mod worklist;

pub(crate) use graph::{Edge, Graph, LocationId};
pub(crate) use worklist::{Domain, explore};
