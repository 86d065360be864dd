//! Assignments: `x := e`, and SpaceEx's `x = e` and `(x, y) := (e, f)`.

use super::lexer::Token;
use super::logic::{self, Union};
use super::parser::Parser;
use super::scope::{Dialect, Kind};
use super::term::Term;
use crate::formats::source::Fault;
use crate::trusted::model::Symbol;

impl Parser<'_, '_> {
    /// Whether `sign` primes the variable before it. SpaceEx does so in a flow as well as in a reset.
    pub(super) fn assigns(&self, sign: Token) -> bool {
        match self.scope.dialect {
            Dialect::SpaceEx => self.kind != Kind::Condition && matches!(sign, Token::Sign("=" | ":=")),
            _ => self.kind == Kind::Reset && sign == Token::Sign(":="),
        }
    }

    pub(super) fn check_assignment(&self, target: &Term, start: usize, is_first: bool) -> Result<(), Fault> {
        if !self.assigns(self.token) {
            let help = if self.kind == Kind::Flow { "write `x' = ...`" } else { "write `=` to compare" };
            return Err(Fault::new(self.span.clone(), "`:=` belongs in a reset").with_help(help));
        }
        let is_variable = target.expr.as_linear().is_some_and(|linear| {
            matches!(linear.terms(), [(Symbol::Primed(_), weight)] if *weight == 1u8)
                && linear.constant == 0u8
        });
        if is_first && (is_variable || self.primed_constant.is_some()) {
            return Ok(());
        }
        Err(self
            .fault(start, "only a variable can stand before `:=`")
            .with_help("write `x := ...`, and join assignments with `&`"))
    }

    /// Whether names in parentheses come next, and are assigned to.
    pub(super) fn vector_follows(&self) -> bool {
        if self.token != Token::Sign("(") || !self.assigns(Token::Sign("=")) {
            return false;
        }
        let mut ahead = self.ahead();
        while let Some(Token::Name(_)) = ahead.next() {
            match ahead.next() {
                Some(Token::Sign(",")) => {}
                Some(Token::Sign(")")) => return ahead.next().is_some_and(|sign| self.assigns(sign)),
                _ => break,
            }
        }
        false
    }

    /// `(a, b, c)`, or the same in other `brackets`.
    pub(super) fn list<T>(
        &mut self,
        brackets: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        self.expect(brackets[0])?;
        let was_in_list = std::mem::replace(&mut self.in_list, true);
        let mut items = vec![self.nested(&mut item)?];
        while self.accept(",")? {
            items.push(self.nested(&mut item)?);
        }
        self.in_list = was_in_list;
        self.expect(brackets[1]).map(|()| items)
    }

    /// `(x, y) := (e, f)`, which is `x := e & y := f`.
    pub(super) fn vector_assignment(&mut self) -> Result<Union, Fault> {
        let start = self.span.start;
        let targets = self.list(["(", ")"], Self::word)?;
        self.advance()?;
        let values = if targets.len() == 1 { vec![self.term()?] } else { self.list(["(", ")"], Self::term)? };
        if targets.len() != values.len() {
            let cause = format!("the two sides differ in length: {} and {}", targets.len(), values.len());
            return Err(self.fault(start, cause).with_help("give each variable one value"));
        }
        let mut union = logic::truth(!self.negated);
        for ((name, span), value) in targets.into_iter().zip(values) {
            let target = self.declared(&name, span, true)?;
            union = self.join(true, union, self.compare(target, "=", value, start)?, start)?;
            self.primed_constant = None;
        }
        Ok(union)
    }
}
