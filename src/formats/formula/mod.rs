//! The formulas of all three formats: one lexer and one parser, with switches for the dialects.

mod assignment;
mod atom;
mod condition;
mod function;
mod lexer;
pub(super) mod logic;
mod names;
mod parser;
mod print;
mod term;

pub(super) use lexer::{Token, is_plain_name};
use logic::Union;
pub(super) use names::{Meaning, Names, Places};
pub(super) use parser::Parser;
pub(super) use print::{Printer, number};
use term::Term;
pub(super) use term::pay_for;

use super::limits::Expansion;
use super::source::{Fragment, Span};
use crate::error::Error;
use crate::exact::{Rational, Relation, one};
use crate::model::{Constraint, Symbol};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Our own, in TOML files.
    Native,
    /// `x = e` and `(x, y) = (e, f)` set derivatives in a flow and new values in a reset.
    /// `-2^2` and `a^b^c` are refused.
    SpaceEx,
    /// `#` starts a comment, and `2 x` is not a product. `-2^2` and `a^b^c` are refused.
    FlowStar,
}

/// What a prime means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// Nothing: it is an error.
    Condition,
    Flow,
    Reset,
}

/// The terms `[a, b]` read so far. Each stands for a fresh variable.
#[derive(Debug)]
pub(super) struct Intervals {
    /// The index of the first fresh variable.
    pub first: usize,
    pub bounds: Vec<(Rational, Rational)>,
}

impl Intervals {
    fn add(&mut self, low: Rational, high: Rational) -> Symbol {
        self.bounds.push((low, high));
        Symbol::Value(self.first + self.bounds.len() - 1)
    }
}

/// Flow*'s `ltv ode`, in whose coefficients `t` is the time since the mode was entered.
#[derive(Debug)]
pub(super) struct ModeTime {
    /// The variable that measures it.
    pub clock: usize,
    /// Where `t` first stood for it.
    pub first_use: Option<Span>,
    pub in_coefficient: bool,
}

/// What a formula may speak of.
#[derive(Clone, Copy)]
pub(super) struct Scope<'s> {
    pub dialect: Dialect,
    pub names: &'s Names<Meaning>,
    /// `None` where `loc(...)` is not allowed.
    pub places: Option<&'s Places>,
    pub expansion: &'s Expansion,
}

impl<'s> Scope<'s> {
    pub fn new(dialect: Dialect, names: &'s Names<Meaning>, expansion: &'s Expansion) -> Self {
        Self { dialect, names, places: None, expansion }
    }

    pub fn with_places(self, places: &'s Places) -> Self {
        Self { places: Some(places), ..self }
    }

    /// Reads a formula. A blank one is true.
    pub fn union(self, formula: &Fragment, kind: Kind) -> Result<Union, Error> {
        if formula.is_blank() {
            return Ok(logic::truth(true));
        }
        let read = Parser::new(&formula.text, 0, self, kind).and_then(|mut parser| parser.whole_condition());
        read.map_err(|fault| formula.locate(fault))
    }

    /// Reads an invariant, a flow or a reset. `None` stands for `false`.
    pub fn conjunction(self, formula: &Fragment, kind: Kind) -> Result<Option<Vec<Constraint>>, Error> {
        let mut union = self.union(formula, kind)?;
        if union.len() <= 1 {
            return Ok(union.pop().map(|set| set.constraints));
        }
        let (what, instead) = match kind {
            Kind::Condition => {
                ("an invariant", "one location for each alternative, with transitions between them")
            }
            Kind::Flow => ("a flow", "one location for each alternative, with transitions between them"),
            Kind::Reset => ("a reset", "one transition for each alternative"),
        };
        Err(formula.error(format!("{what} cannot be a disjunction")).with_help(format!("write {instead}")))
    }

    pub fn constant(self, formula: &Fragment) -> Result<Rational, Error> {
        let read = Parser::new(&formula.text, 0, self, Kind::Condition).and_then(|mut parser| {
            let value = parser.constant()?;
            parser.finish().map(|()| value)
        });
        read.map_err(|fault| formula.locate(fault))
    }
}

/// A conjunction that no state meets.
pub(super) fn contradiction() -> Vec<Constraint> {
    vec![Constraint { expr: (-one()).into(), relation: Relation::Ge }]
}
