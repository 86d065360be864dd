//! Conjunctions in which the constraints on one function are merged, exactly.
//!
//! Floats cannot tell that the guard `x >= 0.1` and the invariant `x <= 0.1` leave only a surface,
//! or that `x > 0.1` misses that invariant. Bands can.

use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Constraint, Expr};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// A lower bound on a function, and whether it is strict. The order is that of strength.
type Floor = Option<(Rational, bool)>;

/// The allowed values of a function that has no constant term and leads with the factor 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Band {
    pub function: Expr,
    /// The lower bounds of the function and of its negative.
    floors: [Floor; 2],
}

fn leading_factor(expr: &Expr) -> Option<&Rational> {
    match expr {
        Expr::Linear(linear) => linear.terms().first().map(|term| &term.1),
        Expr::Sum(parts) => leading_factor(&parts[0]),
        Expr::Product(pair) => pair[0].as_constant().filter(|factor| !factor.is_zero()),
        _ => None,
    }
}

impl Band {
    fn new(constraint: &Constraint) -> Self {
        let factor = one() / leading_factor(&constraint.expr).cloned().unwrap_or_else(one);
        let expr = constraint.expr.scaled(&factor);
        let constant = expr.affine_part().map_or_else(zero, |linear| linear.constant.clone());
        let strict = constraint.relation == Relation::Gt;
        let holds = |side: bool| constraint.relation == Relation::Eq || side == factor.signum().is_gt();
        Self {
            function: expr.minus(&constant.clone().into()),
            floors: [
                holds(true).then(|| (-&constant, strict)),
                holds(false).then(|| (constant.clone(), strict)),
            ],
        }
    }

    /// The band that lets `function` take any value.
    pub fn open(function: Expr) -> Self {
        Self { function, floors: [None, None] }
    }

    pub fn range(&self) -> Interval {
        let [lo, hi] =
            self.floors.each_ref().map(|f| f.as_ref().map_or(f64::NEG_INFINITY, |f| f.0.to_f64_down()));
        Interval { lo, hi: -hi }
    }

    pub fn is_surface(&self) -> bool {
        matches!(&self.floors, [Some(lo), Some(hi)] if lo.0 == -&hi.0)
    }

    fn is_empty(&self) -> bool {
        matches!(&self.floors, [Some(lo), Some(hi)] if lo.0 > -&hi.0 || (lo.0 == -&hi.0 && (lo.1 || hi.1)))
    }

    /// Whether `values` touch the band only at a strict end.
    pub fn strictly_misses(&self, values: Interval) -> bool {
        let misses = |floor: &Floor, top: f64| matches!(floor, Some((least, true)) if top <= *least);
        misses(&self.floors[0], values.hi) || misses(&self.floors[1], -values.lo)
    }

    /// Whether states that meet `facts`, and where the function lies in `values`, are at the upper
    /// end of the band or past it. If not `rising`, the same for the lower end.
    pub fn is_passed(&self, facts: &Bands, values: Interval, rising: bool) -> bool {
        let Some((end, _)) = &self.floors[usize::from(rising)] else {
            return false;
        };
        let known = facts.find(&self.function).and_then(|band| band.floors[usize::from(!rising)].as_ref());
        known.is_some_and(|floor| floor.0 >= -end) || (if rising { values.lo } else { -values.hi }) >= -end
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Bands(Vec<Band>);

impl Bands {
    pub fn new<'a>(constraints: impl IntoIterator<Item = &'a Constraint>) -> Self {
        constraints.into_iter().map(Band::new).collect()
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Band> {
        self.0.iter()
    }

    fn find(&self, function: &Expr) -> Option<&Band> {
        self.iter().find(|band| band.function == *function)
    }

    pub fn and(&self, other: &Self) -> Self {
        self.iter().chain(other.iter()).cloned().collect()
    }

    pub fn filtered(&self, keep: impl Fn(&Band) -> bool) -> Self {
        Self(self.iter().filter(|band| keep(band)).cloned().collect())
    }

    /// Whether the bounds of one function contradict each other.
    pub fn is_contradictory(&self) -> bool {
        self.iter().any(Band::is_empty)
    }

    /// Whether this is stated, or something stronger about the same function.
    pub fn implies(&self, band: &Band) -> bool {
        self.find(&band.function).is_some_and(|own| own.floors.iter().zip(&band.floors).all(|(a, b)| a >= b))
    }
}

impl FromIterator<Band> for Bands {
    fn from_iter<I: IntoIterator<Item = Band>>(bands: I) -> Self {
        let mut merged: Vec<Band> = Vec::new();
        for band in bands {
            match merged.iter_mut().find(|other| other.function == band.function) {
                Some(other) => {
                    other.floors.iter_mut().zip(band.floors).for_each(|(a, b)| *a = a.take().max(b))
                }
                None => merged.push(band),
            }
        }
        Self(merged)
    }
}
