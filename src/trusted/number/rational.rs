//! Rationals: reading them, and crossing to integers and floats.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use malachite_base::num::arithmetic::traits::{Pow, Sign};
use malachite_base::num::conversion::traits::RoundingFrom;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::natural::Natural;

use super::Rational;

/// The most digits in one written number.
const MAX_DIGITS: usize = 10_000;
/// The largest decimal exponent in one written number.
const MAX_EXPONENT: i64 = 1_000;

pub(crate) fn zero() -> Rational {
    Rational::from(0u8)
}

pub(crate) fn one() -> Rational {
    Rational::from(1u8)
}

pub(crate) fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::from_signeds(numerator, denominator)
}

pub(crate) trait RationalExt {
    fn is_zero(&self) -> bool;
    /// The comparison with zero.
    fn signum(&self) -> Ordering;
    /// The nearest float, or an infinity beyond their range.
    fn to_f64(&self) -> f64;
    /// The greatest float that is no greater.
    fn to_f64_down(&self) -> f64;
    /// The least float that is no less.
    fn to_f64_up(&self) -> f64;
}

impl RationalExt for Rational {
    fn is_zero(&self) -> bool {
        self.sign().is_eq()
    }

    fn signum(&self) -> Ordering {
        self.sign()
    }

    fn to_f64(&self) -> f64 {
        f64::rounding_from(self, RoundingMode::Nearest).0
    }

    fn to_f64_down(&self) -> f64 {
        f64::rounding_from(self, RoundingMode::Floor).0
    }

    fn to_f64_up(&self) -> f64 {
        f64::rounding_from(self, RoundingMode::Ceiling).0
    }
}

/// Reads `3`, `-0.25`, `.5`, `1e-3` or `1/3` exactly. The error is the cause, in words.
pub(crate) fn parse_rational(text: &str) -> Result<Rational, String> {
    if text.len() > MAX_DIGITS {
        return Err(format!("this number passes the limit of {MAX_DIGITS} digits"));
    }
    let Some((above, below)) = text.split_once('/') else {
        return parse_decimal(text.trim());
    };
    let below = parse_decimal(below.trim())?;
    if below.is_zero() {
        return Err(format!("`{text}` divides by zero"));
    }
    Ok(parse_decimal(above.trim())? / below)
}

fn parse_decimal(text: &str) -> Result<Rational, String> {
    let malformed = || format!("`{text}` is not a number; write one such as 3, -0.25, 1e-3 or 1/3");
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    if !is_digits(&digits) || !is_digits(exponent.strip_prefix(['-', '+']).unwrap_or(exponent)) {
        return Err(malformed());
    }
    let exponent = exponent.parse::<i64>().ok().filter(|e| (-MAX_EXPONENT..=MAX_EXPONENT).contains(e));
    let exponent =
        exponent.ok_or_else(|| format!("the exponent of `{text}` passes the limit of {MAX_EXPONENT}"))?;
    let size = Rational::from(Natural::from_str(&digits).map_err(|()| malformed())?)
        * Rational::from(10u8).pow(exponent - fraction.len() as i64);
    Ok(if text.starts_with(['-', '−']) { -size } else { size })
}

/// An exact rational number.
///
/// ```
/// let tenth: elapse::Number = "0.1".parse().unwrap();
/// assert_eq!(tenth.to_string(), "1/10");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Number(pub(crate) Rational);

impl Number {
    /// The nearest finite float.
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64().clamp(f64::MIN, f64::MAX)
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self(Rational::from(value))
    }
}

impl FromStr for Number {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse_rational(text).map(Self)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_exactly() {
        for (text, above, below) in
            [("0.1", 1, 10), ("-1e-3", -1, 1000), (".5", 1, 2), ("1/3", 1, 3), ("−2.5E+1", -25, 1)]
        {
            assert_eq!(parse_rational(text), Ok(ratio(above, below)), "{text}");
        }
        for text in ["", ".", "1,5", "1/0", "1e", "1e9999", "--1", "nan", "1.2.3"] {
            assert!(parse_rational(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_number_beyond_the_floats_gives_the_last_one() {
        let float = |text: &str| text.parse::<Number>().unwrap().to_f64();
        assert_eq!(["1e400", "-1e400", "1e-400", "1/4"].map(float), [f64::MAX, f64::MIN, 0.0, 0.25]);
    }

    #[test]
    fn floats_enclose_the_rational() {
        let huge = Rational::from(10u8).pow(400i64);
        for value in [ratio(1, 3), ratio(-1, 10), one() / &huge, -huge.clone(), huge] {
            assert!(value.to_f64_down() < value && value < value.to_f64_up());
        }
    }
}
