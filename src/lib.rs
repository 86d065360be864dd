//! Invariants and checkable safety proofs for hybrid automata.
//!
//! Start with [`Problem`], which reads a model and verifies it, finds its invariants, compares
//! schedules and checks certificates. [`Cone`] and [`Flow`] are the time elapse by itself.

#![warn(missing_docs)]

mod affine;
mod api;
mod certificate;
mod check;
#[doc(hidden)]
pub mod cli;
mod cone;
mod error;
mod exact;
mod files;
mod flowpipe;
mod formats;
mod limits;
mod model;
mod polyhedra;
mod polynomial;
mod prove;
mod reach;
mod report;
mod settings;
mod states;
mod strategy;
mod taylor;
mod witness;

pub use api::{
    Analysis, AnalysisWarning, Comparison, Constraint, Invariants, Problem, Region, Verdict, Verification,
    WarningKind,
};
pub use certificate::{Certificate, Claim};
pub use check::{Checked, Rejection};
pub use cone::{Cone, Flow};
pub use error::{Error, Warning};
pub use exact::{Number, Relation};
pub use formats::LoadOptions;
pub use limits::{Budget, Stop};
#[doc(hidden)]
pub use polyhedra::convert_listing;
pub use settings::{Conversion, Engine, Regions, Settings};
pub use strategy::compare::Order;
