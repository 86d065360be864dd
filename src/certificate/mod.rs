//! Proofs and unsafe runs, as plain data.

mod file;
pub(crate) mod flowpipe;
mod invariant;
mod number;
mod polyhedral;
mod polynomial;
mod run;
mod weights;

use serde::{Deserialize, Serialize};

pub(crate) use invariant::{Cover, Invariant, Region};
pub(crate) use polyhedral::{Case, Cases, Formula, PlaceProof, Polyhedral, RegionProof, Rule};
pub(crate) use polynomial::{Algebraic, Conjunction, Identity, Product, Terms};
pub(crate) use run::{Border, Counterexample, Edge, Pin, Reading, Row, Run, Step, Via};
pub(crate) use weights::Weights;

use crate::exact::Number;
use crate::model::{Model, Place, Role};

/// What a certificate says about a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Claim {
    /// A set holds every reachable state.
    Invariant,
    /// Such a set also excludes the unsafe states.
    Safe,
    /// A run reaches an unsafe state.
    Unsafe,
}

/// A proof or a counterexample that can be checked without the analyzer.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a certificate")]
pub struct Certificate {
    format: file::Format,
    /// The model's variables in order. A horizon adds the total time after them.
    pub(crate) variables: Vec<String>,
    pub(crate) claim: Claim,
    pub(crate) horizon: Option<Number>,
    pub(crate) proof: Proof,
}

/// The evidence in a certificate.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", content = "data", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Proof {
    Polyhedral(Polyhedral),
    Polynomial(Algebraic),
    Flowpipes(flowpipe::Flowpipes),
    Run(Run),
}

impl Certificate {
    /// Wraps a proof that was made for `model` and its horizon.
    pub(crate) fn new(model: &Model, claim: Claim, proof: Proof) -> Self {
        let variables = variable_names(model).map(String::from).collect();
        Self { format: file::Format, variables, claim, horizon: model.horizon.clone().map(Number), proof }
    }

    /// What the certificate claims. Only a check says whether that is true.
    pub fn claim(&self) -> Claim {
        self.claim
    }

    /// The total time up to which it makes its claim, if there is a limit.
    pub fn horizon(&self) -> Option<&Number> {
        self.horizon.as_ref()
    }
}

/// The variables that a certificate lists.
pub(crate) fn variable_names(model: &Model) -> impl Iterator<Item = &str> {
    model.variables.iter().filter(|v| v.role != Role::Clock).map(|v| v.name.as_str())
}

/// A place, as the name of each component's location.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PlaceName(pub Vec<String>);

impl PlaceName {
    pub fn of(model: &Model, place: &[usize]) -> Self {
        Self(model.components.iter().zip(place).map(|(c, l)| c.locations[*l].name.clone()).collect())
    }

    /// The place with this name. The error is the cause, in words.
    pub fn resolve(&self, model: &Model) -> Result<Place, String> {
        if self.0.len() != model.components.len() {
            return Err(format!("{:?} does not name one location of each of the model's components", self.0));
        }
        let locations = model.components.iter().zip(&self.0).map(|(component, name)| {
            let found = component.locations.iter().position(|location| location.name == *name);
            found.ok_or_else(|| format!("the model has no location {name:?}"))
        });
        locations.collect()
    }
}
