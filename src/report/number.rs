//! Numbers as people read them.

use malachite_base::num::arithmetic::traits::{Abs, Pow};
use malachite_base::num::conversion::traits::RoundingFrom;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;

use crate::sets::Side;
use crate::trusted::number::{Rational, RationalExt};

/// The significant digits of a rounded number.
const DIGITS: i64 = 6;
/// An exact number of at most this many characters is never rounded.
const SHORT: usize = 11;

fn power_of_ten(exponent: i64) -> Rational {
    Rational::from(10u8).pow(exponent)
}

/// The exponent of the leading digit of a number that is not zero.
fn magnitude(value: &Rational) -> i64 {
    let size = value.abs();
    let mut exponent = (size.floor_log_base_2_abs() as f64 * std::f64::consts::LOG10_2) as i64 - 1;
    while power_of_ten(exponent + 1) <= size {
        exponent += 1;
    }
    exponent
}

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
    match decimal(value, 9, RoundingMode::Nearest) {
        (text, true) => text,
        _ => value.to_string(),
    }
}

fn shortened(value: &Rational, composed: RoundingMode) -> String {
    Some(exact(value))
        .filter(|text| text.len() <= SHORT)
        .unwrap_or_else(|| decimal(value, DIGITS, composed).0)
}

/// The exact value if that is short, or else a decimal a little further out on `side`.
pub(crate) fn outward(value: &Rational, side: Side) -> String {
    shortened(value, if side == Side::Low { RoundingMode::Floor } else { RoundingMode::Ceiling })
}

/// The exact value if that is short, or else `~` and the nearest short decimal.
pub(crate) fn about(value: &Rational) -> String {
    let text = shortened(value, RoundingMode::Nearest);
    if is_short(value) { text } else { format!("~{text}") }
}

pub(crate) fn is_short(value: &Rational) -> bool {
    exact(value).len() <= SHORT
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
            ("1/3", "1/3", "1/3"),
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
