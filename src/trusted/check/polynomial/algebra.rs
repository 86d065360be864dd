//! The checker's own polynomials.

use std::collections::{BTreeMap, HashMap};

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::proof::Terms;
use crate::trusted::check::linear::rational;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Expr, Variable};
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

    pub fn constant(value: BigRational) -> Self {
        Self::term(Vec::new(), value)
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
        if self.0.len() * other.0.len() > MAX_PAIRS || self.degree() + other.degree() > MAX_DEGREE {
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
            let mut product = Self::constant(weight.clone());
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

    pub fn degree(&self) -> usize {
        self.0.keys().map(Vec::len).max().unwrap_or(0)
    }

    /// The same function of `leaves`, which stand for the columns, with powers factored out.
    pub fn factored(&self, leaves: &[Expr]) -> Expr {
        let (mut by_power, mut constant) = (BTreeMap::<_, Self>::new(), None);
        for (monomial, weight) in &self.0 {
            match monomial.chunk_by(PartialEq::eq).next() {
                Some(power) => {
                    by_power
                        .entry(power)
                        .or_default()
                        .0
                        .insert(monomial[power.len()..].to_vec(), weight.clone());
                }
                None => constant = Some(from_big(weight).into()),
            }
        }
        let term = |(power, rest): (&[usize], Self)| {
            leaves[power[0]].power(power.len() as u32).times(&rest.factored(leaves))
        };
        Expr::sum(by_power.into_iter().map(term).chain(constant))
    }
}

/// Reads the polynomials of a certificate.
pub(in crate::trusted::check) struct Names(HashMap<String, usize>, usize);

impl Names {
    pub fn of(variables: &[Variable]) -> Self {
        Self(variables.iter().enumerate().map(|(i, v)| (v.name.clone(), i)).collect(), variables.len())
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
