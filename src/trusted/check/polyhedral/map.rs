//! A flow or a reset, with its equations solved for the primed variables.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::One;

use crate::trusted::check::linear::{Fact, ONE, Row, facts, terms};
use crate::trusted::model::Constraint;
use crate::trusted::number::Relation;

/// Gives each `x'` as `images[x] / denominator`. That is `x'` itself where no equation fixes it.
pub(crate) struct Map {
    pub images: Vec<Row>,
    /// Positive.
    pub denominator: BigInt,
}

impl Map {
    /// Solves `constraints` and `x' = x` for the `kept` variables. Also gives the affine
    /// constraints that were not used up, with the solution put in.
    pub fn new(constraints: &[Constraint], kept: &[bool]) -> (Self, Vec<Fact>) {
        let dimension = kept.len();
        let mut solved: Vec<Option<(Row, BigInt)>> = vec![None; dimension];
        let mut rest = Vec::new();
        for constraint in constraints {
            match solve(constraint, dimension) {
                Some((variable, row, divisor)) if !kept[variable] && solved[variable].is_none() => {
                    solved[variable] = Some((row, divisor));
                }
                _ => rest.push(constraint.clone()),
            }
        }
        let divisors =
            solved.iter().flatten().map(|solution| &solution.1).filter(|divisor| !divisor.is_one());
        let denominator = divisors.fold(BigInt::one(), |common, divisor| common.lcm(divisor));
        let images = solved.into_iter().enumerate().map(|(variable, solution)| match solution {
            Some((row, divisor)) => scaled(&row, &(&denominator / divisor)).collect(),
            None if kept[variable] => vec![(variable, denominator.clone())],
            None => vec![(dimension + variable, denominator.clone())],
        });
        let map = Self { images: images.collect(), denominator };
        let primed = |column: usize| column.checked_sub(dimension).filter(|_| column != ONE);
        let rest = facts(&rest, dimension).into_iter().map(|fact| map.substitute(&fact, primed)).collect();
        (map, rest)
    }

    /// What a fact about the new values says about the jump.
    pub fn after(&self, fact: &Fact) -> Fact {
        self.substitute(fact, |column| (column != ONE).then_some(column))
    }

    /// `L(g) >= 0`, for a fact `g >= 0` or `g > 0` about the values and the Lie derivative `L`.
    pub fn derivative(&self, fact: &Fact) -> Fact {
        let terms = fact.row.iter().filter(|term| term.0 != ONE);
        Fact::new(
            terms.flat_map(|(variable, weight)| scaled(&self.images[*variable], weight)).collect(),
            false,
        )
    }

    /// Puts the image of `variable(column)` in each column that has one.
    fn substitute(&self, fact: &Fact, variable: impl Fn(usize) -> Option<usize>) -> Fact {
        let mut terms = Vec::with_capacity(fact.row.len());
        for (column, weight) in &fact.row {
            match variable(*column) {
                Some(variable) => terms.extend(scaled(&self.images[variable], weight)),
                None => terms.push((*column, weight * &self.denominator)),
            }
        }
        Fact::new(terms, fact.strict)
    }
}

fn scaled(row: &Row, factor: &BigInt) -> impl Iterator<Item = (usize, BigInt)> {
    row.iter().map(move |(column, weight)| (*column, weight * factor))
}

/// Reads an affine equation with one primed variable as `x' = row / divisor`.
fn solve(constraint: &Constraint, dimension: usize) -> Option<(usize, Row, BigInt)> {
    let linear = constraint.expr.as_linear().filter(|_| constraint.relation == Relation::Eq)?;
    let equation = Fact::from_rationals(&terms(linear, dimension), false);
    let (values, primed): (Row, Row) =
        equation.row.into_iter().partition(|(column, _)| *column < dimension || *column == ONE);
    let [(column, weight)] = &primed[..] else {
        return None;
    };
    Some((column - dimension, values, -weight))
}
