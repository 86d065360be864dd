//! A model's expressions and constraints, in floating point.

use crate::trusted::check::run::proof::Border;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Constraint, Expr, Function};
use crate::trusted::number::Relation;
use crate::trusted::tape::{Arithmetic, Node, Scalar, Tape, Values};

/// The rounding error that a constraint may have, relative to the size of its terms.
const TOLERANCE: f64 = 1e-11;

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The point at `share` of the way from `from` to `to`.
pub(crate) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(a, b)| if share == 1.0 { *b } else { a + share * (b - a) }).collect()
}

/// A function of a vector. Outside its domain it is NaN.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Linear(Vec<(usize, f64)>, f64),
    /// A tape with one output, and the work of running it.
    Nonlinear(Tape<f64>, usize),
}

/// Floating-point arithmetic at a point.
struct Floats<'a>(&'a [f64]);

impl Arithmetic<f64> for Floats<'_> {
    type Value = f64;

    fn input(&self, column: usize) -> f64 {
        self.0[column]
    }

    fn sum(&self, terms: &[(f64, usize)], constant: f64, values: &[f64]) -> f64 {
        terms.iter().fold(constant, |sum, &(weight, node)| sum + weight * values[node])
    }

    fn product(&self, left: &f64, right: &f64) -> f64 {
        left * right
    }

    fn apply(&self, function: Function, argument: &f64) -> f64 {
        (function.definition().float)(*argument)
    }
}

/// A range over the part of a box on which a function is defined, and whether that is all of the box.
/// `None` if it is none of it.
pub(super) type PartialRange = Option<(Interval, bool)>;

/// Interval arithmetic on a box that may reach past the domain of a function.
struct Ranges<'a>(&'a [Interval]);

impl Arithmetic<f64> for Ranges<'_> {
    type Value = PartialRange;

    fn input(&self, column: usize) -> PartialRange {
        Some((self.0[column], true))
    }

    fn sum(&self, terms: &[(f64, usize)], constant: f64, values: &[PartialRange]) -> PartialRange {
        terms.iter().try_fold((Interval::point(constant), true), |sum, &(weight, node)| {
            values[node].map(|term| (sum.0 + term.0 * weight, sum.1 && term.1))
        })
    }

    fn product(&self, left: &PartialRange, right: &PartialRange) -> PartialRange {
        left.zip(*right).map(|(a, b)| (a.0 * b.0, a.1 && b.1))
    }

    fn square(&self, value: &PartialRange) -> PartialRange {
        value.map(|(range, is_total)| (range.square(), is_total))
    }

    fn apply(&self, function: Function, argument: &PartialRange) -> PartialRange {
        let (argument, is_total) = (*argument)?;
        function.range(argument).map(|range| (range, is_total)).or_else(|| {
            // Every domain ends at zero.
            let positive = Interval::new(f64::MIN_POSITIVE, f64::INFINITY);
            let sides =
                [positive, -positive].into_iter().filter_map(|side| function.range(side.meet(argument)?));
            sides.reduce(Interval::hull).map(|range| (range, false))
        })
    }
}

/// Reverse-mode differentiation. Gives the value, and calls `visit` with each partial derivative.
fn differentiate(tape: &Tape<f64>, at: &[f64], mut visit: impl FnMut(usize, f64)) -> f64 {
    let (values, mut adjoints) = (tape.evaluate(&Floats(at), true), Values::from_elem(0.0, tape.needed));
    let (values, adjoints) = (values.as_slice(), adjoints.as_mut_slice());
    adjoints[tape.outputs[0]] = 1.0;
    for (index, node) in tape.nodes[..tape.needed].iter().enumerate().rev() {
        let own = adjoints[index];
        // An infinite slope times zero, as for `sqrt(x^2)` at 0, counts as zero.
        let mut pass = |node: usize, slope: f64| {
            adjoints[node] += if (own * slope).is_nan() { 0.0 } else { own * slope }
        };
        match *node {
            Node::Input(column) => visit(column, own),
            Node::Sum(ref terms, _) => terms.iter().for_each(|&(weight, term)| pass(term, weight)),
            Node::Product(a, b) | Node::Quotient(a, _, b) => {
                pass(a, values[b]);
                pass(b, values[a]);
            }
            Node::Apply(_, argument, derivative) => pass(argument, values[derivative]),
        }
    }
    values[tape.outputs[0]]
}

/// See [`Formula::size`].
fn size(tape: &Tape<f64>, values: &[f64], node: usize) -> f64 {
    let of = |node| size(tape, values, node);
    match tape.nodes[node] {
        Node::Sum(ref terms, constant) => {
            terms.iter().fold(constant.abs(), |sum, term| sum + term.0.abs() * of(term.1))
        }
        Node::Product(a, b) if a != b => (of(a) * values[b].abs()).max(values[a].abs() * of(b)),
        Node::Quotient(a, _, reciprocal) => of(a) * values[reciprocal].abs(),
        Node::Input(_) | Node::Product(..) => values[node].abs(),
        Node::Apply(..) => values[node].abs() + 1.0,
    }
}

