//! Integers that stay in a machine word until they outgrow it.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use malachite_base::num::arithmetic::traits::{DivExact, Gcd, Lcm, Sign};
use malachite_base::num::conversion::traits::RoundingFrom;
use malachite_base::num::logic::traits::SignificantBits;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;

use crate::trusted::number::{Rational, RationalExt};
use Int::{Big, Small};

/// An integer of any size. `Big` never holds a value that fits `Small`, so derived equality and
/// hashing are those of the number.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Int {
    Small(i64),
    Big(Box<Integer>),
}

impl Int {
    pub const ZERO: Int = Small(0);
    pub const ONE: Int = Small(1);

    pub fn big(&self) -> Cow<'_, Integer> {
        match self {
            Small(value) => Cow::Owned(Integer::from(*value)),
            Big(value) => Cow::Borrowed(value),
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self, Small(0))
    }

    #[inline]
    pub fn sign(&self) -> Ordering {
        match self {
            Small(value) => value.cmp(&0),
            Big(value) => value.sign(),
        }
    }

    pub fn abs(&self) -> Int {
        if self.sign().is_lt() { -self } else { self.clone() }
    }

    /// The number of bits of the absolute value.
    pub fn bits(&self) -> u64 {
        match self {
            Small(value) => value.unsigned_abs().significant_bits(),
            Big(value) => value.significant_bits(),
        }
    }

    /// The non-negative greatest common divisor.
    pub fn gcd(&self, other: &Int) -> Int {
        match (self, other) {
            (Small(a), Small(b)) => i128::from(a.unsigned_abs().gcd(b.unsigned_abs())).into(),
            _ => Integer::from(self.big().unsigned_abs_ref().gcd(other.big().unsigned_abs_ref())).into(),
        }
    }

    /// The quotient by a divisor that is known to divide `self`.
    pub fn div_exact(&self, divisor: &Int) -> Int {
        if let (Small(a), Small(b)) = (self, divisor)
            && let Some(quotient) = a.checked_div(*b)
        {
            return Small(quotient);
        }
        (&*self.big()).div_exact(&*divisor.big()).into()
    }

    /// `a * x + b * y`.
    #[inline]
    pub fn combine(a: &Int, x: &Int, b: &Int, y: &Int) -> Int {
        if let (Small(a), Small(x), Small(b), Small(y)) = (a, x, b, y)
            && let Some(sum) = wide(*a, *x).checked_add(wide(*b, *y))
        {
            return sum.into();
        }
        (&*a.big() * &*x.big() + &*b.big() * &*y.big()).into()
    }

    /// The nearest float, or an infinity beyond their range.
    pub fn to_f64(&self) -> f64 {
        match self {
            Small(value) => *value as f64,
            Big(value) => f64::rounding_from(&**value, RoundingMode::Nearest).0,
        }
    }

    pub fn to_rational(&self) -> Rational {
        Rational::from(self.big().into_owned())
    }

    /// `self / denominator`, for a denominator that is not zero.
    pub fn over(&self, denominator: &Int) -> Rational {
        Rational::from_integers_ref(&self.big(), &denominator.big())
    }
}

#[inline]
fn wide(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

/// The scalar product over the common prefix of two rows.
pub(crate) fn dot(left: &[Int], right: &[Int]) -> Int {
    let words = left.iter().zip(right).try_fold(0i128, |sum, pair| match pair {
        (Small(a), Small(b)) => sum.checked_add(wide(*a, *b)),
        _ => None,
    });
    words.map(Int::from).unwrap_or_else(|| {
        let terms = left.iter().zip(right).filter(|(a, b)| !a.is_zero() && !b.is_zero());
        terms.map(|(a, b)| &*a.big() * &*b.big()).sum::<Integer>().into()
    })
}

/// Divides a row by the greatest common divisor of its entries.
pub(crate) fn normalize(row: &mut [Int]) {
    let mut divisor = Int::ZERO;
    for entry in row.iter().filter(|entry| !entry.is_zero()) {
        divisor = divisor.gcd(entry);
        if divisor == Int::ONE {
            return;
        }
    }
    for entry in row.iter_mut().filter(|entry| !entry.is_zero()) {
        *entry = entry.div_exact(&divisor);
    }
}

impl From<i64> for Int {
    #[inline]
    fn from(value: i64) -> Self {
        Small(value)
    }
}

impl From<i128> for Int {
    #[inline]
    fn from(value: i128) -> Self {
        i64::try_from(value).map_or_else(|_| Big(Box::new(Integer::from(value))), Small)
    }
}

impl From<Integer> for Int {
    fn from(value: Integer) -> Self {
        i64::try_from(&value).map_or_else(|_| Big(Box::new(value)), Small)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for &Int {
            type Output = Int;

            #[inline]
            fn $method(self, other: &Int) -> Int {
                match (self, other) {
                    // Sums and products of two words fit a double word.
                    (Small(a), Small(b)) => i128::from(*a).$method(i128::from(*b)).into(),
                    _ => (&*self.big()).$method(&*other.big()).into(),
                }
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

impl Neg for &Int {
    type Output = Int;

    #[inline]
    fn neg(self) -> Int {
        &Int::ZERO - self
    }
}

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Small(a), Small(b)) => a.cmp(b),
            _ => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.big())
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Integers proportional to `row`, and the positive factor by which `row` was multiplied.
pub(crate) fn clear_denominators(row: &[Rational]) -> (Vec<Int>, Int) {
    let mut common = Natural::from(1u8);
    for entry in row.iter().filter(|entry| *entry.denominator_ref() != 1u8) {
        common = common.lcm(entry.denominator_ref());
    }
    let scale = |entry: &Rational| {
        if entry.is_zero() {
            return Int::ZERO;
        }
        let size = (&common).div_exact(entry.denominator_ref()) * entry.numerator_ref();
        Integer::from_sign_and_abs(entry.signum().is_gt(), size).into()
    };
    (row.iter().map(scale).collect(), Integer::from(&common).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn word_arithmetic_agrees_with_big_integers_at_the_edges() {
        let edges = [0, 1, -1, 6, i64::MAX, i64::MIN, i64::MIN + 1, 1 << 32];
        for (a, b) in edges.iter().flat_map(|a| edges.map(|b| (*a, b))) {
            let (x, y, p, q) = (Small(a), Small(b), Integer::from(a), Integer::from(b));
            assert_eq!(&x + &y, Int::from(&p + &q));
            assert_eq!(&x - &y, Int::from(&p - &q));
            assert_eq!(&x * &y, Int::from(&p * &q));
            let twice = Int::from(&p * &q * Integer::from(2));
            assert_eq!(Int::combine(&x, &y, &x, &y), twice);
            assert_eq!(dot(&[x.clone(), x.clone()], &[y.clone(), y.clone()]), twice);
            if b != 0 {
                assert_eq!((&x * &y).div_exact(&y), x);
            }
        }
        assert_eq!(Small(i64::MIN).div_exact(&Small(-1)), Int::from(1i128 << 63));
    }
}
