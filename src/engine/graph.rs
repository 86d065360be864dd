//! The part of a network's product that an analysis has met so far.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{ComposedLocation, Jump, Location, Model, Move};

/// Locations are numbered from 0 in the order in which they are met.
pub(crate) type LocationId = usize;

#[derive(Debug)]
pub(crate) struct Edge {
    pub source: LocationId,
    /// The position of `jump` in [`Model::jumps`].
    pub index: usize,
    pub target: LocationId,
    pub jump: Jump,
}

/// The moves that make up a jump, numbered. Its guard and reset depend on nothing else.
pub(crate) type ActionId = usize;

/// An edge without its own copy of the jump, for networks with millions of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub target: LocationId,
    pub action: ActionId,
}

/// A form in which the graph gives the ways out of a location.
pub(crate) trait Exit: Sized {
    fn all(graph: &mut Graph, source: LocationId, budget: &Budget) -> Result<Rc<[Self]>, Stop>;

    fn target(&self) -> LocationId;
}

impl Exit for Edge {
    fn all(graph: &mut Graph, source: LocationId, budget: &Budget) -> Result<Rc<[Self]>, Stop> {
        graph.edges(source, budget)
    }

    fn target(&self) -> LocationId {
        self.target
    }
}

impl Exit for Link {
    fn all(graph: &mut Graph, source: LocationId, budget: &Budget) -> Result<Rc<[Self]>, Stop> {
        graph.links(source, budget)
    }

    fn target(&self) -> LocationId {
        self.target
    }
}

#[derive(Default)]
struct Node {
    composed: Option<Rc<ComposedLocation>>,
    edges: Option<Rc<[Edge]>>,
    links: Option<Rc<[Link]>>,
}

pub(crate) struct Graph<'m> {
    pub model: &'m Model,
    nodes: IndexMap<Location, Node, FxBuildHasher>,
    actions: IndexSet<Vec<Move>, FxBuildHasher>,
}

impl<'m> Graph<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, nodes: IndexMap::default(), actions: IndexSet::default() }
    }

    pub fn id(&mut self, location: &[usize]) -> LocationId {
        self.nodes
            .get_index_of(location)
            .unwrap_or_else(|| self.nodes.insert_full(location.to_vec(), Node::default()).0)
    }

    pub fn location(&self, location: LocationId) -> &Location {
        self.nodes.get_index(location).expect("ids come from this graph").0
    }

    pub fn composed(&mut self, id: LocationId) -> Rc<ComposedLocation> {
        let (location, node) = self.nodes.get_index_mut(id).expect("ids come from this graph");
        node.composed.get_or_insert_with(|| Rc::new(self.model.compose(location))).clone()
    }

    pub fn edges(&mut self, source: LocationId, budget: &Budget) -> Result<Rc<[Edge]>, Stop> {
        if let Some(edges) = &self.nodes[source].edges {
            return Ok(edges.clone());
        }
        let (model, location) = (self.model, self.location(source).clone());
        let edges = model.jumps(&location).enumerate().map(|(index, jump)| {
            budget.spend(1000 + 20 * model.dimension() as u64)?;
            Ok(Edge { source, index, target: self.id(&jump.target), jump })
        });
        let edges: Rc<[Edge]> = edges.collect::<Result<_, Stop>>()?;
        self.nodes[source].edges = Some(edges.clone());
        Ok(edges)
    }

    pub fn links(&mut self, source: LocationId, budget: &Budget) -> Result<Rc<[Link]>, Stop> {
        if let Some(links) = &self.nodes[source].links {
            return Ok(links.clone());
        }
        let (model, mut target) = (self.model, Location::new());
        let links = model.moves(self.location(source)).map(|moves| {
            budget.spend(300)?;
            target.clone_from(self.location(source));
            moves.iter().for_each(|step| target[step.component] = model.transition(step).to);
            Ok(Link { target: self.id(&target), action: self.actions.insert_full(moves).0 })
        });
        let links: Rc<[Link]> = links.collect::<Result<_, Stop>>()?;
        self.nodes[source].links = Some(links.clone());
        Ok(links)
    }

    /// The jump that an action makes out of `source`.
    pub fn jump(&self, source: LocationId, action: ActionId) -> Jump {
        self.model.jump(self.location(source), self.actions[action].clone())
    }
}
