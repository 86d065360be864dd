//! The worklist over locations: Algorithm 2 of Sankaranarayanan, Sipma and Manna (HSCC 2006).

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::graph::{Edge, Exit, Graph, LocationId};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Constraint;

/// The sets of states of one engine. It keeps the reach map: what has entered each location, and
/// which of that is still waiting for its time elapse.
pub(crate) trait Domain<E: Exit = Edge> {
    /// What one time elapse gives.
    type Flow;

    /// Lets initial states enter. True if the location has waiting states because of it.
    fn start(&mut self, graph: &mut Graph, location: LocationId, states: &[Constraint])
    -> Result<bool, Stop>;

    /// Lets time pass from all the states that wait in `location`.
    fn elapse(&mut self, graph: &mut Graph, location: LocationId) -> Result<Vec<Self::Flow>, Stop>;

    /// Lets the successors of `flow` enter the edge's target, unless the reach map subsumes them.
    /// True if the target has waiting states because of it.
    fn jump(&mut self, graph: &mut Graph, flow: &Self::Flow, edge: &E) -> Result<bool, Stop>;

    /// The next location with waiting states, for a domain that orders its own work. It is asked
    /// whenever the queue is empty.
    fn next(&mut self) -> Option<LocationId> {
        None
    }

    /// Whether to give up before the fixed point, as when the unsafe set has been met.
    fn is_abandoned(&self) -> bool {
        false
    }
}

/// Runs `domain` to a fixed point. False if it was abandoned first: the reach map then proves nothing.
pub(crate) fn explore<E: Exit>(
    graph: &mut Graph,
    domain: &mut impl Domain<E>,
    budget: &Budget,
) -> Result<bool, Stop> {
    let mut queue = VecDeque::new();
    let mut queued = FxHashSet::default();
    for (location, states) in graph.model.starts() {
        budget.spend(100)?;
        let id = graph.id(&location);
        if domain.start(graph, id, &states)? && queued.insert(id) {
            queue.push_back(id);
        }
    }
    while let Some(id) = queue.pop_front().or_else(|| domain.next()) {
        budget.spend(100)?;
        queued.remove(&id);
        for flow in domain.elapse(graph, id)? {
            if domain.is_abandoned() {
                return Ok(false);
            }
            for edge in E::all(graph, id, budget)?.iter() {
                budget.spend(100)?;
                if domain.jump(graph, &flow, edge)? && queued.insert(edge.target()) {
                    queue.push_back(edge.target());
                }
            }
        }
        if domain.is_abandoned() {
            return Ok(false);
        }
    }
    Ok(!domain.is_abandoned())
}