fn cost(expr: &Expr) -> usize {
    let own = match expr {
        Expr::Linear(linear) => linear.terms().len() + 2,
        Expr::Sum(_) | Expr::Product(_) => 0,
        Expr::Quotient(_) | Expr::Power(..) | Expr::Apply(..) => 8,
    };
    own + expr.parts().iter().map(cost).sum::<usize>()
}

impl Formula {
    /// The primed symbols come `offset` after the plain ones.
    pub fn new(expr: &Expr, offset: usize) -> Self {
        match expr.as_linear().map(|linear| f64::row(linear, offset)) {
            Some((terms, constant)) => Self::Linear(terms, constant),
            None => Self::Nonlinear(Tape::new([expr], offset), cost(expr)),
        }
    }

    pub fn value(&self, at: &[f64]) -> f64 {
        match self {
            Self::Linear(terms, constant) => {
                terms.iter().fold(*constant, |sum, &(i, weight)| sum + weight * at[i])
            }
            Self::Nonlinear(tape, _) => tape.evaluate(&Floats(at), false)[tape.outputs[0]],
        }
    }

    pub(super) fn range(&self, on: &[Interval]) -> PartialRange {
        match self {
            Self::Linear(terms, constant) => {
                Some((terms.iter().fold(Interval::point(*constant), |sum, &(i, a)| sum + on[i] * a), true))
            }
            Self::Nonlinear(tape, _) => tape.evaluate(&Ranges(on), false)[tape.outputs[0]],
        }
    }

    /// Gives the value, and calls `visit` with each partial derivative.
    #[inline]
    fn partials(&self, at: &[f64], mut visit: impl FnMut(usize, f64)) -> f64 {
        match self {
            Self::Linear(terms, constant) => terms.iter().fold(*constant, |sum, &(i, weight)| {
                visit(i, weight);
                sum + weight * at[i]
            }),
            Self::Nonlinear(tape, _) => differentiate(tape, at, visit),
        }
    }

    /// The value, and its rate of change when the vector changes at `rate`.
    pub fn along(&self, at: &[f64], rate: &[f64]) -> (f64, f64) {
        let mut slope = 0.0;
        let value =
            self.partials(at, |i, partial| slope += if rate[i] == 0.0 { 0.0 } else { partial * rate[i] });
        (value, slope)
    }

    /// Adds `factor` times the gradient to `sum`, as far as it is finite.
    pub fn add_gradient(&self, at: &[f64], factor: f64, sum: &mut [f64]) {
        if factor != 0.0 {
            self.partials(at, |i, partial| {
                sum[i] += Some(factor * partial).filter(|x| x.is_finite()).unwrap_or(0.0)
            });
        }
    }

    pub fn gradient(&self, at: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; at.len()];
        self.add_gradient(at, 1.0, &mut sum);
        sum
    }

    /// The size of the terms, to which the rounding error of the value is proportional.
    pub fn size(&self, at: &[f64]) -> f64 {
        match self {
            Self::Linear(terms, constant) => {
                terms.iter().fold(constant.abs(), |sum, &(i, weight)| sum + (weight * at[i]).abs())
            }
            Self::Nonlinear(tape, _) => size(tape, &tape.evaluate(&Floats(at), false), tape.outputs[0]),
        }
    }

    /// The work of one evaluation, in terms.
    pub fn cost(&self) -> usize {
        match self {
            Self::Linear(terms, _) => terms.len() + 2,
            Self::Nonlinear(_, cost) => *cost,
        }
    }
}

/// `formula relation 0`.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub formula: Formula,
    pub relation: Relation,
    /// How a run names the states where the formula is zero.
    pub border: Option<Border>,
    /// Turns the value of an affine formula into a distance.
    pub unit: f64,
}

impl Condition {
    pub fn new(constraint: &Constraint, offset: usize) -> Self {
        let formula = Formula::new(&constraint.expr, offset);
        let unit = match &formula {
            Formula::Linear(terms, _) if !terms.is_empty() => {
                terms.iter().fold(0.0, |sum, term| term.1.hypot(sum)).recip()
            }
            _ => 1.0,
        };
        Self { formula, relation: constraint.relation, border: None, unit }
    }

    pub fn is_affine(&self) -> bool {
        matches!(self.formula, Formula::Linear(..))
    }

    pub fn tolerance(&self, at: &[f64]) -> f64 {
        TOLERANCE * self.formula.size(at)
    }

    /// The value, or zero if rounding may account for it. At a pole, as for `log(0)`, it is NaN.
    pub fn margin(&self, at: &[f64]) -> f64 {
        match self.formula.value(at) {
            value if !value.is_finite() => f64::NAN,
            value if value.abs() <= self.tolerance(at) => 0.0,
            value => value,
        }
    }

    pub fn holds(&self, at: &[f64]) -> bool {
        self.margin(at).partial_cmp(&0.0).is_some_and(|sign| self.relation.holds(sign))
    }

    /// The change of `value` that would make it hold.
    pub fn lack(&self, value: f64) -> f64 {
        if value > 0.0 && self.relation != Relation::Eq { 0.0 } else { -value }
    }
}
