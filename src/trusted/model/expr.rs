//! Expressions and constraints over a model's variables.

use std::sync::Arc;

use crate::trusted::function::Function;
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// A variable, by its index in the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Symbol {
    Value(usize),
    /// `x'`: the derivative in a flow, the new value in a reset.
    Primed(usize),
}

impl Symbol {
    /// Its place in a vector where the primed symbols come `offset` after the plain ones.
    pub fn column(self, offset: usize) -> usize {
        match self {
            Self::Value(variable) => variable,
            Self::Primed(variable) => offset + variable,
        }
    }
}

/// An affine function. Its terms are sorted by symbol and none is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Linear {
    terms: Vec<(Symbol, Rational)>,
    pub constant: Rational,
}

impl Linear {
    pub fn new(mut terms: Vec<(Symbol, Rational)>, constant: Rational) -> Self {
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 += &later.1;
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms, constant }
    }

    pub fn terms(&self) -> &[(Symbol, Rational)] {
        &self.terms
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        let terms = self.terms.iter().map(|(symbol, weight)| (*symbol, weight * factor));
        Self::new(terms.collect(), &self.constant * factor)
    }
}

/// An expression. The constructors fold affine parts, so what is affine as written is `Linear`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr {
    Linear(Arc<Linear>),
    Sum(Arc<[Expr]>),
    Product(Arc<[Expr; 2]>),
    /// The denominator is not a constant.
    Quotient(Arc<[Expr; 2]>),
    /// The exponent is at least 2.
    Power(Arc<Expr>, u32),
    Apply(Function, Arc<Expr>),
}

impl From<Linear> for Expr {
    fn from(linear: Linear) -> Self {
        Self::Linear(Arc::new(linear))
    }
}

impl From<Rational> for Expr {
    fn from(constant: Rational) -> Self {
        Linear::new(Vec::new(), constant).into()
    }
}

impl From<Symbol> for Expr {
    fn from(symbol: Symbol) -> Self {
        Linear::new(vec![(symbol, one())], zero()).into()
    }
}

pub(crate) fn integer(value: i64) -> Expr {
    Rational::from(value).into()
}

impl Expr {
    pub fn as_linear(&self) -> Option<&Linear> {
        match self {
            Self::Linear(linear) => Some(linear),
            _ => None,
        }
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        self.as_linear().filter(|linear| linear.terms.is_empty()).map(|linear| &linear.constant)
    }

    /// A flat sum whose affine parts are merged into its last term.
    pub fn sum(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let (mut terms, mut constant, mut rest) = (Vec::new(), zero(), Vec::new());
        let mut add = |part: &Expr| match part {
            Self::Linear(linear) => {
                terms.extend_from_slice(&linear.terms);
                constant += &linear.constant;
            }
            other => rest.push(other.clone()),
        };
        for part in parts {
            match &part {
                Self::Sum(inner) => inner.iter().for_each(&mut add),
                other => add(other),
            }
        }
        let linear = Linear::new(terms, constant);
        if rest.is_empty() || linear != Linear::default() {
            rest.push(linear.into());
        }
        match rest.as_slice() {
            [only] => only.clone(),
            _ => Self::Sum(rest.into()),
        }
    }

    pub fn minus(&self, other: &Expr) -> Expr {
        Self::sum([self.clone(), other.scaled(&-one())])
    }

    pub fn scaled(&self, factor: &Rational) -> Expr {
        match self {
            _ if *factor == 1u8 => self.clone(),
            Self::Linear(linear) => linear.scaled(factor).into(),
            // Dropping any other expression would also drop the limits of its domain.
            _ if factor.is_zero() && self.is_polynomial() => zero().into(),
            Self::Sum(parts) => Self::sum(parts.iter().map(|part| part.scaled(factor))),
            Self::Product(pair) if pair[0].as_constant().is_some() => pair[0].scaled(factor).times(&pair[1]),
            _ => Self::Product(Arc::new([factor.clone().into(), self.clone()])),
        }
    }

    pub fn times(&self, other: &Expr) -> Expr {
        match (self.as_constant(), other.as_constant()) {
            (Some(factor), _) => other.scaled(factor),
            (_, Some(factor)) => self.scaled(factor),
            _ => Self::Product(Arc::new([self.clone(), other.clone()])),
        }
    }

    /// The quotient, or `None` if the denominator is the constant zero.
    pub fn over(&self, denominator: &Expr) -> Option<Expr> {
        match denominator.as_constant() {
            Some(value) if value.is_zero() => None,
            Some(value) => Some(self.scaled(&(one() / value))),
            None => Some(Self::Quotient(Arc::new([self.clone(), denominator.clone()]))),
        }
    }

