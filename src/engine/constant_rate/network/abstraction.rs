//! How closely a part follows each component, and the model that results.

use std::collections::BTreeSet;
use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::topology::Topology;
use crate::engine::influence::{Influence, variables};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Component, Model, Partition, StateSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Detail {
    LeftOut,
    /// Locations are merged if the other components of the part cannot tell them apart.
    Quotient,
    Whole,
}

/// The components that are not left out.
pub(super) fn kept(details: &[Detail]) -> Vec<usize> {
    (0..details.len()).filter(|component| details[*component] != Detail::LeftOut).collect()
}

pub(super) struct Abstraction {
    pub variables: Vec<usize>,
    pub partitions: Vec<Partition>,
    /// The network over `variables`, before and after its locations are merged.
    pub projected: Model,
    pub merged: Model,
}

/// What a fault says if the model refuses an abstraction.
pub(super) fn misfit() -> Stop {
    Stop::Unsupported(
        "an abstraction does not fit the network; this is a fault in elapse, so please report it".into(),
    )
}

impl Abstraction {
    /// The part of `model` with these `details`, which takes no jump from the `conjectures`.
    pub fn new(
        model: &Model,
        (topology, influence): (&Topology, &Influence),
        details: &[Detail],
        conjectures: &[StateSet],
        budget: &Budget,
    ) -> Result<Self, Stop> {
        budget.spend(model.size_in_work())?;
        let is_kept = |component: usize| details[component] != Detail::LeftOut;
        let targets = model.unsafe_states.as_deref().unwrap_or_default();
        let own = kept(details).into_iter().flat_map(|component| topology.variables[component].clone());
        let read = variables(targets.iter().flat_map(|set| &set.constraints));
        let cone = influence.cone(own.chain(read).chain(model.clock()));
        let variables = Vec::from_iter((0..cone.len()).filter(|variable| cone[*variable]));
        let projected = model.projected(&variables).ok_or_else(misfit)?;
        // A conjecture can stop the jump of only one component that is left out.
        let is_usable = |set: &&StateSet| set.locations.iter().filter(|entry| !is_kept(entry.0)).count() <= 1;
        let sets =
            Vec::from_iter(model.initial.iter().chain(targets).chain(conjectures.iter().filter(is_usable)));
        let partition = |(index, component): (usize, &Component)| match details[index] {
            Detail::LeftOut => Ok(vec![0; component.locations.len()]),
            Detail::Whole => Ok((0..component.locations.len()).collect()),
            Detail::Quotient => {
                let named = sets.iter().flat_map(|set| &set.locations).filter(|entry| entry.0 == index);
                let is_seen = |label: &usize| {
                    topology.listeners[*label].iter().any(|own| *own != index && is_kept(*own))
                };
                bisimulation(component, &named.map(|entry| &entry.1).collect(), is_seen, budget)
            }
        };
        let partitions =
            projected.components.iter().enumerate().map(partition).collect::<Result<Vec<_>, _>>()?;
        let merged = projected.merged(&partitions, conjectures).ok_or_else(misfit)?;
        Ok(Self { variables, partitions, projected, merged })
    }
}

/// A number for each key, counted from 0 in the order in which they first come.
fn numbered<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut seen = IndexSet::<K, FxBuildHasher>::default();
    keys.map(|key| seen.insert_full(key).0).collect()
}

/// The coarsest bisimulation that respects the `named` sets, if all labels that are not seen count as one.
fn bisimulation(
    component: &Component,
    named: &BTreeSet<&Vec<usize>>,
    is_seen: impl Fn(&usize) -> bool,
    budget: &Budget,
) -> Result<Partition, Stop> {
    let mut blocks = numbered(component.locations.iter().enumerate().map(|(index, own)| {
        (&own.invariant, &own.flow, own.urgent, Vec::from_iter(named.iter().map(|set| set.contains(&index))))
    }));
    let transitions = &component.transitions;
    let actions =
        numbered(transitions.iter().map(|own| (own.label.filter(&is_seen), &own.guard, &own.reset)));
    loop {
        budget.spend(100 * (blocks.len() + actions.len()) as u64)?;
        let mut exits = vec![BTreeSet::new(); blocks.len()];
        for (own, action) in transitions.iter().zip(&actions) {
            exits[own.from].insert((*action, blocks[own.to]));
        }
        let finer = numbered(blocks.iter().zip(exits));
        if finer == blocks {
            return Ok(blocks);
        }
        blocks = finer;
    }
}
