//! `exp`, `log`, `sin`, `cos` and `atan` from their series, in interval arithmetic with a bounded tail.
//! The platform's own functions promise no accuracy, so none is called.

use std::f64::consts::{FRAC_PI_2, LN_2, SQRT_2};

use super::interval::Interval;

/// Both floats lie just below the true constant.
pub(super) const HALF_PI: Interval = Interval { lo: FRAC_PI_2, hi: FRAC_PI_2.next_up() };
pub(super) const LOG_TWO: Interval = Interval { lo: LN_2, hi: LN_2.next_up() };

fn whole(count: u32) -> Interval {
    Interval::point(count.into())
}

/// Exact for exponents from -1022 to 1023.
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

fn exp(x: f64) -> Interval {
    // Up to here there are at most 1010 doublings, which `power_of_two` can give.
    if x.abs() > 700.0 {
        return if x > 0.0 {
            Interval { hi: f64::INFINITY, ..exp(700.0) }
        } else {
            Interval { lo: 0.0, ..exp(-700.0) }
        };
    }
    let doublings = (x / LN_2).round();
    let rest = Interval::point(x) - LOG_TWO * doublings;
    small_exp(rest, 15) * power_of_two(doublings as i32)
}

/// From so many terms of the series, for `x` of size at most 0.35, which is above half of `log 2`.
pub(super) fn small_exp(x: Interval, terms: u32) -> Interval {
    // By Lagrange, the innermost factor of Horner's form is `exp` of such a number: from 0.70 to 1.42.
    let tail = Interval { lo: 0.5, hi: 1.5 };
    (1..=terms).rev().fold(tail, |inner, k| Interval::ONE + x / whole(k) * inner)
}

/// For a finite positive `x`.
fn log(x: f64) -> Interval {
    if !(1e-300..=1e300).contains(&x) {
        let shift = if x < 1.0 { 200 } else { -200 };
        return log(x * power_of_two(shift)) - LOG_TWO * f64::from(shift);
    }
    let exponent = ((x * SQRT_2).to_bits() >> 52) as i32 - 1023;
    let mantissa = Interval::point(x * power_of_two(-exponent));
    // log m = 2 (z + z^3/3 + ...). As |z| < 0.18, the terms from z^25 on add up to less than z^25.
    let z = (mantissa - Interval::ONE) / (mantissa + Interval::ONE);
    let tail = Interval { lo: 0.0, hi: 1.0 };
    let square = z.square();
    let series = (0..12).rev().fold(tail, |inner, k| Interval::ONE / whole(2 * k + 1) + square * inner);
    z * series * 2.0 + LOG_TWO * f64::from(exponent)
}

/// `sin(x + quarters * pi/2)`, for `x` of size at most 1e15.
fn sine(x: f64, quarters: i64) -> Interval {
    let turns = (x / FRAC_PI_2).round();
    let rest = Interval::point(x) - HALF_PI * turns;
    let quadrant = (turns as i64 + quarters).rem_euclid(4);
    let (odd, square) = (u32::from(quadrant % 2 == 0), rest.square());
    // By Lagrange, the innermost factor is a sine or a cosine.
    let term = |k: u32| square / whole((2 * k + odd - 1) * (2 * k + odd));
    let series = (1..=10).rev().fold(Interval::UNIT, |inner, k| Interval::ONE - term(k) * inner);
    let value = if odd == 1 { rest * series } else { series };
    if quadrant < 2 { value } else { -value }
}

fn arctangent(x: f64) -> Interval {
    if x.abs() > 1.0 {
        let inverse = if x.is_finite() { Interval::ONE / Interval::point(x) } else { Interval::ZERO };
        return HALF_PI * x.signum() - small_arctangent(inverse);
    }
    small_arctangent(Interval::point(x))
}

/// For `x` of size at most about 1. Halving the angle twice brings it below 0.21.
fn small_arctangent(x: Interval) -> Interval {
    let halved =
        |x: Interval| x / (Interval::ONE + (Interval::ONE + x.square()).sqrt().unwrap_or(Interval::ENTIRE));
    let z = halved(halved(x));
    // The series z - z^3/3 + ... alternates and falls, so what follows z^23 is a share of z^25.
    let (square, tail) = (z.square(), Interval { lo: 0.0, hi: 1.0 });
    z * (0..12).rev().fold(tail, |inner, k| Interval::ONE / whole(2 * k + 1) - square * inner) * 4.0
}

impl Interval {
    /// The hull of a function's values at both ends.
    fn at_ends(self, function: impl Fn(f64) -> Self) -> Self {
        if self.lo == self.hi { function(self.lo) } else { function(self.lo).hull(function(self.hi)) }
    }

    pub fn exp(self) -> Self {
        self.at_ends(exp)
    }

    /// The natural logarithm, if every member is positive.
    pub fn log(self) -> Option<Self> {
        let log = |x: f64| if x.is_finite() { log(x) } else { Self { hi: x, ..log(f64::MAX) } };
        (self.lo > 0.0).then(|| self.at_ends(log))
    }

    pub fn atan(self) -> Self {
        self.at_ends(arctangent)
    }

    pub fn sin(self) -> Self {
        self.shifted_sine(0)
    }

    pub fn cos(self) -> Self {
        self.shifted_sine(1)
    }

    fn shifted_sine(self, quarters: i64) -> Self {
        // A width of 7 holds a whole period. Below 1e15 a float counts the quarter turns exactly.
        if self.width() > 7.0 || self.magnitude() > 1e15 {
            return Self::UNIT;
        }
        let mut range = self.at_ends(|x| sine(x, quarters));
        // Between the ends, an extreme lies only at a multiple of pi/2.
        let turns = self / HALF_PI;
        for turn in turns.lo.ceil() as i64..=turns.hi.floor() as i64 {
            match (turn + quarters).rem_euclid(4) {
                1 => range.hi = 1.0,
                3 => range.lo = -1.0,
                _ => {}
            }
        }
        range.refined(Self::UNIT)
    }
}
