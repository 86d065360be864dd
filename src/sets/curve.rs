//! Polynomial constraints: forgetting a variable, and bounding one.

use super::span::{End, Span};
use crate::math::{Monomial, Polynomial};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// A longer polynomial is dropped rather than projected.
const MAX_TERMS: usize = 400;
/// The significant digits of a bound that is a root.
const DIGITS: u32 = 6;

/// `polynomial  relation  0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Curve {
    pub polynomial: Polynomial,
    pub relation: Relation,
}

fn exponent(monomial: &Monomial, variable: usize) -> usize {
    monomial.factors().filter(|own| *own == variable).count()
}

impl Curve {
    pub fn mentions(&self, variable: usize) -> bool {
        self.polynomial.variables().any(|own| own == variable)
    }

    pub fn holds_at(&self, point: &[Rational]) -> bool {
        let term = |(monomial, weight): (&Monomial, &Rational)| {
            monomial.factors().fold(weight.clone(), |product, variable| product * &point[variable])
        };
        self.relation.holds(self.polynomial.terms().map(term).sum::<Rational>().signum())
    }

    /// Whether interval arithmetic shows that it holds nowhere in the box with these `bounds`.
    pub fn fails_within(&self, bounds: impl Fn(usize) -> Span) -> bool {
        let most = |(monomial, weight): (&Monomial, &Rational)| {
            let mut range = [weight.clone(), weight.clone()];
            for span in monomial.factors().map(&bounds) {
                let (low, high) = (span.low?.value, span.high?.value);
                let corners = [&range[0] * &low, &range[0] * &high, &range[1] * low, &range[1] * high];
                range = [corners.iter().min()?.clone(), corners.into_iter().max()?];
            }
            range.into_iter().max()
        };
        self.halves()
            .any(|half| half.terms().map(most).sum::<Option<Rational>>().is_some_and(|most| most < 0))
    }

    /// The polynomials that are non-negative wherever the constraint holds.
    fn halves(&self) -> impl Iterator<Item = Polynomial> {
        let negated = (self.relation == Relation::Eq).then(|| -&self.polynomial);
        [self.polynomial.clone()].into_iter().chain(negated)
    }

    /// Consequences that do not mention `variable`.
    pub fn without(&self, variable: usize) -> Vec<Curve> {
        if !self.mentions(variable) {
            return vec![self.clone()];
        }
        let peaks = self.halves().filter_map(|half| peak(&half, variable));
        peaks.map(|peak| Curve { polynomial: peak.primitive(), relation: Relation::Ge }).collect()
    }

    /// A span that holds `variable` wherever the constraint holds.
    pub fn range(&self, variable: usize) -> Span {
        let mut span = Span::default();
        for half in self.halves() {
            let Some(alone) = alone(half, variable) else { continue };
            let last = |sign: Rational| {
                let mut weights = vec![zero(); alone.degree() + 1];
                for (monomial, weight) in alone.terms() {
                    weights[monomial.degree()] =
                        if monomial.degree() % 2 == 1 { weight * &sign } else { weight.clone() };
                }
                last_solution(&weights).map(|root| End::closed(root * sign))
            };
            span.intersect(&Span { low: last(-one()), high: last(one()) });
        }
        span
    }
}

/// An upper bound on `polynomial` over all values of every variable but one.
fn alone(mut polynomial: Polynomial, variable: usize) -> Option<Polynomial> {
    loop {
        let Some(other) = polynomial.variables().find(|other| *other != variable) else {
            return Some(polynomial);
        };
        polynomial = peak(&polynomial, other)?;
    }
}

/// A polynomial without `variable` that is nowhere less than `polynomial`.
///
/// A negative multiple of a square may be dropped. What is left must be `a z² + b z + c` with a
/// negative number `a`, whose maximum is `c - b² / 4a`.
fn peak(polynomial: &Polynomial, variable: usize) -> Option<Polynomial> {
    let square = Monomial::new([variable, variable]);
    let (mut a, mut b, mut c) = (zero(), Polynomial::default(), Polynomial::default());
    for (monomial, weight) in polynomial.terms() {
        let rest = Monomial::new(monomial.factors().filter(|own| *own != variable));
        match exponent(monomial, variable) {
            0 => c.extend([(rest, weight.clone())]),
            1 => b.extend([(rest, weight.clone())]),
            _ if *monomial == square => a = weight.clone(),
            _ if *weight < 0 && monomial.factors().all(|own| exponent(monomial, own).is_multiple_of(2)) => {}
            _ => return None,
        }
    }
    match a.signum() {
        sign if sign.is_le() && b.is_zero() => Some(c),
        sign if sign.is_lt() && polynomial.terms().len() <= MAX_TERMS => {
            Some(&c - &(&b * &b).scaled(&(one() / (a << 2u32))))
        }
        _ => None,
    }
}

/// A short number past which the polynomial with these coefficients, lowest first, is negative.
fn last_solution(weights: &[Rational]) -> Option<Rational> {
    let (leading, lower) =
        weights.split_last().filter(|(leading, lower)| **leading < 0 && !lower.is_empty())?;
    // With no positive coefficient in p(r + t) and a negative leading one, p is negative for t > 0.
    let is_past = |root: &Rational| {
        let mut shifted = weights.to_vec();
        for start in 0..lower.len() {
            for at in (start..lower.len()).rev() {
                let carry = &shifted[at + 1] * root;
                shifted[at] += carry;
            }
        }
        shifted.iter().all(|weight| *weight <= 0)
    };
    let (ten, mut step) = (Rational::from(10u8), one());
    let cauchy =
        one() + lower.iter().map(|weight| weight / leading).map(|ratio| ratio.clone().max(-ratio)).max()?;
    while step < cauchy {
        step *= &ten;
    }
    let mut root = Some(step.clone()).filter(is_past)?;
    let finest = Rational::from_unsigneds(1, 10u64.pow(DIGITS));
    while step > &finest * root.clone().max(-&root).max(finest.clone()) {
        for _ in 0..10 {
            let Some(lower) = Some(&root - &step).filter(is_past) else { break };
            root = lower;
        }
        step /= &ten;
    }
    Some(root)
}
