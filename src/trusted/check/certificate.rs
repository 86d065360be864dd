//! Proofs and unsafe runs, as plain data.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::flowpipe::proof::Flowpipes;
use super::names::variable_names;
use super::network::Network;
use super::polyhedral::proof::{Formula, Polyhedral, Rule};
use super::polynomial::proof::Algebraic;
use super::run::proof::Run;
use super::sparse::Sparse;
use super::taylor::proof::TaylorProof;
use crate::trusted::model::Model;
use crate::trusted::number::Number;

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
    #[serde(deserialize_with = "known_format")]
    format: u64,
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
    Flowpipes(Flowpipes),
    Taylor(TaylorProof),
    Run(Run),
    Lemmas(Vec<Step>),
    Network(Network),
    Sparse(Sparse),
}

/// One lemma of a chain.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Step {
    #[serde(rename = "about")]
    pub abstraction: Abstraction,
    pub proof: Proof,
}

/// How the model of which a lemma speaks is made from the one as written. Every list increases.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Abstraction {
    /// Earlier lemmas, whose statements join the locations' invariants.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assumes: Vec<usize>,
    /// Variables that are read as the numbers to which they are pinned.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub pinned: Vec<usize>,
    /// Variables that are left out. Leaving out the total time leaves out the horizon.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub dropped: Vec<usize>,
    /// A variable counts the jumps, of which there are at most this many.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jumps: Option<usize>,
    /// Inequalities whose negations take the place of the unsafe set. The lemma then states those
    /// whose negations it excludes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub claims: Vec<Formula>,
    /// The pieces of the unsafe set that the lemma excludes. `None` stands for no property.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excludes: Option<Vec<usize>>,
}

impl Certificate {
    /// Wraps a proof that was made for `model` and its horizon.
    pub(crate) fn new(model: &Model, claim: Claim, proof: Proof) -> Self {
        let variables = variable_names(model).map(String::from).collect();
        let is_new = match &proof {
            Proof::Lemmas(_) | Proof::Taylor(_) | Proof::Network(_) | Proof::Sparse(_) => true,
            Proof::Polynomial(proof) => proof.needs_format_2(),
            Proof::Run(run) => run.needs_format_2(),
            Proof::Polyhedral(proof) => {
                proof.locations.iter().flat_map(|own| &own.regions).any(|own| own.flow == Rule::Segment)
            }
            Proof::Flowpipes(_) => false,
        };
        let format = if is_new { 2 } else { 1 };
        Self { format, variables, claim, horizon: model.horizon.clone().map(Number), proof }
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

/// Format 2 adds lemmas, networks, sparse systems, Taylor models and some rules of the other kinds.
/// A certificate has the lowest format that can hold it.
fn known_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    match u64::deserialize(deserializer)? {
        known @ (1 | 2) => Ok(known),
        other => Err(D::Error::custom(format!("this version reads formats 1 and 2, not format {other}"))),
    }
}
