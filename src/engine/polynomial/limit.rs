//! Phases that may outgrow a limit.

use crate::trusted::limits::Stop;

/// The result of a phase that may outgrow a limit without ending the analysis.
pub(super) fn optional<T>(result: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match result {
        Err(Stop::TooLarge(_)) => Ok(None),
        other => other.map(Some),
    }
}
