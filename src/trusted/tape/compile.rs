//! From expressions to a tape.

use rustc_hash::FxHashMap;

use super::program::{Node, Scalar, Tape};
use crate::trusted::function::{Derivative, Function};
use crate::trusted::model::Expr;
use crate::trusted::number::ratio;

impl<S: Scalar> Tape<S> {
    /// The primed symbols come `offset` after the plain ones.
    pub fn new<'a>(exprs: impl IntoIterator<Item = &'a Expr>, offset: usize) -> Self {
        let mut builder =
            Builder { offset, nodes: Vec::new(), exprs: FxHashMap::default(), shared: FxHashMap::default() };
        let outputs = exprs.into_iter().map(|expr| builder.node(expr)).collect();
        let (needed, mut index) = (builder.nodes.len(), 0);
        // A derivative may apply further functions. Sharing ends that, as with sine and cosine.
        while let Some(node) = builder.nodes.get(index) {
            if let Node::Apply(function, argument, _) = *node {
                let derivative = builder.derivative(&function.definition().derivative, argument, index);
                builder.nodes[index] = Node::Apply(function, argument, derivative);
            }
            index += 1;
        }
        Self { nodes: builder.nodes, outputs, needed }
    }
}

/// Nodes with equal keys are equal.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Input(usize),
    Product(usize, usize),
    Quotient(usize, usize),
    Apply(Function, usize),
}

struct Builder<'a, S> {
    offset: usize,
    nodes: Vec<Node<S>>,
    exprs: FxHashMap<&'a Expr, usize>,
    shared: FxHashMap<Key, usize>,
}

fn push<S>(nodes: &mut Vec<Node<S>>, node: Node<S>) -> usize {
    nodes.push(node);
    nodes.len() - 1
}

impl<'a, S: Scalar> Builder<'a, S> {
    fn share(&mut self, key: Key, node: Node<S>) -> usize {
        *self.shared.entry(key).or_insert_with(|| push(&mut self.nodes, node))
    }

    fn product(&mut self, a: usize, b: usize) -> usize {
        self.share(Key::Product(a.min(b), a.max(b)), Node::Product(a, b))
    }

    /// [`Tape::new`] fills in the derivative.
    fn apply(&mut self, function: Function, argument: usize) -> usize {
        self.share(Key::Apply(function, argument), Node::Apply(function, argument, usize::MAX))
    }

    fn power(&mut self, base: usize, exponent: u32) -> usize {
        if exponent <= 1 {
            return base;
        }
        let root = self.power(base, exponent / 2);
        let square = self.product(root, root);
        if exponent % 2 == 1 { self.product(square, base) } else { square }
    }

    /// Adds `weight * expr` to a sum.
    fn gather(&mut self, expr: &'a Expr, weight: S, terms: &mut Vec<(S, usize)>, constant: &mut S) {
        let node = match expr {
            Expr::Linear(linear) => {
                let (row, own) = S::row(linear, self.offset);
                *constant = *constant + weight * own;
                let term = |(i, factor)| (weight * factor, self.share(Key::Input(i), Node::Input(i)));
                return terms.extend(row.into_iter().map(term));
            }
            Expr::Sum(parts) => {
                return parts.iter().for_each(|part| self.gather(part, weight, terms, constant));
            }
            Expr::Product(pair) if let Some(factor) = pair[0].as_constant() => {
                return self.gather(&pair[1], weight * S::from_exact(factor), terms, constant);
            }
            Expr::Product(pair) => {
                let (right, left) = (self.node(&pair[1]), self.node(&pair[0]));
                self.product(left, right)
            }
            Expr::Quotient(pair) => {
                let (below, above) = (self.node(&pair[1]), self.node(&pair[0]));
                let reciprocal = self.apply(Function::Recip, below);
                self.share(Key::Quotient(above, below), Node::Quotient(above, below, reciprocal))
            }
            Expr::Power(base, exponent) => {
                let base = self.node(base);
                self.power(base, *exponent)
            }
            Expr::Apply(function, argument) => {
                let argument = self.node(argument);
                self.apply(*function, argument)
            }
        };
        terms.push((weight, node));
    }

    fn node(&mut self, expr: &'a Expr) -> usize {
        if let Some(node) = self.exprs.get(expr) {
            return *node;
        }
        let (mut terms, mut constant) = (Vec::new(), S::ZERO);
        self.gather(expr, S::ONE, &mut terms, &mut constant);
        let node = match terms[..] {
            [(weight, only)] if weight == S::ONE && constant == S::ZERO => only,
            _ => push(&mut self.nodes, Node::Sum(terms, constant)),
        };
        self.exprs.insert(expr, node);
        node
    }

    /// A function's derivative, from the nodes of its argument and its value.
    fn derivative(&mut self, derivative: &Derivative, argument: usize, value: usize) -> usize {
        match *derivative {
            Derivative::Argument => argument,
            Derivative::Value => value,
            Derivative::Affine((above, below), inner, constant) => {
                let term = (S::from_exact(&ratio(above, below)), self.derivative(inner, argument, value));
                push(&mut self.nodes, Node::Sum(vec![term], S::from_exact(&constant.into())))
            }
            Derivative::Square(inner) => {
                let inner = self.derivative(inner, argument, value);
                self.product(inner, inner)
            }
            Derivative::Apply(function, inner) => {
                let inner = self.derivative(inner, argument, value);
                self.apply(function, inner)
            }
        }
    }
}
