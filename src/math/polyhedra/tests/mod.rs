//! Tests of polyhedra, and helpers for the tests of their users.

#[cfg(feature = "cdd")]
mod cddlib;
mod corpus;
mod laws;
mod pitfalls;

use super::generator::Generator;
use super::halfspace::Halfspace;
use super::polyhedron::Polyhedron;
use crate::math::integer::Int;
use crate::trusted::limits::Budget;
use crate::trusted::number::{Rational, Relation, parse_rational};

/// Reads rows such as `1 -2 0.5 >=; 0 1 0 =`, each with its constant last.
pub(crate) fn halfspaces(text: &str) -> Vec<Halfspace> {
    let read = |line: &str| {
        let (numbers, symbol) = line.trim().rsplit_once(' ').unwrap();
        let relation = [Relation::Eq, Relation::Ge, Relation::Gt].into_iter().find(|r| r.symbol() == symbol);
        Halfspace::from_rationals(&rationals(numbers), relation.unwrap())
    };
    text.split(';').map(read).collect()
}

pub(crate) fn rationals(text: &str) -> Vec<Rational> {
    text.split_whitespace().map(|number| parse_rational(number).unwrap()).collect()
}

pub(crate) fn polyhedron(text: &str) -> Polyhedron {
    let rows = halfspaces(text);
    Polyhedron::from_constraints(rows[0].normal().len(), &rows, &Budget::unlimited()).unwrap()
}

/// A row of small entries, many of them zero, so that degenerate cases are common. One in a few
/// has an entry near the end of a word or far beyond it.
pub(crate) fn random_row(random: &mut fastrand::Rng, width: usize) -> Vec<Int> {
    let mut row: Vec<_> =
        (0..width).map(|_| Int::from(random.i64(-2..=2) * random.i64(0..=2).min(1))).collect();
    if random.u8(..12) == 0 {
        let size = [1 << 31, i128::from(i64::MAX), 1 << 63, 1 << 100][random.usize(..4)];
        row[random.usize(..width)] = Int::from(if random.bool() { size } else { -size });
    }
    row
}

pub(crate) fn random_constraints(random: &mut fastrand::Rng, dimension: usize) -> Vec<Halfspace> {
    let constraint = |random: &mut fastrand::Rng| {
        let mut row = random_row(random, dimension);
        row.push(Int::from(random.i64(0..4)));
        let relation = match random.u8(..12) {
            0 => Relation::Eq,
            1..5 => Relation::Gt,
            _ => Relation::Ge,
        };
        Halfspace::new(row, relation)
    };
    (0..random.usize(..2 * dimension + 3)).map(|_| constraint(random)).collect()
}

pub(crate) fn random_generators(random: &mut fastrand::Rng, dimension: usize) -> Vec<Generator> {
    let generator = |random: &mut fastrand::Rng| {
        let (mut row, kind) = (random_row(random, dimension), random.u8(..16));
        row.push(Int::from(if kind < 3 { 0 } else { random.i64(1..3) }));
        if kind == 0 { Generator::line(row) } else { Generator::new(row) }
    };
    (0..random.usize(..2 * dimension + 3)).map(|_| generator(random)).collect()
}
