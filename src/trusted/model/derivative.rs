//! Symbolic derivatives. One is valid wherever both it and its expression are defined.

use std::sync::Arc;

use super::expr::{Expr, Symbol};
use crate::trusted::function::{Derivative, Function};
use crate::trusted::number::{RationalExt, one, ratio};

impl Expr {
    /// The rate of change when each symbol changes as `rate` says. In both, `None` stands for zero.
    pub fn derivative(&self, rate: &impl Fn(Symbol) -> Option<Expr>) -> Option<Expr> {
        let of = |part: &Expr| part.derivative(rate);
        let found = match self {
            Self::Linear(linear) => {
                Self::sum(linear.terms().iter().filter_map(|term| Some(rate(term.0)?.scaled(&term.1))))
            }
            Self::Sum(parts) => Self::sum(parts.iter().filter_map(of)),
            Self::Product(pair) => Self::sum((0..2).filter_map(|i| Some(of(&pair[i])?.times(&pair[1 - i])))),
            Self::Quotient(pair) => {
                let through_divisor = of(&pair[1]).map(|slope| slope.times(self).scaled(&-one()));
                let above = nonzero(Self::sum(of(&pair[0]).into_iter().chain(through_divisor)))?;
                Self::Quotient(Arc::new([above, pair[1].clone()]))
            }
            Self::Power(base, exponent) => {
                of(base)?.scaled(&(*exponent).into()).times(&base.power(exponent - 1))
            }
            Self::Apply(function, argument) => {
                times(of(argument)?, &function.definition().derivative, argument, self)
            }
        };
        nonzero(found)
    }

    /// The partial derivatives that are not zero, sorted by symbol.
    pub fn gradient(&self) -> Vec<(Symbol, Expr)> {
        if let Self::Linear(linear) = self {
            return linear.terms().iter().map(|(symbol, weight)| (*symbol, weight.clone().into())).collect();
        }
        let partial = |symbol| Some((symbol, self.derivative(&|own| (own == symbol).then(|| one().into()))?));
        self.support().into_iter().filter_map(partial).collect()
    }
}

fn nonzero(expr: Expr) -> Option<Expr> {
    Some(expr).filter(|expr| !expr.as_constant().is_some_and(RationalExt::is_zero))
}

/// The chain rule: `factor` times a function's derivative, written in its argument and its value.
fn times(factor: Expr, derivative: &Derivative, argument: &Expr, value: &Expr) -> Expr {
    let alone = |inner| times(one().into(), inner, argument, value);
    match *derivative {
        Derivative::Argument => factor.times(argument),
        Derivative::Value => factor.times(value),
        Derivative::Affine((above, below), inner, constant) => {
            let scaled = times(factor.scaled(&ratio(above, below)), inner, argument, value);
            Expr::sum([scaled].into_iter().chain((constant != 0).then(|| factor.scaled(&constant.into()))))
        }
        Derivative::Square(inner) => factor.times(&alone(inner).power(2)),
        Derivative::Apply(Function::Recip, inner) => Expr::Quotient(Arc::new([factor, alone(inner)])),
        Derivative::Apply(function, inner) => factor.times(&Expr::Apply(function, Arc::new(alone(inner)))),
    }
}
