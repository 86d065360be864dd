//! Cutting away an unsafe set that has been proved unreachable.
//!
//! A flowpipe's segments miss the unsafe set, but the regions drawn around them need not.

use super::curve::Curve;
use super::piece::{Empty, Piece};
use super::{States, effort};
use crate::math::expand::expand;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Constraint, Model};
use crate::trusted::number::{Relation, one};

/// Each unsafe set may multiply the pieces, so a union takes no further cut once it has gained this many.
const MAX_GAIN: usize = 4096;

/// The unsafe sets of a location that a piece can state exactly. A larger set must not be cut away.
pub(super) fn unsafe_pieces(model: &Model, location: &[usize]) -> Vec<Piece> {
    let is_polynomial = |own: &Constraint| own.expr.as_linear().is_some() || expand(&own.expr).is_some();
    let exact = model.unsafe_in(location).filter(|set| set.iter().all(is_polynomial));
    exact.filter_map(|set| Piece::new(set).ok()).collect()
}

impl Piece {
    /// The states that both hold.
    pub(super) fn meet(&self, other: &Piece) -> Result<Piece, Empty> {
        let mut both = self.clone();
        other.slabs.iter().try_for_each(|(normal, span)| both.add_slab(normal.clone(), span))?;
        other.curved.iter().try_for_each(|curve| both.add_curve(curve.clone()))?;
        Ok(both)
    }

    /// Pieces of one constraint each, whose union is every state outside this one.
    pub(super) fn complement(&self) -> Vec<Piece> {
        let broken = |relation| match relation {
            Relation::Ge => vec![(-one(), Relation::Gt)],
            Relation::Gt => vec![(-one(), Relation::Ge)],
            Relation::Eq => vec![(-one(), Relation::Gt), (one(), Relation::Gt)],
        };
        let mut parts = Vec::new();
        for (linear, relation) in self.rows() {
            for (sign, relation) in broken(relation) {
                let mut part = Piece::default();
                parts.extend(part.add_linear(&linear.scaled(&sign), relation).ok().map(|()| part));
            }
        }
        for curve in &self.curved {
            parts.extend(broken(curve.relation).into_iter().map(|(sign, relation)| Piece {
                curved: vec![Curve { polynomial: curve.polynomial.scaled(&sign), relation }],
                ..Piece::default()
            }));
        }
        parts
    }

    /// Whether the two are shown to have no state in common, within the effort.
    pub(super) fn misses(&self, other: &Piece, effort: &Budget, budget: &Budget) -> bool {
        self.plainly_misses(other)
            || self.meet(other).map_or(true, |mut both| {
                both.curved.iter().any(|curve| curve.fails_within(|variable| both.bounds(variable)))
                    || both.drop_implied_by_box().is_err()
                    || both.is_shown_empty(effort, budget) == Ok(true)
            })
    }
}

impl States {
    /// These states without the unsafe ones. They remain a cover only if the model is safe.
    pub fn without_unsafe(mut self, model: &Model, budget: &Budget) -> Self {
        let effort = effort();
        for (location, pieces) in &mut self.locations {
            let most = pieces.len() + MAX_GAIN;
            for set in unsafe_pieces(model, location) {
                let outside = set.complement();
                let cut = |piece: Piece| {
                    if piece.misses(&set, &effort, budget) {
                        return vec![piece];
                    }
                    let parts = outside.iter().filter(|part| !piece.misses(part, &effort, budget));
                    parts.filter_map(|part| piece.meet(part).ok()).collect()
                };
                if pieces.len() <= most {
                    *pieces = std::mem::take(pieces).into_iter().flat_map(cut).collect();
                }
            }
        }
        self
    }
}
