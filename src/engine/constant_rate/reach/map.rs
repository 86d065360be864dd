//! The reach map of one pass: in each location a list of exact sets, and hulls for what comes after.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::explorer::{Explorer, Space};
use super::path::Path;
use super::precision::{HullKind, Merging, Precision};
use super::sets::{Join, Set};
use super::view::{CompiledLocation, View};
use crate::engine::constant_rate::tuning::{JOINS_BEFORE_WIDENING, MAX_GROWTHS, MAX_HULLS, MAX_NODES};
use crate::engine::graph::{ActionId, Graph, Link, LocationId};
use crate::engine::worklist::{Domain, explore};
use crate::math::polyhedra::Halfspace;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Constraint, Invariant, Model, Region, Symbol};
use crate::trusted::number::{Rational, Relation};

pub(super) type NodeId = usize;

#[derive(Clone)]
enum Origin {
    Start(Rc<[Constraint]>),
    Jump(NodeId, ActionId),
}

/// A set after its time elapse.
pub(super) struct Node {
    pub location: LocationId,
    /// `None` once another node has taken its place.
    pub set: Option<Set>,
    /// Where its newest states came from.
    origin: Origin,
    /// No run that it stands for has fewer jumps.
    depth: usize,
    is_merged: bool,
}

pub(super) struct Hull {
    /// The values of the discrete variables.
    key: Vec<Halfspace>,
    pub node: NodeId,
    growths: usize,
}

#[derive(Default)]
pub(super) struct LocationStates {
    pub list: Vec<NodeId>,
    pub hulls: Vec<Hull>,
    waiting: Vec<NodeId>,
    /// The entries that have gone into the list.
    listed: usize,
}

/// One run of the worklist.
pub(crate) struct Pass<'p, 'a> {
    pub(super) space: &'p mut Space<'a>,
    pub(super) view: &'p mut View,
    merging: &'p Merging,
    pub(super) nodes: Vec<Node>,
    pub(super) locations: Vec<LocationStates>,
    /// Whether the pass ends at the first node that meets the unsafe set.
    is_search: bool,
    /// That node, and the position of the unsafe set.
    hit: Option<(NodeId, usize)>,
    has_widened: bool,
}

/// What a pass has found.
pub(crate) struct Reached {
    /// A path to the unsafe set, if the reach map meets it.
    pub path: Option<Path>,
    /// The reach map, if it is finished and was asked for.
    pub invariant: Option<Invariant>,
    /// The locations that have a hull.
    pub hulls: Vec<LocationId>,
    /// Whether the map holds only states that the view reaches.
    pub is_exact: bool,
    pub has_widened: bool,
    pub steps: u64,
}

impl<'p, 'a> Pass<'p, 'a> {
    /// Runs to the fixed point, or until the unsafe set is met.
    pub fn search(explorer: &mut Explorer<'a>, precision: &mut Precision) -> Result<Reached, Stop> {
        let mut pass = Pass::new(&mut explorer.space, precision, true);
        let budget = pass.space.sets.budget;
        let is_finished = explore(&mut explorer.graph, &mut pass, budget)?;
        pass.reached(&explorer.graph, is_finished)
    }

    /// Runs to the fixed point, and takes back what it can of the widenings.
    pub fn cover(explorer: &mut Explorer<'a>, precision: &mut Precision) -> Result<Reached, Stop> {
        let (mut pass, graph) = (Pass::new(&mut explorer.space, precision, false), &mut explorer.graph);
        let budget = pass.space.sets.budget;
        explore(graph, &mut pass, budget)?;
        if pass.has_widened {
            pass.narrow(graph)?;
        }
        for node in 0..pass.nodes.len() {
            pass.test(graph, node)?;
        }
        pass.reached(graph, true)
    }

    fn new(space: &'p mut Space<'a>, precision: &'p mut Precision, is_search: bool) -> Self {
        let (Precision { view, merging }, nodes, locations) = (precision, Vec::new(), Vec::new());
        Self { space, view, merging, nodes, locations, is_search, hit: None, has_widened: false }
    }

