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
                if piece.add_rows(&all, &shown.constraints()).is_err() {
                    continue;
                }
                let span = |variable: &usize| {
                    let ((low, high), mut span) = (shown.bounds(*variable), piece.bounds(*variable));
                    span.intersect(&Span { low: low.map(End::closed), high: high.map(End::closed) });
                    span
                };
                let spans = Vec::from_iter(all.iter().map(span));
                states.locations.entry(location.clone()).or_default().push(piece);
                super::join(ranges.entry(location.clone()).or_insert_with(|| spans.clone()), &spans);
            }
        }
        Ok((states, Ranges::new(ranges, None)))
    }
}
