//! The parser's lowest level: numbers, names, calls, intervals and parentheses.

use super::function;
use super::lexer::{Token, number_length};
use super::logic;
use super::names::Meaning;
use super::parser::{Parser, Value};
use super::placeholder::Placeholder;
use super::scope::{Dialect, Kind};
use super::term::Term;
use crate::formats::source::{Fault, Span};
use crate::trusted::model::{Role, Symbol};
use crate::trusted::number::{Rational, parse_rational, zero};

impl Parser<'_, '_> {
    pub(super) fn atom(&mut self) -> Result<Value, Fault> {
        let (token, span) = (self.token, self.span.clone());
        match token {
            Token::Number(text) => self.number(text).map(Value::Term),
            Token::Sign("(") if self.opens_coefficient() => self.coefficient(),
            Token::Sign("(") => self.parenthesized(),
            Token::Sign("[") if self.intervals.is_some() => self.interval_term().map(Value::Term),
            Token::Sign("[") if self.scope.dialect == Dialect::Native => self.literal(),
            Token::Name(word @ ("true" | "false")) => {
                self.advance()?;
                Ok(Value::Condition(logic::truth((word == "true") != self.negated)))
            }
            Token::Name(name) => {
                self.advance()?;
                let is_call = self.token == Token::Sign("(")
                    && (self.scope.dialect != Dialect::FlowStar || self.scope.names.get(name).is_none());
                if is_call { self.call(name, span) } else { self.name(name, span) }
            }
            Token::Sign("*") if self.text[..span.start].ends_with('*') => {
                Err(self.expected("a number, a name or `(`").with_help("write a power as `x^2`"))
            }
            Token::Sign("<" | ">") if self.text[..span.start].ends_with('=') => {
                Err(self.expected("a number, a name or `(`").with_help("write `<=` or `>=`"))
            }
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    pub(super) fn parenthesized(&mut self) -> Result<Value, Fault> {
        let open = self.span.clone();
        self.advance()?;
        let value = self.nested(Self::disjunction)?;
        match self.token {
            Token::Sign(")") => self.advance().map(|()| value),
            Token::End => Err(Fault::new(open, "this parenthesis is never closed").with_help("add a `)`")),
            _ => Err(self.stray("an operator or `)`")),
        }
    }

    /// Whether the parenthesis at hand holds a coefficient of an `ltv ode`: no variable but `t`.
    fn opens_coefficient(&self) -> bool {
        let mut depth = 1;
        let mut inside = self.ahead().take_while(|token| {
            depth += i32::from(*token == Token::Sign("(")) - i32::from(*token == Token::Sign(")"));
            depth > 0
        });
        let is_other_variable = |token| match token {
            Token::Name(name) => {
                name != "t" && matches!(self.scope.names.get(name), Some(Meaning::Variable(..)))
            }
            _ => false,
        };
        self.mode_time.as_ref().is_some_and(|time| !time.in_coefficient) && !inside.any(is_other_variable)
    }

    fn coefficient(&mut self) -> Result<Value, Fault> {
        self.mode_time.iter_mut().for_each(|time| time.in_coefficient = true);
        let value = self.parenthesized();
        self.mode_time.iter_mut().for_each(|time| time.in_coefficient = false);
        value
    }

    fn number(&mut self, text: &str) -> Result<Term, Fault> {
        if let (false, [b',', fraction @ ..]) = (self.in_list, &self.text.as_bytes()[self.span.end..])
            && fraction.first().is_some_and(u8::is_ascii_digit)
        {
            let span = self.span.start..self.span.end + 1 + number_length(fraction);
            let written = &self.text[span.clone()];
            return Err(Fault::new(span, format!("`{written}` has a decimal comma"))
                .with_help(format!("write `{}`", written.replace(',', "."))));
        }
        let fault = |cause| Fault::new(self.span.clone(), cause);
        if self.scope.dialect == Dialect::Native
            && let Some(at) = text.find(['e', 'E'])
            && self.scope.names.get(&text[at..]).is_some()
        {
            let (factor, name) = text.split_at(at);
            return Err(fault(format!("`{text}` is ambiguous, since `{name}` is a name"))
                .with_help(format!("write `{factor}*{name}` or `{factor}e+{}`", &name[1..])));
        }
        let value = text.parse::<u64>().map(Rational::from).or_else(|_| parse_rational(text));
        let term = value.and_then(|value| Term::number(value, self.scope.expansion)).map_err(fault)?;
        self.advance().map(|()| term)
    }

    /// The bounds of `[a, b]`.
    pub fn interval(&mut self) -> Result<(Rational, Rational), Fault> {
        let start = self.span.start;
        self.expect("[")?;
        let low = self.nested(Self::constant)?;
        self.expect(",")?;
        let high = self.nested(Self::constant)?;
        self.expect("]")?;
        if low > high {
            return Err(self.fault(start, "this interval is empty").with_help("write the lower bound first"));
        }
        Ok((low, high))
    }

    fn interval_term(&mut self) -> Result<Term, Fault> {
        let start = self.span.start;
        let (low, high) = self.interval()?;
        match &mut self.intervals {
            Some(intervals) if low < high => Ok(Term::symbol(intervals.add(low, high))),
            _ => Term::number(low, self.scope.expansion).map_err(|cause| self.fault(start, cause)),
        }
    }

    fn name(&mut self, name: &str, span: Span) -> Result<Value, Fault> {
        if let Some(time) = &mut self.mode_time
            && name == "t"
            && (time.in_coefficient || self.scope.names.get(name).is_none())
        {
            time.first_use.get_or_insert(span);
            return Ok(Value::Term(Term::symbol(Symbol::Value(time.clock))));
        }
        let (names, is_first) = (self.scope.names, self.comparison_start == span.start);
        let meaning = match names.get(name) {
            Some(meaning @ (Meaning::Vector(..) | Meaning::Value(_))) => {
                return self.array(meaning, span, is_first);
            }
            Some(meaning) => meaning,
            None => return self.undeclared(name, span).map(Value::Term),
        };
        let primed = self.accept("'")? || is_first && self.assigns(self.token);
        self.scalar(meaning, name, span, primed).map(Value::Term)
    }

    /// `pi` or `time`, or else a fault.
    fn undeclared(&mut self, name: &str, span: Span) -> Result<Term, Fault> {
        let is_free = !self.scope.names.knows(name);
        match (name, self.scope.placeholders.filter(|_| is_free)) {
            ("pi" | "π", Some(_)) => {
                function::pi(self.scope.expansion).map_err(|cause| Fault::new(span, cause))
            }
            ("time", Some(all)) => {
                let time = all.insert(Placeholder::Time).and_then(|time| Term::among(time, &[]));
                time.map_err(|cause| Fault::new(span, cause))
            }
            _ => self.declared(name, span, false).map_err(|fault| {
                let is_leibniz =
                    self.token == Token::Sign("/") && self.ahead().next() == Some(Token::Name("dt"));
                match name.strip_prefix('d').filter(|_| is_leibniz) {
                    Some(own) => fault.with_help(format!(
                        "write a derivative as `{}'`",
                        if own.is_empty() { "x" } else { own }
                    )),
                    None => fault,
                }
            }),
        }
    }

    /// What a declared name stands for, or its derivative or new value if it is `primed`.
    pub(super) fn declared(&mut self, name: &str, span: Span, primed: bool) -> Result<Term, Fault> {
        let meaning = self.scope.names.find(name, "name", span.clone())?;
        self.scalar(meaning, name, span, primed)
    }

    pub(super) fn scalar(
        &mut self,
        meaning: &Meaning,
        name: &str,
        span: Span,
        primed: bool,
    ) -> Result<Term, Fault> {
        let fault = |cause: String| self.fault(span.start, cause);
        if primed && self.kind == Kind::Condition {
            return Err(
                fault(format!("`{name}'` belongs in a flow or a reset")).with_help(format!("write `{name}`"))
            );
        }
        let value = match meaning {
            Meaning::Vector(..) | Meaning::Value(_) => {
                return Err(fault(format!("`{name}` is not one variable")));
            }
            Meaning::Variable(index, _) if !primed => return Ok(Term::symbol(Symbol::Value(*index))),
            Meaning::Variable(_, Role::Input) if self.kind == Kind::Flow => {
                return Err(fault(format!("`{name}` is an input, so it has no flow"))
                    .with_help("bound it in the invariant, or list it under `variables`"));
            }
            Meaning::Variable(index, role) if *role != Role::Parameter => {
                return Ok(Term::symbol(Symbol::Primed(*index)));
            }
            _ if primed && self.kind == Kind::Flow => Term::number(zero(), self.scope.expansion),
            Meaning::Variable(index, _) => Ok(Term::symbol(Symbol::Value(*index))),
            Meaning::Constant(value) => Term::number(value.clone(), self.scope.expansion),
        };
        let term = value.map_err(fault)?;
        if primed {
            self.primed_constant = Some(span);
        }
        Ok(term)
    }
}
