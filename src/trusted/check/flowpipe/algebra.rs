//! The exact algebra with which a model's constraints are read, before anything is rounded.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::form::{AT_LEAST_ZERO, AT_MOST_ZERO, Form, narrowed, times};
use crate::trusted::check::linear::{Fact, ONE};
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Constraint, Expr};
use crate::trusted::number::Relation;

/// An affine function by column, with the constant in column [`ONE`]. No entry is zero.
pub(crate) type Exact = BTreeMap<usize, BigRational>;

/// An exact function, plus some number from `slack`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Value {
    pub exact: Exact,
    pub slack: Interval,
}

impl Value {
    pub fn of(exact: Exact) -> Self {
        Self { exact, slack: Interval::ZERO }
    }

    pub fn variable(variable: usize) -> Self {
        Self::of(Exact::from([(variable, BigRational::one())]))
    }

    pub fn within(slack: Interval) -> Self {
        Self { exact: Exact::new(), slack }
    }

    /// This value with the variables that `meaning` knows replaced by theirs.
    pub fn substitute<'a>(&self, meaning: impl Fn(usize) -> Option<&'a Value>) -> Self {
        let mut sum = Self::within(self.slack);
        let mut add = |column: usize, weight: BigRational| {
            sum.exact.entry(column).and_modify(|old| *old += &weight).or_insert(weight);
        };
        for (&column, weight) in &self.exact {
            let Some(value) = (column != ONE).then(|| meaning(column)).flatten() else {
                add(column, weight.clone());
                continue;
            };
            value.exact.iter().for_each(|(&other, factor)| add(other, weight * factor));
            if !value.slack.is_zero() {
                sum.slack = sum.slack + times(Interval::of(weight), value.slack);
            }
        }
        sum.exact.retain(|_, weight| !weight.is_zero());
        sum
    }

    pub fn form(&self) -> Form {
        let constant = self.exact.get(&ONE).map_or(Interval::ZERO, Interval::of) + self.slack;
        let terms = self.exact.range(..ONE).map(|(&column, weight)| (column, Interval::of(weight)));
        Form { terms: terms.collect(), constant, strict: false }
    }

    /// A positive multiple of this value, in which floats hold all numbers exactly if they can.
    pub fn normalised(&self) -> Form {
        if !self.slack.is_zero() {
            return self.form();
        }
        let terms: Vec<_> = self.exact.iter().map(|(&column, weight)| (column, weight.clone())).collect();
        let row = Fact::from_rationals(&terms, false).row;
        let normal = || row.iter().filter(|term| term.0 != ONE).map(|term| &term.1);
        // Any positive divisor is sound. A power of two keeps short integers exact.
        let divisor = if row.iter().all(|term| term.1.bits() <= u64::from(f32::MANTISSA_DIGITS) + 8) {
            BigInt::one() << normal().filter_map(BigInt::trailing_zeros).min().unwrap_or(0)
        } else {
            normal().map(Signed::abs).max().unwrap_or_else(BigInt::one)
        };
        let over = |weight: &BigInt| Interval::of(&BigRational::new_raw(weight.clone(), divisor.clone()));
        let constant = row.iter().find(|term| term.0 == ONE).map_or(Interval::ZERO, |term| over(&term.1));
        let terms = row.iter().filter(|term| term.0 != ONE).map(|(column, weight)| (*column, over(weight)));
        Form { terms: terms.collect(), constant, strict: false }
    }
}

/// `value >= 0`, or `> 0` if strict.
#[derive(Clone)]
pub(crate) struct Inequality {
    pub value: Value,
    pub strict: bool,
}

impl Inequality {
    /// The one or two that make up `exact relation 0`.
    pub fn of(exact: &Exact, relation: Relation) -> impl Iterator<Item = Self> + use<> {
        let new = move |exact| Self { value: Value::of(exact), strict: relation == Relation::Gt };
        let reversed = (relation == Relation::Eq).then(|| exact.iter().map(|(c, w)| (*c, -w)).collect());
        std::iter::once(exact.clone()).chain(reversed).map(new)
    }

    pub fn row(&self) -> Form {
        Form { strict: self.strict, ..self.value.normalised().between(0.0, f64::INFINITY) }
    }
}

/// What `constraints` say of each primed variable on its own. Whatever else they say is left out,
/// which only allows more. So is a bound for which `read` has no position or no affine function.
pub(crate) fn primed_values(
    constraints: &[Constraint],
    count: usize,
    read: impl Fn(usize, &Expr) -> Option<(usize, Exact)>,
) -> Vec<Value> {
    let mut values = vec![Value::within(Interval::ENTIRE); count];
    for constraint in constraints {
        let Some((variable, side, is_lower)) = constraint.solved_for_primed() else { continue };
        let Some((position, exact)) = read(variable, &side) else { continue };
        let slack = match constraint.relation {
            Relation::Eq => Interval::ZERO,
            _ if is_lower => AT_LEAST_ZERO,
            _ => AT_MOST_ZERO,
        };
        let (old, new) = (&mut values[position], Value { exact, slack });
        if old.slack == Interval::ENTIRE || slack.is_zero() {
            *old = new;
        } else if old.exact.range(..ONE).eq(new.exact.range(..ONE)) {
            let constant = |value: &Value| value.exact.get(&ONE).cloned().unwrap_or_else(BigRational::zero);
            old.slack = narrowed(old.slack, Interval::of(&(constant(&new) - constant(old))) + slack);
        }
    }
    values
}

/// Some limits on `variable` that follow from a few inequalities, by eliminating the other variables.
pub(crate) fn projected(inequalities: &[Inequality], variable: usize) -> Vec<Inequality> {
    const MAX_ROWS: usize = 64;
    const MAX_ELIMINATED: usize = 6;
    let mut rows: Vec<Value> = inequalities.iter().take(MAX_ROWS).map(|row| row.value.clone()).collect();
    let other = |row: &Value| row.exact.range(..ONE).map(|term| *term.0).find(|column| *column != variable);
    for _ in 0..MAX_ELIMINATED {
        let Some(column) = rows.iter().filter(|row| row.exact.contains_key(&variable)).find_map(other) else {
            break;
        };
        let (with, without): (Vec<_>, Vec<_>) =
            rows.into_iter().partition(|row| row.exact.contains_key(&column));
        let (lower, upper): (Vec<_>, Vec<_>) = with.iter().partition(|row| row.exact[&column].is_positive());
        // An upper limit still holds with the variable put at a lower limit.
        let combined = lower.iter().flat_map(|lower| {
            let others = lower.exact.iter().filter(|term| *term.0 != column);
            let least =
                Value::of(others.map(|(&own, weight)| (own, -weight / &lower.exact[&column])).collect());
            upper.iter().map(move |upper| upper.substitute(|own| (own == column).then_some(&least)))
        });
        rows = without.into_iter().chain(combined).take(MAX_ROWS).collect();
    }
    rows.retain(|row| row.exact.contains_key(&variable) && other(row).is_none());
    rows.into_iter().map(|value| Inequality { value, strict: false }).collect()
}
