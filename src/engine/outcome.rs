//! What an engine answers.

use std::collections::BTreeMap;

use super::farkas::Pipes;
use crate::math::polyhedra::Polyhedron;
use crate::trusted::check::Proof;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Invariant, Location};

/// Why the property is still open.
#[derive(Clone, Debug, Default)]
pub(crate) struct GaveUp {
    /// The limit or missing feature that ended the work, if one did.
    pub stop: Option<Stop>,
    /// A location where the over-approximation meets the unsafe set.
    pub location: Option<Location>,
    /// The cause in words: where the proof failed, and how near it came.
    pub reason: String,
    /// The same, method by method. The portfolio fills it in.
    pub by_method: Vec<(&'static str, String)>,
    /// What to try next.
    pub advice: Vec<String>,
    /// No run is unsafe up to this time, and any partial cover holds that far.
    pub holds_until: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Answer {
    /// No unsafe state is reachable. A finished cover of a model with no property also says this.
    Safe,
    /// The checker has accepted this run.
    Unsafe(Counterexample),
    Unknown(GaveUp),
}

/// How a certificate for the cover is made.
#[derive(Clone)]
pub(crate) enum Evidence {
    /// The cover is a polyhedral inductive invariant, so linear programs find its multipliers.
    Inductive,
    /// The same for this invariant of the model with a counter of its jumps, up to its jump limit.
    Counted(Invariant),
    /// The same for these regions and the pipes of set integration together.
    Integrated(Invariant, Pipes),
    /// The engine's own proof. The outcome counts only once the checker has accepted it.
    Proposed(Proof),
    /// There is none, for this reason. The answer `Safe` does not count with it.
    Missing(String),
}

#[derive(Clone)]
pub(crate) struct Outcome {
    /// The method and its settings, in a few words.
    pub method: String,
    pub answer: Answer,
    /// A proved cover of every reachable state. If only a verdict was asked for, `None` may also mean
    /// that the proof needs none.
    pub invariant: Option<Invariant>,
    /// The regions of `invariant`, cut by the locations' invariants, if the engine has them as polyhedra.
    pub polyhedra: Option<BTreeMap<Location, Vec<Polyhedron>>>,
    /// A cover that holds only up to [`GaveUp::holds_until`].
    pub partial: Option<Invariant>,
    /// For each variable, its values at the horizon, if they are known and a run may last that long.
    pub at_horizon: Option<Vec<Interval>>,
    pub evidence: Evidence,
    /// The limit that cut the work short, even if an earlier attempt had proved a cover.
    pub stop: Option<Stop>,
    /// Refinement or integration steps.
    pub steps: u64,
}

impl Outcome {
    /// Whether it has a cover that adds a constraint to the locations' own invariants.
    pub fn has_useful_cover(&self) -> bool {
        let mut covers = self.invariant.iter().flat_map(|invariant| invariant.values());
        covers.any(|cover| cover.regions.iter().any(|region| !region.constraints.is_empty()))
    }

    /// The outcome of work that proved nothing.
    pub fn stopped(stop: Stop) -> Self {
        let gave_up = GaveUp { reason: stop.to_string(), stop: Some(stop.clone()), ..GaveUp::default() };
        Self {
            method: String::new(),
            answer: Answer::Unknown(gave_up),
            invariant: None,
            polyhedra: None,
            partial: None,
            at_horizon: None,
            evidence: Evidence::Missing(stop.to_string()),
            stop: Some(stop),
            steps: 0,
        }
    }
}
