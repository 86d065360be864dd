//! Expressions as straight-line code with shared subexpressions.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Leaf;
use crate::engine::taylor::elapse::arithmetic::{Algebra, Primitive, TaylorModel};
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Expr, Function, Symbol};

/// One operation on earlier nodes.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Leaf(Leaf),
    Sum(Vec<(Interval, usize)>, Interval),
    Product(usize, usize),
    Apply(Primitive, usize),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tape {
    pub nodes: Vec<Node>,
    /// The node of each expression.
    pub outputs: Vec<usize>,
    /// The nodes that the outputs need. The others serve `slopes`.
    needed: usize,
    /// For a node `f(u)`, the node `f'(u)`, which may come later.
    pub slopes: FxHashMap<usize, usize>,
}

#[derive(Default)]
struct Builder {
    dimension: usize,
    nodes: Vec<Node>,
    exprs: FxHashMap<Expr, usize>,
    leaves: FxHashMap<Symbol, usize>,
    products: FxHashMap<(usize, usize), usize>,
    applications: FxHashMap<(Primitive, usize), usize>,
}

fn push(nodes: &mut Vec<Node>, node: Node) -> usize {
    nodes.push(node);
    nodes.len() - 1
}

impl Builder {
    fn leaf(&mut self, symbol: Symbol) -> usize {
        let leaf = Node::Leaf(Leaf::of(symbol, self.dimension));
        *self.leaves.entry(symbol).or_insert_with(|| push(&mut self.nodes, leaf))
    }

    fn product(&mut self, a: usize, b: usize) -> usize {
        *self
            .products
            .entry((a.min(b), a.max(b)))
            .or_insert_with(|| push(&mut self.nodes, Node::Product(a, b)))
    }

    fn apply(&mut self, function: Primitive, argument: usize) -> usize {
        let node = Node::Apply(function, argument);
        *self.applications.entry((function, argument)).or_insert_with(|| push(&mut self.nodes, node))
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
    fn gather(
        &mut self,
        expr: &Expr,
        weight: Interval,
        terms: &mut Vec<(Interval, usize)>,
        constant: &mut Interval,
    ) {
        let node = match expr {
            Expr::Linear(linear) => {
                *constant = *constant + weight * Interval::from(&linear.constant);
                return terms
                    .extend(linear.terms().iter().map(|(s, w)| (weight * Interval::from(w), self.leaf(*s))));
            }
            Expr::Sum(parts) => {
                return parts.iter().for_each(|part| self.gather(part, weight, terms, constant));
            }
            Expr::Product(pair) | Expr::Quotient(pair) => {
                let is_quotient = matches!(expr, Expr::Quotient(_));
                let factor = pair[0].as_constant().map(|factor| weight * Interval::from(factor));
                if let (Some(factor), false) = (factor, is_quotient) {
                    return self.gather(&pair[1], factor, terms, constant);
                }
                let right = self.node(&pair[1]);
                let right = if is_quotient { self.apply(Primitive::Recip, right) } else { right };
                if let Some(factor) = factor {
                    return terms.push((factor, right));
                }
                let left = self.node(&pair[0]);
                self.product(left, right)
            }
            Expr::Power(base, exponent) => {
                let base = self.node(base);
                self.power(base, *exponent)
            }
            Expr::Apply(function, argument) => {
                let argument = self.node(argument);
                let function = match function {
                    Function::Sin => Primitive::Sin,
                    Function::Cos => Primitive::Cos,
                    Function::Exp => Primitive::Exp,
                    Function::Log => Primitive::Log,
                    Function::Sqrt => Primitive::Sqrt,
                };
                self.apply(function, argument)
            }
        };
        terms.push((weight, node));
    }

    fn node(&mut self, expr: &Expr) -> usize {
        if let Some(node) = self.exprs.get(expr) {
            return *node;
        }
        let (mut terms, mut constant) = (Vec::new(), Interval::ZERO);
        self.gather(expr, Interval::ONE, &mut terms, &mut constant);
        let node = match terms[..] {
            [(Interval::ONE, only)] if constant == Interval::ZERO => only,
            _ => push(&mut self.nodes, Node::Sum(terms, constant)),
        };
        self.exprs.insert(expr.clone(), node);
        node
    }

    /// The derivative of `function` at `argument`, where its value is the node `value`.
    fn slope(&mut self, function: Primitive, argument: usize, value: usize) -> usize {
        let (weight, node) = match function {
            Primitive::Exp => return value,
            Primitive::Log => return self.apply(Primitive::Recip, argument),
            Primitive::Sin => return self.apply(Primitive::Cos, argument),
            Primitive::Cos => (-1.0, self.apply(Primitive::Sin, argument)),
            Primitive::Recip => (-1.0, self.product(value, value)),
            Primitive::Sqrt => (0.5, self.apply(Primitive::Recip, value)),
        };
        push(&mut self.nodes, Node::Sum(vec![(Interval::point(weight), node)], Interval::ZERO))
    }
}

impl Tape {
    /// Primed symbols follow the `dimension` values.
    pub fn new<'a>(exprs: impl IntoIterator<Item = &'a Expr>, dimension: usize) -> Self {
        let mut builder = Builder { dimension, ..Builder::default() };
        let outputs = exprs.into_iter().map(|expr| builder.node(expr)).collect();
        let (needed, mut slopes, mut index) = (builder.nodes.len(), FxHashMap::default(), 0);
        while let Some(node) = builder.nodes.get(index) {
            if let Node::Apply(function, argument) = *node {
                slopes.insert(index, builder.slope(function, argument, index));
            }
            index += 1;
        }
        Self { nodes: builder.nodes, outputs, needed, slopes }
    }

