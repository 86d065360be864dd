//! Invariants and checkable safety proofs for hybrid automata.

#![warn(missing_docs)]
#![allow(dead_code, unused_imports)]

mod affine;
mod certificate;
mod check;
#[doc(hidden)]
pub mod cli;
mod exact;
mod limits;
mod model;
mod polyhedra;
mod prove;
mod reach;
mod settings;
mod strategy;

pub use certificate::{Certificate, Claim};
pub use check::{Checked, Rejection};
pub use exact::{Number, Relation};
pub use limits::{Budget, Stop};
pub use model::Model;
pub use settings::{Engine, Regions, Settings};
