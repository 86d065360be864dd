//! Taylor models over parameters and time, all in `[-1, 1]`.
//!
//! Coefficients are plain floats. Each operation bounds its rounding errors in advance by the
//! standard estimate, `count * EPSILON * (sum of the sizes of the terms)`, and adds the bound to the
//! remainder. That costs one norm per operand and leaves the inner loops free of interval work.

mod functions;
mod model;
mod monomials;
mod range;
#[cfg(test)]
mod tests;

pub(crate) use model::{Algebra, TaylorModel};
pub(crate) use monomials::{Monomials, Tails};

/// An upper bound of a quantity that was computed from non-negative floats by fewer than 2^24 sums
/// and products in a row.
///
/// Each of them loses at most the share 2^-53, so together less than 2^-29, which is under half of
/// 4e-9. A product that underflows loses up to 2^-1074 instead, and the constant covers 10^173 of those.
#[inline]
pub(crate) fn up(value: f64) -> f64 {
    value * (1.0 + 4e-9) + 1e-150
}

/// The rounding error of sums whose terms pass through at most `count` operations each, and whose
/// sizes add up to `size`.
///
/// With `u = 2^-53`, each term is off by at most the share `(1 + u)^count - 1`. That is below
/// `2 count u` while `count u <= 1`, and `EPSILON` is `2 u`.
#[inline]
pub(crate) fn rounding(count: usize, size: f64) -> f64 {
    count as f64 * f64::EPSILON * size
}

/// The sum of the absolute values, before rounding up.
#[inline]
pub(crate) fn norm(values: &[f64]) -> f64 {
    // Four sums run in vector registers.
    let (quads, rest) = values.as_chunks::<4>();
    let sums = quads
        .iter()
        .fold([0.0; 4], |s, q| [s[0] + q[0].abs(), s[1] + q[1].abs(), s[2] + q[2].abs(), s[3] + q[3].abs()]);
    rest.iter().fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, value| sum + value.abs())
}

/// Adds `weight * source` to the start of `target`.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], weight: f64, source: &[f64]) {
    for (sum, term) in target.iter_mut().zip(source) {
        *sum += weight * term;
    }
}
