//! The library's entry points.

mod analysis;
#[cfg(all(test, feature = "cdd"))]
mod cddlib_tests;
mod comparison;
mod invariants;
mod problem;
mod verification;
mod warnings;

pub use analysis::Analysis;
pub(crate) use analysis::guarded;
pub use comparison::Comparison;
pub(crate) use comparison::{Entry, Pair};
pub use invariants::{Constraint, Invariants, Region};
pub use problem::Problem;
pub use verification::{Verdict, Verification};
pub use warnings::{AnalysisWarning, WarningKind};

#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;
