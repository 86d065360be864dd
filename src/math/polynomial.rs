//! Sparse polynomials with rational coefficients.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::{Add, Mul, Neg, Sub};

use smallvec::SmallVec;

use super::integer::{Int, clear_denominators, normalize};
use crate::trusted::number::{Rational, RationalExt, one, zero};

/// A product of variables, each repeated as often as its exponent says. Monomials are ordered by
/// degree first, and multiplication keeps that order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Monomial(SmallVec<[u32; 6]>);

impl Monomial {
    pub fn new(variables: impl IntoIterator<Item = usize>) -> Self {
        let mut factors: SmallVec<_> = variables.into_iter().map(|variable| variable as u32).collect();
        factors.sort_unstable();
        Self(factors)
    }

    /// All monomials over sorted `variables` of at most this degree, in order. `None` if there are
    /// more than `limit`.
    pub fn up_to(variables: &[usize], degree: usize, limit: usize) -> Option<Vec<Self>> {
        let mut all = vec![Self::default()];
        let mut next = 0;
        while let Some(stem) = all.get(next).filter(|stem| stem.degree() < degree).cloned() {
            let later = variables.iter().filter(|variable| stem.factors().all(|own| own <= **variable));
            all.extend(later.map(|variable| Self::new(stem.factors().chain([*variable]))));
            if all.len() > limit {
                return None;
            }
            next += 1;
        }
        Some(all)
    }

    pub fn degree(&self) -> usize {
        self.0.len()
    }

    /// The variables in order, with repetition.
    pub fn factors(&self) -> impl Iterator<Item = usize> + Clone {
        self.0.iter().map(|variable| *variable as usize)
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::new(self.factors().chain(other.factors()))
    }

    /// The quotient, if there is one.
    pub fn over(&self, divisor: &Self) -> Option<Self> {
        let mut rest = self.clone();
        for factor in &divisor.0 {
            rest.0.remove(rest.0.iter().position(|own| own == factor)?);
        }
        Some(rest)
    }

    /// Such as `x^2*y`, or `1`.
    pub fn name(&self, variable: impl Fn(usize) -> String) -> String {
        let powers = self.0.chunk_by(PartialEq::eq).map(|run| match run.len() {
            1 => variable(run[0] as usize),
            exponent => format!("{}^{exponent}", variable(run[0] as usize)),
        });
        if self.0.is_empty() { "1".into() } else { powers.collect::<Vec<_>>().join("*") }
    }
}

impl Ord for Monomial {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.len().cmp(&other.0.len()).then_with(|| self.0.cmp(&other.0))
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// No coefficient is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Polynomial(BTreeMap<Monomial, Rational>);

impl From<Rational> for Polynomial {
    fn from(constant: Rational) -> Self {
        Self::from_iter([(Monomial::default(), constant)])
    }
}

impl From<Monomial> for Polynomial {
    fn from(monomial: Monomial) -> Self {
        Self::from_iter([(monomial, one())])
    }
}

impl Extend<(Monomial, Rational)> for Polynomial {
    fn extend<T: IntoIterator<Item = (Monomial, Rational)>>(&mut self, terms: T) {
        for (monomial, weight) in terms.into_iter().filter(|term| !term.1.is_zero()) {
            match self.0.entry(monomial) {
                Entry::Vacant(entry) => _ = entry.insert(weight),
                Entry::Occupied(mut entry) => {
                    *entry.get_mut() += weight;
                    if entry.get().is_zero() {
                        entry.remove();
                    }
                }
            }
        }
    }
}

impl FromIterator<(Monomial, Rational)> for Polynomial {
    fn from_iter<T: IntoIterator<Item = (Monomial, Rational)>>(terms: T) -> Self {
        let mut sum = Self::default();
        sum.extend(terms);
        sum
    }
}

impl std::iter::Sum for Polynomial {
    fn sum<T: Iterator<Item = Self>>(parts: T) -> Self {
        parts.flat_map(|part| part.0).collect()
    }
}

impl Polynomial {
    pub fn variable(index: usize) -> Self {
        Monomial::new([index]).into()
    }

    /// The terms by rising monomial, so the constant comes first.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> + ExactSizeIterator {
        self.0.iter()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// Zero for the zero polynomial too.
    pub fn degree(&self) -> usize {
        self.0.last_key_value().map_or(0, |term| term.0.degree())
    }

    pub fn constant(&self) -> Rational {
        self.0.get(&Monomial::default()).cloned().unwrap_or_else(zero)
    }

    /// The terms whose monomials pass a test.
    pub fn filtered(&self, keep: impl Fn(&Monomial) -> bool) -> Self {
        Self(
            self.0
                .iter()
                .filter(|term| keep(term.0))
                .map(|(m, weight)| (m.clone(), weight.clone()))
                .collect(),
        )
    }