    fn reached(mut self, graph: &Graph, keep: bool) -> Result<Reached, Stop> {
        let has_hull = |location: &usize| !self.locations[*location].hulls.is_empty();
        let hulls: Vec<_> = (0..self.locations.len()).filter(has_hull).collect();
        let mut is_exact = self.nodes.iter().all(|node| !node.is_merged);
        for location in (0..self.locations.len()).filter(|_| keep) {
            let LocationStates { list, hulls, .. } = &self.locations[location];
            if !hulls.is_empty() || !(list.is_empty() || self.merging.sharp) {
                is_exact &= self.view.compiled(graph, self.space, location)?.flow.is_compact();
            }
        }
        Ok(Reached {
            path: self.hit.map(|(node, unsafe_set)| self.path(node, unsafe_set)),
            invariant: keep.then(|| self.invariant(graph)).transpose()?,
            hulls,
            is_exact,
            has_widened: self.has_widened,
            steps: self.nodes.len() as u64,
        })
    }

    /// Follows the newest states back. If the path is spurious, a merge on it may be the cause.
    fn path(&self, mut node: NodeId, unsafe_set: usize) -> Path {
        let (mut links, mut merges) = (Vec::new(), Vec::new());
        loop {
            let Node { location, origin, is_merged, .. } = &self.nodes[node];
            merges.extend(is_merged.then_some(*location));
            match origin {
                Origin::Jump(parent, action) => {
                    links.push(Link { target: *location, action: *action });
                    node = *parent;
                }
                Origin::Start(states) => {
                    links.reverse();
                    return Path { first: *location, states: states.clone(), links, unsafe_set, merges };
                }
            }
        }
    }

    /// The regions are written as they are before the cut with the invariant: that is the form
    /// which the flow keeps. Sweeping a finished region again adds nothing within the invariant.
    /// Under a limit on depth, they are over the variables of the model that counts its jumps.
    fn invariant(&mut self, graph: &Graph) -> Result<Invariant, Stop> {
        let (mut invariant, budget) = (Invariant::new(), self.space.sets.budget);
        let mut written = FxHashMap::default();
        for (id, location) in self.locations.iter().enumerate() {
            let listed = location.list.iter().map(|node| (*node, self.merging.sharp));
            for (node, is_sharp) in listed.chain(location.hulls.iter().map(|hull| (hull.node, false))) {
                budget.check()?;
                let Some(set) = &self.nodes[node].set else { continue };
                let compiled = self.view.compiled(graph, self.space, id)?;
                let (flow, key) = (&compiled.flow, (Rc::as_ptr(set), compiled.flow.id, is_sharp));
                if let Entry::Vacant(slot) = written.entry(key) {
                    let region = match is_sharp && !flow.is_compact() {
                        true => flow.in_zero_time(&set.polyhedron, budget)?,
                        false => flow.sweep(&set.polyhedron, budget)?,
                    };
                    slot.insert(region.constraints());
                }
                let constraints = written[&key].iter().map(|row| self.view.constraint(&compiled, row));
                let mut region = Region::from(constraints.collect::<Vec<_>>());
                if self.merging.depth.is_some() {
                    let (model, least) = (graph.model, Rational::from(self.nodes[node].depth));
                    let count = Constraint::new(Symbol::Value(model.jump_counter()), Relation::Ge, least);
                    let others = region.constraints.iter().filter_map(|own| model.beside_counter(own));
                    region.constraints = others.chain([count]).collect();
                }
                invariant.entry(graph.location(id).clone()).or_default().regions.push(region);
            }
        }
        Ok(invariant)
    }

    /// Notes the first node that meets the unsafe set.
    fn test(&mut self, graph: &Graph, node: NodeId) -> Result<(), Stop> {
        if let (Node { location, set: Some(set), .. }, None) = (&self.nodes[node], self.hit) {
            for (position, rows) in &self.view.compiled(graph, self.space, *location)?.unsafe_sets {
                if set.polyhedron.meets(rows, self.space.sets.budget)? {
                    self.hit = Some((node, *position));
                    break;
                }
            }
        }
        Ok(())
    }

