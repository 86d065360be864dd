//! Affine inequalities, and the one rule that shows a set of them to have no solution.
#![deny(clippy::float_arithmetic)]

use std::borrow::Borrow;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::rejection::Rejection;
use super::weights::Weights;
use crate::trusted::model::{Constraint, Linear};
use crate::trusted::number::Relation;
pub(crate) use crate::trusted::number::big::rational;

/// The column of the constant. Variable `i` has column `i`, and its primed form `dimension + i`.
pub(crate) const ONE: usize = usize::MAX;

/// Integer coefficients, sorted by column. None is zero.
pub(crate) type Row = Vec<(usize, BigInt)>;

/// The coefficients of an affine function of the model, by column.
pub(crate) fn terms(linear: &Linear, dimension: usize) -> Vec<(usize, BigRational)> {
    let terms = linear.terms().iter().map(|(symbol, weight)| (symbol.column(dimension), rational(weight)));
    terms.chain([(ONE, rational(&linear.constant))]).collect()
}

/// Adds up terms that come in any order.
pub(crate) fn sum(mut terms: Row) -> Row {
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|later, earlier| {
        let same = later.0 == earlier.0;
        if same {
            earlier.1 += &later.1;
        }
        same
    });
    terms.retain(|term| !term.1.is_zero());
    terms
}

/// The least positive one.
pub(crate) fn common_denominator<'a>(terms: impl IntoIterator<Item = &'a (usize, BigRational)>) -> BigInt {
    let denominators = terms.into_iter().filter(|term| !term.1.is_integer()).map(|term| term.1.denom());
    denominators
        .fold(BigInt::one(), |common, own| if common.is_multiple_of(own) { common } else { common.lcm(own) })
}

/// The terms times a `common` denominator.
pub(crate) fn cleared(terms: &[(usize, BigRational)], common: &BigInt) -> Row {
    terms.iter().map(|(column, weight)| (*column, common / weight.denom() * weight.numer())).collect()
}

/// `row · (x, 1) >= 0`, or `> 0` if strict. The coefficients have no common divisor.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub row: Row,
    pub strict: bool,
}

impl Fact {
    /// From terms that come in any order.
    pub fn new(terms: Row, strict: bool) -> Self {
        let mut row = sum(terms);
        if !row.iter().any(|term| term.1.magnitude().is_one()) {
            let mut divisor = BigInt::zero();
            for (_, weight) in &row {
                divisor = if divisor.is_zero() { weight.abs() } else { divisor.gcd(&(weight % &divisor)) };
                if divisor.is_one() {
                    return Self { row, strict };
                }
            }
            row.iter_mut().for_each(|term| term.1 /= &divisor);
        }
        Self { row, strict }
    }

    pub fn from_rationals(terms: &[(usize, BigRational)], strict: bool) -> Self {
        Self::new(cleared(terms, &common_denominator(terms)), strict)
    }

    /// `-row >= 0`, or `> 0` if `strict`.
    pub fn reversed(&self, strict: bool) -> Self {
        Self { row: self.row.iter().map(|(column, weight)| (*column, -weight)).collect(), strict }
    }

    /// The fact that holds exactly where this one does not.
    pub fn negated(&self) -> Self {
        self.reversed(!self.strict)
    }

    /// The inequalities that make up `terms relation 0`: an equality is `>=` and then `<=`.
    pub fn inequalities(
        terms: &[(usize, BigRational)],
        relation: Relation,
    ) -> impl Iterator<Item = Self> + use<> {
        let fact = Self::from_rationals(terms, relation == Relation::Gt);
        let reverse = (relation == Relation::Eq).then(|| fact.reversed(false));
        std::iter::once(fact).chain(reverse)
    }
}

/// The affine ones among `constraints`, in order. Sound only for what is assumed, never for a goal.
pub(crate) fn facts(constraints: &[Constraint], dimension: usize) -> Vec<Fact> {
    let affine = constraints.iter().filter_map(|c| Some((terms(c.expr.as_linear()?, dimension), c.relation)));
    affine.flat_map(|(terms, relation)| Fact::inequalities(&terms, relation)).collect()
}

/// Accepts if the facts, with these positive weights, add up to `-c >= 0` with `c > 0` or to
/// `0 > 0`. No point then meets them all. To show that they entail a goal, add its negation.
pub(crate) fn refute(facts: &[impl Borrow<Fact>], weights: &Weights) -> Result<(), Rejection> {
    let (mut terms, mut strict) = (Vec::new(), false);
    for (position, weight) in weights.terms() {
        let fact =
            facts.get(position).ok_or_else(|| Rejection::new(format!("there is no fact {position}")))?;
        if !weight.is_positive() {
            return Err(Rejection::new(format!("the multiplier of fact {position} is not positive")));
        }
        terms.extend(fact.borrow().row.iter().map(|(column, entry)| (*column, entry * &weight)));
        strict |= fact.borrow().strict;
        // Keeps the memory small if a long list repeats long facts.
        if terms.len() > 1 << 16 {
            terms = sum(terms);
        }
    }
    match &sum(terms)[..] {
        [] if strict => Ok(()),
        [(ONE, constant)] if constant.is_negative() => Ok(()),
        [] | [(ONE, _)] => Err(Rejection::new("the weighted facts add up to no contradiction")),
        _ => Err(Rejection::new("the variables do not cancel in the weighted facts")),
    }
}
