//! Small integer directions near floating-point ones.

use crate::math::{Int, clear_denominators, normalize};
use crate::trusted::number::{Rational, ratio, zero};

/// A direction whose entries over the scaled variables differ from those of `scaled` by at most
/// `tolerance` times the largest.
pub(super) fn nearby(scaled: &[f64], scales: &[f64], tolerance: f64) -> Option<Vec<Int>> {
    let unit = by_largest(scaled)?;
    let fits = |factor: &f64| {
        unit.iter().all(|entry| (entry - (entry * factor).round() / factor).abs() <= tolerance)
    };
    let factor = (1..=40)
        .map(f64::from)
        .find(fits)
        .unwrap_or_else(|| (0.5 / tolerance.max(1e-15)).log2().ceil().exp2());
    let weight = |(entry, scale): (&f64, &f64)| {
        Rational::try_from((entry * factor).round() / scale).unwrap_or_else(|_| zero())
    };
    let mut direction = clear_denominators(&unit.iter().zip(scales).map(weight).collect::<Vec<_>>()).0;
    normalize(&mut direction);
    Some(direction)
}

/// The direction with modest integer entries that `scaled` equals up to rounding errors, if any.
/// An unbounded set stays bounded along an eigenfunction only if that is met exactly.
pub(super) fn recognized(scaled: &[f64], scales: &[f64]) -> Option<Vec<Int>> {
    let cleaned = by_largest(scaled)?.into_iter().map(|entry| if entry.abs() < 1e-13 { 0.0 } else { entry });
    let unit = by_largest(&cleaned.zip(scales).map(|(entry, scale)| entry / scale).collect::<Vec<_>>())?;
    let (direction, denominator) =
        clear_denominators(&unit.into_iter().map(fraction).collect::<Option<Vec<_>>>()?);
    (denominator.bits() <= 24).then_some(direction)
}

fn by_largest(vector: &[f64]) -> Option<Vec<f64>> {
    let largest = vector.iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
    (largest.is_normal() && vector.iter().all(|entry| entry.is_finite()))
        .then(|| vector.iter().map(|entry| entry / largest).collect())
}

/// The convergent of `value` that is far closer than its denominator would explain.
fn fraction(value: f64) -> Option<Rational> {
    let (mut rest, mut last, mut before) = (value, (1.0, 0.0), (0.0, 1.0));
    while last.1 <= 1e7 {
        let whole = rest.floor();
        (last, before) = ((whole * last.0 + before.0, whole * last.1 + before.1), last);
        if (value - last.0 / last.1).abs() <= (1e-4 / (last.1 * last.1)).min(1e-11) && last.1 <= 1e7 {
            return Some(ratio(last.0 as i64, last.1 as i64));
        }
        rest = 1.0 / (rest - whole);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ints(row: &[i64]) -> Option<Vec<Int>> {
        Some(row.iter().map(|entry| Int::from(*entry)).collect())
    }

    #[test]
    fn rational_directions_are_recognized_and_irrational_ones_are_not() {
        assert_eq!(
            recognized(&[1.43, 1.2 * 4.0, -0.1, 1e-17], &[1.0, 4.0, 1.0, 1.0]),
            ints(&[143, 120, -10, 0])
        );
        assert_eq!(recognized(&[1.0, 2f64.sqrt()], &[1.0, 1.0]), None);
        assert_eq!(nearby(&[1.0, 2f64.sqrt()], &[1.0, 1.0], 0.01), ints(&[5, 7]));
    }
}