    /// Each occurrence of a variable.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.0.keys().flat_map(Monomial::factors)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        self.terms().map(|(monomial, weight)| (monomial.clone(), weight * factor)).collect()
    }

    /// The product with a monomial.
    pub fn shifted(&self, by: &Monomial) -> Self {
        Self(self.terms().map(|(monomial, weight)| (monomial.times(by), weight.clone())).collect())
    }

    /// The positive multiple whose coefficients are integers without a common divisor.
    pub fn primitive(&self) -> Self {
        let mut row = clear_denominators(&self.0.values().cloned().collect::<Vec<_>>()).0;
        normalize(&mut row);
        Self(self.0.keys().cloned().zip(row.iter().map(Int::to_rational)).collect())
    }

    /// The quotient, and a remainder in which no monomial is a multiple of `pivot`. That is the greatest
    /// monomial of `divisor`, or a variable that no other of its terms has.
    pub fn divided(&self, divisor: &Self, pivot: &Monomial) -> (Self, Self) {
        let (mut quotient, mut rest) = (Self::default(), self.clone());
        let Some(lead) = divisor.0.get(pivot) else { return (quotient, rest) };
        loop {
            let part: Self =
                rest.terms().filter_map(|(m, weight)| Some((m.over(pivot)?, weight / lead))).collect();
            if part.is_zero() {
                return (quotient, rest);
            }
            (rest, quotient) = (&rest - &(&part * divisor), &quotient + &part);
        }
    }

    pub fn leading(&self) -> Option<&Monomial> {
        self.0.keys().next_back()
    }

    /// The quotient, if there is no remainder.
    pub fn over(&self, divisor: &Self) -> Option<Self> {
        let (quotient, rest) = self.divided(divisor, divisor.leading()?);
        rest.is_zero().then_some(quotient)
    }

    /// The partial derivative.
    pub fn derivative(&self, variable: usize) -> Self {
        let lowered = self.terms().filter_map(|(monomial, weight)| {
            let mut rest = monomial.clone();
            rest.0.remove(monomial.factors().position(|own| own == variable)?);
            Some((rest, weight * Rational::from(monomial.factors().filter(|own| *own == variable).count())))
        });
        lowered.collect()
    }

    /// The derivative along a field that gives the rate of each variable.
    pub fn lie_derivative(&self, field: &[Polynomial]) -> Self {
        field.iter().enumerate().map(|(variable, rate)| &self.derivative(variable) * rate).sum()
    }

    /// Puts `images[i]` for each variable `i`.
    pub fn compose(&self, images: &[Polynomial]) -> Self {
        let image = |(monomial, weight): (&Monomial, &Rational)| {
            monomial.factors().fold(Self::from(weight.clone()), |product, i| &product * &images[i])
        };
        self.terms().map(image).sum()
    }

    /// The value at a point, in floating point. Variables past the end of `point` are zero.
    pub fn estimate(&self, point: &[f64]) -> f64 {
        let value =
            |monomial: &Monomial| monomial.factors().map(|i| point.get(i).unwrap_or(&0.0)).product::<f64>();
        self.terms().map(|(monomial, weight)| weight.to_f64() * value(monomial)).sum()
    }
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: &Polynomial) -> Polynomial {
        [self.clone(), other.clone()].into_iter().sum()
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: &Polynomial) -> Polynomial {
        [self.clone(), -other].into_iter().sum()
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        self.scaled(&-one())
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: &Polynomial) -> Polynomial {
        self.terms().flat_map(|(m, a)| other.terms().map(move |(n, b)| (m.times(n), a * b))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn textbook_identities_hold() {
        let (x, y) = (&Polynomial::variable(0), &Polynomial::variable(1));
        assert_eq!(&(x + y) * &(x - y), &(x * x) - &(y * y));
        let radius = &(x * x) + &(y * y);
        assert!(radius.lie_derivative(&[y.clone(), -x]).is_zero());
        assert_eq!(radius.compose(&[x + y, x - y]), &radius + &radius);
        assert_eq!((&radius + &radius).primitive(), radius);
        assert_eq!((&(x * x) - &(y * y)).over(&(x + y)), Some(x - y));
        assert_eq!(radius.over(&(x + y)), None);
        assert_eq!(
            radius.divided(&(x - &(y * y)), &Monomial::new([0])).1,
            radius.compose(&[y * y, y.clone()])
        );
        assert_eq!(radius.estimate(&[3.0, 4.0]), 25.0);
    }

    #[test]
    fn monomials_are_counted_by_binomials_and_come_in_order() {
        let all = Monomial::up_to(&[0, 2, 5], 4, 35).unwrap();
        assert_eq!(all.len(), 35);
        assert!(all.is_sorted());
        assert_eq!(Monomial::up_to(&[0, 2, 5], 4, 34), None);
        assert_eq!(Monomial::new([1, 0, 0]).name(|i| ["x", "y"][i].into()), "x^2*y");
    }
}
