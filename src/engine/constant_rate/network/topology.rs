//! Which components of a network can affect which.

use rustc_hash::FxHashSet;

use crate::engine::influence::variables;
use crate::math::graph::components;
use crate::trusted::model::{Component, Model, Move, Role, Variable, primed_variables};

pub(super) struct Topology {
    /// For each label, the components that synchronise on it.
    pub listeners: Vec<Vec<usize>>,
    /// For each component, the variables that it mentions.
    pub variables: Vec<Vec<usize>>,
    /// For each component, the others with which it shares a label, or a variable that is not steady.
    pub neighbours: Vec<Vec<usize>>,
    /// For each component, one of those to which shared variables link it. Jumps commute if they have no
    /// such group in common.
    pub groups: Vec<usize>,
}

fn mentioned(component: &Component) -> Vec<usize> {
    let staying = component.locations.iter().flat_map(|own| own.invariant.iter().chain(&own.flow));
    let jumping = component.transitions.iter().flat_map(|own| own.guard.iter().flatten().chain(&own.reset));
    variables(staying.chain(jumping))
}

/// For each variable, whether no component can affect it: it is never assigned, and has one rate throughout.
fn steady(model: &Model) -> Vec<bool> {
    let mut flows = vec![FxHashSet::default(); model.dimension()];
    for flow in model.flows() {
        variables([flow]).into_iter().for_each(|variable| _ = flows[variable].insert(flow));
    }
    let assigned =
        primed_variables(model.components.iter().flat_map(|own| &own.transitions).flat_map(|own| &own.reset));
    let is_steady = |(index, variable): (usize, &Variable)| match variable.role {
        Role::State => flows[index].len() == 1 && assigned.binary_search(&index).is_err(),
        role => role == Role::Parameter,
    };
    model.variables.iter().enumerate().map(is_steady).collect()
}

impl Topology {
    pub fn new(model: &Model) -> Self {
        let (count, variables) =
            (model.components.len(), Vec::from_iter(model.components.iter().map(mentioned)));
        let (mut listeners, mut users) =
            (vec![Vec::new(); model.labels.len()], vec![Vec::new(); model.dimension()]);
        let is_steady = steady(model);
        for (index, component) in model.components.iter().enumerate() {
            component.labels.iter().for_each(|label| listeners[*label].push(index));
            let changing = variables[index].iter().filter(|own| !is_steady[**own]);
            changing.for_each(|variable| users[*variable].push(index));
        }
        let neighbours = model.components.iter().enumerate().map(|(index, component)| {
            let by_label = component.labels.iter().flat_map(|label| &listeners[*label]);
            let mut is_near = vec![false; count];
            by_label
                .chain(variables[index].iter().flat_map(|own| &users[*own]))
                .for_each(|other| is_near[*other] = true);
            (0..count).filter(|other| is_near[*other] && *other != index).collect()
        });
        let neighbours = neighbours.collect();
        let groups = components(count, users.iter().map(|own| own.iter().copied()));
        Self { listeners, variables, neighbours, groups }
    }

    /// The components that a jump cannot do without, whether or not `moves` has them yet.
    pub fn movers<'a>(&'a self, model: &Model, moves: &'a [Move]) -> &'a [usize] {
        match model.transition(&moves[0]).label {
            Some(label) => &self.listeners[label],
            None => std::slice::from_ref(&moves[0].component),
        }
    }

    /// For each group, the positions of the `jumps` in which it takes part.
    pub fn chains(&self, jumps: &[Vec<Move>]) -> Vec<Vec<usize>> {
        let mut chains = vec![Vec::new(); self.groups.len()];
        for (position, moves) in jumps.iter().enumerate() {
            moves.iter().for_each(|own| chains[self.groups[own.component]].push(position));
        }
        chains.iter_mut().for_each(Vec::dedup);
        chains
    }
}
