//! The formulas of all three formats: one lexer and one parser, with switches for the dialects.

mod array;
mod assignment;
mod atom;
mod call;
mod cases;
mod condition;
pub(crate) mod function;
pub(crate) mod lexer;
pub(crate) mod logic;
mod matrix;
mod names;
mod parser;
mod placeholder;
mod print;
mod scope;
mod term;

use std::rc::Rc;

use super::limits::{Expansion, warn};
use super::source::Fragment;
use crate::trusted::error::Error;
use crate::trusted::model::Constraint;
use crate::trusted::number::Rational;
pub(super) use lexer::{Token, is_plain_name};
use logic::Union;
pub(super) use matrix::Matrix;
pub(super) use names::{LocationNames, Meaning, Names};
pub(super) use parser::{ModeTime, Parser};
pub(super) use placeholder::{Placeholder, Placeholders};
pub(super) use print::{Printer, number};
pub(super) use scope::{Dialect, Intervals, Kind, Scope};
pub(super) use term::{Term, pay_for};

impl<'s> Scope<'s> {
    pub fn new(dialect: Dialect, names: &'s Names<Meaning>, expansion: &'s Expansion) -> Self {
        Self { dialect, names, location_names: None, placeholders: None, warnings: None, expansion }
    }

    pub fn with_placeholders(self, placeholders: &'s Placeholders) -> Self {
        Self { placeholders: Some(placeholders), ..self }
    }

    pub fn with_location_names(self, location_names: &'s LocationNames) -> Self {
        Self { location_names: Some(location_names), ..self }
    }

    /// Reads a formula. A blank one is true.
    pub fn union(self, formula: &Fragment, kind: Kind) -> Result<Union, Error> {
        self.condition(formula, kind, false)
    }

    /// The states in which a formula fails.
    pub fn complement(self, formula: &Fragment) -> Result<Union, Error> {
        self.condition(formula, Kind::Condition, true)
    }

    fn condition(self, formula: &Fragment, kind: Kind, negated: bool) -> Result<Union, Error> {
        if formula.is_blank() {
            return Ok(logic::truth(!negated));
        }
        let read = Parser::new(&formula.text, 0, self, kind).and_then(|mut parser| {
            parser.negated = negated;
            let union = parser.whole_condition()?;
            if let (Some(lint), Some(warnings)) = (parser.lint, self.warnings) {
                warn(&mut warnings.borrow_mut(), || formula.locate(lint));
            }
            Ok(union)
        });
        read.map_err(|fault| formula.locate(fault))
    }

    /// The same states, with a set for each case of the piecewise terms. The error is the cause, in words.
    pub fn split(self, union: Union) -> Result<Union, String> {
        match self.placeholders {
            Some(placeholders) => placeholders.split(union, self.expansion),
            None => Ok(union),
        }
    }

    /// Reads a number, a vector or a matrix.
    pub fn value(self, formula: &Fragment) -> Result<Rc<Matrix>, Error> {
        let read = Parser::new(&formula.text, 0, self, Kind::Condition).and_then(|mut parser| {
            let (start, value) = (parser.span.start, parser.disjunction()?);
            parser.finish()?;
            parser.as_matrix(value, start)
        });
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