    /// The range of each node over a box, or the function that may be undefined there.
    fn node_ranges(&self, state: &[Interval]) -> Vec<Result<Interval, Primitive>> {
        let mut values: Vec<Result<Interval, Primitive>> = Vec::with_capacity(self.needed);
        for node in &self.nodes[..self.needed] {
            values.push(match node {
                Node::Leaf(Leaf::State(index)) => Ok(state[*index]),
                Node::Leaf(Leaf::Noise(_)) => Ok(Interval::UNIT),
                Node::Sum(terms, constant) => {
                    terms.iter().try_fold(*constant, |sum, (w, n)| Ok(sum + *w * values[*n]?))
                }
                Node::Product(a, b) if a == b => values[*a].map(Interval::square),
                Node::Product(a, b) => values[*a].and_then(|left| Ok(left * values[*b]?)),
                Node::Apply(function, argument) => {
                    values[*argument].and_then(|x| function.range(x).ok_or(*function))
                }
            });
        }
        values
    }

    /// The range of each output over a box, or the function that may be undefined there.
    pub fn ranges(&self, state: &[Interval]) -> Vec<Result<Interval, Primitive>> {
        let values = self.node_ranges(state);
        self.outputs.iter().map(|node| values[*node]).collect()
    }

    /// Each singular function, with the least size of its argument over a box.
    pub fn margins(&self, state: &[Interval]) -> Vec<(Primitive, f64)> {
        let values = self.node_ranges(state);
        let margin = |node: &Node| match node {
            Node::Apply(function, argument) if function.is_singular() => {
                Some((*function, values[*argument].map_or(0.0, |range| range.mignitude())))
            }
            _ => None,
        };
        self.nodes[..self.needed].iter().filter_map(margin).collect()
    }

    /// Shrinks a box, keeping the points where each output may lie in its target: one forward and
    /// one backward pass of constraint propagation. `None` if there is no such point.
    pub fn narrow(&self, targets: &[Interval], state: &mut [Interval]) -> Option<()> {
        let mut values = self.node_ranges(state);
        let mut changed = vec![false; values.len()];
        // An expression that may be undefined teaches nothing.
        let cut =
            |values: &mut [Result<Interval, Primitive>], changed: &mut [bool], node: usize, to: Interval| {
                if let Ok(value) = &mut values[node] {
                    changed[node] |= !to.encloses(*value);
                    *value = value.meet(to)?;
                }
                Some(())
            };
        for (node, target) in self.outputs.iter().zip(targets) {
            cut(&mut values, &mut changed, *node, *target)?;
        }
        for index in (0..values.len()).rev() {
            let (Ok(value), true) = (values[index], changed[index]) else {
                continue;
            };
            if let Node::Leaf(Leaf::State(variable)) = self.nodes[index] {
                state[variable] = value;
            }
            let of = |node: usize| values[node].unwrap_or(Interval::ENTIRE);
            for (node, to) in self.nodes[index].preimages(value, of) {
                cut(&mut values, &mut changed, node, to)?;
            }
        }
        Some(())
    }

