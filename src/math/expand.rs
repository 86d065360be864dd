//! A model's expressions as polynomials.

use super::polynomial::{Monomial, Polynomial};
use crate::trusted::model::{Expr, Symbol};
use crate::trusted::number::one;

/// An expression multiplied out, if it is a polynomial in the variables' values.
pub(crate) fn expand(expr: &Expr) -> Option<Polynomial> {
    let parts = expr.parts().iter().map(expand).collect::<Option<Vec<_>>>()?;
    match expr {
        Expr::Linear(linear) => {
            let terms = linear.terms().iter().map(|(symbol, weight)| match symbol {
                Symbol::Value(variable) => Some((Monomial::new([*variable]), weight.clone())),
                Symbol::Primed(_) => None,
            });
            terms.chain([Some((Monomial::default(), linear.constant.clone()))]).collect()
        }
        Expr::Sum(_) => Some(parts.into_iter().sum()),
        Expr::Product(_) => Some(&parts[0] * &parts[1]),
        Expr::Power(_, exponent) => Some((0..*exponent).fold(one().into(), |power, _| &power * &parts[0])),
        Expr::Quotient(_) | Expr::Apply(..) => None,
    }
}
