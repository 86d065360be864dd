//! Numbers as people read them.

use malachite_base::num::arithmetic::traits::Abs;
use malachite_base::num::conversion::traits::RoundingFrom;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;

use crate::sets::{Side, magnitude, power_of_ten};
use crate::trusted::number::{Rational, RationalExt};

/// The significant digits of a rounded number.
const DIGITS: i64 = 6;
/// The most significant digits of a decimal that is written in full.
const EXACT_DIGITS: i64 = 9;
/// An exact number of at most this many characters counts as short.
const SHORT: usize = 11;

/// `value` as a decimal of at most `digits` significant digits, and whether that is exact.
fn decimal(value: &Rational, digits: i64, composed: RoundingMode) -> (String, bool) {
    if value.is_zero() {
        return ("0".into(), true);
    }
    let mut exponent = magnitude(value) + 1 - digits;
    let (mantissa, error) = Integer::rounding_from(value / power_of_ten(exponent), composed);
    let all = mantissa.unsigned_abs_ref().to_string();
    let figures = all.trim_end_matches('0');
    exponent += (all.len() - figures.len()) as i64;
    let whole = figures.len() as i64 + exponent;
    let text = if !(-5..=12).contains(&whole) {
        let (first, rest) = figures.split_at(1);
        format!("{first}{}{rest}e{}", if rest.is_empty() { "" } else { "." }, whole - 1)
    } else if exponent >= 0 {
        format!("{figures}{}", "0".repeat(exponent as usize))
    } else if whole > 0 {
        format!("{}.{}", &figures[..whole as usize], &figures[whole as usize..])
    } else {
        format!("0.{}{figures}", "0".repeat(-whole as usize))
    };
    (if mantissa < 0 { format!("-{text}") } else { text }, error.is_eq())
}

/// The exact value: a decimal if it has a short one, or else a fraction.
pub(crate) fn exact(value: &Rational) -> String {
    if *value.denominator_ref() == 1u8 && value.abs() < 1_000_000_000_000u64 {
        return value.to_string();
    }
    match decimal(value, EXACT_DIGITS, RoundingMode::Nearest) {
        (text, true) => text,
        _ => value.to_string(),
    }
}

/// The exact value if that is a short decimal, or else a decimal a little further out on `side`.
pub(crate) fn outward(value: &Rational, side: Side) -> String {
    let mode = if side == Side::Low { RoundingMode::Floor } else { RoundingMode::Ceiling };
    match decimal(value, EXACT_DIGITS, mode) {
        (text, true) => text,
        _ => decimal(value, DIGITS, mode).0,
    }
}

/// The exact value if that is short, or else `~` and the nearest short decimal.
pub(crate) fn about(value: &Rational) -> String {
    Some(exact(value))
        .filter(|text| text.len() <= SHORT)
        .unwrap_or_else(|| format!("~{}", decimal(value, DIGITS, RoundingMode::Nearest).0))
}

/// The multiple of `unit` that is nearest to `value`.
pub(crate) fn nearest(value: &Rational, unit: &Rational) -> String {
    let multiple = Rational::from(Integer::rounding_from(value / unit, RoundingMode::Nearest).0) * unit;
    decimal(&multiple, EXACT_DIGITS, RoundingMode::Nearest).0
}

/// The nearest short decimal to a float.
pub(crate) fn float(value: f64) -> String {
    Rational::try_from(value)
        .map_or_else(|_| value.to_string(), |v| decimal(&v, DIGITS, RoundingMode::Nearest).0)
}

/// `1 region` or `2 regions`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(crate) fn seconds(time: std::time::Duration) -> String {
    let seconds = time.as_secs_f64();
    if seconds < 1.0 { format!("{seconds:.3} s") } else { format!("{seconds:.1} s") }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trusted::number::parse_rational;

    #[test]
    fn short_numbers_are_exact_and_long_ones_are_rounded_outward() {
        for (text, low, high) in [
            ("0", "0", "0"),
            ("-3/4", "-0.75", "-0.75"),
            ("1/3", "0.333333", "0.333334"),
            ("1200", "1200", "1200"),
            ("1e-20", "1e-20", "1e-20"),
            ("0.00025", "0.00025", "0.00025"),
            ("0.99999999999999", "0.999999", "1"),
            ("-12.3456789012345", "-12.3457", "-12.3456"),
            ("1234567890123456789", "1.23456e18", "1.23457e18"),
        ] {
            let value = parse_rational(text).unwrap();
            assert_eq!([outward(&value, Side::Low), outward(&value, Side::High)], [low, high]);
            assert_eq!(parse_rational(&exact(&value)).unwrap(), value);
        }
    }
}
