//! The lists in braces: constraints, equations and resets. Their items have no separators.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::formats::formula::{Intervals, Meaning, Parser, Token};
use crate::formats::limits::VARIABLES;
use crate::formats::source::Fault;
use crate::trusted::model::{Constraint, Expr, Role, Symbol};
use crate::trusted::number::{Rational, RationalExt, Relation, zero};

/// `low <= expr <= high`.
pub(super) fn within(expr: Expr, (low, high): (Rational, Rational)) -> Vec<Constraint> {
    if low == high {
        return vec![Constraint::new(expr, Relation::Eq, low)];
    }
    vec![Constraint::new(expr.clone(), Relation::Ge, low), Constraint::new(high, Relation::Ge, expr)]
}

fn relation(parser: &Parser) -> Option<&'static str> {
    match parser.token {
        Token::Sign(sign @ ("<=" | ">=" | "=" | "==" | "<" | ">")) => Some(sign),
        Token::Name("in") => Some("in"),
        _ => None,
    }
}

/// A right-hand side, and the left-hand side of the next constraint if that had to be read to find
/// the end: `x <= 1 -y <= 2` is two constraints, but `x <= 1 - y` is one.
fn bound(parser: &mut Parser) -> Result<(Expr, Option<Expr>), Fault> {
    let right = parser.product_term()?.expr;
    if !matches!(parser.token, Token::Sign("+" | "-")) {
        return Ok((right, None));
    }
    let (start, same_line) = (parser.span.start, !parser.at_line_start());
    let more = parser.term()?.expr;
    if relation(parser).is_none() {
        return Ok((Expr::sum([right, more]), None));
    }
    if same_line && parser.since(start).contains('\n') {
        return Err(parser
            .fault(start, "it is unclear where one constraint ends and the next begins")
            .with_help("put a sum after `<=`, `>=` or `=` in parentheses"));
    }
    Ok((right, Some(more)))
}

/// `{ x <= 1  y in [0, 2] }`. `None` stands for a list with a false constraint on numbers alone.
pub(super) fn constraints(parser: &mut Parser) -> Result<Option<Vec<Constraint>>, Fault> {
    let (mut constraints, mut next) = (Vec::new(), None);
    parser.expect("{")?;
    while next.is_some() || !parser.accept("}")? {
        let left = next.take().map_or_else(|| parser.term().map(|term| term.expr), Ok)?;
        let sign = relation(parser).ok_or_else(|| parser.expected("`<=`, `>=`, `=` or `in`"))?;
        parser.advance()?;
        if sign == "in" {
            constraints.extend(within(left, parser.interval()?));
            continue;
        }
        let right;
        (right, next) = bound(parser)?;
        constraints.push(match sign {
            "<" => Constraint::new(right, Relation::Gt, left),
            "<=" => Constraint::new(right, Relation::Ge, left),
            ">" => Constraint::new(left, Relation::Gt, right),
            ">=" => Constraint::new(left, Relation::Ge, right),
            _ => Constraint::new(left, Relation::Eq, right),
        });
    }
    let decided = |c: &Constraint| c.expr.as_constant().map(|value| c.relation.holds(value.signum()));
    constraints.retain(|constraint| decided(constraint) != Some(true));
    Ok(constraints.iter().all(|constraint| decided(constraint).is_none()).then_some(constraints))
}

/// Reads an item that starts with a variable of its own, which is a state variable or one of `others`.
pub(super) fn item<T>(
    parser: &mut Parser,
    items: &mut BTreeMap<usize, T>,
    others: &Range<usize>,
    rest: impl FnOnce(&mut Parser, usize) -> Result<T, Fault>,
) -> Result<(), Fault> {
    let (name, span) = parser.word()?;
    let index = match *parser.scope.names.find(&name, "variable", span.clone())? {
        Meaning::Variable(index, role) if role == Role::State || others.contains(&index) => index,
        _ => return Err(Fault::new(span, format!("`{name}` is not a state variable"))),
    };
    match items.insert(index, rest(parser, index)?) {
        Some(_) => Err(Fault::new(span, format!("`{name}` is given twice")).with_help("keep one")),
        None => Ok(()),
    }
}

