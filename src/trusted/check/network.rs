//! A proof about a network in parts, each of which follows only a few of its components.
//!
//! The proof adds sets of locations to the unsafe set. Each part excludes some of all these *targets*,
//! in a model that has every run up to its first state in an added set.
//!
//! Suppose that a run meets a target, and cut it at the first state that does. No earlier state is in
//! an added set, so what is left is a run of every part's model. That includes the part which excludes
//! this target. So each part may rely on all of the added sets, even on those that it excludes itself.

use serde::{Deserialize, Serialize};

use super::polyhedral::proof::Polyhedral;
use super::rejection::Rejection;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Model, Partition, StateSet};
use crate::trusted::work::nested;

/// The most words that the added sets may take up in the model of one part.
const MAX_COPIES: u64 = 1 << 25;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Network {
    /// The added sets. Each lists some components with their allowed locations.
    pub unreached: Vec<Vec<(usize, Vec<usize>)>>,
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Part {
    /// The components that are not left out, each with the block of each of its locations.
    pub components: Vec<(usize, Partition)>,
    /// The variables that are not dropped.
    pub variables: Vec<usize>,
    /// Targets by position: first the added sets, then the pieces of the unsafe set.
    pub excludes: Vec<usize>,
    pub proof: Polyhedral,
}

impl Network {
    /// Visits each part's proof with the model of which it has to speak. No target may be left open.
    pub(super) fn each_part(
        &self,
        model: &Model,
        budget: &Budget,
        mut visit: impl FnMut(&Model, &Polyhedral) -> Result<(), Rejection>,
    ) -> Result<(), Rejection> {
        let set = |locations: &Vec<_>| StateSet { locations: locations.clone(), constraints: Vec::new() };
        let added = Vec::from_iter(self.unreached.iter().map(set));
        // Each entry of a set may be copied, with the whole set, onto each transition of its component.
        let mut copies = 0u64;
        for set in &self.unreached {
            let size = set.iter().map(|entry| 4 + entry.1.len()).sum();
            for own in set.iter().filter_map(|entry| model.components.get(entry.0)) {
                copies = copies.saturating_add(nested([size, own.transitions.len() + own.locations.len()]));
            }
        }
        if copies > MAX_COPIES {
            return Err(Stop::TooLarge("its added sets are too large for this model".into()).into());
        }
        let targets = Vec::from_iter(added.iter().chain(model.unsafe_states.iter().flatten()));
        let (mut open, mut own) = (vec![true; targets.len()], model.clone());
        for (index, part) in self.parts.iter().enumerate() {
            budget.spend(model.size_in_work() + copies)?;
            // Where only the invariant is asked for, the pieces of the unsafe set are not there.
            let excluded = part.excludes.iter().filter(|target| **target < targets.len());
            excluded.clone().for_each(|target| open[*target] = false);
            own.unsafe_states = Some(excluded.map(|target| targets[*target].clone()).collect());
            let subject = part.subject(&own, &added);
            let subject =
                subject.ok_or_else(|| Rejection::new("its blocks, sets or variables do not fit the model"));
            subject
                .and_then(|subject| visit(&subject, &part.proof))
                .map_err(|why| why.within(format_args!("part {index}")))?;
        }
        match open.iter().position(|is_open| *is_open) {
            Some(target) => {
                Err(Rejection::new("no part excludes it").at(format_args!("target {target} is not reached")))
            }
            None if self.parts.is_empty() => Err(Rejection::new("it holds no part")),
            None => Ok(()),
        }
    }
}

impl Part {
    pub(super) fn subject(&self, model: &Model, added: &[StateSet]) -> Option<Model> {
        let mut partitions = Vec::from_iter(model.components.iter().map(|own| vec![0; own.locations.len()]));
        for (component, partition) in &self.components {
            partitions.get_mut(*component)?.clone_from(partition);
        }
        model.projected(&self.variables)?.merged(&partitions, added)
    }
}
