//! The part of a network's product that an analysis has met so far.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::limits::{Budget, Stop};
use crate::model::{Jump, Mode, Model, Place};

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

#[derive(Default)]
struct Node {
    mode: Option<Rc<Mode>>,
    edges: Option<Rc<[Edge]>>,
}

pub(crate) struct Graph<'m> {
    pub model: &'m Model,
    nodes: IndexMap<Place, Node, FxBuildHasher>,
}

impl<'m> Graph<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, nodes: IndexMap::default() }
    }

    pub fn location(&mut self, place: &[usize]) -> LocationId {
        self.nodes
            .get_index_of(place)
            .unwrap_or_else(|| self.nodes.insert_full(place.to_vec(), Node::default()).0)
    }

    pub fn place(&self, location: LocationId) -> &Place {
        self.nodes.get_index(location).expect("ids come from this graph").0
    }

    pub fn mode(&mut self, location: LocationId) -> Rc<Mode> {
        let (place, node) = self.nodes.get_index_mut(location).expect("ids come from this graph");
        node.mode.get_or_insert_with(|| Rc::new(self.model.mode(place))).clone()
    }

    pub fn edges(&mut self, source: LocationId, budget: &Budget) -> Result<Rc<[Edge]>, Stop> {
        if let Some(edges) = &self.nodes[source].edges {
            return Ok(edges.clone());
        }
        let (model, place) = (self.model, self.place(source).clone());
        let edges = model.jumps(&place).enumerate().map(|(index, jump)| {
            budget.check()?;
            Ok(Edge { source, index, target: self.location(&jump.target), jump })
        });
        let edges: Rc<[Edge]> = edges.collect::<Result<_, Stop>>()?;
        self.nodes[source].edges = Some(edges.clone());
        Ok(edges)
    }
}
