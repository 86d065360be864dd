//! Tapes on intervals: ranges over a box, and Taylor series along a flow.

use super::program::{Arithmetic, Node, Tape, Values};
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;

/// An enclosure, or the function that may be undefined.
type Range = Result<Interval, Function>;

/// Gives the range of each input.
struct Intervals<F>(F);

impl<F: Fn(usize) -> Interval> Arithmetic for Intervals<F> {
    type Value = Range;

    fn input(&self, column: usize) -> Range {
        Ok(self.0(column))
    }

    fn sum(&self, terms: &[(Interval, usize)], constant: Interval, values: &[Range]) -> Range {
        terms.iter().try_fold(constant, |sum, &(weight, node)| Ok(sum + weight * values[node]?))
    }

    fn product(&self, left: &Range, right: &Range) -> Range {
        Ok((*left)? * (*right)?)
    }

    fn apply(&self, function: Function, argument: &Range) -> Range {
        function.range((*argument)?).ok_or(function)
    }

    fn square(&self, value: &Range) -> Range {
        value.map(Interval::square)
    }

    /// Dividing keeps `3 / 3` exact, which a run on a border needs.
    fn quotient(&self, above: &Range, below: &Range, _: &Range) -> Range {
        (*above)?.over((*below)?).ok_or(Function::Recip)
    }
}

impl Tape {
    /// The range of each node that the outputs need, from that of each input.
    pub fn node_ranges(&self, input: impl Fn(usize) -> Interval) -> Values<Range> {
        self.evaluate(&Intervals(input), false)
    }

    /// The outputs on a box, or `None` if one may be undefined there.
    pub fn enclose(&self, state: &[Interval]) -> Option<Vec<Interval>> {
        let ranges = self.node_ranges(|column| state[column]);
        self.outputs.iter().map(|node| ranges[*node].ok()).collect()
    }

    /// With the outputs as the derivatives of the variables: the Taylor coefficients, by order, of
    /// every solution that starts in `state`. `None` if they may be undefined or not smooth there.
    pub fn solution(&self, state: Vec<Interval>, order: usize) -> Option<Vec<Vec<Interval>>> {
        let first = self.evaluate(&Intervals(|column: usize| state[column]), true);
        let mut nodes = vec![first.into_iter().map(Result::ok).collect::<Option<Vec<_>>>()?];
        let mut series = vec![state];
        for k in 0..order {
            if k > 0 {
                self.extend(&series[k], &mut nodes);
            }
            series.push(self.outputs.iter().map(|node| nodes[k][*node] / Interval::from(k + 1)).collect());
        }
        Some(series)
    }

    /// Adds the next order to the series of the nodes, given that order of the inputs.
    fn extend(&self, inputs: &[Interval], nodes: &mut Vec<Vec<Interval>>) {
        let k = nodes.len();
        nodes.push(Vec::with_capacity(self.nodes.len()));
        for (own, node) in self.nodes.iter().enumerate() {
            let convolution = |a: usize, b: usize, from: usize| -> Interval {
                (from..=k).map(|j| nodes[j][a] * nodes[k - j][b]).sum()
            };
            let coefficient = match *node {
                Node::Input(column) => inputs[column],
                Node::Sum(ref terms, _) => terms.iter().map(|&(weight, term)| weight * nodes[k][term]).sum(),
                Node::Product(a, b) => convolution(a, b, 0),
                Node::Quotient(a, b, _) => (nodes[k][a] - convolution(b, own, 1)) / nodes[0][b],
                // From (f(u))' = f'(u) u', which reads only the lower orders of f'(u).
                Node::Apply(_, u, derivative) => {
                    let term = |j: usize| nodes[j][u] * Interval::from(j) * nodes[k - j][derivative];
                    (1..=k).map(term).sum::<Interval>() / Interval::from(k)
                }
            };
            nodes[k].push(coefficient);
        }
    }
}

impl Node {
    /// What the operands must lie in if the result lies in `value`.
    pub fn preimages(&self, value: Interval, of: impl Fn(usize) -> Interval) -> Vec<(usize, Interval)> {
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
            Self::Quotient(a, b, _) => vec![(a, value * of(b)), (b, of(a) / value)],
            Self::Apply(function, a, _) => vec![(a, (function.definition().preimage)(value))],
            Self::Input(_) => Vec::new(),
        }
    }
}
