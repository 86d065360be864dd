//! Taylor series of the elementary functions around a point, with bounds on their tails.

use super::elementary::HALF_PI;
use super::interval::Interval;

/// The coefficients of a series in `v`, from the constant on. With the one of `v^k` comes an interval
/// whose magnitude, times `reach^k`, bounds the terms from `k` on for all `|v| <= reach`.
pub(crate) type Terms = Box<dyn Iterator<Item = (Interval, Interval)>>;

/// `first`, and each later number from the one before and its own index.
fn recurrence(first: Interval, next: impl Fn(Interval, f64) -> Interval) -> impl Iterator<Item = Interval> {
    (0u32..).scan(first, move |last, k| {
        *last = if k == 0 { first } else { next(*last, k.into()) };
        Some(*last)
    })
}

/// `value / k!`.
fn over_factorials(value: Interval) -> impl Iterator<Item = Interval> {
    recurrence(value, |last, k| last / Interval::point(k))
}

/// For coefficients that do not grow from the first power on, and `reach < 1`. A geometric series
/// then bounds every tail but the one from the constant, which no caller cuts off.
fn geometric(coefficients: impl Iterator<Item = Interval> + 'static, reach: f64) -> Terms {
    let sum = Interval::ONE / (Interval::ONE - Interval::point(reach));
    Box::new(coefficients.map(move |coefficient| (coefficient, coefficient * sum)))
}

/// `value * exp(v)`, with Lagrange's remainder.
pub(crate) fn exponential(value: Interval, reach: f64) -> Terms {
    let growth = Interval::point(reach).exp();
    Box::new(over_factorials(value).map(move |coefficient| (coefficient, coefficient * growth)))
}

/// A shifted sine with this value and slope at `v = 0`. In Lagrange's remainder no derivative exceeds 1.
pub(crate) fn sinusoid(value: Interval, slope: Interval) -> Terms {
    let derivatives = [value, slope, -value, -slope].into_iter().cycle();
    Box::new(over_factorials(Interval::ONE).zip(derivatives).map(|(factor, own)| (factor * own, factor)))
}

/// `value * (1 + v)^exponent`, for `|exponent| <= 1`, which keeps the coefficients from growing.
pub(crate) fn binomial(value: Interval, exponent: f64, reach: f64) -> Terms {
    let ratio = move |k: f64| (Interval::point(exponent) - Interval::point(k - 1.0)) / Interval::point(k);
    geometric(recurrence(value, move |last, k| last * ratio(k)), reach)
}

/// `value + log(1 + v)`.
pub(crate) fn logarithm(value: Interval, reach: f64) -> Terms {
    let sign = |k: f64| if k % 2.0 == 1.0 { Interval::ONE } else { -Interval::ONE };
    geometric(recurrence(value, move |_, k| sign(k) / Interval::point(k)), reach)
}

/// `atan(c + v sqrt(1 + c^2))`, where `value` is `atan(c)`. It is the imaginary part of a logarithm, so
/// its terms are those of `log(1 + v)` times `sin(k (pi/2 - value))`, and have the same bounds.
pub(crate) fn arctangent(value: Interval, reach: f64) -> Terms {
    let turned = move |((coefficient, tail), k): ((Interval, Interval), u32)| match k {
        0 => (coefficient, tail),
        _ => (coefficient * ((HALF_PI - value) * f64::from(k)).sin(), tail),
    };
    Box::new(logarithm(value, reach).zip(0..).map(turned))
}
