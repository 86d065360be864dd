//! The result of the flowpipe from one entry.

use std::sync::Arc;

use super::cover::TemplatePolyhedron;
use super::entry::Entry;
use super::rules::Rules;
use crate::engine::graph::LocationId;
use crate::engine::taylor::elapse::Failure;
use crate::trusted::check::taylor::proof::Name;
use crate::trusted::enclosure::Interval;

/// Where and when the enclosure first meets the unsafe set.
#[derive(Clone, Debug)]
pub(crate) struct Contact {
    pub location: LocationId,
    pub time: f64,
    /// A box around the states in question.
    pub bounds: Vec<Interval>,
    /// Somewhere the enclosure is inside by more than its remainder, so more precision will not help.
    pub is_sure: bool,
}

impl Contact {
    pub(super) fn record(self, earliest: &mut Option<Self>) {
        let is_sure = self.is_sure || earliest.as_ref().is_some_and(|other| other.is_sure);
        *earliest =
            Some(Self { is_sure, ..earliest.take().filter(|other| other.time <= self.time).unwrap_or(self) });
    }
}

/// The earliest time from which some states were not followed.
#[derive(Clone, Debug)]
pub(crate) struct Ending {
    /// `None` while the initial states are still being read.
    pub location: Option<LocationId>,
    pub time: f64,
    pub failure: Failure,
}

impl Ending {
    pub(super) fn record(self, earliest: &mut Option<Self>) {
        if earliest.as_ref().is_none_or(|other| self.time < other.time) {
            *earliest = Some(self);
        }
    }
}

/// The cover of a flowpipe that was given up for its halves. Before `time` it met neither a guard
/// nor the unsafe set, so it serves for a half that gets less far.
pub(super) struct Fallback {
    pub time: f64,
    pub polyhedra: Vec<TemplatePolyhedron>,
}

#[derive(Default)]
pub(super) struct Report {
    /// What was done with the entry. They name the successors and the halves.
    pub rules: Rules,
    pub polyhedra: Vec<TemplatePolyhedron>,
    pub at_horizon: Vec<TemplatePolyhedron>,
    /// With the index of the edge. They are not yet cut to the target's invariant.
    pub successors: Vec<(usize, Entry)>,
    pub contact: Option<Contact>,
    pub ending: Option<Ending>,
    /// The entries to follow in place of this one, whose results have gone to `fallback`.
    pub halves: Vec<Entry>,
    pub fallback: Option<Fallback>,
    /// More splitting would have helped.
    pub is_coarse: bool,
    pub steps: u64,
}

impl Report {
    /// Takes over the work from the set called `origin`, and gives its other `results` their names here.
    pub fn include<'a>(
        &mut self,
        mut other: Self,
        origin: Name,
        results: impl IntoIterator<Item = &'a mut Entry>,
    ) {
        let successors = other.successors.iter_mut().map(|own| &mut own.1);
        self.rules.append(other.rules, origin, successors.chain(results.into_iter().map(|own| &mut *own)));
        self.successors.append(&mut other.successors);
        self.polyhedra.append(&mut other.polyhedra);
    }

    /// If this half failed sooner than its parent, uses the parent's cover up to the parent's time.
    /// Gives the fallback for its own halves.
    pub fn fall_back_on(&mut self, inherited: Option<Arc<Fallback>>) -> Option<Arc<Fallback>> {
        if let (Some(ending), Some(fallback)) = (&mut self.ending, &inherited)
            && ending.time < fallback.time
        {
            ending.time = fallback.time;
            self.polyhedra.clone_from(&fallback.polyhedra);
        }
        self.fallback
            .take()
            .map(Arc::new)
            .into_iter()
            .chain(inherited)
            .max_by(|a, b| a.time.total_cmp(&b.time))
    }
}
