//! Exact numbers.

pub(crate) mod big;
mod rational;
pub(crate) mod text;

pub(crate) use malachite_q::Rational;

pub use rational::Number;
pub(crate) use rational::{RationalExt, one, parse_rational, ratio, zero};

/// How a function compares with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Relation {
    /// `= 0`
    Eq,
    /// `>= 0`
    Ge,
    /// `> 0`
    Gt,
}

impl Relation {
    /// Whether a value that compares with zero as `sign` meets the relation.
    pub(crate) fn holds(self, sign: std::cmp::Ordering) -> bool {
        match self {
            Self::Eq => sign.is_eq(),
            Self::Ge => sign.is_ge(),
            Self::Gt => sign.is_gt(),
        }
    }

    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "=",
            Self::Ge => ">=",
            Self::Gt => ">",
        }
    }
}
