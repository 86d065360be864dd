//! The public results, as plain data. `api` makes them, and the rest of `report` shows them.

mod analysis;
mod comparison;
mod invariants;
mod verification;
mod warning;

pub use analysis::Analysis;
pub use comparison::Comparison;
pub(crate) use comparison::{Entry, Pair};
pub use invariants::{Constraint, Invariants, Region};
pub use verification::{Verdict, Verification};
pub use warning::{AnalysisWarning, WarningKind};
