//! Fractions for floats.

use malachite_q::rational::arithmetic::traits::SimplestRationalInInterval;

use crate::trusted::number::Rational;

/// The fraction with the least denominator within `tolerance` of `value`, if both are finite.
pub(crate) fn simplest(value: f64, tolerance: f64) -> Option<Rational> {
    let [low, high] = [-tolerance.abs(), tolerance.abs()].map(|shift| Rational::try_from(value + shift).ok());
    Some(Rational::simplest_rational_in_closed_interval(&low?, &high?))
}
