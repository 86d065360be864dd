//! The ways in which one more component can join a plan, best first.
//!
//! The plan's jumps are ordered only where they do not commute. The newcomer has to take part in those
//! whose label it has, and jumps of its own are inserted between them. This is an A* search for the
//! fewest insertions, guided by the newcomer's distance to the target in its own graph of locations.
//!
//! Of the orders of independent jumps it tries one. A jump that is far from the newcomer is taken as
//! soon as it can be, and an inserted one comes right after a jump on which it depends.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::sketch::allows;
use super::topology::Topology;
use crate::engine::constant_rate::tuning::{MAX_SEARCH_NODES, MAX_TEAMS};
use crate::math::graph::reachable;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Location, Model, Move, StateSet};

/// A path of the components that have joined so far.
#[derive(Clone)]
pub(super) struct Plan {
    /// `None` for a component that has not joined. Its moves are only suggestions.
    pub start: Vec<Option<usize>>,
    pub jumps: Vec<Vec<Move>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    location: Location,
    /// For each group, how many jumps of its chain have been taken.
    taken: Vec<usize>,
}

#[derive(Clone)]
struct Node {
    state: State,
    /// The node before it and the jump from there. A root has none.
    origin: Option<(usize, Vec<Move>)>,
    inserted: usize,
    /// The plan's jumps that are still to come, and those among them that move the newcomer.
    left: usize,
    own_left: usize,
    /// The node of the last jump near the newcomer, if that was one of the plan.
    anchor: Option<usize>,
}

/// The least insertions in all, the least still to come, the plan's jumps still to come, and the node.
type Rank = Reverse<(usize, usize, usize, usize)>;

pub(super) struct Insertion<'a> {
    model: &'a Model,
    topology: &'a Topology,
    target: &'a StateSet,
    plan: &'a Plan,
    newcomer: usize,
    chains: Vec<Vec<usize>>,
    /// For each jump of the plan, whether it moves the newcomer or a neighbour.
    is_near: Vec<bool>,
    distances: FxHashMap<usize, usize>,
    nodes: Vec<Node>,
    queue: BinaryHeap<Rank>,
    /// A state is expanded once for each plan that has been asked for. Further paths to it wait.
    visits: FxHashMap<State, usize>,
    asked: usize,
    waiting: Vec<Rank>,
}

impl<'a> Insertion<'a> {
    pub fn new(
        (model, topology): (&'a Model, &'a Topology),
        target: &'a StateSet,
        plan: &'a Plan,
        newcomer: usize,
        starts: &[usize],
    ) -> Self {
        let component = &model.components[newcomer];
        let mut sources = vec![Vec::new(); component.locations.len()];
        component.transitions.iter().for_each(|own| sources[own.to].push(own.from));
        let goals = (0..sources.len()).filter(|own| allows(target, newcomer, *own));
        let distances = reachable(goals, |own| sources[own].iter().copied());
        let is_near =
            |own: &Move| own.component == newcomer || topology.neighbours[newcomer].contains(&own.component);
        let (nodes, queue, visits, asked, waiting) = Default::default();
        let mut search = Self {
            model,
            topology,
            target,
            plan,
            newcomer,
            chains: topology.chains(&plan.jumps),
            is_near: plan.jumps.iter().map(|moves| moves.iter().any(is_near)).collect(),
            distances: distances.into_iter().map(|(own, distance)| (own, distance as usize)).collect(),
            nodes,
            queue,
            visits,
            asked,
            waiting,
        };
        let own_left = plan.jumps.iter().filter(|moves| search.moves_newcomer(moves)).count();
        for &start in starts {
            let mut location = Location::from_iter(plan.start.iter().map(|own| own.unwrap_or(0)));
            location[newcomer] = start;
            let state = State { taken: vec![0; location.len()], location };
            search.push(Node {
                state,
                origin: None,
                inserted: 0,
                left: plan.jumps.len(),
                own_left,
                anchor: None,
            });
        }
        search
    }

    /// The next best plan that has the newcomer, and leaves all who have joined in the target's locations.
    pub fn next(&mut self, budget: &Budget) -> Result<Option<Plan>, Stop> {
        self.asked += 1;
        self.queue.extend(self.waiting.drain(..));
        while let Some(rank @ Reverse((.., id))) =
            self.queue.pop().filter(|_| self.nodes.len() < MAX_SEARCH_NODES)
        {
            let visits = self.visits.entry(self.nodes[id].state.clone()).or_default();
            if *visits >= self.asked {
                self.waiting.push(rank);
                continue;
            }
            *visits += 1;
            let count = self.nodes.len();
            self.expand(id);
            budget.spend(((self.nodes.len() - count + 2) * (400 + 10 * self.chains.len())) as u64)?;
            let Node { state, left, .. } = &self.nodes[id];
            let is_there = |(own, allowed): &(usize, Vec<usize>)| {
                !self.has_joined(*own) || allowed.contains(&state.location[*own])
            };
            if *left == 0 && self.target.locations.iter().all(is_there) {
                return Ok(Some(self.plan_to(id)));
            }
        }
        Ok(None)
    }

    fn has_joined(&self, component: usize) -> bool {
        component == self.newcomer || self.plan.start[component].is_some()
    }

