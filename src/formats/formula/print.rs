//! Formulas as text that the parser reads back with the same meaning.

use malachite_base::num::arithmetic::traits::{Abs, Pow};
use rustc_hash::FxHashSet;

use super::scope::Kind;
use crate::trusted::model::primed_variables;
use crate::trusted::model::{Constraint, Expr, Symbol, Variable};
use crate::trusted::number::{Rational, RationalExt, Relation, one, zero};

/// A decimal where one is exact and short, and otherwise a fraction.
pub(in crate::formats) fn number(value: &Rational) -> String {
    let location_names = value
        .length_after_point_in_small_base(10)
        .filter(|location_names| (1..=1000).contains(location_names));
    let Some(location_names) = location_names else { return value.to_string() };
    let digits = (value.abs() * Rational::from(10u8).pow(location_names)).to_string();
    let (sign, location_names) = (if value.signum().is_lt() { "-" } else { "" }, location_names as usize);
    if location_names > digits.len() + 5 {
        let (first, rest) = digits.split_at(1);
        let point = if rest.is_empty() { "" } else { "." };
        return format!("{sign}{first}{point}{rest}e-{}", location_names - rest.len());
    }
    let digits = format!("{digits:0>width$}", width = location_names + 1);
    let (whole, fraction) = digits.split_at(digits.len() - location_names);
    format!("{sign}{whole}.{fraction}")
}

/// `left relation right`, or with the relation turned round unless `is_lower`.
struct Comparison {
    left: String,
    relation: Relation,
    is_lower: bool,
    right: String,
}

/// A name, or an entry of a vector.
fn is_name(text: &str) -> bool {
    super::lexer::is_plain_name(
        text.trim_end_matches(']')
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .strip_suffix('[')
            .unwrap_or(text),
    )
}

fn less(relation: Relation) -> String {
    relation.symbol().replace('>', "<")
}

#[derive(Clone, Copy)]
pub(in crate::formats) struct Printer<'p>(pub &'p [Variable]);

impl Printer<'_> {
    fn symbol(self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Value(index) => self.0[index].name.clone(),
            Symbol::Primed(index) => format!("{}'", self.0[index].name),
        }
    }

    /// The summands, each as a weight and what it multiplies.
    fn summands(self, expr: &Expr) -> Vec<(Rational, Option<String>)> {
        match expr {
            Expr::Linear(linear) => {
                let terms = linear
                    .terms()
                    .iter()
                    .map(|(symbol, weight)| (weight.clone(), Some(self.symbol(*symbol))));
                terms.chain((!linear.constant.is_zero()).then(|| (linear.constant.clone(), None))).collect()
            }
            Expr::Sum(parts) => parts.iter().flat_map(|part| self.summands(part)).collect(),
            Expr::Product(pair) => vec![match pair[0].as_constant() {
                Some(weight) => (weight.clone(), Some(self.factor(&pair[1]))),
                None => (one(), Some(format!("{}*{}", self.factor(&pair[0]), self.factor(&pair[1])))),
            }],
            Expr::Quotient(pair) => {
                vec![(one(), Some(format!("{}/{}", self.factor(&pair[0]), self.atom(&pair[1]))))]
            }
            Expr::Power(base, exponent) => vec![(one(), Some(format!("{}^{exponent}", self.atom(base))))],
            Expr::Apply(function, argument) => {
                let name = function.name();
                vec![(one(), Some(format!("{name}({})", self.expr(argument))))]
            }
        }
    }

    fn sum(summands: &[(Rational, Option<String>)]) -> String {
        let mut text = String::new();
        for (weight, factor) in summands {
            text += match (text.is_empty(), weight.signum().is_lt()) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let size = weight.abs();
            text += &match factor {
                Some(factor) if size == 1u8 => factor.clone(),
                Some(factor) => format!("{}*{factor}", number(&size)),
                None => number(&size),
            };
        }
        if text.is_empty() { "0".into() } else { text }
    }

    pub fn expr(self, expr: &Expr) -> String {
        Self::sum(&self.summands(expr))
    }

    /// The text of an operand of `*`.
    fn factor(self, expr: &Expr) -> String {
        let summands = self.summands(expr);
        let is_bare = matches!(&summands[..], [(weight, _)] if weight.signum().is_gt());
        if is_bare { Self::sum(&summands) } else { format!("({})", Self::sum(&summands)) }
    }

    /// The text of a base or a denominator.
    fn atom(self, expr: &Expr) -> String {
        let text = self.expr(expr);
        if matches!(expr, Expr::Apply(..)) || is_name(&text) { text } else { format!("({text})") }
    }

    fn comparison(self, constraint: &Constraint) -> Comparison {
        let relation = constraint.relation;
        if let Some((index, side, is_lower)) = constraint.solved_for_primed() {
            return Comparison {
                left: self.symbol(Symbol::Primed(index)),
                relation,
                is_lower,
                right: self.expr(&side),
            };
        }
        let mut summands = self.summands(&constraint.expr);
        let mut bound = -summands.pop_if(|last| last.1.is_none()).map_or_else(zero, |last| last.0);
        let is_lower = summands.first().is_none_or(|first| first.0.signum().is_gt());
        if !is_lower {
            summands.iter_mut().for_each(|summand| summand.0 *= -one());
            bound = -bound;
        }
        Comparison { left: Self::sum(&summands), relation, is_lower, right: number(&bound) }
    }

    /// The parts of a conjunction. Neighbouring bounds on one expression become a chain.
    pub fn conjuncts(self, constraints: &[Constraint], kind: Kind) -> Vec<String> {
        let (mut parts, mut solved) = (Vec::new(), FxHashSet::default());
        let mut rest =
            constraints.iter().map(|constraint| (constraint, self.comparison(constraint))).peekable();
        while let Some((constraint, this)) = rest.next() {
            let Comparison { left, right, .. } = &this;
            let pairs = |(_, next): &(_, Comparison)| {
                next.relation != Relation::Eq && next.left == *left && next.is_lower != this.is_lower
            };
            parts.push(if this.relation == Relation::Eq {
                match (&primed_variables([constraint])[..], left.strip_suffix('\'')) {
                    // The reader takes a second equation for one variable as a slip.
                    ([variable], _) if !solved.insert(*variable) => format!("{right} <= {left} <= {right}"),
                    (_, Some(name)) if kind == Kind::Reset && is_name(name) => {
                        format!("{name} := {right}")
                    }
                    _ => format!("{left} = {right}"),
                }
            } else if let Some((_, next)) = rest.next_if(pairs) {
                let (low, high) = if this.is_lower { (&this, &next) } else { (&next, &this) };
                format!("{} {} {left} {} {}", low.right, less(low.relation), less(high.relation), high.right)
            } else {
                let sign = if this.is_lower { this.relation.symbol().into() } else { less(this.relation) };
                format!("{left} {sign} {right}")
            });
        }
        parts
    }
}
