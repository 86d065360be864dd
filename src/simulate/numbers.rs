//! Short exact numbers for floats, so that a run reads well and hits the model's constants.

use malachite_q::rational::arithmetic::traits::SimplestRationalInInterval;

use crate::trusted::number::{Rational, parse_rational, zero};

/// The greatest power of two that is no greater than a positive `value`.
pub(crate) fn power_of_two(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & (0x7ff << 52))
}

/// The value of a finite float.
pub(crate) fn exact(value: f64) -> Rational {
    Rational::try_from(value).unwrap_or_default()
}

/// The decimal with the fewest digits within `tolerance` of `value`, and their number.
fn decimal(value: f64, tolerance: f64) -> (String, usize) {
    let spellings = (0..17).map(|digits| (format!("{value:.digits$e}"), digits + 1));
    let mut near =
        spellings.filter(|(text, _)| text.parse().is_ok_and(|near: f64| (near - value).abs() <= tolerance));
    near.next().filter(|_| value.abs() > tolerance).unwrap_or(("0".into(), 0))
}

/// A float with few decimal digits, within `tolerance` of `value`.
pub(crate) fn rounded(value: f64, tolerance: f64) -> f64 {
    decimal(value, tolerance).0.parse().unwrap_or(value)
}

/// A short decimal or fraction within `tolerance` of `value`, and its number of digits.
pub(crate) fn tidy(value: f64, tolerance: f64) -> (Rational, usize) {
    let (text, digits) = decimal(value, tolerance);
    if digits > 6 && (value.abs() + tolerance).is_finite() {
        let fraction = Rational::simplest_rational_in_closed_interval(
            &exact(value - tolerance),
            &exact(value + tolerance),
        );
        let length = fraction.to_string().len();
        if length + 2 < digits {
            return (fraction, length);
        }
    }
    (parse_rational(&text).unwrap_or_else(|_| zero()), digits)
}
