//! A model's expressions and constraints, in floating point.

use crate::trusted::check::run::proof::Border;
use crate::trusted::model::{Constraint, Expr, Function, Symbol};
use crate::trusted::number::{RationalExt, Relation};

/// The rounding error that a constraint may have, relative to the size of its terms.
const TOLERANCE: f64 = 1e-11;

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The point at `share` of the way from `from` to `to`.
pub(crate) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(a, b)| if share == 1.0 { *b } else { a + share * (b - a) }).collect()
}

/// A function of a vector. Outside its domain it is NaN.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Linear(Vec<(usize, f64)>, f64),
    Sum(Vec<Formula>),
    Product(Box<[Formula; 2]>),
    Power(Box<Formula>, i32),
    Apply(Function, Box<Formula>),
}

/// A function's value and its derivative.
fn apply(function: Function, x: f64) -> (f64, f64) {
    match function {
        Function::Sin => x.sin_cos(),
        Function::Cos => (x.cos(), -x.sin()),
        Function::Exp => (x.exp(), x.exp()),
        Function::Log => (x.ln(), x.recip()),
        Function::Sqrt => (x.sqrt(), 0.5 / x.sqrt()),
    }
}

fn power(x: f64, exponent: i32) -> (f64, f64) {
    (x.powi(exponent), f64::from(exponent) * x.powi(exponent - 1))
}

impl Formula {
    /// The primed symbols come `offset` after the plain ones.
    pub fn new(expr: &Expr, offset: usize) -> Self {
        let part = |i: usize| Self::new(&expr.parts()[i], offset);
        match expr {
            Expr::Linear(linear) => {
                let terms = linear.terms().iter().map(|(symbol, weight)| match *symbol {
                    Symbol::Value(i) => (i, weight.to_f64()),
                    Symbol::Primed(i) => (offset + i, weight.to_f64()),
                });
                Self::Linear(terms.collect(), linear.constant.to_f64())
            }
            Expr::Sum(parts) => Self::Sum((0..parts.len()).map(part).collect()),
            Expr::Product(_) => Self::Product(Box::new([part(0), part(1)])),
            Expr::Quotient(_) => Self::Product(Box::new([part(0), Self::Power(Box::new(part(1)), -1)])),
            Expr::Power(_, exponent) => {
                Self::Power(Box::new(part(0)), i32::try_from(*exponent).unwrap_or(i32::MAX))
            }
            Expr::Apply(function, _) => Self::Apply(*function, Box::new(part(0))),
        }
    }

    pub fn value(&self, at: &[f64]) -> f64 {
        match self {
            Self::Linear(terms, constant) => {
                terms.iter().fold(*constant, |sum, &(i, weight)| sum + weight * at[i])
            }
            Self::Sum(parts) => parts.iter().map(|part| part.value(at)).sum(),
            Self::Product(pair) => pair[0].value(at) * pair[1].value(at),
            Self::Power(base, exponent) => base.value(at).powi(*exponent),
            Self::Apply(function, argument) => apply(*function, argument.value(at)).0,
        }
    }

