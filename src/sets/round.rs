//! Short decimals for the ends of a span.

use malachite_base::num::arithmetic::traits::{Abs, Ceiling, Floor, Pow};

use super::span::{Side, Span};
use crate::trusted::number::{Rational, RationalExt, one};

/// The significant digits of an end. A narrow span gets more, so that its width keeps one fewer.
const DIGITS: i64 = 4;
/// A span counts as at least ten to the minus this of its ends, which so keep nine digits at most.
const NARROWEST: i64 = 6;

pub(crate) fn power_of_ten(exponent: i64) -> Rational {
    Rational::from(10u8).pow(exponent)
}

/// The exponent of the leading digit of a number that is not zero.
pub(crate) fn magnitude(value: &Rational) -> i64 {
    let size = value.abs();
    let mut exponent = (size.floor_log_base_2_abs() as f64 * std::f64::consts::LOG10_2) as i64 - 1;
    while power_of_ten(exponent + 1) <= size {
        exponent += 1;
    }
    exponent
}

impl Span {
    /// The distance between its ends, if it has both.
    pub fn width(&self) -> Option<Rational> {
        Some(&self.high.as_ref()?.value - &self.low.as_ref()?.value)
    }

    /// The last decimal place worth showing, unless every end is zero.
    pub fn unit(&self) -> Option<Rational> {
        let largest = self.low.iter().chain(&self.high).map(|end| (&end.value).abs()).max()?;
        let largest = Some(largest).filter(|largest| !largest.is_zero())?;
        let width = self.width().map(|width| width.max(&largest / power_of_ten(NARROWEST)));
        let leading = width.iter().map(|width| magnitude(width) + 1).fold(magnitude(&largest), i64::min);
        Some(power_of_ten(leading + 1 - DIGITS))
    }

    /// A span with short decimal ends that includes this one, and is hardly wider.
    pub fn rounded(&self) -> Span {
        let (mut span, unit) = (self.clone(), self.unit().unwrap_or_else(one));
        for side in Side::BOTH {
            let Some(end) = span.end_mut(side).as_mut().filter(|end| !end.value.is_zero()) else { continue };
            // A small end of a wide span, such as 0.05 in [0.05, 2000], is short as it is.
            let fine = power_of_ten(magnitude(&end.value) - 1).max(&unit / power_of_ten(2));
            if fine > unit || *(&end.value / fine).denominator_ref() != 1u8 {
                let units = &end.value / &unit;
                let units = if side == Side::Low { units.floor() } else { units.ceiling() };
                end.value = Rational::from(units) * &unit;
            }
        }
        span
    }
}
