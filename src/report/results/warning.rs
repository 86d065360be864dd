//! Why a true result may mislead.

use std::fmt;

/// What an [`AnalysisWarning`] is about. `Display` gives its `kind` in JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// No run starts, so any property holds.
    NoInitialState,
    /// The unsafe set holds no state, so any model is safe.
    EmptyUnsafeSet,
    /// Every simulated run comes to a state in which time cannot pass and no transition is enabled.
    Stuck,
    /// Some locations are never reached.
    UnreachableLocation,
    /// The unsafe run stays in a location for longer than SpaceEx's `time-horizon`.
    TimeHorizon,
}

impl fmt::Display for WarningKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoInitialState => "no-initial-state",
            Self::EmptyUnsafeSet => "empty-unsafe-set",
            Self::Stuck => "stuck",
            Self::UnreachableLocation => "unreachable-location",
            Self::TimeHorizon => "time-horizon",
        })
    }
}

/// A reason why a result, though true, may not mean what it seems to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AnalysisWarning {
    pub(crate) kind: WarningKind,
    pub(crate) message: String,
}

impl AnalysisWarning {
    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The finding in words, with the constraints and locations concerned.
    pub fn message(&self) -> &str {
        &self.message
    }
}