    fn moves_newcomer(&self, moves: &[Move]) -> bool {
        self.topology.movers(self.model, moves).contains(&self.newcomer)
    }

    fn push(&mut self, node: Node) {
        if let Some(distance) = self.distances.get(&node.state.location[self.newcomer]) {
            let estimate = distance.saturating_sub(node.own_left);
            self.queue.push(Reverse((node.inserted + estimate, estimate, node.left, self.nodes.len())));
            self.nodes.push(node);
        }
    }

    fn expand(&mut self, id: usize) {
        let (node, groups) = (self.nodes[id].clone(), &self.topology.groups);
        let next_of = |group: usize| self.chains[group].get(node.state.taken[group]).copied();
        let is_ready = |position: &usize| {
            self.plan.jumps[*position].iter().all(|own| next_of(groups[own.component]) == Some(*position))
        };
        let mut ready = Vec::from_iter((0..groups.len()).filter_map(next_of).filter(is_ready));
        ready.sort_unstable();
        ready.dedup();
        if let Some(far) = ready.iter().find(|position| !self.is_near[**position]) {
            return self.follow(id, &node, *far);
        }
        ready.into_iter().for_each(|position| self.follow(id, &node, position));
        for moves in self.insertions(&node) {
            self.add(id, Node { inserted: node.inserted + 1, anchor: None, ..node.clone() }, moves);
        }
    }

    /// Takes one jump of the plan.
    fn follow(&mut self, id: usize, node: &Node, position: usize) {
        let (planned, mut next) = (&self.plan.jumps[position], node.clone());
        for group in planned.iter().map(|own| self.topology.groups[own.component]) {
            next.state.taken[group] = node.state.taken[group] + 1;
        }
        next.left -= 1;
        next.own_left -= usize::from(self.moves_newcomer(planned));
        for moves in self.teams(&node.state.location, planned) {
            let anchor = if self.is_near[position] { Some(self.nodes.len()) } else { node.anchor };
            self.add(id, Node { anchor, ..next.clone() }, moves);
        }
    }

    fn add(&mut self, parent: usize, mut node: Node, moves: Vec<Move>) {
        for own in moves.iter().filter(|own| self.has_joined(own.component)) {
            node.state.location[own.component] = self.model.transition(own).to;
        }
        self.push(Node { origin: Some((parent, moves)), ..node });
    }

    /// The newcomer's jumps, and those that a neighbour takes on its own.
    fn insertions(&self, node: &Node) -> Vec<Vec<Move>> {
        let (location, groups) = (&node.state.location, &self.topology.groups);
        let neighbours = self.topology.neighbours[self.newcomer].iter().filter(|own| self.has_joined(**own));
        let is_local = |own: &Move| self.topology.movers(self.model, std::slice::from_ref(own)).len() == 1;
        let local = neighbours.flat_map(|own| self.leaving(*own, location)).filter(is_local);
        let last = node.anchor.and_then(|anchor| self.nodes[anchor].origin.as_ref());
        let depends = |moves: &Vec<Move>| {
            let meets = |one: &Move| moves.iter().any(|own| groups[own.component] == groups[one.component]);
            last.is_none_or(|last| last.1.iter().any(meets))
        };
        let leads = self.leaving(self.newcomer, location).chain(local);
        leads.flat_map(|lead| self.teams(location, &[lead])).filter(depends).collect()
    }

    fn leaving(&self, component: usize, location: &[usize]) -> impl Iterator<Item = Move> {
        let (transitions, from) = (&self.model.components[component].transitions, location[component]);
        let range =
            transitions.partition_point(|t| t.from < from)..transitions.partition_point(|t| t.from <= from);
        range.flat_map(move |transition| {
            (0..transitions[transition].guard.len()).map(move |disjunct| Move {
                component,
                transition,
                disjunct,
            })
        })
    }

    /// The ways to take the jump of `planned` from `location`. A planned move stands if it still can.
    fn teams(&self, location: &[usize], planned: &[Move]) -> Vec<Vec<Move>> {
        let (label, mut teams) = (self.model.transition(&planned[0]).label, vec![Vec::new()]);
        for &component in self.topology.movers(self.model, planned) {
            let options = match planned.iter().find(|own| own.component == component) {
                Some(own)
                    if !self.has_joined(component)
                        || self.model.transition(own).from == location[component] =>
                {
                    vec![*own]
                }
                None if !self.has_joined(component) => continue,
                _ => {
                    let is_alike = |own: &Move| label.is_some() && self.model.transition(own).label == label;
                    self.leaving(component, location).filter(is_alike).collect()
                }
            };
            let longer =
                teams.iter().flat_map(|team| options.iter().map(move |own| [&team[..], &[*own]].concat()));
            teams = longer.take(MAX_TEAMS).collect();
        }
        teams
    }

    fn plan_to(&self, mut id: usize) -> Plan {
        let (mut start, mut jumps) = (self.plan.start.clone(), Vec::new());
        while let Some((parent, moves)) = &self.nodes[id].origin {
            jumps.push(moves.clone());
            id = *parent;
        }
        jumps.reverse();
        start[self.newcomer] = Some(self.nodes[id].state.location[self.newcomer]);
        Plan { start, jumps }
    }
}
