//! Expressions compiled for intervals: their values, and Taylor series along a flow.

use std::collections::HashMap;

use super::reals::apply;
use crate::trusted::check::linear::rational;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Expr, Function, Linear, Symbol};

/// Operands are the indices of earlier nodes.
#[derive(Clone, Debug)]
enum Node {
    Linear(Vec<(usize, Interval)>, Interval),
    Sum(Vec<usize>),
    Product(usize, usize),
    Quotient(usize, usize),
    /// A sine is followed by the cosine of the same operand.
    Apply(Function, usize),
}

/// The coefficients of an affine function of the variables' values, and its constant.
pub(super) fn coefficients(linear: &Linear) -> (Vec<(usize, Interval)>, Interval) {
    let terms = linear.terms().iter().map(|(symbol, weight)| {
        let (Symbol::Value(variable) | Symbol::Primed(variable)) = *symbol;
        (variable, Interval::of(&rational(weight)))
    });
    (terms.collect(), Interval::of(&rational(&linear.constant)))
}

/// Expressions without primed symbols.
#[derive(Clone, Debug, Default)]
pub(super) struct Tape {
    nodes: Vec<Node>,
    results: Vec<usize>,
}

impl Tape {
    pub fn new<'a>(expressions: impl IntoIterator<Item = &'a Expr>) -> Self {
        let (mut tape, mut seen) = (Self::default(), HashMap::new());
        tape.results = expressions.into_iter().map(|expr| tape.compile(expr, &mut seen)).collect();
        tape
    }

    fn push(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn power(&mut self, base: usize, exponent: u32) -> usize {
        if exponent <= 1 {
            return base;
        }
        let half = self.power(base, exponent / 2);
        let square = self.push(Node::Product(half, half));
        if exponent.is_multiple_of(2) { square } else { self.push(Node::Product(square, base)) }
    }

    fn compile<'a>(&mut self, expr: &'a Expr, seen: &mut HashMap<&'a Expr, usize>) -> usize {
        if let Some(node) = seen.get(expr) {
            return *node;
        }
        let parts: Vec<_> = expr.parts().iter().map(|part| self.compile(part, seen)).collect();
        let node = match expr {
            Expr::Linear(linear) => {
                let (terms, constant) = coefficients(linear);
                self.push(Node::Linear(terms, constant))
            }
            Expr::Sum(_) => self.push(Node::Sum(parts)),
            Expr::Product(_) => self.push(Node::Product(parts[0], parts[1])),
            Expr::Quotient(_) => self.push(Node::Quotient(parts[0], parts[1])),
            Expr::Power(_, exponent) => self.power(parts[0], *exponent),
            Expr::Apply(function @ (Function::Sin | Function::Cos), _) => {
                let sin = self.push(Node::Apply(Function::Sin, parts[0]));
                let cos = self.push(Node::Apply(Function::Cos, parts[0]));
                if *function == Function::Sin { sin } else { cos }
            }
            Expr::Apply(function, _) => self.push(Node::Apply(*function, parts[0])),
        };
        seen.insert(expr, node);
        node
    }

    /// Given the series of the variables up to some order and those of the nodes below it, adds
    /// that order for the nodes. `None` if an expression may be undefined, or not smooth.
    fn extend(&self, variables: &[Vec<Interval>], nodes: &mut Vec<Vec<Interval>>) -> Option<Vec<Interval>> {
        let k = nodes.len();
        nodes.push(Vec::with_capacity(self.nodes.len()));
        for (own, node) in self.nodes.iter().enumerate() {
            let product = |a: usize, b: usize, from: usize, to: usize| -> Interval {
                (from..to).map(|j| nodes[j][a] * nodes[k - j][b]).sum()
            };
            // The coefficient of the integral of a' b, from the orders of `a` below `to`.
            let integral = |a: usize, b: usize, to: usize| {
                (1..to).map(|j| nodes[j][a] * Interval::from(j) * nodes[k - j][b]).sum::<Interval>()
                    / k.into()
            };
            let coefficient = match *node {
                Node::Linear(ref terms, constant) => {
                    let sum = terms.iter().map(|&(i, weight)| weight * variables[k][i]).sum();
                    if k == 0 { sum + constant } else { sum }
                }
                Node::Sum(ref parts) => parts.iter().map(|part| nodes[k][*part]).sum(),
                Node::Product(a, b) if a == b && k == 0 => nodes[0][a].square(),
                Node::Product(a, b) => product(a, b, 0, k + 1),
                Node::Quotient(a, b) => (nodes[k][a] - product(b, own, 1, k + 1)).over(nodes[0][b])?,
                Node::Apply(function, a) if k == 0 => apply(function, nodes[0][a])?,
                Node::Apply(Function::Exp, a) => integral(a, own, k + 1),
                Node::Apply(Function::Sin, a) => integral(a, own + 1, k + 1),
                Node::Apply(Function::Cos, a) => -integral(a, own - 1, k + 1),
                Node::Apply(Function::Log, a) => (nodes[k][a] - integral(own, a, k)).over(nodes[0][a])?,
                Node::Apply(Function::Sqrt, a) => {
                    (nodes[k][a] - product(own, own, 1, k)).over(nodes[0][own] * 2.0)?
                }
            };
            nodes[k].push(coefficient);
        }
        Some(self.results.iter().map(|node| nodes[k][*node]).collect())
    }

    /// The values on a box, or `None` if one may be undefined there.
    pub fn evaluate(&self, state: &[Interval]) -> Option<Vec<Interval>> {
        self.extend(&[state.to_vec()], &mut Vec::new())
    }

    /// With the expressions as the derivatives of the variables: the Taylor coefficients, by order,
    /// of every solution that starts in `state`.
    pub fn solution(&self, state: Vec<Interval>, order: usize) -> Option<Vec<Vec<Interval>>> {
        let (mut series, mut nodes) = (vec![state], Vec::new());
        for k in 1..=order {
            let rates = self.extend(&series, &mut nodes)?;
            series.push(rates.into_iter().map(|rate| rate / k.into()).collect());
        }
        Some(series)
    }
}
