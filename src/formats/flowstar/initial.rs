//! Initial sets: a box, a Taylor model, or HyPro's list of constraints.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::blocks::{self, Enclosure, within};
use super::header::{Header, Implicit};
use crate::formats::formula::{Parser, Token};
use crate::formats::source::Fault;
use crate::trusted::model::{Constraint, Expr, Role, Symbol};
use crate::trusted::number::{Relation, zero};

/// The start of each variable that a set names.
type Starts = BTreeMap<usize, Enclosure>;

/// One set in braces. `None` stands for an empty one.
pub(super) fn set(
    parser: &mut Parser,
    header: &Header,
    implicit: &mut Implicit,
) -> Result<Option<Vec<Constraint>>, Fault> {
    let start = parser.span.start;
    parser.expect("{")?;
    let starts = match parser.peek()? {
        [Token::Name("tm"), Token::Name("var")] => Some(taylor_model(parser, header, implicit)?),
        _ => ranges(parser)?,
    };
    let Some(mut starts) = starts else {
        parser.go_to(start)?;
        return constraints(parser, header);
    };
    // What a box or a Taylor model leaves out starts at 0.
    let bounds =
        (0..header.variables.len()).filter(|index| header.is_initialized(*index)).flat_map(|index| {
            let (value, range) = starts.remove(&index).unwrap_or_else(|| (zero().into(), Default::default()));
            within(Expr::from(Symbol::Value(index)).minus(&value), range)
        });
    Ok(Some(bounds.collect()))
}

/// `in [a, b]`
fn range(parser: &mut Parser) -> Result<Enclosure, Fault> {
    parser.expect("in")?;
    Ok((zero().into(), parser.interval()?))
}

/// `x in [0, 1]  y = 2 }`, or `None` if the list is no box.
fn ranges(parser: &mut Parser) -> Result<Option<Starts>, Fault> {
    let mut starts = Starts::new();
    while !parser.accept("}")? {
        let [Token::Name(_) | Token::Quoted(_), Token::Name("in") | Token::Sign("=")] = parser.peek()? else {
            return Ok(None);
        };
        let mut is_box = true;
        blocks::item(parser, &mut starts, &(0..0), |parser, _| {
            if !parser.accept("=")? {
                return range(parser);
            }
            let value = parser.term()?.expr;
            is_box = value.as_constant().is_some();
            Ok((value, Default::default()))
        })?;
        if !is_box {
            return Ok(None);
        }
    }
    Ok(Some(starts))
}

/// `tm var a  x = 2*a + [0, 0.1]  a in [-1, 1] }`. Each `tm var` is a parameter of the model, which
/// keeps the set exact. Until the header has them, they are only noted.
fn taylor_model(parser: &mut Parser, header: &Header, implicit: &mut Implicit) -> Result<Starts, Fault> {
    parser.expect("tm")?;
    parser.expect("var")?;
    loop {
        let (name, span) = parser.word()?;
        implicit.tm_variables.entry(name.into()).or_insert(span);
        if !parser.accept(",")? {
            break;
        }
    }
    let (mut starts, domain) = (Starts::new(), &header.tm_variables);
    while !parser.accept("}")? {
        if domain.is_empty() && parser.token != Token::End {
            parser.advance()?;
            continue;
        }
        blocks::item(parser, &mut starts, domain, |parser, index| {
            if domain.contains(&index) {
                return range(parser);
            }
            parser.expect("=")?;
            let start = parser.span.start;
            let (value, remainder) =
                blocks::enclosure(parser, header.variables.len(), |parser| Ok(parser.term()?.expr))?;
            if value.mentions(|(Symbol::Value(other) | Symbol::Primed(other))| !domain.contains(&other)) {
                return Err(parser.fault(start, "a Taylor model can only depend on its `tm var`s"));
            }
            Ok((value, remainder))
        })?;
    }
    Ok(starts)
}

/// `{ x + y <= 1  x >= 0  y in [0, 1] }`. As in HyPro, it must mention every state variable.
fn constraints(parser: &mut Parser, header: &Header) -> Result<Option<Vec<Constraint>>, Fault> {
    let start = parser.span.start;
    let Some(mut constraints) = blocks::constraints(parser)? else { return Ok(None) };
    let mut mentioned = FxHashSet::default();
    constraints
        .iter()
        .for_each(|constraint| constraint.expr.symbols(&mut |symbol| _ = mentioned.insert(symbol)));
    for (index, variable) in header.variables.iter().enumerate() {
        if !header.is_initialized(index) || mentioned.contains(&Symbol::Value(index)) {
            continue;
        }
        if variable.role == Role::State && header.clock != Some(index) {
            let name = &variable.name;
            return Err(parser
                .fault(start, format!("these constraints say nothing of `{name}`"))
                .with_help(format!("give its initial values, as in `{name} in [0, 0]`")));
        }
        constraints.push(Constraint::new(Symbol::Value(index), Relation::Eq, zero()));
    }
    Ok(Some(constraints))
}