    /// The Taylor model of each node, with every noise in `noise`. Nodes for slopes are optional.
    pub fn node_models<'a>(
        &self,
        algebra: &Algebra,
        state: &[&'a TaylorModel],
        noise: Interval,
        with_slopes: bool,
    ) -> Vec<Result<Cow<'a, TaylorModel>, Primitive>> {
        let mut values: Vec<Result<Cow<TaylorModel>, Primitive>> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes[..if with_slopes { self.nodes.len() } else { self.needed }] {
            let of = |node: usize| values[node].as_deref().map_err(|function| *function);
            let evaluate = || {
                Ok(Cow::Owned(match node {
                    Node::Leaf(Leaf::State(index)) => return Ok(Cow::Borrowed(state[*index])),
                    Node::Leaf(Leaf::Noise(_)) => algebra.constant(noise),
                    Node::Sum(terms, constant) => {
                        let terms = terms.iter().map(|(weight, node)| Ok((*weight, of(*node)?)));
                        algebra.combine(terms.collect::<Result<Vec<_>, Primitive>>()?, *constant)
                    }
                    Node::Product(a, b) => algebra.multiply(of(*a)?, of(*b)?),
                    Node::Apply(function, argument) => {
                        algebra.apply(*function, of(*argument)?).ok_or(*function)?
                    }
                }))
            };
            values.push(evaluate());
        }
        values
    }

    /// The Taylor model of each output, with every noise in `noise`.
    pub fn models(
        &self,
        algebra: &Algebra,
        state: &[&TaylorModel],
        noise: Interval,
    ) -> Vec<Result<TaylorModel, Primitive>> {
        let values = self.node_models(algebra, state, noise, false);
        self.outputs.iter().map(|node| values[*node].clone().map(Cow::into_owned)).collect()
    }
}

impl Node {
    /// What the operands must lie in if the result lies in `value`.
    fn preimages(&self, value: Interval, of: impl Fn(usize) -> Interval) -> Vec<(usize, Interval)> {
        match *self {
            Self::Sum(ref terms, constant) => {
                let mut later = vec![Interval::ZERO; terms.len()];
                (1..terms.len()).rev().for_each(|i| later[i - 1] = later[i] + terms[i].0 * of(terms[i].1));
                let mut rest = value - constant;
                let operand = |((weight, node), later): (&(Interval, usize), Interval)| {
                    let own = (rest - later) / *weight;
                    rest = rest - *weight * of(*node);
                    (*node, own)
                };
                terms.iter().zip(later).map(operand).collect()
            }
            Self::Product(a, b) if a == b => {
                let root = value.sqrt().unwrap_or(Interval::ENTIRE);
                let sides = [root, -root].into_iter().filter_map(|side| side.meet(of(a)));
                vec![(a, sides.reduce(Interval::hull).unwrap_or(root))]
            }
            Self::Product(a, b) => vec![(a, value / of(b)), (b, value / of(a))],
            Self::Apply(Primitive::Recip, a) => vec![(a, Interval::ONE / value)],
            Self::Apply(Primitive::Sqrt, a) => vec![(a, value.square())],
            Self::Apply(Primitive::Log, a) => vec![(a, value.exp())],
            Self::Apply(Primitive::Exp, a) => vec![(a, value.log().unwrap_or(Interval::ENTIRE))],
            Self::Apply(..) | Self::Leaf(_) => Vec::new(),
        }
    }
}
