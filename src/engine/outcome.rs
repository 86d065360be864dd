//! What an engine is asked, and what it answers.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::math::Interval;
use crate::math::polyhedra::Polyhedron;
use crate::settings::{Engine, Settings};
use crate::trusted::check::Proof;
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Invariant, Location, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// A good cover of the reachable states, whether or not it settles the property.
    Invariants,
    /// A verdict. The engine need not finish a cover that already meets the unsafe set.
    Verdict,
}

#[derive(Clone)]
pub(crate) struct Task<'a> {
    /// It already carries the horizon.
    pub model: &'a Model,
    pub settings: &'a Settings,
    pub goal: Goal,
    /// Whether a certificate will be asked for.
    pub certify: bool,
    pub budget: Budget,
}

/// Why the property is still open.
#[derive(Clone, Debug, Default)]
pub(crate) struct GaveUp {
    /// The limit or missing feature that ended the work, if one did.
    pub stop: Option<Stop>,
    /// A location where the over-approximation meets the unsafe set.
    pub location: Option<Location>,
    /// The cause in words: where the proof failed, and how near it came.
    pub reason: String,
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

type Prover = dyn Fn(&Model, &Budget) -> Result<Proof, Stop> + Send + Sync;

/// How a certificate for the cover is made.
#[derive(Clone)]
pub(crate) enum Evidence {
    /// The cover is a polyhedral inductive invariant, so linear programs find its multipliers.
    Inductive,
    /// The engine writes the proof when asked.
    Deferred(Arc<Prover>),
    /// There is none, for this reason.
    Missing(String),
}

#[derive(Clone)]
pub(crate) struct Outcome {
    pub engine: Engine,
    /// The method and its settings, in a few words.
    pub method: String,
    pub answer: Answer,
    /// A proved cover of every reachable state. With [`Goal::Verdict`], `None` may also mean that
    /// nobody needed it.
    pub invariant: Option<Invariant>,
    /// The regions of `invariant`, cut by the locations' invariants, if the engine has them as polyhedra.
    pub polyhedra: Option<BTreeMap<Location, Vec<Polyhedron>>>,
    /// A cover that holds only up to [`GaveUp::holds_until`].
    pub partial: Option<Invariant>,
    /// Why the cover is less than was asked for, where `answer` does not tell.
    pub shortfall: Option<GaveUp>,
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
    pub fn stopped(engine: Engine, stop: Stop) -> Self {
        let gave_up = GaveUp { reason: stop.to_string(), stop: Some(stop.clone()), ..GaveUp::default() };
        Self {
            engine,
            method: engine.to_string(),
            answer: Answer::Unknown(gave_up),
            invariant: None,
            polyhedra: None,
            partial: None,
            shortfall: None,
            at_horizon: None,
            evidence: Evidence::Missing(stop.to_string()),
            stop: Some(stop),
            steps: 0,
        }
    }
}
