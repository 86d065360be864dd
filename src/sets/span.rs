//! The values that a function may take, and the directions in which a piece is bounded.

use std::cmp::Ordering;

use crate::math::{Int, clear_denominators, normalize};
use crate::trusted::model::{Linear, Symbol};
use crate::trusted::number::{Rational, Relation};

/// Integer weights of variables, sorted by variable, with no common divisor and the first positive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Normal(Vec<(usize, Int)>);

impl Normal {
    pub fn axis(variable: usize) -> Self {
        Self(vec![(variable, Int::ONE)])
    }

    /// The normal and the factor with `Σ terms = factor · normal`, unless there are no terms.
    pub fn of(terms: &[(Symbol, Rational)]) -> Option<(Self, Rational)> {
        let first = &terms.first()?.1;
        let index = |(Symbol::Value(index) | Symbol::Primed(index)): Symbol| index;
        if let [(only, _)] = terms {
            return Some((Self::axis(index(*only)), first.clone()));
        }
        let weights: Vec<_> = terms.iter().map(|term| term.1.clone()).collect();
        let (mut row, _) = clear_denominators(&weights);
        normalize(&mut row);
        if row[0].sign().is_lt() {
            row = row.iter().map(|weight| -weight).collect();
        }
        let factor = first / row[0].to_rational();
        Some((Self(terms.iter().map(|term| index(term.0)).zip(row).collect()), factor))
    }

    pub fn terms(&self) -> &[(usize, Int)] {
        &self.0
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|term| term.0)
    }

    pub fn mentions(&self, variable: usize) -> bool {
        self.0.binary_search_by_key(&variable, |term| term.0).is_ok()
    }

    /// `normal - offset`.
    pub fn minus(&self, offset: &Rational) -> Linear {
        let terms = self.0.iter().map(|(variable, weight)| (Symbol::Value(*variable), weight.to_rational()));
        Linear::new(terms.collect(), -offset)
    }

    pub fn at(&self, point: &[Rational]) -> Rational {
        self.0.iter().map(|(variable, weight)| weight.to_rational() * &point[*variable]).sum()
    }
}

/// The order in which constraints are printed: short ones first, then by their variables.
impl Ord for Normal {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_variables = || self.variables().cmp(other.variables());
        self.0.len().cmp(&other.0.len()).then_with(by_variables).then_with(|| self.0.cmp(&other.0))
    }
}

impl PartialOrd for Normal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Low,
    High,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Low, Side::High];

    /// The side that this one becomes under multiplication by a number of this sign.
    pub fn times(self, sign: Ordering) -> Side {
        match (self, sign.is_lt()) {
            (side, false) => side,
            (Side::Low, true) => Side::High,
            (Side::High, true) => Side::Low,
        }
    }

    /// Orders the ends on this side from tight to loose. No end is the loosest.
    pub fn looseness(self, left: Option<&End>, right: Option<&End>) -> Ordering {
        let (Some(left), Some(right)) = (left, right) else {
            return left.is_none().cmp(&right.is_none());
        };
        let outward = left.value.cmp(&right.value);
        (if self == Side::High { outward } else { outward.reverse() }).then(right.strict.cmp(&left.strict))
    }
}

/// One end of a span.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct End {
    pub value: Rational,
    pub strict: bool,
}

impl End {
    pub fn closed(value: Rational) -> Self {
        Self { value, strict: false }
    }
}

/// An interval of the reals. The default is the whole line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub low: Option<End>,
    pub high: Option<End>,
}

impl Span {
    pub fn point(value: Rational) -> Self {
        Self { low: Some(End::closed(value.clone())), high: Some(End::closed(value)) }
    }

    /// The values `v` with `factor · v + constant  relation  0`, for a factor that is not zero.
    pub fn solving(factor: &Rational, constant: &Rational, relation: Relation) -> Self {
        let end = Some(End { value: -(constant / factor), strict: relation == Relation::Gt });
        match relation {
            Relation::Eq => Self { low: end.clone(), high: end },
            _ if *factor > 0 => Self { low: end, high: None },
            _ => Self { low: None, high: end },
        }
    }

    /// The half line that has `end` on `side`.
    pub fn up_to(side: Side, end: End) -> Self {
        let mut span = Self::default();
        *span.end_mut(side) = Some(end);
        span
    }

    /// The closed span between two floats. One that is not finite gives no end.
    pub fn between(low: f64, high: f64) -> Self {
        let end = |value: f64| Rational::try_from(value).ok().map(End::closed);
        Self { low: end(low), high: end(high) }
    }

    pub fn end(&self, side: Side) -> Option<&End> {
        if side == Side::Low { self.low.as_ref() } else { self.high.as_ref() }
    }

    pub fn end_mut(&mut self, side: Side) -> &mut Option<End> {
        if side == Side::Low { &mut self.low } else { &mut self.high }
    }

    pub fn is_empty(&self) -> bool {
        let (Some(low), Some(high)) = (&self.low, &self.high) else { return false };
        low.value > high.value || (low.value == high.value && (low.strict || high.strict))
    }

    /// Its one value, if it has just one.
    pub fn as_point(&self) -> Option<&Rational> {
        self.low.as_ref().filter(|low| !low.strict && self.low == self.high).map(|low| &low.value)
    }

    pub fn includes(&self, other: &Span) -> bool {
        Side::BOTH.iter().all(|side| side.looseness(self.end(*side), other.end(*side)).is_ge())
    }

    pub fn intersect(&mut self, other: &Span) {
        self.take_ends(other, Ordering::Less);
    }

    /// Grows to the least span that includes `other` too.
    pub fn join(&mut self, other: &Span) {
        self.take_ends(other, Ordering::Greater);
    }

    fn take_ends(&mut self, other: &Span, wanted: Ordering) {
        for side in Side::BOTH {
            if side.looseness(other.end(side), self.end(side)) == wanted {
                *self.end_mut(side) = other.end(side).cloned();
            }
        }
    }

    /// The values times a factor that is not zero.
    pub fn scaled(&self, factor: &Rational) -> Span {
        let end = |side: Side| {
            let end = self.end(if *factor < 0 { side.times(Ordering::Less) } else { side })?;
            Some(End { value: &end.value * factor, strict: end.strict })
        };
        Span { low: end(Side::Low), high: end(Side::High) }
    }

    pub fn plus(&self, other: &Span) -> Span {
        let end = |side| {
            let (left, right) = (self.end(side)?, other.end(side)?);
            Some(End { value: &left.value + &right.value, strict: left.strict || right.strict })
        };
        Span { low: end(Side::Low), high: end(Side::High) }
    }
}
