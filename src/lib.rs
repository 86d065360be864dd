//! Invariants and checkable safety proofs for hybrid automata.
//!
//! Start with [`Problem`], which reads a model and verifies it, finds its invariants, compares
//! schedules and checks certificates. [`Cone`] and [`Flow`] are the time elapse by itself.

#![warn(missing_docs)]
// Plots, reports and SMT-LIB scripts serve only the program. The default build finds what is truly dead.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod engine;
mod formats;
mod math;
mod portfolio;
mod report;
mod sets;
mod settings;
mod simulate;
#[cfg(test)]
mod testing;
mod trusted;

pub use api::Problem;
pub use engine::cone::elapse::{Cone, Flow};
pub use formats::LoadOptions;
#[doc(hidden)]
pub use math::polyhedra::convert_listing;
pub use portfolio::compare::Order;
pub use report::results::{
    Analysis, AnalysisWarning, Comparison, Constraint, Invariants, Region, Verdict, Verification, WarningKind,
};
pub use settings::{Conversion, Engine, Regions, Settings};
pub use trusted::check::{Certificate, Checked, Claim, Rejection};
pub use trusted::error::{Error, Warning};
pub use trusted::limits::{Budget, Stop};
pub use trusted::number::{Number, Relation};
