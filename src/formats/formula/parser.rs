//! Recursive descent over the tokens, with one token of lookahead. This file has the arithmetic;
//! `condition` has the levels above it, and `atom` the one below.
//!
//! Parentheses may hold a term or a condition, so each level returns either and nothing is read twice.

use std::rc::Rc;

use super::lexer::{self, Token};
use super::logic::Union;
use super::matrix::Matrix;
use super::scope::{Dialect, Intervals, Kind, Scope};
use super::term::Term;
use crate::formats::limits::{NESTING, TERMS};
use crate::formats::source::{Fault, Span};
use crate::trusted::number::{Rational, one};

/// Flow*'s `ltv ode`, in whose coefficients `t` is the time since the mode was entered.
#[derive(Debug)]
pub(in crate::formats) struct ModeTime {
    /// The variable that measures it.
    pub clock: usize,
    /// Where `t` first stood for it.
    pub first_use: Option<Span>,
    pub in_coefficient: bool,
}

#[derive(Clone)]
pub(super) enum Value {
    Term(Term),
    /// It has more than one entry.
    Matrix(Rc<Matrix>),
    Condition(Union),
}

pub(in crate::formats) struct Parser<'t, 's> {
    pub(super) text: &'t str,
    pub token: Token<'t>,
    pub span: Span,
    /// Where the token before ended.
    pub(super) end: usize,
    after_number: bool,
    pub scope: Scope<'s>,
    pub(super) kind: Kind,
    /// `None` where `[a, b]` is not allowed as a term.
    pub intervals: Option<Intervals>,
    /// `None` outside the equations of an `ltv ode`.
    pub mode_time: Option<ModeTime>,
    /// The first exponent that is negative or a fraction.
    pub odd_exponent: Option<Span>,
    /// Whether a comma separates values, so that `1,5` is two numbers.
    pub(super) in_list: bool,
    pub(super) depth: usize,
    /// Whether an odd number of `!` stand over what is being read.
    pub(super) negated: bool,
    /// Where the current comparison began.
    pub(super) comparison_start: usize,
    /// A constant whose primed form the current comparison has used.
    pub(super) primed_constant: Option<Span>,
    /// The first thing that was read as written, but is likely a mistake.
    pub(super) lint: Option<Fault>,
    /// Whether vectors have been compared.
    pub(super) compares_vectors: bool,
}

impl<'t, 's> Parser<'t, 's> {
    pub fn new(text: &'t str, from: usize, scope: Scope<'s>, kind: Kind) -> Result<Self, Fault> {
        let (token, span) = lexer::next(text, from, scope.dialect)?;
        Ok(Self {
            text,
            token,
            span,
            end: from,
            after_number: false,
            comparison_start: from,
            scope,
            kind,
            intervals: None,
            mode_time: None,
            odd_exponent: None,
            in_list: scope.dialect == Dialect::FlowStar,
            depth: 0,
            negated: false,
            primed_constant: None,
            lint: None,
            compares_vectors: false,
        })
    }

    pub fn advance(&mut self) -> Result<(), Fault> {
        self.end = self.span.end;
        self.after_number = matches!(self.token, Token::Number(_));
        (self.token, self.span) = lexer::next(self.text, self.end, self.scope.dialect)?;
        Ok(())
    }

    /// Goes on reading from byte `position`.
    pub fn go_to(&mut self, position: usize) -> Result<(), Fault> {
        self.span.end = position;
        self.advance()
    }

    /// The tokens after the current one, up to the end or the first fault.
    pub(super) fn ahead(&self) -> impl Iterator<Item = Token<'t>> + use<'t> {
        let (text, dialect, mut from) = (self.text, self.scope.dialect, self.span.end);
        std::iter::from_fn(move || {
            let (token, span) = lexer::next(text, from, dialect).ok()?;
            from = span.end;
            (token != Token::End).then_some(token)
        })
    }

    /// The current token and those after it.
    pub fn peek<const N: usize>(&self) -> Result<[Token<'t>; N], Fault> {
        let (mut tokens, mut span) = ([self.token; N], self.span.clone());
        for token in &mut tokens[1..] {
            (*token, span) = lexer::next(self.text, span.end, self.scope.dialect)?;
        }
        Ok(tokens)
    }

