//! A conjunction of constraints, kept sparse and with parallel ones merged.

use std::collections::BTreeMap;

use super::curve::Curve;
use super::span::{End, Normal, Span};
use crate::math::expand::expand;
use crate::trusted::model::{Constraint, Linear, Symbol};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// The states where each normal lies in its span and every curved constraint holds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Piece {
    /// No span is empty or the whole line.
    pub slabs: BTreeMap<Normal, Span>,
    pub curved: Vec<Curve>,
}

/// The piece has been found to hold no state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Empty;

impl Piece {
    pub fn new<'a>(constraints: impl IntoIterator<Item = &'a Constraint>) -> Result<Self, Empty> {
        let mut piece = Self::default();
        constraints.into_iter().try_for_each(|constraint| piece.add(constraint))?;
        Ok(piece)
    }

    /// A constraint that is no polynomial is left out, which only enlarges the set.
    pub fn add(&mut self, &Constraint { ref expr, relation }: &Constraint) -> Result<(), Empty> {
        match expr.as_linear() {
            Some(linear) => self.add_linear(linear, relation),
            None => expand(expr)
                .map_or(Ok(()), |sum| self.add_curve(Curve { polynomial: sum.primitive(), relation })),
        }
    }

    pub fn add_curve(&mut self, curve: Curve) -> Result<(), Empty> {
        if curve.polynomial.degree() <= 1 {
            let terms = curve.polynomial.terms();
            let terms = terms.filter_map(|(monomial, weight)| {
                Some((Symbol::Value(monomial.factors().next()?), weight.clone()))
            });
            return self
                .add_linear(&Linear::new(terms.collect(), curve.polynomial.constant()), curve.relation);
        }
        if !self.curved.contains(&curve) {
            self.curved.push(curve);
        }
        Ok(())
    }

    pub fn add_linear(&mut self, linear: &Linear, relation: Relation) -> Result<(), Empty> {
        let Some((normal, factor)) = Normal::of(linear.terms()) else {
            return if relation.holds(linear.constant.signum()) { Ok(()) } else { Err(Empty) };
        };
        self.add_slab(normal, &Span::solving(&factor, &linear.constant, relation))
    }

    pub(super) fn add_slab(&mut self, normal: Normal, span: &Span) -> Result<(), Empty> {
        let own = self.slabs.entry(normal).or_default();
        own.intersect(span);
        if own.is_empty() { Err(Empty) } else { Ok(()) }
    }

    /// The affine constraints, each as a function and its relation to zero.
    pub fn rows(&self) -> impl Iterator<Item = (Linear, Relation)> {
        self.slabs.iter().flat_map(|(normal, span)| rows(normal, span))
    }

    /// The number of constraints.
    pub fn len(&self) -> usize {
        let ends = |span: &Span| match span.as_point() {
            Some(_) => 1,
            None => span.low.iter().chain(&span.high).count(),
        };
        self.slabs.values().map(ends).sum::<usize>() + self.curved.len()
    }

    /// A measure of the memory that the piece takes.
    pub fn weight(&self) -> usize {
        1 + self.slabs.keys().map(|normal| normal.terms().len()).sum::<usize>()
    }

    /// The bounds that are written on one variable.
    pub fn bounds(&self, variable: usize) -> Span {
        self.slabs.get(&Normal::axis(variable)).cloned().unwrap_or_default()
    }

    /// The written bounds on each variable and on its negation, as floats. They only rule out tests.
    pub fn sketch(&self, dimension: usize) -> Vec<f64> {
        let reach = |end: Option<End>, sign: f64| end.map_or(f64::INFINITY, |end| sign * end.value.to_f64());
        let spans = (0..dimension).map(|variable| self.bounds(variable));
        spans.flat_map(|span| [reach(span.low, -1.0), reach(span.high, 1.0)]).collect()
    }

    /// A span of `normal`, from its own slab and from the bounds on its variables.
    pub fn enclose(&self, normal: &Normal) -> Span {
        let mut span = self.enclose_in_box(normal);
        if let Some(own) = self.slabs.get(normal) {
            span.intersect(own);
        }
        span
    }

    pub fn enclose_in_box(&self, normal: &Normal) -> Span {
        let mut sum = Span::point(zero());
        for (variable, weight) in normal.terms() {
            sum = sum.plus(&self.bounds(*variable).scaled(&weight.to_rational()));
            if sum == Span::default() {
                break;
            }
        }
        sum
    }

    /// Whether `other` has each of our constraints, or a tighter parallel one.
    pub fn plainly_includes(&self, other: &Piece) -> bool {
        self.slabs.iter().all(|(normal, span)| other.slabs.get(normal).is_some_and(|own| span.includes(own)))
            && self.curved.iter().all(|constraint| other.curved.contains(constraint))
    }

    /// Whether two parallel slabs show that the pieces have no state in common.
    pub fn plainly_misses(&self, other: &Piece) -> bool {
        let is_apart =
            |below: &Span, above: &Span| Span { low: above.low.clone(), high: below.high.clone() }.is_empty();
        self.slabs.iter().any(|(normal, span)| {
            other.slabs.get(normal).is_some_and(|own| is_apart(span, own) || is_apart(own, span))
        })
    }

    /// Grows to include `other`, keeping the directions that both have.
    pub fn join(&mut self, other: &Piece) {
        self.slabs.retain(|normal, span| {
            span.join(other.slabs.get(normal).unwrap_or(&Span::default()));
            *span != Span::default()
        });
        self.curved.retain(|constraint| other.curved.contains(constraint));
    }

    pub fn holds_at(&self, point: &[Rational]) -> bool {
        self.slabs_hold_at(point) && self.curved.iter().all(|curve| curve.holds_at(point))
    }

    /// Whether the affine constraints hold at `point`.
    pub fn slabs_hold_at(&self, point: &[Rational]) -> bool {
        self.slabs.iter().all(|(normal, span)| span.includes(&Span::point(normal.at(point))))
    }
}

/// The one or two constraints that keep `normal` in `span`.
pub(crate) fn rows(normal: &Normal, span: &Span) -> Vec<(Linear, Relation)> {
    if let Some(value) = span.as_point() {
        return vec![(normal.minus(value), Relation::Eq)];
    }
    let relation = |end: &End| if end.strict { Relation::Gt } else { Relation::Ge };
    let low = span.low.iter().map(|end| (normal.minus(&end.value), relation(end)));
    let high = span.high.iter().map(|end| (normal.minus(&end.value).scaled(&-one()), relation(end)));
    low.chain(high).collect()
}
