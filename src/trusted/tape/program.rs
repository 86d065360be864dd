//! The operations of a tape, and their evaluation.

use std::ops::{Add, Mul};

use smallvec::SmallVec;

use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::model::Linear;
use crate::trusted::number::{Rational, RationalExt};

/// How a tape holds the numbers of its expressions: enclosed, or rounded to floats.
pub(crate) trait Scalar: Copy + PartialEq + Add<Output = Self> + Mul<Output = Self> {
    const ZERO: Self;
    const ONE: Self;

    fn from_exact(value: &Rational) -> Self;

    /// The coefficients of an affine function by column, and its constant.
    fn row(linear: &Linear, offset: usize) -> (Vec<(usize, Self)>, Self) {
        let terms = linear.terms().iter().map(|term| (term.0.column(offset), Self::from_exact(&term.1)));
        (terms.collect(), Self::from_exact(&linear.constant))
    }
}

impl Scalar for Interval {
    const ZERO: Self = Self::ZERO;
    const ONE: Self = Self::ONE;

    fn from_exact(value: &Rational) -> Self {
        value.into()
    }
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    fn from_exact(value: &Rational) -> Self {
        value.to_f64()
    }
}

/// One operation. Its operands are the indices of earlier nodes.
#[derive(Clone, Debug)]
pub(crate) enum Node<S = Interval> {
    /// The symbol in this column.
    Input(usize),
    /// Weighted nodes, plus a constant.
    Sum(Vec<(S, usize)>, S),
    Product(usize, usize),
    /// The numerator, the denominator and its reciprocal.
    Quotient(usize, usize, usize),
    /// The argument, and the node of the function's derivative there, which may come later.
    Apply(Function, usize, usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Tape<S = Interval> {
    pub nodes: Vec<Node<S>>,
    /// The node of each expression.
    pub outputs: Vec<usize>,
    /// The number of nodes that the outputs need. The later ones are derivatives of functions.
    pub needed: usize,
}

/// What the operations mean. A value has its own way to say that it may be undefined.
pub(crate) trait Arithmetic<S = Interval> {
    type Value;

    fn input(&self, column: usize) -> Self::Value;
    /// The terms refer to `values`.
    fn sum(&self, terms: &[(S, usize)], constant: S, values: &[Self::Value]) -> Self::Value;
    fn product(&self, left: &Self::Value, right: &Self::Value) -> Self::Value;
    fn apply(&self, function: Function, argument: &Self::Value) -> Self::Value;

    fn square(&self, value: &Self::Value) -> Self::Value {
        self.product(value, value)
    }

    fn quotient(&self, above: &Self::Value, _below: &Self::Value, reciprocal: &Self::Value) -> Self::Value {
        self.product(above, reciprocal)
    }
}

/// A value for each node. Most tapes are short enough to need no allocation.
pub(crate) type Values<V> = SmallVec<[V; 32]>;

impl<S: Scalar> Tape<S> {
    /// The values of the nodes that the outputs need, and of the others if asked.
    #[inline]
    pub fn evaluate<A: Arithmetic<S>>(&self, arithmetic: &A, with_derivatives: bool) -> Values<A::Value> {
        let nodes = if with_derivatives { &self.nodes } else { &self.nodes[..self.needed] };
        let mut values = Values::with_capacity(nodes.len());
        for node in nodes {
            let known = values.as_slice();
            let value = match *node {
                Node::Input(column) => arithmetic.input(column),
                Node::Sum(ref terms, constant) => arithmetic.sum(terms, constant, known),
                Node::Product(a, b) if a == b => arithmetic.square(&known[a]),
                Node::Product(a, b) => arithmetic.product(&known[a], &known[b]),
                Node::Quotient(a, b, reciprocal) => {
                    arithmetic.quotient(&known[a], &known[b], &known[reciprocal])
                }
                Node::Apply(function, argument, _) => arithmetic.apply(function, &known[argument]),
            };
            values.push(value);
        }
        values
    }
}
