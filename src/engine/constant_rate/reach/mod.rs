//! Reachability for constant rates, where one step gives the whole time elapse.
//!
//! A [`Pass`] runs the worklist at some [`Precision`]. Whatever that is, the pass only ever drops
//! constraints of the model and enlarges sets, so a finished reach map is an inductive invariant.
//! A pass that meets the unsafe set gives a [`Path`], which is a run or else shows what to refine.

mod explorer;
mod geometry;
mod map;
mod narrowing;
mod path;
mod precision;
mod program;
mod relevance;
mod run;
mod sets;
mod view;

pub(crate) use explorer::Explorer;
pub(crate) use map::{Pass, Reached};
pub(crate) use path::{Finding, Path};
pub(crate) use precision::{HullKind, Merging, Precision};
pub(crate) use program::{Program, Stay};
pub(crate) use run::run_through;
pub(crate) use view::{Focus, View};
