//! Affine functions and constraints whose numbers are known up to intervals.

use crate::trusted::enclosure::Interval;

/// The function `terms · x + constant`, for some choice of numbers from the intervals.
///
/// As a row, it says that this function is zero: an inequality has a constant with an infinite end.
/// So any multiple of a row, of either sign, may be added to a function without changing its value.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Form {
    /// Sorted by variable.
    pub terms: Vec<(usize, Interval)>,
    pub constant: Interval,
    /// The constant has one finite end, and never takes that value.
    pub strict: bool,
}

pub(crate) const AT_MOST_ZERO: Interval = Interval { lo: f64::NEG_INFINITY, hi: 0.0 };
pub(crate) const AT_LEAST_ZERO: Interval = Interval { lo: 0.0, hi: f64::INFINITY };

/// The product with a finite float. It is exact for the factors 0, 1 and -1.
#[inline]
pub(crate) fn scaled(value: Interval, factor: f64) -> Interval {
    if factor == 0.0 || value.is_zero() {
        return Interval::ZERO;
    }
    let (value, factor) = if factor < 0.0 { (-value, -factor) } else { (value, factor) };
    if factor == 1.0 {
        return value;
    }
    let lo = if value.lo == 0.0 { 0.0 } else { (value.lo * factor).next_down() };
    let hi = if value.hi == 0.0 { 0.0 } else { (value.hi * factor).next_up() };
    Interval::new(lo, hi)
}

/// The product, exact where [`scaled`] is.
#[inline]
pub(crate) fn times(left: Interval, right: Interval) -> Interval {
    if left.lo == left.hi && (right.lo != right.hi || right.lo.abs() != 1.0) {
        scaled(right, left.lo)
    } else if right.lo == right.hi {
        scaled(left, right.lo)
    } else {
        left * right
    }
}

impl Form {
    /// The function `sign * direction`.
    pub fn of(direction: &[(usize, f64)], sign: f64) -> Self {
        let terms = direction.iter().map(|&(variable, weight)| (variable, Interval::point(sign * weight)));
        Self { terms: terms.collect(), ..Self::default() }
    }

    /// The row `lo <= self <= hi`.
    pub fn between(mut self, lo: f64, hi: f64) -> Self {
        self.constant = self.constant - Interval::new(lo, hi);
        self
    }

    /// Its values on a box.
    pub fn over(&self, bounds: &[Interval]) -> Interval {
        self.terms
            .iter()
            .fold(self.constant, |sum, &(variable, weight)| sum + times(weight, bounds[variable]))
    }

    /// Whether no point of the box meets this row.
    pub fn excludes(&self, bounds: &[Interval]) -> bool {
        let value = self.over(bounds);
        !value.contains(0.0) || self.strict && (value.lo == 0.0 || value.hi == 0.0)
    }

    /// This form with each variable replaced by its entry in `values`.
    pub fn substitute(&self, values: &[Form]) -> Self {
        let (mut terms, mut constant) = (Vec::new(), self.constant);
        for &(variable, weight) in &self.terms {
            terms
                .extend(values[variable].terms.iter().map(|&(other, factor)| (other, times(weight, factor))));
            constant = constant + times(weight, values[variable].constant);
        }
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, earlier| {
            if later.0 == earlier.0 {
                earlier.1 = earlier.1 + later.1;
            }
            later.0 == earlier.0
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms, constant, strict: self.strict }
    }

    /// The sign with which `self` has exactly the terms of `other`, if there is one.
    pub fn parallel(&self, other: &Form) -> Option<f64> {
        let sign = (self.terms.first()?.1.lo * other.terms.first()?.1.lo).signum();
        let same = |(a, b): (&(usize, Interval), &(usize, Interval))| {
            a.0 == b.0 && a.1.lo == a.1.hi && b.1.lo == b.1.hi && a.1.lo == sign * b.1.lo
        };
        (self.terms.len() == other.terms.len() && self.terms.iter().zip(&other.terms).all(same))
            .then_some(sign)
    }

    /// Whether this row leaves only the border of the inequality `other`, or nothing of it.
    pub fn pins(&self, other: &Form) -> bool {
        self.parallel(other).is_some_and(|sign| scaled(self.constant, sign).lo >= other.constant.hi)
    }
}

/// The common part, or `old` if there is none: a box need not show that a set is empty.
pub(crate) fn narrowed(old: Interval, new: Interval) -> Interval {
    old.meet(new).unwrap_or(old)
}

/// Shrinks a box around the points that meet `rows`, by solving short rows for each variable.
pub(crate) fn propagate<'a>(bounds: &mut [Interval], rows: impl Iterator<Item = &'a Form> + Clone) {
    const ROUNDS: usize = 4;
    const MAX_TERMS: usize = 16;
    for row in (0..ROUNDS).flat_map(|_| rows.clone()).filter(|row| row.terms.len() <= MAX_TERMS) {
        for &(variable, weight) in &row.terms {
            let others = row.terms.iter().filter(|term| term.0 != variable);
            let rest = others.fold(row.constant, |sum, &(other, factor)| sum + times(factor, bounds[other]));
            let value = if weight.hi < 0.0 { rest / -weight } else { -rest / weight };
            bounds[variable] = narrowed(bounds[variable], value);
        }
    }
}
