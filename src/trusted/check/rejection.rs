//! Why a certificate was not accepted.

use std::fmt;

use crate::trusted::limits::Stop;

/// An obligation that a certificate does not meet, or the limit that ended its check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rejection {
    obligation: Option<String>,
    cause: String,
    stop: Option<Stop>,
}

impl Rejection {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { obligation: None, cause: cause.into(), stop: None }
    }

    /// Names the obligation, as a statement that was to be shown. The first name stays.
    pub(crate) fn at(mut self, obligation: impl fmt::Display) -> Self {
        self.obligation.get_or_insert_with(|| obligation.to_string());
        self
    }

    /// Says in which part of a certificate the obligation arose.
    pub(crate) fn within(self, part: impl fmt::Display) -> Self {
        Self { obligation: Some(format!("{}, in {part}", self.obligation())), ..self }
    }

    /// The statement that was to be shown.
    pub fn obligation(&self) -> &str {
        self.obligation.as_deref().unwrap_or("the certificate fits the model")
    }

    /// What is wrong with its proof.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The limit that ended the check, if one did. The certificate may then still be valid.
    pub fn stop(&self) -> Option<&Stop> {
        self.stop.as_ref()
    }

    /// Why an analysis whose own proof fails has no answer.
    pub(crate) fn into_stop(self) -> Stop {
        self.stop.clone().unwrap_or_else(|| Stop::Unsupported(self.to_string()))
    }
}

impl From<Stop> for Rejection {
    fn from(stop: Stop) -> Self {
        Self { obligation: None, cause: stop.to_string(), stop: Some(stop) }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stop {
            Some(_) => write!(f, "the check did not finish: {}", self.cause),
            None => write!(f, "it is not shown that {}: {}", self.obligation(), self.cause),
        }
    }
}

impl std::error::Error for Rejection {}

pub(super) fn require(holds: bool, otherwise: &str) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(Rejection::new(otherwise)) }
}
