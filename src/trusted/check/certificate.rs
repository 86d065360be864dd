//! Proofs and unsafe runs, as plain data.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::names::variable_names;
use super::polyhedral::proof::Polyhedral;
use super::polynomial::proof::Algebraic;
use super::run::proof::Run;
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
    format: self::Format,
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
    Flowpipes(super::flowpipe::proof::Flowpipes),
    Run(Run),
}

impl Certificate {
    /// Wraps a proof that was made for `model` and its horizon.
    pub(crate) fn new(model: &Model, claim: Claim, proof: Proof) -> Self {
        let variables = variable_names(model).map(String::from).collect();
        Self { format: self::Format, variables, claim, horizon: model.horizon.clone().map(Number), proof }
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

/// The version of the format, which is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Format;

impl Serialize for Format {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(1)
    }
}

impl<'de> Deserialize<'de> for Format {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u64::deserialize(deserializer)? {
            1 => Ok(Self),
            other => Err(D::Error::custom(format!("this version reads format 1, not format {other}"))),
        }
    }
}