    /// The value, and its rate of change when the vector changes at `rate`.
    pub fn along(&self, at: &[f64], rate: &[f64]) -> (f64, f64) {
        let chain =
            |(value, slope): (f64, f64), inner: f64| (value, if inner == 0.0 { 0.0 } else { slope * inner });
        match self {
            Self::Linear(terms, constant) => terms.iter().fold((*constant, 0.0), |sum, &(i, weight)| {
                (sum.0 + weight * at[i], sum.1 + weight * rate[i])
            }),
            Self::Sum(parts) => {
                parts.iter().map(|part| part.along(at, rate)).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1))
            }
            Self::Product(pair) => {
                let (a, b) = (pair[0].along(at, rate), pair[1].along(at, rate));
                (a.0 * b.0, a.1 * b.0 + a.0 * b.1)
            }
            Self::Power(base, exponent) => {
                let (x, slope) = base.along(at, rate);
                chain(power(x, *exponent), slope)
            }
            Self::Apply(function, argument) => {
                let (x, slope) = argument.along(at, rate);
                chain(apply(*function, x), slope)
            }
        }
    }

    /// Adds `factor` times the gradient to `sum`.
    pub fn add_gradient(&self, at: &[f64], factor: f64, sum: &mut [f64]) {
        match self {
            _ if factor == 0.0 || !factor.is_finite() => {}
            Self::Linear(terms, _) => terms.iter().for_each(|&(i, weight)| sum[i] += factor * weight),
            Self::Sum(parts) => parts.iter().for_each(|part| part.add_gradient(at, factor, sum)),
            Self::Product(pair) => {
                (0..2).for_each(|i| pair[i].add_gradient(at, factor * pair[1 - i].value(at), sum))
            }
            Self::Power(base, exponent) => {
                base.add_gradient(at, factor * power(base.value(at), *exponent).1, sum)
            }
            Self::Apply(function, inner) => {
                inner.add_gradient(at, factor * apply(*function, inner.value(at)).1, sum)
            }
        }
    }

    pub fn gradient(&self, at: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; at.len()];
        self.add_gradient(at, 1.0, &mut sum);
        sum
    }

    /// The size of the terms, to which the rounding error of the value is proportional.
    pub fn size(&self, at: &[f64]) -> f64 {
        match self {
            Self::Linear(terms, constant) => {
                terms.iter().fold(constant.abs(), |sum, &(i, weight)| sum + (weight * at[i]).abs())
            }
            Self::Sum(parts) => parts.iter().map(|part| part.size(at)).sum(),
            Self::Product(pair) => pair[0].size(at) * pair[1].size(at),
            Self::Power(..) => self.value(at).abs(),
            Self::Apply(..) => self.value(at).abs() + 1.0,
        }
    }

    /// The work of one evaluation, in terms.
    pub fn cost(&self) -> usize {
        match self {
            Self::Linear(terms, _) => terms.len() + 2,
            Self::Sum(parts) => parts.iter().map(Self::cost).sum(),
            Self::Product(pair) => pair.iter().map(Self::cost).sum(),
            Self::Power(inner, _) | Self::Apply(_, inner) => inner.cost() + 8,
        }
    }
}

/// `formula relation 0`.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub formula: Formula,
    pub relation: Relation,
    /// How a run names the states where the formula is zero.
    pub border: Option<Border>,
    /// Turns the value of an affine formula into a distance.
    pub unit: f64,
}

impl Condition {
    pub fn new(constraint: &Constraint, offset: usize) -> Self {
        let formula = Formula::new(&constraint.expr, offset);
        let unit = match &formula {
            Formula::Linear(terms, _) if !terms.is_empty() => {
                terms.iter().fold(0.0, |sum, term| term.1.hypot(sum)).recip()
            }
            _ => 1.0,
        };
        Self { formula, relation: constraint.relation, border: None, unit }
    }

    pub fn is_affine(&self) -> bool {
        matches!(self.formula, Formula::Linear(..))
    }

    pub fn tolerance(&self, at: &[f64]) -> f64 {
        TOLERANCE * self.formula.size(at)
    }

    /// The value, or zero if rounding may account for it.
    pub fn margin(&self, at: &[f64]) -> f64 {
        let value = self.formula.value(at);
        if value.is_finite() && value.abs() <= self.tolerance(at) { 0.0 } else { value }
    }

    pub fn holds(&self, at: &[f64]) -> bool {
        self.margin(at).partial_cmp(&0.0).is_some_and(|sign| self.relation.holds(sign))
    }

    /// The change of `value` that would make it hold.
    pub fn lack(&self, value: f64) -> f64 {
        if value > 0.0 && self.relation != Relation::Eq { 0.0 } else { -value }
    }
}
