//! Reciprocals and elementary functions of Taylor models.

use super::model::{Algebra, TaylorModel};
use super::{norm, up};
use crate::trusted::enclosure::Interval;

/// The most terms of a function's series.
const MAX_TERMS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Primitive {
    Recip,
    Sqrt,
    Log,
    Exp,
    Sin,
    Cos,
}

impl Primitive {
    /// The range, if the function is defined on all of `argument`.
    pub fn range(self, argument: Interval) -> Option<Interval> {
        match self {
            Self::Recip => argument.recip(),
            Self::Sqrt => argument.sqrt(),
            Self::Log => argument.log(),
            Self::Exp => Some(argument.exp()),
            Self::Sin => Some(argument.sin()),
            Self::Cos => Some(argument.cos()),
        }
    }

    /// Whether the function has a singularity at zero.
    pub fn is_singular(self) -> bool {
        matches!(self, Self::Recip | Self::Sqrt | Self::Log)
    }

    /// The coefficients of the series in `v` of `f(center * (1 + v))` for a singular function, and
    /// of `f(center + v)` for the others. With each comes a bound of the terms from it on, for
    /// `|v| <= reach`, in units of its power of `reach`.
    fn series(self, center: f64, reach: f64) -> Option<impl Iterator<Item = (Interval, f64)>> {
        let value = self.range(Interval::point(center))?;
        let slope = match self {
            Self::Sin => Interval::point(center).cos(),
            Self::Cos => -Interval::point(center).sin(),
            _ => value,
        };
        let growth = if self == Self::Exp { Interval::point(reach).exp() } else { Interval::ONE };
        let mut factor = Interval::ONE;
        Some((0..).map(move |k: usize| {
            let index = Interval::point(k as f64);
            if k > 0 {
                factor = match self {
                    Self::Recip => -factor,
                    Self::Sqrt => factor * Interval::point(1.5 - k as f64) / index,
                    Self::Log => Interval::point(if k % 2 == 1 { 1.0 } else { -1.0 }) / index,
                    _ => factor / index,
                };
            }
            let coefficient = match self {
                Self::Log if k > 0 => factor,
                Self::Sin | Self::Cos => factor * [value, slope, -value, -slope][k % 4],
                _ => factor * value,
            };
            let tail = match self {
                // Lagrange's remainder.
                Self::Sin | Self::Cos => factor,
                Self::Exp => coefficient * growth,
                // From the first power on the coefficients do not grow, so a geometric series is larger.
                _ => coefficient / (Interval::ONE - Interval::point(reach)),
            };
            (coefficient, tail.magnitude())
        }))
    }
}

impl Algebra {
    /// The function of a model, if the function is smooth on a disc that holds the model's values.
    pub fn apply(&self, function: Primitive, argument: &TaylorModel) -> Option<TaylorModel> {
        let center = argument.center();
        let mut offset = argument.clone();
        offset.coefficients[0] = 0.0;
        if function.is_singular() {
            offset = self.combine([(Interval::point(center).recip()?, &offset)], Interval::ZERO);
        }
        let reach = up(norm(&offset.coefficients) + offset.radius);
        if reach.is_nan() || reach >= if function.is_singular() { 1.0 } else { 8.0 } {
            return (!function.is_singular())
                .then(|| function.range(self.range(argument)))?
                .map(|r| self.constant(r));
        }
        // Each kept coefficient, with the size of the terms from it on.
        let (mut terms, mut power, mut size) = (Vec::new(), 1.0, 0.0);
        let mut tail = f64::INFINITY;
        for (coefficient, bound) in function.series(center, reach)? {
            tail = up(bound * power);
            if terms.len() == MAX_TERMS || (!terms.is_empty() && tail <= 16.0 * self.cutoff * size + 1e-140) {
                break;
            }
            size += coefficient.magnitude() * power;
            terms.push((coefficient, tail));
            power = up(power * reach);
        }
        let (last, mut inner_size) = terms.pop()?;
        let mut sum = self.constant(last);
        for (coefficient, outer_size) in terms.into_iter().rev() {
            // The inner factors of Horner's form weigh little, so they need little precision.
            let product = self.multiply_above(&offset, &sum, self.cutoff * (size / inner_size).max(1.0));
            sum = self.combine([(Interval::ONE, &product)], coefficient);
            inner_size = outer_size;
        }
        sum.radius = up(sum.radius + tail);
        Some(sum)
    }
}