/// Items that each start with a state variable of their own, up to the closing brace.
fn per_variable<T>(
    parser: &mut Parser,
    mut rest: impl FnMut(&mut Parser) -> Result<T, Fault>,
) -> Result<BTreeMap<usize, T>, Fault> {
    let mut items = BTreeMap::new();
    while !parser.accept("}")? {
        item(parser, &mut items, &(0..0), |parser, _| rest(parser))?;
    }
    Ok(items)
}

/// `' sign term`, in which `[a, b]` may be a term.
fn right_side(parser: &mut Parser, sign: &str) -> Result<Expr, Fault> {
    let start = parser.span.start;
    parser.expect("'")?;
    // HyPro writes a range of rates as `x' in [a, b]`.
    if sign != "=" || !parser.accept("in")? {
        parser.expect(sign)?;
    }
    let term = parser.term()?;
    let count = parser.intervals.as_ref().map_or(0, |intervals| intervals.first + intervals.bounds.len());
    VARIABLES.check(count).map_err(|cause| parser.fault(start, cause))?;
    Ok(term.expr)
}

/// The right-hand sides of a mode's equations, and the bounds of the inputs that stand for its intervals.
pub(super) type Equations = (BTreeMap<usize, Expr>, Vec<(Rational, Rational)>);

/// `x' = y  y' = -x + [-1, 1] }`, where the variables from `first` on are free to stand for intervals.
pub(super) fn equations(parser: &mut Parser, first: usize) -> Result<Equations, Fault> {
    parser.intervals = Some(Intervals { first, bounds: Vec::new() });
    let sides = per_variable(parser, |parser| right_side(parser, "="))?;
    Ok((sides, parser.intervals.take().map(|intervals| intervals.bounds).unwrap_or_default()))
}

/// An expression, and the range of what is added to it.
pub(super) type Enclosure = (Expr, (Rational, Rational));

/// What `read` gives, in which intervals may be added. The variables from `first` on are not in use.
pub(super) fn enclosure(
    parser: &mut Parser,
    first: usize,
    read: impl FnOnce(&mut Parser) -> Result<Expr, Fault>,
) -> Result<Enclosure, Fault> {
    let start = parser.span.start;
    parser.intervals = Some(Intervals { first, bounds: Vec::new() });
    let side = read(parser)?;
    let bounds = parser.intervals.take().map(|intervals| intervals.bounds).unwrap_or_default();
    let affine = side.as_linear().or_else(|| match &side {
        Expr::Sum(parts) => parts.last()?.as_linear(),
        _ => None,
    });
    let is_interval = |symbol| symbol >= Symbol::Value(first);
    let (mut parts, mut low, mut high) = (vec![side.clone()], zero(), zero());
    for (symbol, weight) in affine.iter().flat_map(|linear| linear.terms()).filter(|term| is_interval(term.0))
    {
        let (Symbol::Value(index) | Symbol::Primed(index)) = symbol;
        let (least, most) = &bounds[index - first];
        let (least, most) = if weight.signum().is_gt() { (least, most) } else { (most, least) };
        low += least * weight;
        high += most * weight;
        parts.push(Expr::from(*symbol).scaled(&-weight));
    }
    let rest = Expr::sum(parts);
    if rest.mentions(is_interval) {
        return Err(parser
            .fault(start, "here an interval can only be added")
            .with_help("write a sum such as `2*x + [a, b]`"));
    }
    Ok((rest, (low, high)))
}

/// `{ v' := -0.75*v + [0, 0.1] }`, in a model of `dimension` variables.
pub(super) fn resets(parser: &mut Parser, dimension: usize) -> Result<Vec<Constraint>, Fault> {
    parser.expect("{")?;
    let new_value = |parser: &mut Parser| enclosure(parser, dimension, |parser| right_side(parser, ":="));
    let values = per_variable(parser, new_value)?.into_iter();
    // The jump keeps what the reset leaves out.
    let values = values.filter(|(index, value)| *value != (Symbol::Value(*index).into(), (zero(), zero())));
    Ok(values
        .flat_map(|(index, (value, range))| within(Expr::from(Symbol::Primed(index)).minus(&value), range))
        .collect())
}
