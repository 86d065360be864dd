//! A union in a few lines: its ranges, and the short relations that say most beyond them.

use std::collections::BTreeMap;

use super::avoid::unsafe_pieces;
use super::piece::Piece;
use super::span::{End, Normal, Side, Span};
use super::{EFFORT, hidden};
use crate::math::Int;
use crate::math::lp::{Lp, Optimum};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;
use crate::trusted::number::RationalExt;

/// The most equalities, the most facets and the most polynomial constraints of one summary.
const MAX_EQUALITIES: usize = 12;
const MAX_FACETS: usize = 4;
const MAX_CURVES: usize = 3;
/// A polynomial of more terms is not short.
const MAX_MONOMIALS: usize = 16;
/// Of the directions of a union, this many of the commonest are bounded on all of its pieces.
const MAX_DIRECTIONS: usize = 48;
/// Where there is a choice, a facet has to cut this share off the width in its direction.
const LEAST_CUT: f64 = 0.05;

/// One set around a union: `piece`, less each of `without`.
pub(crate) struct Summary {
    pub piece: Piece,
    /// Unsafe sets that the union misses and `piece` may not.
    pub without: Vec<Piece>,
    /// Whether it differs from the union only by rounding.
    pub is_whole: bool,
}

/// One side of a slab.
struct Facet<'a> {
    normal: &'a Normal,
    side: Side,
    end: &'a End,
}

impl Facet<'_> {
    fn add_to(&self, piece: &mut Piece) {
        *piece.slabs.entry(self.normal.clone()).or_default().end_mut(self.side) = Some(self.end.clone());
    }

    /// The share that it cuts off a set which reaches to `outer`, and is `around` in its direction.
    fn cut(&self, outer: Option<&End>, around: &Span) -> f64 {
        if self.side.looseness(outer, Some(self.end)).is_le() {
            return 0.0;
        }
        outer.map_or(1.0, |outer| {
            let depth = (&outer.value - &self.end.value).to_f64().abs();
            let width = around.width().map_or(depth + self.end.value.to_f64().abs(), |own| own.to_f64());
            (depth / width).max(f64::MIN_POSITIVE)
        })
    }

    /// About how long it is to read.
    fn length(&self) -> f64 {
        self.normal.terms().iter().map(|term| 2.0 + term.1.bits() as f64).sum()
    }
}

/// Makes the summaries of one result, with an equal effort for each.
pub(crate) struct Summarizer<'a> {
    model: &'a Model,
    is_safe: bool,
    share: u64,
    effort: Budget,
    /// The effort bounds the linear programs, so they need no other limit.
    budget: Budget,
}

impl<'a> Summarizer<'a> {
    /// For about `count` unions. `is_safe` says that no unsafe state is reachable.
    pub fn new(model: &'a Model, is_safe: bool, count: usize) -> Self {
        let share = EFFORT / count.max(1) as u64;
        Self { model, is_safe, share, effort: Budget::unlimited(), budget: Budget::unlimited() }
    }

    /// `ranges` must hold the `pieces` of `location`, of which there is at least one.
    pub fn summary(&mut self, location: &[usize], pieces: &[Piece], ranges: &[Span]) -> Summary {
        self.effort = Budget::unlimited().with_work(self.share);
        let (hull, excluded) = (self.hull(pieces), self.excluded(location));
        let bounded = ranges.iter().enumerate().filter(|range| *range.1 != Span::default());
        let slabs = bounded.map(|(variable, span)| (Normal::axis(variable), span.clone())).collect();
        let mut curved = hull.curved.clone();
        curved.retain(|curve| curve.polynomial.terms().len() <= MAX_MONOMIALS);
        curved.sort_by_key(|curve| curve.polynomial.terms().len());
        curved.truncate(MAX_CURVES);
        let mut piece = Piece { slabs, curved };

        let oblique = hull.slabs.iter().filter(|slab| slab.0.terms().len() > 1);
        let (equalities, slabs): (Vec<_>, Vec<_>) = oblique.partition(|slab| slab.1.as_point().is_some());
        for &(normal, span) in equalities.iter().take(MAX_EQUALITIES) {
            if Side::BOTH.iter().any(|side| self.reach(&piece, normal, *side).as_ref() != span.end(*side)) {
                piece.slabs.insert(normal.clone(), span.clone());
            }
        }
        let has_room = slabs.len() <= MAX_FACETS;
        let facets = ranked(&slabs, &piece);
        let most = piece.slabs.len() + MAX_FACETS;
        excluded.iter().for_each(|set| self.separate(&mut piece, &facets, set, most));
        for facet in &facets {
            if piece.slabs.len() < most || piece.slabs.contains_key(facet.normal) {
                let outer = self.reach(&piece, facet.normal, facet.side);
                let cut = facet.cut(outer.as_ref(), &piece.enclose_in_box(facet.normal));
                if cut > if has_room { 0.0 } else { LEAST_CUT } {
                    facet.add_to(&mut piece);
                }
            }
        }
        let is_whole = pieces.len() == 1
            && has_room
            && equalities.len() <= MAX_EQUALITIES
            && piece.curved.len() == hull.curved.len();
        let spans = piece.slabs.values_mut().filter(|span| span.as_point().is_none());
        spans.for_each(|span| *span = span.rounded());

        let mut without = Vec::new();
        // Linear programs cannot confirm that a polynomial invariant misses a set, but its proof has.
        for set in excluded.into_iter().filter(|_| !is_whole || hull.curved.is_empty()) {
            if piece.misses(&set, &self.effort, &self.budget) {
                continue;
            }
            let mut outside = set.complement();
            outside.retain(|part| !piece.misses(part, &self.effort, &self.budget));
            match &outside[..] {
                [only] => piece = piece.meet(only).unwrap_or(piece),
                _ => without.push(set),
            }
        }
        Summary { piece, without, is_whole }
    }

