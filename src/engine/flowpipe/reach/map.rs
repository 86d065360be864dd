//! The nodes of the reach map, and the symbolic states among them.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::cache::Cache;
use super::cells::{CellId, Origin};
use crate::engine::flowpipe::elapse::Piece;
use crate::engine::flowpipe::tuning::Precision;
use crate::engine::graph::LocationId;
use crate::trusted::check::flowpipe::proof::{Band, Exit, Exits, Kind, Node};
use crate::trusted::limits::Budget;

pub(super) type NodeId = usize;

pub(super) type StateId = usize;

pub(super) struct SymbolicState {
    pub node: NodeId,
    pub location: LocationId,
    pub origin: Origin,
    pub cell: CellId,
    /// It has grown since its last expansion.
    pub is_waiting: bool,
    pub expansions: usize,
    /// About how long runs take to get here first.
    pub time: f64,
    /// How long its last flowpipe lasted.
    pub span: f64,
    /// How often each side has grown after an expansion.
    pub growths: FxHashMap<usize, i32>,
    /// The nodes that its last expansion made.
    pub children: Vec<NodeId>,
    /// The symbolic states whose successors have made it grow, the latest last.
    pub parents: Vec<StateId>,
}

/// A node that may have unsafe states.
#[derive(Clone)]
pub(crate) struct Failure {
    pub location: LocationId,
    /// Which piece of the unsafe set it meets.
    pub(super) piece: usize,
    /// The symbolic state from whose expansion it came.
    pub(super) state: Option<StateId>,
    /// The edge by which it left that flowpipe, unless the flowpipe itself is unsafe.
    pub(super) edge: Option<usize>,
    /// The states that may be unsafe, along the axes.
    pub overlap: Vec<Band>,
    /// About when they are reached.
    pub time: f64,
}

pub(crate) struct ReachMap<'a, 'm> {
    pub(super) cache: &'a mut Cache<'m>,
    pub(super) precision: Precision,
    pub(super) budget: &'a Budget,
    /// Whether regions are made, and the work goes on after a failure.
    pub(super) covers: bool,
    /// Their locations are the graph's ids. Those of superseded expansions are `None`.
    pub(super) nodes: Vec<Option<Box<Node>>>,
    pub(super) starts: Vec<Exit>,
    pub(super) states: Vec<SymbolicState>,
    pub(super) by_location: FxHashMap<LocationId, Vec<StateId>>,
    /// The symbolic states that await expansion, by round and by when they were first reached.
    pub(super) waiting: BTreeSet<(u32, u64, StateId)>,
    pub(super) round: u32,
    /// About when the states being added are reached, and by which edge.
    pub(super) now: f64,
    pub(super) edge: Option<usize>,
    pub failure: Option<Failure>,
    /// Segments and arrivals so far.
    pub work: u64,
}

impl<'a, 'm> ReachMap<'a, 'm> {
    pub fn new(cache: &'a mut Cache<'m>, precision: Precision, covers: bool, budget: &'a Budget) -> Self {
        cache.begin_attempt(precision.octagons);
        let (nodes, starts, states, by_location, waiting, now, edge) = Default::default();
        Self {
            cache,
            precision,
            budget,
            covers,
            nodes,
            starts,
            states,
            by_location,
            waiting,
            now,
            edge,
            round: 0,
            failure: None,
            work: 0,
        }
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        self.nodes[id].as_ref().expect("only the nodes of the latest expansions are referred to")
    }

    pub(super) fn node_mut(&mut self, id: NodeId) -> &mut Node {
        self.nodes[id].as_mut().expect("only the nodes of the latest expansions are referred to")
    }

    pub(super) fn add_node(&mut self, location: LocationId, kind: Kind, bands: Vec<Band>) -> NodeId {
        self.nodes.push(Some(Box::new(Node { location, bands, kind, exits: Exits::default() })));
        self.nodes.len() - 1
    }

    /// Adds a node that lasts until `parent` is expanded again.
    pub(super) fn add_child(
        &mut self,
        location: LocationId,
        kind: Kind,
        bands: Vec<Band>,
        parent: Option<StateId>,
    ) -> NodeId {
        let node = self.add_node(location, kind, bands);
        parent.into_iter().for_each(|parent| self.states[parent].children.push(node));
        node
    }

    /// The exit for a piece of the unsafe set. It is a failure if some state may take it.
    pub(super) fn avoid(
        &mut self,
        location: LocationId,
        piece: usize,
        found: impl IntoIterator<Item = Piece>,
        state: Option<StateId>,
    ) -> Exit {
        let note = |Piece { bands, range }| {
            if let Some(overlap) = bands {
                self.failure.get_or_insert(Failure {
                    location,
                    piece,
                    state,
                    edge: self.edge,
                    overlap,
                    time: self.now,
                });
            }
            range
        };
        found.into_iter().map(note).collect()
    }

    pub(super) fn should_stop(&self) -> bool {
        self.failure.is_some() && !self.covers || self.work > self.precision.max_work
    }
}
