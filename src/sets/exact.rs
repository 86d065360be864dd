//! The sets of an engine that has both descriptions of its polyhedra, and so needs no linear program.

use std::collections::BTreeMap;

use super::piece::Piece;
use super::span::{End, Span};
use super::{Ranges, States};
use crate::math::polyhedra::Polyhedron;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Location, Model};

impl States {
    /// The states of the reported variables, by exactly their facets, with their exact ranges.
    pub fn of_polyhedra(
        model: &Model,
        unions: &BTreeMap<Location, Vec<Polyhedron>>,
        budget: &Budget,
    ) -> Result<(Self, Ranges), Stop> {
        let (all, hidden) = (Vec::from_iter(0..model.dimension()), super::hidden(model));
        let (mut states, mut ranges) = (Self::unreachable(model), BTreeMap::new());
        for (location, union) in unions {
            let mut kept: Vec<Polyhedron> = Vec::new();
            for whole in union.iter().filter(|whole| !whole.is_empty()) {
                let shown = if hidden.is_empty() { whole.clone() } else { whole.forget(&hidden, budget)? };
                // A test that the budget ends merely keeps one region more.
                if !kept.iter().any(|other| other.contains(&shown, budget) == Ok(true)) {
                    kept.retain(|other| shown.contains(other, budget) != Ok(true));
                    kept.push(shown);
                }
            }
            for shown in kept {
                budget.check()?;
                let mut piece = Piece::default();
                if piece.add_rows(&all, &shown.constraints()).is_ok() {
                    states.locations.entry(location.clone()).or_default().push(piece);
                }
                let bounds = all.iter().map(|variable| shown.bounds(*variable));
                let spans: Vec<_> = bounds
                    .map(|(low, high)| Span { low: low.map(End::closed), high: high.map(End::closed) })
                    .collect();
                super::join(ranges.entry(location.clone()).or_insert_with(|| spans.clone()), &spans);
            }
        }
        Ok((states, Ranges::new(ranges, None)))
    }
}
