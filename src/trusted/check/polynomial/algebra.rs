//! The checker's own polynomials.

use std::collections::{BTreeMap, HashMap};

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::proof::Terms;
use crate::trusted::check::linear::{ONE, rational, terms};
use crate::trusted::check::rejection::Rejection;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Expr, Model, Symbol};
use crate::trusted::number::big::from_big;

/// The highest degree of a polynomial.
const MAX_DEGREE: usize = 200;
/// The most pairs of terms in one multiplication.
const MAX_PAIRS: usize = 200_000;

/// Coefficients, none of them zero, by monomial: a sorted list of columns with repetition.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Poly(pub BTreeMap<Vec<usize>, BigRational>);

impl Poly {
    pub fn term(mut columns: Vec<usize>, weight: BigRational) -> Self {
        columns.sort_unstable();
        Self((!weight.is_zero()).then_some((columns, weight)).into_iter().collect())
    }

    pub fn column(column: usize) -> Self {
        Self::term(vec![column], BigRational::one())
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.0.keys().flatten().copied()
    }

    pub fn plus(mut self, other: Self) -> Self {
        for (monomial, weight) in other.0 {
            let sum = match self.0.remove(&monomial) {
                Some(own) => own + weight,
                None => weight,
            };
            if !sum.is_zero() {
                self.0.insert(monomial, sum);
            }
        }
        self
    }

    pub fn negated(&self) -> Self {
        Self(self.0.iter().map(|(monomial, weight)| (monomial.clone(), -weight)).collect())
    }

    pub fn times(&self, other: &Self, budget: &Budget) -> Result<Self, Stop> {
        let degree = |poly: &Self| poly.0.keys().map(Vec::len).max().unwrap_or(0);
        if self.0.len() * other.0.len() > MAX_PAIRS || degree(self) + degree(other) > MAX_DEGREE {
            let cause = format!("a product passes the limit of {MAX_PAIRS} terms or of degree {MAX_DEGREE}");
            return Err(Stop::TooLarge(cause));
        }
        let mut product = Self::default();
        for (left, a) in &self.0 {
            for (right, b) in &other.0 {
                budget.spend(500)?;
                product = product.plus(Self::term([&left[..], right].concat(), a * b));
            }
        }
        Ok(product)
    }

    /// Puts `images[i]` for column `first + i`.
    pub fn substitute(&self, first: usize, images: &[Self], budget: &Budget) -> Result<Self, Stop> {
        let mut sum = Self::default();
        for (monomial, weight) in &self.0 {
            let mut product = Self::term(Vec::new(), weight.clone());
            for column in monomial {
                let image = column.checked_sub(first).and_then(|variable| images.get(variable));
                product = product.times(image.unwrap_or(&Self::column(*column)), budget)?;
            }
            sum = sum.plus(product);
        }
        Ok(sum)
    }

    /// The Lie derivative of a polynomial in the values, by the product rule.
    pub fn derivative(&self, rates: &[Self], budget: &Budget) -> Result<Self, Stop> {
        let mut sum = Self::default();
        for (monomial, weight) in &self.0 {
            for (position, variable) in monomial.iter().enumerate() {
                let others = [&monomial[..position], &monomial[position + 1..]].concat();
                sum = sum.plus(Self::term(others, weight.clone()).times(&rates[*variable], budget)?);
            }
        }
        Ok(sum)
    }

    /// The inverse of [`Poly::expand`].
    pub fn expr(&self, dimension: usize) -> Expr {
        let symbol =
            |column: &usize| column.checked_sub(dimension).map_or(Symbol::Value(*column), Symbol::Primed);
        Expr::sum(self.0.iter().map(|(monomial, weight)| {
            let product = monomial.iter().map(|column| Expr::from(symbol(column))).reduce(|a, b| a.times(&b));
            product.map_or_else(|| from_big(weight).into(), |product| product.scaled(&from_big(weight)))
        }))
    }

    /// An expression of the model, multiplied out.
    pub fn expand(expr: &Expr, dimension: usize, budget: &Budget) -> Result<Self, Stop> {
        let parts = expr.parts().iter().map(|part| Self::expand(part, dimension, budget));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        match expr {
            Expr::Linear(linear) => {
                let monomial = |column| if column == ONE { Vec::new() } else { vec![column] };
                let terms =
                    terms(linear, dimension).into_iter().map(|(i, weight)| Self::term(monomial(i), weight));
                Ok(terms.fold(Self::default(), Self::plus))
            }
            Expr::Sum(_) => Ok(parts.into_iter().fold(Self::default(), Self::plus)),
            Expr::Product(_) => parts[0].times(&parts[1], budget),
            Expr::Power(_, exponent) => {
                let one = Self::term(Vec::new(), BigRational::one());
                (0..*exponent).try_fold(one, |power, _| power.times(&parts[0], budget))
            }
            Expr::Quotient(_) | Expr::Apply(..) => Err(Stop::Unsupported("this is no polynomial".into())),
        }
    }
}

/// Reads the polynomials of a certificate.
pub(in crate::trusted::check) struct Names<'a>(HashMap<&'a str, usize>, usize);

impl<'a> Names<'a> {
    pub fn of(model: &'a Model) -> Self {
        Self(
            model.variables.iter().enumerate().map(|(i, v)| (v.name.as_str(), i)).collect(),
            model.dimension(),
        )
    }

    pub fn read(&self, terms: &Terms) -> Result<Poly, Rejection> {
        terms.iter().try_fold(Poly::default(), |sum, (name, weight)| {
            Ok(sum.plus(Poly::term(self.monomial(name)?, rational(&weight.0))))
        })
    }

    /// The column of each factor.
    pub fn monomial(&self, name: &str) -> Result<Vec<usize>, Rejection> {
        let cause = || format!("{name:?} is no monomial of the model's variables up to degree {MAX_DEGREE}");
        self.factors(name).ok_or_else(|| Rejection::new(cause()))
    }

    fn factors(&self, name: &str) -> Option<Vec<usize>> {
        let mut columns = Vec::new();
        for factor in name.split('*').filter(|_| name != "1") {
            let (symbol, exponent) = factor.split_once('^').unwrap_or((factor, "1"));
            let column = match symbol.strip_suffix('\'') {
                Some(variable) => self.0.get(variable)? + self.1,
                None => *self.0.get(symbol)?,
            };
            let exponent =
                exponent.parse().ok().filter(|exponent| *exponent <= MAX_DEGREE - columns.len())?;
            columns.extend(std::iter::repeat_n(column, exponent));
        }
        Some(columns)
    }
}
