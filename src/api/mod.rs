//! The library's entry points.

mod analysis;
#[cfg(all(test, feature = "cdd"))]
mod cddlib_tests;
mod comparison;
mod invariants;
mod problem;
#[cfg(test)]
mod shown_tests;
mod verification;
mod warnings;

pub(crate) use analysis::{default_memory, guarded};
pub use problem::Problem;

#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;