    /// Passes over a word that need not be made of tokens, such as a file name.
    pub fn skip_to_space(&mut self) -> Result<(), Fault> {
        let rest = &self.text[self.span.start..];
        let length = rest.find(|c: char| c.is_whitespace() || c == '}' || c == '#').unwrap_or(rest.len());
        self.go_to(self.span.start + length)
    }

    /// Passes over `word`, a sign or a name, if it comes next.
    #[inline]
    pub fn accept(&mut self, word: &str) -> Result<bool, Fault> {
        let found = matches!(self.token, Token::Sign(next) | Token::Name(next) if next == word);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, word: &str) -> Result<(), Fault> {
        if self.accept(word)? { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub fn expected(&self, wanted: &str) -> Fault {
        let cause = match self.token {
            Token::End => format!("expected {wanted}, but the text ends here"),
            _ => format!("expected {wanted}, found `{}`", &self.text[self.span.clone()]),
        };
        Fault::new(self.span.clone(), cause)
    }

    /// Whether a line break stands before the current token.
    pub fn at_line_start(&self) -> bool {
        self.text[self.end..self.span.start].contains('\n')
    }

    /// What has been read from `start` on.
    pub fn since(&self, start: usize) -> &'t str {
        &self.text[start..self.end]
    }

    /// A fault in what has been read from `start` on.
    pub fn fault(&self, start: usize, cause: impl AsRef<str>) -> Fault {
        Fault::new(start..self.end, cause)
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.depth += 1;
        NESTING.check(self.depth).map_err(|cause| Fault::new(self.span.clone(), cause))?;
        let value = read(self);
        self.depth -= 1;
        value
    }

    pub(super) fn as_term(&self, value: Value, start: usize) -> Result<Term, Fault> {
        match value {
            Value::Term(term) => Ok(term),
            Value::Matrix(matrix) => Err(self
                .fault(start, format!("this is {}, but a number belongs here", matrix.shape()))
                .with_help("pick an entry, as in `x[1]`")),
            Value::Condition(_) => Err(self
                .fault(start, "this is a condition, but a number or an expression belongs here")
                .with_help("join conditions with `&` or `|`")),
        }
    }

    /// Reads a term with one of the levels below.
    pub(super) fn term_by(&mut self, level: fn(&mut Self) -> Result<Value, Fault>) -> Result<Term, Fault> {
        let start = self.span.start;
        let value = level(self)?;
        self.as_term(value, start)
    }

    pub fn term(&mut self) -> Result<Term, Fault> {
        self.term_by(Self::sum)
    }

    /// A term that ends before a `+` or `-`.
    pub fn product_term(&mut self) -> Result<Term, Fault> {
        self.term_by(Self::product)
    }

    /// A term that has a rational value.
    pub fn constant(&mut self) -> Result<Rational, Fault> {
        let start = self.span.start;
        let term = self.term()?;
        term.expr.as_constant().cloned().ok_or_else(|| {
            self.fault(start, "this is not a rational constant")
                .with_help("write a number such as 0.7071, or arithmetic on numbers and other constants")
        })
    }

    pub(super) fn sum(&mut self) -> Result<Value, Fault> {
        let start = self.span.start;
        let first = self.product()?;
        if !matches!(self.token, Token::Sign("+" | "-")) {
            return Ok(first);
        }
        let mut parts = vec![self.with_sign(first, false, start)?];
        while let Token::Sign(sign @ ("+" | "-")) = self.token {
            self.advance()?;
            let (next, part) = (self.span.start, self.product()?);
            parts.push(self.with_sign(part, sign == "-", next)?);
            TERMS.check(parts.len()).map_err(|cause| self.fault(start, cause))?;
        }
        self.added(parts, start)
    }

    /// Passes over `*` or `/`, or sees the `*` that `2x` leaves out. Tells whether it divides.
    fn factor_follows(&mut self) -> Result<Option<bool>, Fault> {
        Ok(match self.token {
            Token::Sign(sign @ ("*" | "/")) => {
                self.advance()?;
                Some(sign == "/")
            }
            Token::Name("and" | "or") => None,
            Token::Name("in") if self.interval_follows() => None,
            Token::Name(_) | Token::Sign("(") if self.scope.dialect != Dialect::FlowStar => {
                // Across a line break, a missing `&` is likelier than a product.
                (self.after_number && !self.at_line_start()).then_some(false)
            }
            _ => None,
        })
    }

    pub(super) fn product(&mut self) -> Result<Value, Fault> {
        let start = self.span.start;
        let mut value = self.signed()?;
        // Constant factors wait until the end, so that a long sum is scaled only once.
        let mut scale: Option<Term> = None;
        let expansion = self.scope.expansion;
        while let Some(divides) = self.factor_follows()? {
            let (next, right) = (self.span.start, self.signed()?);
            if matches!(value, Value::Matrix(_)) || matches!(right, Value::Matrix(_)) {
                value = self.multiplied(value, right, divides, start)?;
                continue;
            }
            let (mut left, right) = (self.as_term(value, start)?, self.as_term(right, next)?);
            let join = |left: Term, right| match divides {
                true => left.over(right, expansion),
                false => left.times(right, expansion),
            };
            let fault = |cause| self.fault(start, cause);
            if right.expr.as_constant().is_some() {
                let before = scale.map_or_else(|| Term::number(one(), expansion), Ok);
                scale = Some(before.and_then(|before| join(before, right)).map_err(fault)?);
            } else {
                left = join(left, right).map_err(fault)?;
            }
            value = Value::Term(left);
        }
        let Some(scale) = scale else { return Ok(value) };
        self.multiplied(value, Value::Term(scale), false, start)
    }

    fn signed(&mut self) -> Result<Value, Fault> {
        let (start, mut negative) = (self.span.start, false);
        if !matches!(self.token, Token::Sign("+" | "-")) {
            return self.power();
        }
        while let Token::Sign(sign @ ("+" | "-")) = self.token {
            negative ^= sign == "-";
            self.advance()?;
        }
        let literal = matches!(self.token, Token::Number(_)).then_some(self.span.end);
        let (next, value) = (self.span.start, self.power()?);
        if negative && self.scope.dialect != Dialect::Native && literal.is_some_and(|end| end < self.end) {
            return Err(self
                .fault(start, "a negative number with an exponent is ambiguous: tools disagree on it")
                .with_help("write `-(2^2)` or `(-2)^2`"));
        }
        self.with_sign(value, negative, next)
    }

    fn power(&mut self) -> Result<Value, Fault> {
        let start = self.span.start;
        let base = self.atom()?;
        match self.token {
            Token::Raised(_) | Token::Sign("^") => self.raise(base, start),
            _ => Ok(base),
        }
    }

    fn raise(&mut self, base: Value, start: usize) -> Result<Value, Fault> {
        let (sign, expansion) = (self.token, self.scope.expansion);
        self.advance()?;
        let exponent = match sign {
            Token::Raised(whole) => {
                Term::number(whole.into(), expansion).map_err(|cause| self.fault(start, cause))?
            }
            _ => self.exponent()?,
        };
        if exponent.expr.as_constant().is_none_or(|value| u32::try_from(value).is_err()) {
            self.odd_exponent.get_or_insert(start..self.end);
        }
        if matches!(&base, Value::Matrix(matrix) if !matrix.is_vector()) {
            return Err(self
                .fault(start, "a power of a matrix is ambiguous")
                .with_help("write `A*A` for the product"));
        }
        self.entrywise(vec![base], start, |mut entry| entry.remove(0).raised(exponent.clone(), expansion))
    }

    fn exponent(&mut self) -> Result<Term, Fault> {
        if self.scope.dialect == Dialect::Native {
            return self.nested(|parser| parser.term_by(Self::signed));
        }
        let negative = self.accept("-")?;
        let term = self.term_by(Self::atom)?;
        if self.token == Token::Sign("^") {
            return Err(Fault::new(self.span.clone(), "`a^b^c` is ambiguous: tools disagree on it")
                .with_help("write `(a^b)^c` or `a^(b^c)`"));
        }
        Ok(if negative { term.negated() } else { term })
    }
}
