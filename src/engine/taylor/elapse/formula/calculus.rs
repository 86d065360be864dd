//! Symbolic derivatives.

use std::sync::Arc;

use crate::trusted::model::{Expr, Function, Symbol};
use crate::trusted::number::{Rational, one, ratio};

/// The symbols of an expression, sorted.
pub(crate) fn symbols(expr: &Expr) -> Vec<Symbol> {
    let mut found = Vec::new();
    expr.symbols(&mut |symbol| found.push(symbol));
    found.sort_unstable();
    found.dedup();
    found
}

/// The partial derivative, or `None` if the symbol does not occur.
pub(crate) fn derivative(expr: &Expr, symbol: Symbol) -> Option<Expr> {
    let of = |part: &Expr| derivative(part, symbol);
    let sum = |terms: Vec<Expr>| (!terms.is_empty()).then(|| Expr::sum(terms));
    let quotient = |above: Expr, below: &Expr| Expr::Quotient(Arc::new([above, below.clone()]));
    match expr {
        Expr::Linear(linear) => {
            linear.terms().iter().find(|term| term.0 == symbol).map(|term| term.1.clone().into())
        }
        Expr::Sum(parts) => sum(parts.iter().filter_map(of).collect()),
        Expr::Product(pair) => sum((0..2).filter_map(|i| Some(of(&pair[i])?.times(&pair[1 - i]))).collect()),
        Expr::Quotient(pair) => {
            let through_divisor = of(&pair[1]).map(|slope| slope.times(expr).scaled(&-one()));
            Some(quotient(sum(of(&pair[0]).into_iter().chain(through_divisor).collect())?, &pair[1]))
        }
        Expr::Power(base, exponent) => {
            Some(of(base)?.scaled(&Rational::from(*exponent)).times(&base.power(exponent - 1)))
        }
        Expr::Apply(function, argument) => {
            let slope = of(argument)?;
            Some(match function {
                Function::Sin => slope.times(&Expr::Apply(Function::Cos, argument.clone())),
                Function::Cos => slope.scaled(&-one()).times(&Expr::Apply(Function::Sin, argument.clone())),
                Function::Exp => slope.times(expr),
                Function::Log => quotient(slope, argument),
                Function::Sqrt => quotient(slope.scaled(&ratio(1, 2)), expr),
            })
        }
    }
}
