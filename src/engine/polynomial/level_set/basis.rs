//! Polynomials in scaled coordinates, evaluated in floating point.

use smallvec::SmallVec;

use crate::math::{Monomial, Polynomial};
use crate::simulate::numbers::{exact, power_of_two, tidy};
use crate::trusted::number::{Rational, RationalExt, one};

/// Coordinates in which the states of interest lie in the unit cube.
pub(super) struct Frame {
    pub variables: Vec<usize>,
    /// The centre and the half-width of each.
    pub axes: Vec<(Rational, Rational)>,
    floats: Vec<(f64, f64)>,
    /// The level set is cut to these sides: an axis, a sign, and how far that coordinate may go.
    pub sides: Vec<(usize, f64, f64)>,
    /// Whether those are the cube's. Otherwise space counts by its projection on a sphere.
    pub is_bounded: bool,
}

impl Frame {
    /// Short numbers near these centres and half-widths.
    pub fn new(variables: &[usize], axes: impl Iterator<Item = (f64, f64)>, is_bounded: bool) -> Self {
        let axes = Vec::from_iter(
            axes.map(|(centre, radius)| (tidy(centre, 0.03 * radius).0, tidy(radius, 0.03 * radius).0)),
        );
        let floats = axes.iter().map(|own| (own.0.to_f64(), own.1.to_f64())).collect();
        let sides = (0..variables.len())
            .filter(|_| is_bounded)
            .flat_map(|axis| [(axis, 1.0, 1.0), (axis, -1.0, 1.0)]);
        Self { variables: variables.to_vec(), axes, floats, sides: sides.collect(), is_bounded }
    }

    /// With a side a little beyond `points`, wherever they stay within `reach`.
    pub fn cut(mut self, points: &[Vec<f64>], reach: f64) -> Self {
        for (axis, sign) in (0..self.variables.len()).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            let most = points.iter().map(|own| sign * self.coordinates(own)[axis]).fold(f64::MIN, f64::max);
            self.sides.extend((most.abs() < reach).then_some((axis, sign, (8.0 * most + 1.0).ceil() / 8.0)));
        }
        self
    }

    /// The inequality `... >= 0` of each side.
    pub fn inequalities(&self) -> impl Iterator<Item = Polynomial> {
        let side = |&(axis, sign, limit): &(usize, f64, f64)| {
            &Polynomial::from(exact(limit)) - &self.polynomial(axis).scaled(&exact(sign))
        };
        self.sides.iter().map(side).map(|own| own.primitive())
    }

    pub fn coordinates(&self, point: &[f64]) -> Vec<f64> {
        self.variables
            .iter()
            .zip(&self.floats)
            .map(|(own, (centre, radius))| (point[*own] - centre) / radius)
            .collect()
    }

    pub fn place(&self, coordinates: &[f64], point: &mut [f64]) {
        for ((own, (centre, radius)), z) in self.variables.iter().zip(&self.floats).zip(coordinates) {
            point[*own] = centre + radius * z;
        }
    }

    pub fn velocity(&self, rates: impl Iterator<Item = f64>) -> Vec<f64> {
        rates.zip(&self.floats).map(|(rate, own)| rate / own.1).collect()
    }

    pub fn contains(&self, coordinates: &[f64]) -> bool {
        self.sides.iter().all(|(axis, sign, limit)| sign * coordinates[*axis] <= limit + 1e-9)
            && coordinates.iter().all(|z| z.abs() < 1e9)
    }

    /// One coordinate, in the model's variables.
    fn polynomial(&self, axis: usize) -> Polynomial {
        let (centre, radius) = &self.axes[axis];
        (&Polynomial::variable(self.variables[axis]) - &centre.clone().into()).scaled(&(one() / radius))
    }
}

/// Products of Chebyshev polynomials on the cube, and monomials on the sphere.
pub(super) struct Basis<'a> {
    pub frame: &'a Frame,
    degree: usize,
    /// The degree in each coordinate, for one element after the other.
    exponents: Vec<usize>,
}

impl<'a> Basis<'a> {
    /// `None` if it would have more than `limit` elements.
    pub fn new(frame: &'a Frame, degree: usize, limit: usize) -> Option<Self> {
        let axes = Vec::from_iter(0..frame.variables.len());
        let exponents =
            |own: Monomial| axes.iter().map(move |axis| own.factors().filter(|other| other == axis).count());
        let exponents = Monomial::up_to(&axes, degree, limit)?.into_iter().flat_map(exponents).collect();
        Some(Self { frame, degree, exponents })
    }

    pub fn len(&self) -> usize {
        self.exponents.len() / self.frame.variables.len()
    }

    /// `a` and `b` of the recurrence `p(k + 1) = a·z·p(k) - b·p(k - 1)`.
    fn recurrence(&self, order: usize) -> (u8, u8) {
        if self.frame.is_bounded && order > 0 { (2, 1) } else { (1, 0) }
    }

    /// The value of each element at `at`, and its derivative along `velocity`.
    pub fn evaluate(&self, at: &[f64], velocity: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let mut table = SmallVec::<[(f64, f64); 32]>::new();
        for (axis, z) in at.iter().enumerate() {
            let (speed, mut last, mut now) =
                (velocity.get(axis).copied().unwrap_or(0.0), (0.0, 0.0), (1.0, 0.0));
            for order in 0..=self.degree {
                table.push(now);
                let (a, b) = self.recurrence(order);
                let (a, b) = (f64::from(a), f64::from(b));
                (last, now) =
                    (now, (a * z * now.0 - b * last.0, a * (speed * now.0 + z * now.1) - b * last.1));
            }
        }
        let (radius, degree) = (1.0 + at.iter().map(|z| z * z).sum::<f64>(), self.degree as f64);
        let weight = if self.frame.is_bounded {
            (1.0, 0.0)
        } else {
            let weight = radius.sqrt().powi(-(self.degree as i32));
            (
                weight,
                -degree * weight * at.iter().zip(velocity).map(|(z, speed)| z * speed).sum::<f64>() / radius,
            )
        };
        self.exponents.chunks(at.len()).map(move |exponents| {
            let factors =
                exponents.iter().enumerate().map(|(axis, own)| table[axis * (self.degree + 1) + own]);
            factors.fold(weight, |all, own| (all.0 * own.0, all.1 * own.0 + all.0 * own.1))
        })
    }

    /// The combination with these weights, rounded so little that a margin of 1 hardly changes.
    pub fn polynomial(&self, weights: &[f64]) -> Polynomial {
        let grain = 0.02 / (self.len() as f64).sqrt() / self.degree as f64;
        let count = self.frame.variables.len();
        let table = Vec::from_iter((0..count).map(|axis| {
            let (z, mut own) = (self.frame.polynomial(axis), vec![Polynomial::from(one())]);
            for order in 0..self.degree {
                let (a, b) = self.recurrence(order);
                own.push(
                    &(&z * &own[order]).scaled(&a.into()) - &own[order.saturating_sub(1)].scaled(&b.into()),
                );
            }
            own
        }));
        let terms = self.exponents.chunks(count).zip(weights).map(|(exponents, weight)| {
            let weight = Rational::try_from((weight / power_of_two(grain)).round()).unwrap_or_default();
            exponents
                .iter()
                .zip(&table)
                .fold(Polynomial::from(weight), |all, (order, own)| &all * &own[*order])
        });
        terms.sum::<Polynomial>().primitive()
    }
}
