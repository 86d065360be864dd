//! Constraints as the field writes them: `2x + y <= 1`, `0 <= x <= 1`.

use malachite_base::num::arithmetic::traits::Abs;

use super::number;
use crate::math::Polynomial;
use crate::sets::{Curve, End, Normal, Piece, Side, Span};
use crate::trusted::model::{Model, Symbol};
use crate::trusted::number::{Rational, Relation};

/// Monomials by name, with their coefficients.
pub(crate) type Terms = Vec<(String, Rational)>;

/// Each constraint of a piece as `Σ terms + constant  relation  0`.
pub(crate) fn sums<'a>(
    model: &'a Model,
    piece: &'a Piece,
) -> impl Iterator<Item = (Terms, Rational, Relation)> {
    let curved = piece
        .curved
        .iter()
        .map(|curve| (monomials(model, &curve.polynomial), curve.polynomial.constant(), curve.relation));
    let affine = piece.rows().map(|(linear, relation)| {
        let name =
            |(Symbol::Value(index) | Symbol::Primed(index)): Symbol| model.variables[index].name.clone();
        let terms = linear.terms().iter().map(|(symbol, weight)| (name(*symbol), weight.clone()));
        (terms.collect(), linear.constant, relation)
    });
    affine.chain(curved)
}

/// The terms but the constant, those of the highest degree first.
fn monomials(model: &Model, polynomial: &Polynomial) -> Terms {
    let mut terms: Vec<_> = polynomial.terms().filter(|term| term.0.degree() > 0).collect();
    terms.sort_by_key(|term| std::cmp::Reverse(term.0.degree()));
    let name = |index: usize| model.variables[index].name.clone();
    terms.into_iter().map(|(monomial, weight)| (monomial.name(name), weight.clone())).collect()
}

fn sum(terms: &[(String, Rational)]) -> String {
    let mut text = String::new();
    for (name, weight) in terms {
        text += match (text.is_empty(), *weight < 0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        if weight.abs() != 1u8 {
            let size = number::exact(&weight.abs());
            // `2e1` would read as a number, and `1/3x` is in doubt.
            let is_plain = !name.starts_with(['e', 'E']) && !size.contains(['/', 'e']);
            text += &size;
            text += if is_plain { "" } else { "*" };
        }
        text += name;
    }
    text
}

pub(crate) struct Writer<'a> {
    model: &'a Model,
    exact: bool,
}

impl<'a> Writer<'a> {
    /// Unless `exact`, every bound of an inequality is a decimal, rounded outward if need be.
    pub fn new(model: &'a Model, exact: bool) -> Self {
        Self { model, exact }
    }

    /// One formula for each slab and curved constraint, or `true`.
    pub fn piece(&self, piece: &Piece) -> Vec<String> {
        let slabs = piece.slabs.iter().map(|(normal, span)| self.slab(normal, span));
        let lines: Vec<_> = slabs.chain(piece.curved.iter().map(|curve| self.curve(curve))).collect();
        if lines.is_empty() { vec!["true".into()] } else { lines }
    }

    pub fn slab(&self, normal: &Normal, span: &Span) -> String {
        let terms = normal
            .terms()
            .iter()
            .map(|(index, weight)| (self.model.variables[*index].name.clone(), weight.to_rational()));
        self.bounded(&sum(&terms.collect::<Terms>()), span)
    }

    /// The terms in integers with the first positive, and the constant on the other side.
    fn curve(&self, curve: &Curve) -> String {
        let varying = curve.polynomial.filtered(|monomial| monomial.degree() > 0);
        let (mut terms, own) = (monomials(self.model, &varying.primitive()), monomials(self.model, &varying));
        if terms[0].1 < 0 {
            terms.iter_mut().for_each(|term| term.1 = -&term.1);
        }
        let span = Span::solving(&(&own[0].1 / &terms[0].1), &curve.polynomial.constant(), curve.relation);
        self.bounded(&sum(&terms), &span)
    }

    /// `function` between the ends of `span`.
    fn bounded(&self, function: &str, span: &Span) -> String {
        let below = |end: &End| if end.strict { "<" } else { "<=" };
        match (span.as_point(), &span.low, &span.high) {
            (Some(value), ..) => format!("{function} = {}", number::exact(value)),
            (_, Some(low), Some(high)) => {
                let ends = [self.end(low, Side::Low), self.end(high, Side::High)];
                format!("{} {} {function} {} {}", ends[0], below(low), below(high), ends[1])
            }
            (_, Some(low), None) => {
                format!("{function} {} {}", if low.strict { ">" } else { ">=" }, self.end(low, Side::Low))
            }
            (_, None, Some(high)) => format!("{function} {} {}", below(high), self.end(high, Side::High)),
            (_, None, None) => format!("{function} unbounded"),
        }
    }

    fn end(&self, end: &End, side: Side) -> String {
        if self.exact { number::exact(&end.value) } else { number::outward(&end.value, side) }
    }
}

/// `[0, 1)` or `(-inf, 2.5]`, rounded outward.
pub(crate) fn interval(span: &Span) -> String {
    let Span { low, high } = span.rounded();
    let low = low.map_or("(-inf".into(), |end| {
        format!("{}{}", if end.strict { '(' } else { '[' }, number::outward(&end.value, Side::Low))
    });
    let high = high.map_or("inf)".into(), |end| {
        format!("{}{}", number::outward(&end.value, Side::High), if end.strict { ')' } else { ']' })
    });
    format!("{low}, {high}")
}
