//! The variables whose solution is an exact polynomial in time, such as clocks and falling bodies.

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::reals::{Form, is_small};
use crate::trusted::check::linear::rational;
use crate::trusted::model::{Expr, Symbol};

/// A variable of higher degree is enclosed.
const MAX_DEGREE: usize = 16;

/// Coefficients by rising power of time. The last is not zero.
pub(super) type Polynomial = Vec<BigRational>;

/// `sum + left * right`.
fn add_product(mut sum: Polynomial, left: &[BigRational], right: &[BigRational]) -> Option<Polynomial> {
    sum.resize(sum.len().max(left.len() + right.len()), BigRational::zero());
    for (i, a) in left.iter().enumerate() {
        right.iter().enumerate().for_each(|(j, b)| sum[i + j] += a * b);
    }
    while sum.pop_if(|last| last.is_zero()).is_some() {}
    (sum.len() <= MAX_DEGREE && sum.iter().all(|c| is_small(c, 1))).then_some(sum)
}

pub(super) fn value_at(polynomial: &[BigRational], time: &BigRational) -> BigRational {
    polynomial.iter().rfold(BigRational::zero(), |sum, coefficient| sum * time + coefficient)
}

/// The solution of each variable, where it is known.
pub(super) struct Solutions(pub Vec<Option<Polynomial>>);

impl Solutions {
    /// Integrates each variable with an exact start whose rate depends on solved ones only.
    pub fn new(field: &[Expr], start: &[Form]) -> Self {
        let mut solutions = Self(vec![None; start.len()]);
        let mut open: Vec<_> = start.iter().enumerate().filter_map(|(i, x)| Some((i, x.exact()?))).collect();
        loop {
            let before = open.len();
            open.retain(|&(i, start)| {
                solutions.0[i] = solutions.of(&field[i]).map(|rate| {
                    let rises =
                        rate.into_iter().zip(1u32..).map(|(c, k)| c / BigRational::from_integer(k.into()));
                    std::iter::once(start.clone()).chain(rises).collect()
                });
                solutions.0[i].is_none()
            });
            if open.len() == before {
                return solutions;
            }
        }
    }

    /// The value of `expr` along the flow, if it is a known polynomial.
    pub fn of(&self, expr: &Expr) -> Option<Polynomial> {
        let one = [BigRational::one()];
        let solution = |symbol| match symbol {
            Symbol::Value(variable) => self.0[variable].as_ref(),
            Symbol::Primed(_) => None,
        };
        match expr {
            Expr::Linear(linear) => {
                let known = linear.terms().iter().map(|term| Some((solution(term.0)?, &term.1)));
                let known = known.collect::<Option<Vec<_>>>()?;
                let constant = add_product(Vec::new(), &[rational(&linear.constant)], &one)?;
                known
                    .into_iter()
                    .try_fold(constant, |sum, (x, weight)| add_product(sum, &[rational(weight)], x))
            }
            Expr::Sum(parts) => {
                parts.iter().try_fold(Vec::new(), |sum, part| add_product(sum, &self.of(part)?, &one))
            }
            Expr::Product(pair) => add_product(Vec::new(), &self.of(&pair[0])?, &self.of(&pair[1])?),
            Expr::Quotient(pair) => match &self.of(&pair[1])?[..] {
                [divisor] => add_product(Vec::new(), &self.of(&pair[0])?, &[divisor.recip()]),
                _ => None,
            },
            Expr::Power(base, exponent) if *exponent as usize <= MAX_DEGREE => {
                let base = self.of(base)?;
                (0..*exponent).try_fold(one.to_vec(), |power, _| add_product(Vec::new(), &power, &base))
            }
            Expr::Power(..) | Expr::Apply(..) => None,
        }
    }
}
