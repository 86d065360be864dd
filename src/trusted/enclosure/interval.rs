//! Closed intervals of real numbers, rounded outward.
//!
//! Stored flowpipe proofs state the very floats that `+ - * /` give here, with no margin. Even a
//! tighter rounding would move midpoints and could make such a proof fail, so those four are fixed.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use num_traits::float::FloatCore;

use crate::trusted::number::Rational;
use crate::trusted::number::big::rational;

/// The reals from `lo` to `hi`. An end may be infinite, but is never NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interval {
    pub lo: f64,
    pub hi: f64,
}

/// The value of a float, if it is finite.
pub(crate) fn exactly(value: f64) -> Option<BigRational> {
    BigRational::from_float(value)
}

/// Compares a finite float with a rational, in integers.
fn compare(float: f64, value: &BigRational) -> Ordering {
    let (mantissa, exponent, sign) = FloatCore::integer_decode(float);
    let left = BigInt::from(mantissa) * sign * value.denom();
    (left << exponent.max(0)).cmp(&(value.numer() << (-exponent).max(0)))
}

impl Interval {
    pub const ZERO: Self = Self { lo: 0.0, hi: 0.0 };
    pub const ONE: Self = Self { lo: 1.0, hi: 1.0 };
    pub const UNIT: Self = Self { lo: -1.0, hi: 1.0 };
    pub const ENTIRE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };

    /// Ends that name no real number give the whole line.
    #[inline]
    pub fn new(lo: f64, hi: f64) -> Self {
        if lo <= hi && lo != f64::INFINITY && hi != f64::NEG_INFINITY {
            Self { lo, hi }
        } else {
            Self::ENTIRE
        }
    }

    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The numbers of size up to `radius`.
    #[inline]
    pub fn ball(radius: f64) -> Self {
        Self::new(-radius, radius)
    }

    /// The floats around a rational. The library's conversion only proposes them.
    pub fn of(value: &BigRational) -> Self {
        let near = value.to_f64().filter(|near| !near.is_nan()).unwrap_or(0.0).clamp(f64::MIN, f64::MAX);
        let is_past = |end: f64, side| end.is_infinite() || compare(end, value) == side;
        match compare(near, value) {
            Ordering::Equal => Self::point(near),
            Ordering::Less if is_past(near.next_up(), Ordering::Greater) => Self::new(near, near.next_up()),
            Ordering::Greater if is_past(near.next_down(), Ordering::Less) => {
                Self::new(near.next_down(), near)
            }
            _ => Self::ENTIRE,
        }
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.lo == 0.0 && self.hi == 0.0
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    pub fn encloses(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    /// The greatest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.hi.max(-self.lo)
    }

    /// The least absolute value.
    pub fn mignitude(self) -> f64 {
        self.lo.max(-self.hi).max(0.0)
    }

    /// A finite member, near the middle if there is one.
    #[inline]
    pub fn middle(self) -> f64 {
        match (self.lo.is_finite(), self.hi.is_finite()) {
            (true, true) => self.lo.midpoint(self.hi),
            (true, false) => self.lo,
            (false, true) => self.hi,
            (false, false) => 0.0,
        }
    }

    /// At least the distance of any member from [`Interval::middle`].
    #[inline]
    pub fn radius(self) -> f64 {
        if self.lo == self.hi { 0.0 } else { (self - Self::point(self.middle())).magnitude() }
    }

    /// At least the distance between the ends.
    pub fn width(self) -> f64 {
        sum(self.hi, -self.lo).1
    }

    pub fn halves(self) -> [Self; 2] {
        [Self { hi: self.middle(), ..self }, Self { lo: self.middle(), ..self }]
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// The least box around two boxes.
    pub fn hull_boxes(left: Vec<Self>, right: Vec<Self>) -> Vec<Self> {
        left.into_iter().zip(right).map(|(a, b)| a.hull(b)).collect()
    }

    /// The intersection, unless it is empty.
    pub fn meet(self, other: Self) -> Option<Self> {
        let (lo, hi) = (self.lo.max(other.lo), self.hi.min(other.hi));
        (lo <= hi).then_some(Self { lo, hi })
    }

    /// The common part of two enclosures of the same number.
    pub fn refined(self, other: Self) -> Self {
        self.meet(other).unwrap_or(Self::ENTIRE)
    }

    pub fn square(self) -> Self {
        Self::new(
            product(self.mignitude(), self.mignitude()).0,
            product(self.magnitude(), self.magnitude()).1,
        )
    }

    /// `None` unless every number of the interval is in the domain.
    pub fn sqrt(self) -> Option<Self> {
        let root = |square: f64| match square.sqrt() {
            near if product(near, near) == (square, square) => (near, near),
            near => around(near),
        };
        (self.lo >= 0.0).then(|| Self::new(root(self.lo).0, root(self.hi).1))
    }

    /// `1 / self`, unless zero is a member.
    pub fn recip(self) -> Option<Self> {
        Self::ONE.over(self)
    }

    /// The quotient, or `None` if the divisor may be zero.
    pub fn over(self, divisor: Self) -> Option<Self> {
        (!divisor.contains(0.0)).then(|| self / divisor)
    }
}

/// Floats below and above the sum of two ends.
#[inline]
fn sum(a: f64, b: f64) -> (f64, f64) {
    // Taking the larger operand from the rounded sum is exact (Dekker), so this finds any rounding.
    let near = a + b;
    if near - a == b && near - b == a { (near, near) } else { (near.next_down(), near.next_up()) }
}

/// Floats below and above a rounded product or quotient of numbers other than zero. Rounding keeps
/// the sign, even when it underflows.
#[inline]
fn around(near: f64) -> (f64, f64) {
    match (near == 0.0, near.is_sign_positive()) {
        (true, true) => (0.0, near.next_up()),
        (true, false) => (near.next_down(), 0.0),
        (false, _) => (near.next_down(), near.next_up()),
    }
}

/// Floats below and above the product of two ends. An infinite end is no number, so zero wins.
#[inline]
fn product(a: f64, b: f64) -> (f64, f64) {
    if a == 0.0 || b == 0.0 {
        return (0.0, 0.0);
    }
    // The product is exact if a factor is a power of two, or if their digits fit into 53 bits.
    let (near, zeros, others) = (a * b, a.to_bits().trailing_zeros(), b.to_bits().trailing_zeros());
    let fits = zeros >= 52 || others >= 52 || zeros + others >= 53;
    if fits && near.is_finite() && near.abs() > f64::MIN_POSITIVE { (near, near) } else { around(near) }
}

/// The range of an operation that is monotone in each operand.
#[inline]
fn corners(left: Interval, right: Interval, at: impl Fn(f64, f64) -> (f64, f64)) -> Interval {
    let (a, c) = (at(left.lo, right.lo), at(left.hi, right.lo));
    let (b, d) = if right.lo == right.hi { (a, c) } else { (at(left.lo, right.hi), at(left.hi, right.hi)) };
    Interval::new(a.0.min(b.0).min(c.0.min(d.0)), a.1.max(b.1).max(c.1.max(d.1)))
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(sum(self.lo, other.lo).0, sum(self.hi, other.hi).1)
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() { Self::ZERO } else { corners(self, other, product) }
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        self * Self::point(factor)
    }
}

impl Div for Interval {
    type Output = Self;

    /// The whole line if the divisor may be zero.
    #[inline]
    fn div(self, other: Self) -> Self {
        if other.contains(0.0) {
            return Self::ENTIRE;
        }
        // Where both ends are infinite, the neighbouring corners span every quotient.
        corners(self, other, |a, b| match a / b {
            _ if a == 0.0 || b.is_infinite() => (0.0, 0.0),
            near if product(near, b) == (a, a) => (near, near),
            near => around(near),
        })
    }
}

impl std::iter::Sum for Interval {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl From<&Rational> for Interval {
    fn from(value: &Rational) -> Self {
        i32::try_from(value).map_or_else(|_| Self::of(&rational(value)), |whole| Self::point(whole.into()))
    }
}

impl From<usize> for Interval {
    #[inline]
    fn from(count: usize) -> Self {
        u32::try_from(count).map_or(Self::ENTIRE, |count| Self::point(count.into()))
    }
}
