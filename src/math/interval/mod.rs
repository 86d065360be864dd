//! Intervals of floats with outward rounding.
//!
//! Everything rests on the correctly rounded `+`, `*`, `/` and `sqrt` that IEEE 754 and Rust
//! promise. Nothing rests on a fused multiply-add, which MinGW's library rounds wrongly. A result
//! that is exact is not widened, so a bound such as `x >= 0` survives.

mod elementary;
#[cfg(test)]
mod tests;

use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use crate::trusted::number::{Rational, RationalExt};

/// The reals from `lo` to `hi`. It is never empty, and an infinite end stands for no bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub lo: f64,
    pub hi: f64,
}

/// Below this size the rounding error of a product may itself underflow.
const SMALL: f64 = 1e-290;
/// Above this size the splitting of a factor, or a product of the halves, may overflow.
const LARGE: f64 = 1e290;

/// A lower bound of a value that rounded to an infinity or is undefined.
fn overflow_down(value: f64) -> f64 {
    if value > 0.0 { f64::MAX } else { f64::NEG_INFINITY }
}

fn add_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if !sum.is_finite() {
        return overflow_down(sum);
    }
    // Knuth's two-sum gives the rounding error exactly.
    let part = sum - a;
    if (a - (sum - part)) + (b - part) >= 0.0 { sum } else { sum.next_down() }
}

/// Veltkamp's splitting into two floats of at most 26 significant bits, whose sum is `value`.
fn split(value: f64) -> (f64, f64) {
    let scaled = value * 134_217_729.0;
    let high = scaled - (scaled - value);
    (high, value - high)
}

/// The exact product minus the rounded one, by Dekker's method. Products of halves fit in 53 bits, and
/// each sum cancels enough to be exact. That needs no overflow or underflow, hence the limits on size.
fn product_error(a: f64, b: f64) -> Option<f64> {
    let (product, (a_high, a_low), (b_high, b_low)) = (a * b, split(a), split(b));
    let is_in_range = [a, b, product].iter().all(|value| (SMALL..LARGE).contains(&value.abs()));
    is_in_range.then_some(a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low)
}

fn mul_down(a: f64, b: f64) -> f64 {
    let product = a * b;
    if a == 0.0 || b == 0.0 {
        0.0
    } else if !product.is_finite() {
        overflow_down(product)
    } else if product.abs() < SMALL {
        if (a > 0.0) == (b > 0.0) { 0.0 } else { product.next_down() }
    } else if product_error(a, b).is_some_and(|error| error >= 0.0) {
        product
    } else {
        // Rounding to nearest errs by less than one step, so this is a bound whatever the error.
        product.next_down()
    }
}

fn mul_up(a: f64, b: f64) -> f64 {
    -mul_down(-a, b)
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const UNIT: Self = Self { lo: -1.0, hi: 1.0 };
    pub const WHOLE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };

    /// The one number, or the whole line if a computation has lost it.
    pub const fn point(value: f64) -> Self {
        if value.is_finite() { Self { lo: value, hi: value } } else { Self::WHOLE }
    }

    /// From `-radius` to `radius`.
    pub fn ball(radius: f64) -> Self {
        if radius.is_finite() { Self { lo: -radius, hi: radius } } else { Self::WHOLE }
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    /// A finite member, near the middle if there is one.
    pub fn mid(self) -> f64 {
        match (self.lo.is_finite(), self.hi.is_finite()) {
            (true, true) => (self.lo / 2.0 + self.hi / 2.0).clamp(self.lo, self.hi),
            (true, false) => self.lo,
            (false, true) => self.hi,
            (false, false) => 0.0,
        }
    }

    /// At least the distance of any member from [`Interval::mid`].
    pub fn radius(self) -> f64 {
        (self - Self::point(self.mid())).magnitude()
    }

    pub fn width(self) -> f64 {
        -add_down(self.lo, -self.hi)
    }

    /// The greatest absolute value.
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    pub fn encloses(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// The least box around two boxes.
    pub fn hull_boxes(left: Vec<Self>, right: Vec<Self>) -> Vec<Self> {
        left.into_iter().zip(right).map(|(a, b)| a.hull(b)).collect()
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        let (lo, hi) = (self.lo.max(other.lo), self.hi.min(other.hi));
        (lo <= hi).then_some(Self { lo, hi })
    }

    pub fn halves(self) -> [Self; 2] {
        let mid = self.mid();
        [Self { hi: mid, ..self }, Self { lo: mid, ..self }]
    }

    pub fn square(self) -> Self {
        let least = if self.contains(0.0) { 0.0 } else { self.lo.abs().min(self.hi.abs()) };
        Self { lo: mul_down(least, least), hi: mul_up(self.magnitude(), self.magnitude()) }
    }

    /// `1 / self`, unless zero is a member.
    pub fn recip(self) -> Option<Self> {
        if self.hi < 0.0 {
            return (-self).recip().map(Neg::neg);
        }
        let (lo, hi) = (1.0 / self.hi, 1.0 / self.lo);
        (self.lo > 0.0).then(|| Self {
            lo: if mul_up(lo, self.hi) <= 1.0 { lo } else { lo.next_down() },
            hi: if mul_down(hi, self.lo) >= 1.0 { hi } else { hi.next_up() },
        })
    }

    /// The quotient, or the whole line if the divisor may be zero.
    pub fn over(self, divisor: Self) -> Self {
        divisor.recip().map_or(Self::WHOLE, |inverse| self * inverse)
    }

    /// The square root, unless a member is negative.
    pub fn sqrt(self) -> Option<Self> {
        let (lo, hi) = (self.lo.sqrt(), self.hi.sqrt());
        (self.lo >= 0.0).then(|| Self {
            lo: if mul_up(lo, lo) <= self.lo { lo } else { lo.next_down() },
            hi: if mul_down(hi, hi) >= self.hi { hi } else { hi.next_up() },
        })
    }
}

impl From<&Rational> for Interval {
    fn from(value: &Rational) -> Self {
        Self { lo: value.to_f64_down(), hi: value.to_f64_up() }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { lo: add_down(self.lo, other.lo), hi: -add_down(-self.hi, -other.hi) }
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        if a.lo >= 0.0 {
            Self {
                lo: mul_down(if b.lo >= 0.0 { a.lo } else { a.hi }, b.lo),
                hi: mul_up(if b.hi >= 0.0 { a.hi } else { a.lo }, b.hi),
            }
        } else if a.hi <= 0.0 {
            -(-a * b)
        } else {
            Self {
                lo: mul_down(a.lo, b.hi).min(mul_down(a.hi, b.lo)),
                hi: mul_up(a.lo, b.lo).max(mul_up(a.hi, b.hi)),
            }
        }
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::point(factor) * self
    }
}

impl Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
