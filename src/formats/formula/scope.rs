//! What a formula may speak of, and in which dialect.

use std::cell::RefCell;

use super::names::{LocationNames, Meaning, Names};
use super::placeholder::Placeholders;
use crate::formats::limits::Expansion;
use crate::trusted::error::Warning;
use crate::trusted::model::Symbol;
use crate::trusted::number::Rational;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::formats) enum Dialect {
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
pub(in crate::formats) enum Kind {
    /// Nothing: it is an error.
    Condition,
    Flow,
    Reset,
}

/// The terms `[a, b]` read so far. Each stands for a fresh variable.
#[derive(Debug)]
pub(in crate::formats) struct Intervals {
    /// The index of the first fresh variable.
    pub first: usize,
    pub bounds: Vec<(Rational, Rational)>,
}

impl Intervals {
    pub fn add(&mut self, low: Rational, high: Rational) -> Symbol {
        self.bounds.push((low, high));
        Symbol::Value(self.first + self.bounds.len() - 1)
    }
}

/// What a formula may speak of.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Scope<'s> {
    pub dialect: Dialect,
    pub names: &'s Names<Meaning>,
    /// `None` where `loc(...)` is not allowed.
    pub location_names: Option<&'s LocationNames>,
    /// `None` where `time` and piecewise terms are not allowed.
    pub placeholders: Option<&'s Placeholders>,
    pub warnings: Option<&'s RefCell<Vec<Warning>>>,
    pub expansion: &'s Expansion,
}