    /// The unsafe sets that are unreachable and speak of reported variables only.
    fn excluded(&self, location: &[usize]) -> Vec<Piece> {
        let mut sets = if self.is_safe { unsafe_pieces(self.model, location) } else { Vec::new() };
        let hidden = hidden(self.model);
        sets.retain_mut(|set| {
            let before = set.len();
            set.drop_hidden(&hidden);
            set.len() == before
        });
        sets
    }

    /// Adds the facets that keep `piece` off `set`, if `most` slabs are enough for that.
    fn separate(&self, piece: &mut Piece, facets: &[Facet], set: &Piece, most: usize) {
        let with = |kept: &[&Facet]| {
            let mut all = piece.clone();
            kept.iter().for_each(|facet| facet.add_to(&mut all));
            all
        };
        let misses = |kept: &[&Facet]| with(kept).misses(set, &self.effort, &self.budget);
        let mut kept = Vec::from_iter(facets.iter().take(2 * MAX_DIRECTIONS));
        if misses(&[]) || !misses(&kept) {
            return;
        }
        for at in (0..kept.len()).rev() {
            let facet = kept.remove(at);
            if !misses(&kept) {
                kept.insert(at, facet);
            }
        }
        let separated = with(&kept);
        if separated.slabs.len() <= most {
            *piece = separated;
        }
    }

    /// An end that `normal` does not pass on `piece`. It is the tightest while the effort lasts.
    fn reach(&self, piece: &Piece, normal: &Normal, side: Side) -> Option<End> {
        let (mut span, dimension) = (piece.enclose(normal), self.model.dimension());
        let is_box = piece.slabs.keys().all(|own| own.terms().len() == 1);
        if !is_box && self.effort.afford(100 + 8 * (dimension * dimension * piece.slabs.len()) as u64) {
            let mut objective = vec![Int::ZERO; dimension];
            for (variable, weight) in normal.terms() {
                objective[*variable] = if side == Side::High { weight.clone() } else { -weight };
            }
            let mut lp = Lp::new(dimension, &piece.halfspaces(dimension));
            if let Ok(Optimum::Value(value)) = lp.maximize(&objective, &self.budget) {
                span.intersect(&Span::up_to(
                    side,
                    End::closed(if side == Side::High { value } else { -value }),
                ));
            }
        }
        span.end(side).cloned()
    }

    /// One piece around all, in their commonest oblique directions.
    fn hull(&self, pieces: &[Piece]) -> Piece {
        if let [only] = pieces {
            return only.clone();
        }
        let mut counts = BTreeMap::<&Normal, usize>::new();
        let oblique = pieces.iter().flat_map(|piece| piece.slabs.keys()).filter(|own| own.terms().len() > 1);
        oblique.for_each(|normal| *counts.entry(normal).or_default() += 1);
        let mut normals = Vec::from_iter(counts);
        normals.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        let mut hull = Piece { curved: pieces[0].curved.clone(), ..Piece::default() };
        hull.curved.retain(|curve| pieces.iter().all(|piece| piece.curved.contains(curve)));
        for (normal, _) in normals.into_iter().take(MAX_DIRECTIONS) {
            let mut rough = Vec::from_iter(pieces.iter().map(|piece| (piece, piece.enclose(normal))));
            let [low, high] = Side::BOTH.map(|side| {
                // Only a piece whose rough end is looser than every sharpened one can decide the result.
                rough.sort_by(|a, b| side.looseness(b.1.end(side), a.1.end(side)));
                let mut loosest = self.reach(rough[0].0, normal, side)?;
                for (piece, span) in &rough[1..] {
                    if side.looseness(span.end(side), Some(&loosest)).is_gt() {
                        let end = self.reach(piece, normal, side)?;
                        loosest = std::cmp::max_by(loosest, end, |a, b| side.looseness(Some(a), Some(b)));
                    }
                }
                Some(loosest)
            });
            hull.slabs
                .extend((low.is_some() || high.is_some()).then(|| (normal.clone(), Span { low, high })));
        }
        hull
    }
}

/// The sides of `slabs` that cut the box of `piece`. Those that cut most for their length come first.
fn ranked<'a>(slabs: &[(&'a Normal, &'a Span)], piece: &Piece) -> Vec<Facet<'a>> {
    let mut facets = Vec::new();
    for &(normal, span) in slabs {
        let around = piece.enclose_in_box(normal);
        let sides =
            Side::BOTH.into_iter().filter_map(|side| Some(Facet { normal, side, end: span.end(side)? }));
        facets
            .extend(sides.map(|facet| (facet.cut(around.end(facet.side), &around) / facet.length(), facet)));
    }
    facets.retain(|(merit, _)| *merit > 0.0);
    facets.sort_by(|a, b| b.0.total_cmp(&a.0));
    facets.into_iter().map(|(_, facet)| facet).collect()
}