    pub fn power(&self, exponent: u32) -> Expr {
        use malachite_base::num::arithmetic::traits::Pow;
        match (self.as_constant(), exponent) {
            (Some(value), _) => value.pow(u64::from(exponent)).into(),
            (_, 0) => one().into(),
            (_, 1) => self.clone(),
            _ => Self::Power(Arc::new(self.clone()), exponent),
        }
    }

    /// The direct subexpressions.
    pub fn parts(&self) -> &[Expr] {
        match self {
            Self::Linear(_) => &[],
            Self::Sum(parts) => parts,
            Self::Product(pair) | Self::Quotient(pair) => &pair[..],
            Self::Power(inner, _) | Self::Apply(_, inner) => std::slice::from_ref(inner),
        }
    }

    pub fn is_polynomial(&self) -> bool {
        !matches!(self, Self::Quotient(_) | Self::Apply(..)) && self.parts().iter().all(Self::is_polynomial)
    }

    /// Calls `visit` for each occurrence of a symbol.
    pub fn symbols(&self, visit: &mut impl FnMut(Symbol)) {
        match self {
            Self::Linear(linear) => linear.terms.iter().for_each(|term| visit(term.0)),
            other => other.parts().iter().for_each(|part| part.symbols(visit)),
        }
    }

    /// The symbols that occur, sorted.
    pub fn support(&self) -> Vec<Symbol> {
        let mut found = Vec::new();
        self.symbols(&mut |symbol| found.push(symbol));
        found.sort_unstable();
        found.dedup();
        found
    }

    pub fn mentions(&self, wanted: impl Fn(Symbol) -> bool) -> bool {
        let mut found = false;
        self.symbols(&mut |symbol| found |= wanted(symbol));
        found
    }

    /// Replaces every symbol at once. `None` if a denominator becomes the constant zero.
    pub fn substitute(&self, value: &impl Fn(Symbol) -> Expr) -> Option<Expr> {
        let parts = self.parts().iter().map(|part| part.substitute(value)).collect::<Option<Vec<_>>>()?;
        Some(match self {
            Self::Linear(linear) => {
                let terms = linear.terms.iter().map(|(symbol, weight)| value(*symbol).scaled(weight));
                Self::sum(terms.chain([linear.constant.clone().into()]))
            }
            Self::Sum(_) => Self::sum(parts),
            Self::Product(_) => parts[0].times(&parts[1]),
            Self::Quotient(_) => parts[0].over(&parts[1])?,
            Self::Power(_, exponent) => parts[0].power(*exponent),
            Self::Apply(function, _) => Self::Apply(*function, Arc::new(parts[0].clone())),
        })
    }
}

/// `expr relation 0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Constraint {
    pub expr: Expr,
    pub relation: Relation,
}

impl Constraint {
    /// `left relation right`.
    pub fn new(left: impl Into<Expr>, relation: Relation, right: impl Into<Expr>) -> Self {
        Self { expr: left.into().minus(&right.into()), relation }
    }

    /// What no state meets.
    pub fn contradiction() -> Self {
        Self { expr: (-one()).into(), relation: Relation::Ge }
    }

    /// The constraint with each variable at its new `index`, if all that it mentions have one.
    pub fn renamed(&self, index: impl Fn(usize) -> Option<usize>) -> Option<Self> {
        let renamed = |symbol| match symbol {
            Symbol::Value(variable) => index(variable).map(Symbol::Value),
            Symbol::Primed(variable) => index(variable).map(Symbol::Primed),
        };
        if self.expr.mentions(|symbol| renamed(symbol).is_none()) {
            return None;
        }
        Some(Self {
            expr: self.expr.substitute(&|symbol| renamed(symbol).unwrap_or(symbol).into())?,
            ..*self
        })
    }
}

pub(super) fn for_each_primed<'a>(
    constraints: impl IntoIterator<Item = &'a Constraint>,
    mut visit: impl FnMut(usize),
) {
    for constraint in constraints {
        constraint.expr.symbols(&mut |symbol| {
            if let Symbol::Primed(variable) = symbol {
                visit(variable);
            }
        });
    }
}

/// The variables that `constraints` name primed, sorted.
pub(crate) fn primed_variables<'a>(constraints: impl IntoIterator<Item = &'a Constraint>) -> Vec<usize> {
    let mut found = Vec::new();
    for_each_primed(constraints, |variable| found.push(variable));
    found.sort_unstable();
    found.dedup();
    found
}
