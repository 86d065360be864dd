//! Reachability for constant rates, where one step gives the whole time elapse.
//!
//! A [`Pass`] runs the worklist at some [`Precision`]. Whatever that is, the pass only ever drops
//! constraints of the model and enlarges sets, so a finished reach map is an inductive invariant.
//! A pass that meets the unsafe set gives a [`Path`], which is a run or else shows what to refine.

mod geometry;
mod map;
mod narrowing;
mod path;
mod program;
mod relevance;
mod sets;
mod view;

use crate::engine::graph::Graph;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
pub(crate) use map::{Merging, Outline, Pass, Reached};
pub(crate) use path::{Finding, Path};
use relevance::Relevance;
use sets::Sets;
pub(crate) use view::{Focus, View};

/// What all passes over one model share.
pub(crate) struct Explorer<'a> {
    pub graph: Graph<'a>,
    pub space: Space<'a>,
}

/// The continuous side of a model.
pub(crate) struct Space<'a> {
    pub relevance: Relevance,
    pub sets: Sets<'a>,
}

impl<'a> Explorer<'a> {
    pub fn new(model: &'a Model, budget: &'a Budget) -> Self {
        Self {
            graph: Graph::new(model),
            space: Space { relevance: Relevance::new(model), sets: Sets::new(budget) },
        }
    }
}

/// How closely a pass follows the model.
pub(crate) struct Precision {
    pub view: View,
    pub merging: Merging,
}
