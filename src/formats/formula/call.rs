//! The parser's function calls.

use super::function::{self, PIECEWISE};
use super::logic::Union;
use super::names::Meaning;
use super::parser::{Parser, Value};
use super::placeholder::Placeholders;
use super::scope::Kind;
use super::term::Term;
use crate::formats::source::{Fault, Span};
use crate::trusted::model::{Expr, Function, integer};
use crate::trusted::number::one;

impl Parser<'_, '_> {
    pub(super) fn call(&mut self, name: &str, span: Span) -> Result<Value, Fault> {
        match self.scope.placeholders {
            _ if name == "loc" => self.location_term(span).map(Value::Condition),
            Some(placeholders) if name == "if" => self.conditional(placeholders, span.start),
            Some(placeholders) if PIECEWISE.contains(&name) => {
                let arguments = self.list(["(", ")"], Self::sum)?;
                self.piecewise(name, arguments, placeholders, span.start)
            }
            _ if Function::named(name).is_some()
                || function::derived(name).is_some()
                || name == "transpose" =>
            {
                let argument = self.parenthesized()?;
                self.smooth(name, argument, span.start)
            }
            _ => Err(self.unknown_function(name, span)),
        }
    }

    fn unknown_function(&self, name: &str, span: Span) -> Fault {
        let help = match self.scope.names.get(name) {
            Some(Meaning::Vector(..)) => format!("write `{name}[1]` for an entry"),
            Some(_) => format!("write `{name}*(...)` for a product"),
            None => function::advice(name),
        };
        Fault::new(span, format!("unknown function `{name}`")).with_help(help)
    }

    fn smooth(&self, name: &str, argument: Value, start: usize) -> Result<Value, Fault> {
        let expansion = self.scope.expansion;
        match (Function::named(name), function::derived(name)) {
            (Some(function), _) => self.entrywise(vec![argument], start, |mut entry| {
                match self.scope.placeholders.and_then(|all| all.wave(function, &entry[0].expr)) {
                    Some(wave) => Term::among(wave?, &[]),
                    None => entry.remove(0).apply(function),
                }
            }),
            (_, Some(formula)) => {
                self.entrywise(vec![argument], start, |mut entry| formula(entry.remove(0), expansion))
            }
            _ => self.result(self.as_matrix(argument, start)?.transposed(expansion), start),
        }
    }

    fn piecewise(
        &self,
        name: &str,
        arguments: Vec<Value>,
        all: &Placeholders,
        start: usize,
    ) -> Result<Value, Fault> {
        let (fits, form) = match name {
            "abs" | "sign" => (arguments.len() == 1, "x"),
            "clamp" => (arguments.len() == 3, "x, low, high"),
            _ => (arguments.len() >= 2, "a, b"),
        };
        if !fits {
            let fault = self.fault(start, format!("`{name}` has the wrong number of arguments"));
            return Err(fault.with_help(format!("write `{name}({form})`, and decimals with a point")));
        }
        let is_decimal = |own: &[u8]| own[0].is_ascii_digit() && own[1] == b',' && own[2].is_ascii_digit();
        if form == "a, b" && arguments.len() > 2 && self.since(start).as_bytes().windows(3).any(is_decimal) {
            let fault = self.fault(start, "this may have a decimal comma");
            return Err(fault.with_help("write decimals with a point, and a space after each comma"));
        }
        self.entrywise(arguments, start, |terms| {
            let (first, mut rest) = (terms[0].expr.clone(), terms[1..].iter().map(|term| term.expr.clone()));
            let value = match name {
                "abs" => all.max(first.clone(), first.scaled(&-one())),
                "sign" => all.step(first, [-1, 0, 1].map(integer)),
                "clamp" => all.clamp(first, terms[1].expr.clone(), terms[2].expr.clone()),
                "min" => rest.try_fold(first, |least, next| all.min(least, next)),
                _ => rest.try_fold(first, |most, next| all.max(most, next)),
            };
            Term::among(value?, &terms)
        })
    }

    /// The rest of `if(condition, a, b)`.
    fn conditional(&mut self, all: &Placeholders, start: usize) -> Result<Value, Fault> {
        // The condition is a formula of its own, whatever stands around the term.
        let outer = (self.negated, self.kind, self.compares_vectors, self.scope.location_names.take());
        let mut is_first = true;
        let arguments = self.list(["(", ")"], |parser| {
            if !std::mem::take(&mut is_first) {
                return parser.sum();
            }
            (parser.negated, parser.kind, parser.compares_vectors) = (false, Kind::Condition, false);
            let (start, value) = (parser.span.start, parser.disjunction()?);
            parser.kind = outer.1;
            parser.as_condition(value, start).map(Value::Condition)
        })?;
        let compares_vectors = self.compares_vectors;
        (self.negated, self.kind, self.compares_vectors, self.scope.location_names) = outer;
        self.choose(arguments, compares_vectors, all, start)
    }

    fn choose(
        &self,
        mut arguments: Vec<Value>,
        compares_vectors: bool,
        all: &Placeholders,
        start: usize,
    ) -> Result<Value, Fault> {
        let condition: Union = self.as_condition(arguments.remove(0), start)?;
        if arguments.len() != 2 {
            let fault = self.fault(start, "`if` has the wrong number of arguments");
            return Err(fault.with_help("write `if(condition, a, b)`, and decimals with a point"));
        }
        if compares_vectors && arguments.iter().any(|own| matches!(own, Value::Matrix(_))) {
            let fault = self.fault(start, "an `if` that compares vectors and gives one is ambiguous");
            return Err(fault.with_help("write one `if` for each entry, or use `min`, `max` or `sign`"));
        }
        self.entrywise(arguments, start, |terms| {
            let mut value: Expr = terms[1].expr.clone();
            for set in condition.iter().rev() {
                self.scope.expansion.charge(set.constraints.len())?;
                let mut tests = set.constraints.iter().rev();
                value = tests
                    .try_fold(terms[0].expr.clone(), |then, test| all.test(test, then, value.clone()))?;
            }
            Term::among(value, &terms)
        })
    }
}
