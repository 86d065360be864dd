//! Expressions as straight-line code with shared subexpressions, to be run in any arithmetic.

mod cells;
mod compile;
mod intervals;
mod program;
#[cfg(test)]
mod tests;

pub(crate) use cells::{Cell, Conjunction, Slopes};
pub(crate) use program::{Arithmetic, Node, Scalar, Tape, Values};
