//! The part of a network's product that an analysis has met so far.

use std::convert::Infallible;
use std::ops::Index;
use std::rc::Rc;

use indexmap::IndexSet;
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

/// A form in which the graph gives the edges out of a location.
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

/// What is computed once for each location.
pub(crate) struct PerLocation<T: ?Sized>(Vec<Option<Rc<T>>>);

impl<T: ?Sized> Default for PerLocation<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: ?Sized> PerLocation<T> {
    /// The value for `id`, from `compile` the first time.
    pub fn get<E>(&mut self, id: LocationId, compile: impl FnOnce() -> Result<Rc<T>, E>) -> Result<Rc<T>, E> {
        if self.0.len() <= id {
            self.0.resize(id + 1, None);
        }
        match &mut self.0[id] {
            Some(known) => Ok(known.clone()),
            slot => Ok(slot.insert(compile()?).clone()),
        }
    }

    pub fn forget(&mut self, id: LocationId) {
        self.0.get_mut(id).map(Option::take);
    }
}

impl<T: ?Sized> Index<LocationId> for PerLocation<T> {
    type Output = Rc<T>;

    fn index(&self, id: LocationId) -> &Rc<T> {
        self.0[id].as_ref().expect("the location has been compiled")
    }
}

type Locations = IndexSet<Location, FxBuildHasher>;

fn number(locations: &mut Locations, location: &[usize]) -> LocationId {
    locations.get_index_of(location).unwrap_or_else(|| locations.insert_full(location.to_vec()).0)
}

pub(crate) struct Graph<'m> {
    pub model: &'m Model,
    locations: Locations,
    composed: PerLocation<ComposedLocation>,
    edges: PerLocation<[Edge]>,
    links: PerLocation<[Link]>,
    actions: IndexSet<Vec<Move>, FxBuildHasher>,
}

impl<'m> Graph<'m> {
    pub fn new(model: &'m Model) -> Self {
        let (locations, composed, edges, links, actions) = Default::default();
        Self { model, locations, composed, edges, links, actions }
    }

    pub fn id(&mut self, location: &[usize]) -> LocationId {
        number(&mut self.locations, location)
    }

    pub fn location(&self, id: LocationId) -> &Location {
        &self.locations[id]
    }

    pub fn composed(&mut self, id: LocationId) -> Rc<ComposedLocation> {
        let compose = || Ok::<_, Infallible>(Rc::new(self.model.compose(&self.locations[id])));
        let Ok(composed) = self.composed.get(id, compose);
        composed
    }

    pub fn edges(&mut self, source: LocationId, budget: &Budget) -> Result<Rc<[Edge]>, Stop> {
        self.edges.get(source, || {
            let (model, location) = (self.model, self.locations[source].clone());
            let edges = model.jumps(&location).enumerate().map(|(index, jump)| {
                budget.spend(4000 + 50 * model.dimension() as u64)?;
                Ok(Edge { source, index, target: number(&mut self.locations, &jump.target), jump })
            });
            edges.collect()
        })
    }

    pub fn links(&mut self, source: LocationId, budget: &Budget) -> Result<Rc<[Link]>, Stop> {
        self.links.get(source, || {
            let (model, locations, mut target) = (self.model, &mut self.locations, Location::new());
            let links = model.moves(&locations[source]).map(|moves| {
                budget.spend(300)?;
                target.clone_from(&locations[source]);
                model.move_on(&mut target, &moves);
                Ok(Link { target: number(locations, &target), action: self.actions.insert_full(moves).0 })
            });
            links.collect()
        })
    }

    /// The jump that an action makes out of `source`.
    pub fn jump(&self, source: LocationId, action: ActionId) -> Jump {
        self.model.jump(self.location(source), self.actions[action].clone())
    }
}