    /// The set of a node, if it can stand for runs with `depth` jumps.
    fn set_for(&self, node: NodeId, depth: usize) -> Option<Set> {
        let node = &self.nodes[node];
        node.set.clone().filter(|_| self.merging.depth.is_none() || node.depth <= depth)
    }

    pub(super) fn is_listed(
        &mut self,
        location: LocationId,
        entry: &Set,
        depth: usize,
    ) -> Result<bool, Stop> {
        for node in self.locations[location].list.iter().rev() {
            if let Some(set) = self.set_for(*node, depth)
                && self.space.sets.contains_once(&set, entry)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The node of the first hull that holds `entry`.
    pub(super) fn hull_around(
        &mut self,
        location: LocationId,
        entry: &Set,
        depth: usize,
    ) -> Result<Option<NodeId>, Stop> {
        for hull in &self.locations[location].hulls {
            if let Some(set) = self.set_for(hull.node, depth)
                && self.space.sets.contains(&set, entry)?
            {
                return Ok(Some(hull.node));
            }
        }
        Ok(None)
    }

    /// Adds the states of `entry.set`, unless the map subsumes them.
    fn enter(&mut self, graph: &Graph, entry: Node) -> Result<bool, Stop> {
        let (id, Some(set)) = (entry.location, entry.set.clone()) else {
            return Ok(false);
        };
        if self.locations.len() <= id {
            self.locations.resize_with(id + 1, LocationStates::default);
        }
        if self.hull_around(id, &set, entry.depth)?.is_some() || self.is_listed(id, &set, entry.depth)? {
            return Ok(false);
        }
        let compiled = self.view.compiled(graph, self.space, id)?;
        if self.locations[id].listed >= self.merging.capacity_of(id) {
            self.merge(graph, &compiled, &set, entry)?;
            return Ok(true);
        }
        self.locations[id].listed += 1;
        for region in self.space.sets.elapse_apart(&set, &compiled.flow, self.merging.sharp)? {
            self.retire_within(id, &region, entry.depth)?;
            let node = self.add(graph, Node { set: Some(region), origin: entry.origin.clone(), ..entry })?;
            self.locations[id].list.push(node);
        }
        Ok(true)
    }

    /// Drops the sets of a list that a new region holds.
    pub(super) fn retire_within(
        &mut self,
        location: LocationId,
        region: &Set,
        depth: usize,
    ) -> Result<(), Stop> {
        let list = &mut self.locations[location].list;
        for node in list.iter() {
            let node = &mut self.nodes[*node];
            if let Some(set) = &node.set
                && (self.merging.depth.is_none() || depth <= node.depth)
                && self.space.sets.contains_once(region, set)?
            {
                node.set = None;
            }
        }
        list.retain(|node| self.nodes[*node].set.is_some());
        Ok(())
    }

    fn merge(
        &mut self,
        graph: &Graph,
        compiled: &CompiledLocation,
        set: &Set,
        mut entry: Node,
    ) -> Result<(), Stop> {
        let (id, flow) = (entry.location, &compiled.flow);
        let has_list = self.locations[id].listed > 0;
        let mut key = if has_list { self.discrete_values(graph.model, compiled, set) } else { Vec::new() };
        let hulls = &mut self.locations[id].hulls;
        if hulls.len() >= MAX_HULLS && hulls.iter().all(|hull| hull.key != key) {
            key.clear();
        }
        let old = hulls.iter().position(|hull| hull.key == key).map(|position| hulls.remove(position));
        let hull_kind = if has_list { HullKind::Convex } else { self.merging.hull_kind };
        let (mut region, mut growths) = (self.space.sets.elapse(set, flow)?, 0);
        if hull_kind == HullKind::Borders {
            let borders = self.view.borders(graph.model, self.space, compiled);
            let kept = region.constraints.iter().map(|c| c.relation == Relation::Eq || borders.has_normal(c));
            let kept: Vec<_> = kept.collect();
            if kept.contains(&false) {
                let rough = self.space.sets.keep(&region, kept, flow)?;
                (region, entry.is_merged) = (self.space.sets.elapse(&rough, flow)?, true);
            }
        }
        if let Some(hull) = old
            && let Some(old) = self.nodes[hull.node].set.take()
        {
            // Every cycle has an edge that does not lead to a later location.
            let closes_cycle =
                matches!(entry.origin, Origin::Jump(from, _) if self.nodes[from].location >= id);
            growths = hull.growths + usize::from(closes_cycle);
            let joined = if growths > MAX_GROWTHS {
                self.space.sets.everything(flow)?
            } else if closes_cycle && growths > JOINS_BEFORE_WIDENING {
                self.has_widened = true;
                let borders = self.view.borders(graph.model, self.space, compiled);
                self.space.sets.widen(&old, &region, flow, &borders.thresholds)?
            } else {
                let kind = if hull_kind == HullKind::Convex { Join::Convex } else { Join::Constraints };
                self.space.sets.join(&old, &region, flow, kind)?
            };
            entry.is_merged = true;
            entry.depth = entry.depth.min(self.nodes[hull.node].depth);
            region = self.space.sets.elapse(&joined, flow)?;
        }
        let node = self.add(graph, Node { set: Some(region), ..entry })?;
        self.locations[id].hulls.push(Hull { key, node, growths });
        Ok(())
    }

    fn discrete_values(&self, model: &Model, compiled: &CompiledLocation, set: &Set) -> Vec<Halfspace> {
        let frame = self.view.frame(compiled);
        let is_value = |constraint: &&Halfspace| {
            let mut read = frame.iter().zip(constraint.normal()).filter(|(_, weight)| !weight.is_zero());
            constraint.relation == Relation::Eq
                && read.all(|(v, _)| self.space.relevance.is_discrete(model, *v))
        };
        set.constraints.iter().filter(is_value).cloned().collect()
    }

    fn add(&mut self, graph: &Graph, node: Node) -> Result<NodeId, Stop> {
        let id = self.nodes.len();
        if id >= MAX_NODES {
            return Err(Stop::TooLarge(format!("the reach map has more than {MAX_NODES} sets")));
        }
        self.locations[node.location].waiting.push(id);
        self.nodes.push(node);
        if self.is_search {
            self.test(graph, id)?;
        }
        Ok(id)
    }
}

impl Domain<Link> for Pass<'_, '_> {
    type Flow = NodeId;

    fn start(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        states: &[Constraint],
    ) -> Result<bool, Stop> {
        let set = self.view.start(graph, self.space, location, states)?;
        self.enter(
            graph,
            Node { location, set, origin: Origin::Start(states.into()), depth: 0, is_merged: false },
        )
    }

    /// Time has passed on entry already, so that later entries were subsumed sooner.
    fn elapse(&mut self, _: &mut Graph, location: LocationId) -> Result<Vec<NodeId>, Stop> {
        let mut waiting = std::mem::take(&mut self.locations[location].waiting);
        let may_jump = |node: &Node| self.merging.depth.is_none_or(|most| node.depth < most);
        waiting.retain(|node| self.nodes[*node].set.is_some() && may_jump(&self.nodes[*node]));
        Ok(waiting)
    }

    fn jump(&mut self, graph: &mut Graph, node: &NodeId, link: &Link) -> Result<bool, Stop> {
        // The node that has taken the place of this one waits for its own turn.
        let (Node { location, set: Some(set), depth, .. }, None) = (&self.nodes[*node], self.hit) else {
            return Ok(false);
        };
        let set = self.view.follow(graph, self.space, (*location, set), *link)?;
        let origin = Origin::Jump(*node, link.action);
        self.enter(graph, Node { location: link.target, set, origin, depth: depth + 1, is_merged: false })
    }

    fn is_abandoned(&self) -> bool {
        self.hit.is_some()
    }
}
