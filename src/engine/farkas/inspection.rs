//! Contradictions that need no linear program. Most of those in a network are of this kind.

use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use crate::trusted::check::linear::{Fact, ONE, Row};

/// A contradiction between some facts and one more.
pub(super) struct FarkasCertificate {
    /// The multipliers of the facts, by position.
    pub weights: Row,
    /// The multiplier of the further fact.
    pub own: BigInt,
}

/// The terms of a row that have a variable, and its constant.
pub(super) fn parts(row: &Row) -> (&[(usize, BigInt)], &BigInt) {
    static ZERO: BigInt = BigInt::ZERO;
    match row.split_last() {
        Some(((ONE, constant), normal)) => (normal, constant),
        _ => (row, &ZERO),
    }
}

fn is_absurd(constant: &BigInt, strict: bool) -> bool {
    constant.is_negative() || (strict && constant.is_zero())
}

/// Sets `extra` against a fact that faces the other way, or else against bounds on its variables.
pub(super) fn inspect(facts: &[Rc<Fact>], extra: &Fact) -> Option<FarkasCertificate> {
    let (normal, constant) = parts(&extra.row);
    let opposes = |fact: &Rc<Fact>| {
        let (other, offset) = parts(&fact.row);
        let cancels = |((i, a), (j, b)): (&(usize, BigInt), &(usize, BigInt))| {
            i == j && a.sign() != b.sign() && a.magnitude() == b.magnitude()
        };
        other.len() == normal.len()
            && other.iter().zip(normal).all(cancels)
            && is_absurd(&(offset + constant), fact.strict || extra.strict)
    };
    if !normal.is_empty()
        && let Some(position) = facts.iter().position(opposes)
    {
        return Some(FarkasCertificate { weights: vec![(position, BigInt::one())], own: BigInt::one() });
    }
    by_bounds(facts, &extra.row, extra.strict)
}

/// Cancels each variable of `row >= 0` (or `> 0`) with the tightest fact about that variable alone.
pub(super) fn by_bounds(facts: &[Rc<Fact>], row: &Row, mut strict: bool) -> Option<FarkasCertificate> {
    let (normal, constant) = parts(row);
    let mut bounds = Vec::new();
    for (column, weight) in normal {
        let candidates = facts.iter().enumerate().filter_map(|(position, fact)| match parts(&fact.row) {
            ([(own, slope)], offset) if own == column && slope.sign() != weight.sign() => {
                Some((position, slope.abs(), offset))
            }
            _ => None,
        });
        bounds.push(candidates.min_by(|a, b| (a.2 * &b.1).cmp(&(b.2 * &a.1)))?);
    }
    let slopes = bounds.iter().map(|bound| &bound.1).filter(|slope| !slope.is_one());
    let own = slopes.fold(BigInt::one(), |common, slope| common.lcm(slope));
    let mut total = constant * &own;
    let mut weights = Vec::new();
    for ((position, slope, offset), (_, weight)) in bounds.into_iter().zip(normal) {
        let weight = &own / slope * weight.abs();
        total += offset * &weight;
        strict |= facts[position].strict;
        weights.push((position, weight));
    }
    is_absurd(&total, strict).then_some(FarkasCertificate { weights, own })
}
