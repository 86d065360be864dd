//! What all passes over one model share.

use super::relevance::Relevance;
use super::sets::Sets;
use crate::engine::graph::Graph;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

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
