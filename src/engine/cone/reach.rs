//! The reach map of the paper's own analysis: exact polyhedra, as a list or a hull per location.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};

use super::elapse::{Dynamics, Elapsed};
use super::tuning::HULLS_BEFORE_WIDENING;
use crate::engine::graph::{Edge, Graph, LocationId};
use crate::engine::worklist::Domain;
use crate::math::affine::{self, Space};
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Invariant, Location};
use crate::trusted::number::Rational;

struct LocationStates {
    dynamics: Dynamics,
    invariant: Vec<Halfspace>,
    /// The constraints of the model that widening keeps for as long as they hold.
    thresholds: Vec<Halfspace>,
    list: Vec<Elapsed>,
    waiting: Vec<Polyhedron>,
    /// The entries so far, of which the first ones went into the list and the others into the hull.
    entries: usize,
    /// It only grows, and by widening in the end, so that each location is visited finitely often.
    hull: Polyhedron,
    hull_waits: bool,
    hull_elapsed: Option<Elapsed>,
}

impl LocationStates {
    fn regions(&self) -> impl Iterator<Item = &Elapsed> {
        self.list.iter().chain(&self.hull_elapsed)
    }
}

pub(crate) struct ExactReach<'a> {
    schedule: &'a [Rational],
    steps: Option<usize>,
    /// The longest list of one location. Zero keeps a single hull.
    list_length: usize,
    budget: &'a Budget,
    locations: IndexMap<LocationId, LocationStates>,
    /// The locations in which a region meets the unsafe set.
    pub hits: IndexSet<LocationId>,
    pub refinements: u64,
}

impl<'a> ExactReach<'a> {
    pub fn new(
        schedule: &'a [Rational],
        steps: Option<usize>,
        list_length: usize,
        budget: &'a Budget,
    ) -> Self {
        Self {
            schedule,
            steps,
            list_length,
            budget,
            locations: IndexMap::new(),
            hits: IndexSet::new(),
            refinements: 0,
        }
    }

    /// The reach map, after the worklist has ended.
    pub fn invariant(&self, graph: &Graph) -> Invariant {
        let mut invariant = Invariant::new();
        for (id, location) in self.locations.iter().filter(|(_, location)| location.entries > 0) {
            let region = |elapsed: &Elapsed| {
                elapsed.generators.iter().map(affine::constraint).collect::<Vec<_>>().into()
            };
            invariant.entry(graph.location(*id).clone()).or_default().regions =
                location.regions().map(region).collect();
        }
        invariant
    }

    /// The same map, with each region cut by its location's invariant.
    pub fn polyhedra(&self, graph: &Graph) -> BTreeMap<Location, Vec<Polyhedron>> {
        let regions =
            |location: &LocationStates| location.regions().map(|elapsed| elapsed.region.clone()).collect();
        self.locations.iter().map(|(id, location)| (graph.location(*id).clone(), regions(location))).collect()
    }

    fn prepare(&self, graph: &mut Graph, id: LocationId) -> Result<LocationStates, Stop> {
        let (composed, edges) = (graph.composed(id), graph.edges(id, self.budget)?);
        let count = graph.model.dimension();
        let halfspaces = |constraints: &[Constraint]| Space::States(count).halfspaces(constraints);
        let guards = edges.iter().map(|edge| &edge.jump.guard[..]);
        let borders = guards.chain(graph.model.unsafe_in(graph.location(id))).flat_map(halfspaces);
        Ok(LocationStates {
            dynamics: Dynamics::of_location(&composed, self.budget)?,
            invariant: halfspaces(&composed.invariant),
            thresholds: borders.flat_map(|border| border.complement().into_iter().chain([border])).collect(),
            list: Vec::new(),
            waiting: Vec::new(),
            entries: 0,
            hull: Polyhedron::empty(count),
            hull_waits: false,
            hull_elapsed: None,
        })
    }

    fn enter(&mut self, graph: &mut Graph, id: LocationId, states: &Polyhedron) -> Result<bool, Stop> {
        if states.is_empty() {
            return Ok(false);
        }
        if !self.locations.contains_key(&id) {
            let location = self.prepare(graph, id)?;
            self.locations.insert(id, location);
        }
        let location = &mut self.locations[&id];
        let states = states.with_constraints(&location.invariant, self.budget)?;
        // The hull's region cannot subsume: narrowing is not monotone, so the next one need not hold it.
        let known = location
            .list
            .iter()
            .map(|elapsed| &elapsed.region)
            .chain(&location.waiting)
            .chain([&location.hull]);
        for region in known {
            if region.contains(&states, self.budget)? {
                return Ok(false);
            }
        }
        location.entries += 1;
        if location.entries <= self.list_length {
            location.waiting.push(states);
            return Ok(true);
        }
        let hull = location.hull.hull(&states, self.budget)?;
        let delayed = location.entries <= self.list_length + HULLS_BEFORE_WIDENING;
        location.hull =
            if delayed { hull } else { location.hull.widen(&hull, &location.thresholds, self.budget)? };
        location.hull_waits = true;
        Ok(true)
    }
}

impl Domain for ExactReach<'_> {
    type Flow = Polyhedron;

    fn start(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        states: &[Constraint],
    ) -> Result<bool, Stop> {
        let count = graph.model.dimension();
        let states =
            Polyhedron::from_constraints(count, &Space::States(count).halfspaces(states), self.budget)?;
        self.enter(graph, location, &states)
    }

    fn elapse(&mut self, graph: &mut Graph, id: LocationId) -> Result<Vec<Polyhedron>, Stop> {
        let location = &mut self.locations[&id];
        let mut flows = Vec::new();
        let mut elapse = |entry: &Polyhedron| {
            let elapsed = location.dynamics.time_elapse(entry, self.schedule, self.steps, self.budget)?;
            self.refinements += elapsed.steps as u64;
            flows.push(elapsed.region.clone());
            Ok::<_, Stop>(elapsed)
        };
        for entry in std::mem::take(&mut location.waiting) {
            location.list.push(elapse(&entry)?);
        }
        if std::mem::take(&mut location.hull_waits) {
            location.hull_elapsed = Some(elapse(&location.hull)?);
        }
        for piece in graph.model.unsafe_in(graph.location(id)) {
            let piece = Space::States(graph.model.dimension()).halfspaces(piece);
            for flow in &flows {
                if !flow.with_constraints(&piece, self.budget)?.is_empty() {
                    self.hits.insert(id);
                }
            }
        }
        Ok(flows)
    }

    fn jump(&mut self, graph: &mut Graph, flow: &Polyhedron, edge: &Edge) -> Result<bool, Stop> {
        let count = graph.model.dimension();
        let enabled =
            flow.with_constraints(&Space::States(count).halfspaces(&edge.jump.guard), self.budget)?;
        if enabled.is_empty() {
            return Ok(false);
        }
        let after =
            enabled.image(&Space::Pairs(count).halfspaces(&edge.jump.reset), &edge.jump.kept, self.budget)?;
        self.enter(graph, edge.target, &after)
    }
}
