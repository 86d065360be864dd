//! Arithmetic on expressions, within the limits. Each error is the cause, in words.

use std::sync::Arc;

use malachite_base::num::arithmetic::traits::Lcm;
use malachite_base::num::logic::traits::SignificantBits;
use malachite_nz::natural::Natural;

use crate::formats::limits::{DEGREE, Expansion, NESTING, NUMBER_BITS, TERMS};
use crate::trusted::model::{Expr, Function, Symbol};
use crate::trusted::number::{Rational, RationalExt, one};

/// An expression, with bounds on what it costs. A function's value counts as one more variable.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::formats) struct Term {
    pub expr: Expr,
    degree: usize,
    monomials: usize,
    height: usize,
}

/// Pays for `count` numbers of `bits` bits each. Any that a float can be is free.
fn pay(bits: u64, count: usize, expansion: &Expansion) -> Result<(), String> {
    let bits = usize::try_from(bits).unwrap_or(usize::MAX);
    NUMBER_BITS.check(bits)?;
    if bits > 1200 { expansion.charge(count.saturating_mul(bits / 16)) } else { Ok(()) }
}

/// Pays for one more copy of a number.
pub(in crate::formats) fn pay_for(value: &Rational, expansion: &Expansion) -> Result<(), String> {
    pay(bits(value), 1, expansion)
}

fn bits(value: &Rational) -> u64 {
    value.numerator_ref().significant_bits().max(value.denominator_ref().significant_bits())
}

/// The number of monomials of exactly `degree` in `variables`, or some number past the limit.
fn monomials(variables: usize, degree: usize) -> usize {
    let grow = |count: usize, step| Some(count.checked_mul(variables + step - 1)? / step);
    (1..=degree).try_fold(1, grow).unwrap_or(usize::MAX)
}

/// Calls `visit` for each coefficient and constant.
fn numbers<'e>(expr: &'e Expr, visit: &mut impl FnMut(&'e Rational)) {
    match expr.as_linear() {
        Some(linear) => linear.terms().iter().map(|term| &term.1).chain([&linear.constant]).for_each(visit),
        None => expr.parts().iter().for_each(|part| numbers(part, visit)),
    }
}

/// The degree of `expr`, once its size has been paid for and its height and numbers are within the limits.
fn measure(expr: &Expr, height: usize, expansion: &Expansion) -> Result<usize, String> {
    NESTING.check(height)?;
    expansion.charge(1 + expr.as_linear().map_or(0, |linear| linear.terms().len()))?;
    let degrees = expr.parts().iter().map(|part| measure(part, height + 1, expansion));
    let degrees = degrees.collect::<Result<Vec<_>, _>>()?.into_iter();
    let degree = match expr {
        Expr::Linear(linear) => {
            let mut longest = 0;
            numbers(expr, &mut |value| longest = longest.max(bits(value)));
            pay(longest, 1, expansion)?;
            linear.terms().len().min(1)
        }
        Expr::Sum(_) | Expr::Quotient(_) => degrees.max().unwrap_or(0),
        Expr::Product(_) => degrees.sum(),
        Expr::Power(_, exponent) => degrees.sum::<usize>().saturating_mul(*exponent as usize),
        Expr::Apply(..) => 1,
    };
    DEGREE.check(degree).map(|()| degree)
}

/// Pays for an expression that was copied or put together, and so is not in proportion to any text.
pub(super) fn pay_for_expr(expr: &Expr, expansion: &Expansion) -> Result<(), String> {
    measure(expr, 0, expansion).map(drop)
}

impl Term {
    /// What a piecewise term has become: a placeholder, or the one of `arguments` that it always is.
    pub fn among(expr: Expr, arguments: &[Term]) -> Result<Self, String> {
        let most = |size: fn(&Term) -> usize| arguments.iter().map(size).max().unwrap_or(1);
        Self::new(expr, most(|own| own.degree), most(|own| own.monomials), most(|own| own.height))
    }

    /// One more use of the same term. Uses of uses could double its size again and again.
    pub fn copied(&self, expansion: &Expansion) -> Result<Self, String> {
        match self.expr.as_linear() {
            Some(linear) => expansion.charge_entries(linear.terms().len().max(1))?,
            None => pay_for_expr(&self.expr, expansion)?,
        }
        Ok(self.clone())
    }

    pub fn number(value: Rational, expansion: &Expansion) -> Result<Self, String> {
        pay_for(&value, expansion)?;
        Ok(Self { expr: value.into(), degree: 0, monomials: 1, height: 0 })
    }

    pub fn symbol(symbol: Symbol) -> Self {
        Self { expr: symbol.into(), degree: 1, monomials: 1, height: 0 }
    }

