//! The answer to a property.

use super::analysis::Analysis;
use crate::engine::{Answer, GaveUp};
use crate::report;
use std::fmt;

/// Whether an unsafe state is reachable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// No run within the horizon and the jump limit reaches one.
    Safe,
    /// A run reaches one, and the checker has accepted that run.
    Unsafe,
    /// Neither was shown.
    Unknown,
}

impl Verdict {
    pub(crate) fn of(answer: &Answer) -> Self {
        match answer {
            Answer::Safe => Self::Safe,
            Answer::Unsafe(_) => Self::Unsafe,
            Answer::Unknown(_) => Self::Unknown,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Safe => "safe",
            Self::Unsafe => "unsafe",
            Self::Unknown => "unknown",
        })
    }
}

/// The result of [`Problem::verify`]. `Display` gives the text of `elapse verify`.
#[derive(Clone, Debug)]
pub struct Verification {
    pub(crate) analysis: Analysis,
    pub(crate) answer: Answer,
    pub(crate) properties: Vec<(String, Verdict)>,
}

impl Verification {
    /// The answer.
    pub fn verdict(&self) -> Verdict {
        Verdict::of(&self.answer)
    }

    /// The answer to each named property. [`Verification::verdict`] is unsafe if one of them is, and
    /// otherwise unknown if one is.
    pub fn properties(&self) -> &[(String, Verdict)] {
        &self.properties
    }

    fn gave_up(&self) -> Option<&GaveUp> {
        if let Answer::Unknown(gave_up) = &self.answer { Some(gave_up) } else { None }
    }

    /// Why the verdict is unknown, if it is.
    pub fn reason(&self) -> Option<&str> {
        self.gave_up().map(|gave_up| gave_up.reason.as_str())
    }

    /// What to try after an unknown verdict.
    pub fn advice(&self) -> Vec<String> {
        self.gave_up().map(report::advice).unwrap_or_default()
    }

    /// After an unknown verdict, a time up to which no run is unsafe.
    pub fn holds_until(&self) -> Option<f64> {
        self.gave_up()?.holds_until
    }

    /// The method, its limits and the certificate.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }
}
