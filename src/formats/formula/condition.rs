//! The parser's upper levels: comparisons, `loc(...)` terms and connectives.
//!
//! A `!` is pushed down to the comparisons as they are read, so no normal form is ever negated.

use std::borrow::Cow;

use super::lexer::{Token, word_length};
use super::logic::{self, Union};
use super::parser::{Parser, Value};
use super::scope::{Dialect, Kind};
use super::term::Term;
use crate::formats::source::{Fault, Span};
use crate::trusted::model::{Constraint, Symbol};
use crate::trusted::number::Relation;

impl<'t> Parser<'t, '_> {
    /// A condition that takes up the rest of the text.
    pub(super) fn whole_condition(&mut self) -> Result<Union, Fault> {
        let start = self.span.start;
        let value = self.disjunction()?;
        self.finish()?;
        self.as_condition(value, start)
    }

    pub(super) fn finish(&self) -> Result<(), Fault> {
        if self.token == Token::End {
            Ok(())
        } else {
            Err(self.stray("an operator or the end of the formula"))
        }
    }

    /// The fault of a token that follows something complete.
    pub(super) fn stray(&self, wanted: &str) -> Fault {
        self.expected(wanted).with_help(match self.token {
            Token::Name("and") | Token::Sign("," | ";") => "join the parts with `&`",
            Token::Name("or") => "join the alternatives with `|`",
            Token::Name("in") => "write `x in [a, b]`",
            Token::Sign("[") => "only a vector or a matrix takes an index; declare one as `x[2]`",
            Token::Sign(")") => "remove it, or add a `(`",
            Token::Sign("'") => {
                "only a variable takes a prime, and only one; for `x''`, add a variable `v` with `x' = v`"
            }
            _ => "write `*` between factors, and `&` between conditions",
        })
    }

    pub(super) fn as_condition(&self, value: Value, start: usize) -> Result<Union, Fault> {
        match value {
            Value::Condition(union) => Ok(union),
            Value::Term(_) | Value::Matrix(_) => Err(self
                .fault(start, "this is an expression, but a condition belongs here")
                .with_help(match self.kind {
                    Kind::Condition => "compare it with something, as in `x >= 0`",
                    Kind::Flow => "write an equation or a bound for a derivative, as in `x' = 1`",
                    Kind::Reset => "write an assignment, as in `x := 0`",
                })),
        }
    }

    pub(super) fn join(
        &self,
        conjoin: bool,
        left: Union,
        right: Union,
        start: usize,
    ) -> Result<Union, Fault> {
        let joined = match conjoin != self.negated {
            true => logic::both(left, right, self.scope.expansion),
            false => logic::either(left, right),
        };
        joined.map_err(|cause| self.fault(start, cause))
    }

    /// Whether a new line of a flow or a reset begins, which stands for `&`.
    fn line_follows(&self, sign: &str) -> bool {
        let begins = match self.token {
            Token::Name(name) => !matches!(name, "and" | "or") || self.scope.names.knows(name),
            token => matches!(token, Token::Number(_) | Token::Sign("(")),
        };
        begins && sign == "&" && self.has_lines() && self.at_line_start()
    }

    fn has_lines(&self) -> bool {
        self.scope.dialect == Dialect::Native && self.kind != Kind::Condition && self.depth == 0
    }

    fn series(
        &mut self,
        sign: &'static str,
        level: fn(&mut Self) -> Result<Value, Fault>,
    ) -> Result<Value, Fault> {
        let start = self.span.start;
        let first = level(self)?;
        if self.token != Token::Sign(sign) && !self.line_follows(sign) {
            return Ok(first);
        }
        let mut union = self.as_condition(first, start)?;
        while self.accept(sign)? || self.line_follows(sign) {
            let next = self.span.start;
            let value = level(self)?;
            union = self.join(sign == "&", union, self.as_condition(value, next)?, start)?;
        }
        Ok(Value::Condition(union))
    }

    pub(super) fn disjunction(&mut self) -> Result<Value, Fault> {
        self.series("|", |parser| parser.series("&", Self::negation))
    }

    fn negation(&mut self) -> Result<Value, Fault> {
        // A generated unsafe set is mostly these, so they skip the levels of arithmetic.
        if self.token == Token::Name("loc") && self.text[self.span.end..].starts_with('(') {
            let span = self.span.clone();
            self.advance()?;
            return self.location_term(span).map(Value::Condition);
        }
        if !self.accept("!")? {
            return self.comparison();
        }
        let start = self.span.start;
        self.negated ^= true;
        let value = self.nested(Self::negation)?;
        self.negated ^= true;
        self.as_condition(value, start).map(Value::Condition)
    }

    fn relation(&self) -> Option<&'static str> {
        match self.token {
            Token::Sign(sign @ ("<" | "<=" | "=" | "==" | ">=" | ">" | "!=" | ":=")) => Some(sign),
            _ => None,
        }
    }

    fn comparison(&mut self) -> Result<Value, Fault> {
        let start = self.span.start;
        if self.vector_follows() {
            return self.vector_assignment().map(Value::Condition);
        }
        self.comparison_start = start;
        let first = self.sum()?;
        if self.interval_follows() {
            return self.membership(first, start).map(Value::Condition);
        }
        if self.relation().is_none() {
            return Ok(first);
        }
        self.chain(first, start).map(Value::Condition)
    }

    fn chain(&mut self, mut left: Value, start: usize) -> Result<Union, Fault> {
        let mut union = None;
        while let Some(sign) = self.relation() {
            if sign == ":=" {
                for target in self.entries(left.clone(), start)? {
                    self.check_assignment(&target, start, union.is_none())?;
                }
            }
            self.advance()?;
            let (next, right) = (self.span.start, self.sum()?);
            self.check_lines(sign, next);
            let link = self.compare_entries(left, sign, right.clone(), start)?;
            union = Some(match union {
                Some(before) => self.join(true, before, link, start)?,
                None => link,
            });
            left = right;
        }
        self.primed_constant = None;
        Ok(union.unwrap_or_default())
    }

    /// A line that starts with a sign goes on with the sum before it. Two lines such as `x' = v` and
    /// `-1 <= y'` thus run together into one chain, which stored models may rely on.
    fn check_lines(&mut self, sign: &str, start: usize) {
        if !self.has_lines() || self.relation().is_none() {
            return;
        }
        let middle = self.since(start);
        let is_signed = middle.lines().skip(1).any(|line| line.trim_start().starts_with(['-', '+']));
        if is_signed && (!sign.starts_with(['<', '>']) || !middle.contains('\'')) && self.lint.is_none() {
            let cause = "a line that starts with a sign continues the line before it, so this is one chain";
            self.lint = Some(self.fault(start, cause).with_help("end the line before it with `&`"));
        }
    }

    pub(super) fn interval_follows(&self) -> bool {
        self.token == Token::Name("in")
            && self.scope.dialect != Dialect::FlowStar
            && self.ahead().next() == Some(Token::Sign("["))
    }

    /// The rest of `x in [a, b]`.
    fn membership(&mut self, member: Value, start: usize) -> Result<Union, Fault> {
        self.advance()?;
        let Ok([low, high]) = <[Value; 2]>::try_from(self.list(["[", "]"], Self::sum)?) else {
            return Err(self.fault(start, "an interval has two ends").with_help("write `x in [0.5, 1.5]`"));
        };
        self.entrywise(vec![low.clone(), high.clone()], start, |mut ends| {
            match (ends[0].expr.as_constant(), ends[1].expr.as_constant()) {
                (Some(low), Some(high)) if low > high => {
                    Err("this interval is empty; write the lower bound first".into())
                }
                _ => Ok(ends.remove(0)),
            }
        })?;
        let above = self.compare_entries(low, "<=", member.clone(), start)?;
        let below = self.compare_entries(member, "<=", high, start)?;
        self.primed_constant = None;
        self.join(true, above, below, start)
    }

    pub(super) fn compare(&self, left: Term, sign: &str, right: Term, start: usize) -> Result<Union, Fault> {
        let (greater, lesser) = if sign.starts_with('<') { (right, left) } else { (left, right) };
        let difference = Term::sum(vec![greater, lesser.negated()], self.scope.expansion)
            .map_err(|cause| self.fault(start, cause))?;
        let (relation, negated) = match sign {
            "<" | ">" => (Relation::Gt, self.negated),
            "<=" | ">=" => (Relation::Ge, self.negated),
            _ => (Relation::Eq, self.negated != (sign == "!=")),
        };
        if self.kind != Kind::Condition {
            self.check_change(&Constraint { expr: difference.expr.clone(), relation }, start)?;
        }
        let atom = |term: Term, relation| {
            let constraint = Constraint { expr: term.expr, relation };
            match self.scope.placeholders {
                Some(all) => {
                    all.atom(constraint, self.scope.expansion).map_err(|cause| self.fault(start, cause))
                }
                None => Ok(logic::atom(constraint)),
            }
        };
        match (negated, relation) {
            (false, _) => atom(difference, relation),
            (true, Relation::Gt) => atom(difference.negated(), Relation::Ge),
            (true, Relation::Ge) => atom(difference.negated(), Relation::Gt),
            (true, Relation::Eq) => {
                Ok([atom(difference.clone().negated(), Relation::Gt)?, atom(difference, Relation::Gt)?]
                    .concat())
            }
        }
    }

    /// Refuses a part of a flow or a reset that looks like a change but would only be a test.
    fn check_change(&self, constraint: &Constraint, start: usize) -> Result<(), Fault> {
        if constraint.expr.mentions(|symbol| matches!(symbol, Symbol::Primed(_)))
            || self.scope.placeholders.is_some_and(|all| all.hides_prime(&constraint.expr))
            || logic::atom(constraint.clone()) == logic::truth(true)
        {
            return Ok(());
        }
        if let Some(span) = &self.primed_constant {
            let cause = format!("`{}` is a constant, so it cannot change", &self.text[span.clone()]);
            return Err(self.fault(start, cause).with_help("declare it as a variable"));
        }
        let (cause, help) = match self.kind {
            _ if constraint.expr.as_constant().is_some() => return Ok(()),
            Kind::Flow => (
                "this part of the flow has no derivative",
                "write `x' = ...`; a condition on values belongs in the invariant",
            ),
            _ => (
                "this part of the reset assigns nothing",
                "write `x := ...` or a condition on the new value `x'`; a test belongs in the guard",
            ),
        };
        Err(self.fault(start, cause).with_help(help))
    }

    /// A name that is not looked up yet. It may start with a digit, or stand in backquotes.
    pub fn word(&mut self) -> Result<(Cow<'t, str>, Span), Fault> {
        let name = match self.token {
            Token::Name(name) => name.into(),
            Token::Quoted(name) => name.replace("``", "`").into(),
            Token::Number(_) => {
                self.span.end = self.span.start + word_length(&self.text[self.span.start..]);
                self.text[self.span.clone()].into()
            }
            _ => return Err(self.expected("a name")),
        };
        let span = self.span.clone();
        self.advance().map(|()| (name, span))
    }

    /// The rest of `loc(component) = location`, after the word at `span`.
    pub(super) fn location_term(&mut self, span: Span) -> Result<Union, Fault> {
        let Some(location_names) = self.scope.location_names else {
            return Err(Fault::new(span, "`loc(...)` belongs in an initial or an unsafe set"));
        };
        self.expect("(")?;
        let (name, span) = if self.token == Token::Sign(")") { ("".into(), span) } else { self.word()? };
        let component = location_names.component(&name, span)?;
        self.expect(")")?;
        let Token::Sign(sign @ ("=" | "==" | "!=")) = self.token else {
            return Err(self.expected("`==` or `!=`"));
        };
        self.advance()?;
        let (name, span) = self.word()?;
        let location = location_names.location(component, &name, span.clone())?;
        if (sign == "!=") == self.negated {
            return Ok(logic::located(component, vec![location]));
        }
        let count = location_names.count(component);
        self.scope.expansion.charge(count).map_err(|cause| Fault::new(span, cause))?;
        Ok(logic::located(component, (0..count).filter(|other| *other != location).collect()))
    }
}