    fn new(expr: Expr, degree: usize, mut count: usize, height: usize) -> Result<Self, String> {
        if let Some(linear) = expr.as_linear() {
            let variables = linear.terms().len();
            let monomials = (variables + usize::from(!linear.constant.is_zero())).max(1);
            return Ok(Self { expr, degree: variables.min(1), monomials, height: 0 });
        }
        DEGREE.check(degree)?;
        NESTING.check(height)?;
        if count > TERMS.most && expr.is_polynomial() {
            // In few variables, many of the products coincide.
            let mut symbols = rustc_hash::FxHashSet::default();
            expr.symbols(&mut |symbol| _ = symbols.insert(symbol));
            count = count.min(monomials(symbols.len() + 1, degree));
        }
        TERMS.check(count)?;
        Ok(Self { expr, degree, monomials: count, height })
    }

    pub fn negated(self) -> Self {
        Self { expr: self.expr.scaled(&-one()), ..self }
    }

    pub fn sum(parts: Vec<Term>, expansion: &Expansion) -> Result<Self, String> {
        // The common denominator bounds what adding the fractions can cost.
        let mut common = Natural::from(1u8);
        for linear in parts.iter().filter_map(|part| match &part.expr {
            Expr::Sum(inner) => inner.last()?.as_linear(),
            other => other.as_linear(),
        }) {
            let values = linear.terms().iter().map(|term| &term.1).chain([&linear.constant]);
            for denominator in values.map(Rational::denominator_ref).filter(|below| **below != 1u8) {
                common = common.lcm(denominator);
                pay(common.significant_bits(), 1, expansion)?;
            }
        }
        let (degree, count, height) = parts.iter().fold((0, 0usize, 0), |(degree, count, height), part| {
            let nested = usize::from(!matches!(part.expr, Expr::Sum(_)));
            (part.degree.max(degree), count.saturating_add(part.monomials), height.max(part.height + nested))
        });
        Self::new(Expr::sum(parts.into_iter().map(|part| part.expr)), degree, count, height)
    }

    pub fn times(self, other: Term, expansion: &Expansion) -> Result<Self, String> {
        let (degree, height) = (self.degree + other.degree, self.height.max(other.height) + 1);
        for (factor, scaled) in [(&self, &other), (&other, &self)] {
            if let Some(factor) = factor.expr.as_constant() {
                let (mut longest, mut count) = (0, 0);
                numbers(&scaled.expr, &mut |value| (longest, count) = (longest.max(bits(value)), count + 1));
                pay(longest + bits(factor), count, expansion)?;
                break;
            }
        }
        Self::new(
            self.expr.times(&other.expr),
            degree,
            self.monomials.saturating_mul(other.monomials),
            height,
        )
    }

    pub fn over(self, other: Term, expansion: &Expansion) -> Result<Self, String> {
        let quotient = |above: &Expr| above.over(&other.expr).ok_or("this divides by zero");
        if other.expr.as_constant().is_some() {
            let inverse = Self { expr: quotient(&one().into())?, ..other };
            return self.times(inverse, expansion);
        }
        Self::new(quotient(&self.expr)?, self.degree + 1, self.monomials, self.height.max(other.height) + 1)
    }

    /// Any other exponent than a whole number or a half needs a positive base.
    pub fn raised(self, exponent: Term, expansion: &Expansion) -> Result<Self, String> {
        match exponent.expr.as_constant() {
            Some(value) if *value.denominator_ref() <= 2u8 => self.power(value, expansion),
            _ if self.expr.as_constant().is_some_and(|base| base.signum().is_le()) => {
                Err("with this exponent, the base must be positive".into())
            }
            _ => self.apply(Function::Log)?.times(exponent, expansion)?.apply(Function::Exp),
        }
    }

    /// The exponent is a whole number or a half.
    pub fn power(self, exponent: &Rational, expansion: &Expansion) -> Result<Self, String> {
        let base = if *exponent.denominator_ref() == 1u8 { self } else { self.apply(Function::Sqrt)? };
        let size = u32::try_from(exponent.numerator_ref()).unwrap_or(u32::MAX);
        match base.expr.as_constant() {
            Some(value) => pay(bits(value).saturating_mul(size.into()), 1, expansion)
                .map_err(|cause| format!("with this exponent, {cause}"))?,
            None => DEGREE.check(base.degree.saturating_mul(size as usize))?,
        }
        let (degree, height) = (base.degree * size as usize, base.height + 1);
        let count = if degree == 0 { 1 } else { monomials(base.monomials, size as usize) };
        let power = Self::new(base.expr.power(size), degree, count, height)?;
        if exponent.signum().is_lt() {
            Self::number(one(), expansion)?.over(power, expansion)
        } else {
            Ok(power)
        }
    }

    /// Folds the values that are rational, so that `sqrt(4)*x` stays affine.
    pub fn apply(self, function: Function) -> Result<Self, String> {
        let exact = self.expr.as_constant().map_or(Ok(None), function.definition().exact)?;
        let expr = exact.map_or_else(|| Expr::Apply(function, Arc::new(self.expr)), Expr::from);
        Self::new(expr, 1, 1, self.height + 1)
    }
}
