//! Expressions as straight-line code with shared subexpressions, to be run in any arithmetic.

mod compile;
mod intervals;
mod program;
#[cfg(test)]
mod tests;

pub(crate) use program::{Arithmetic, Node, Scalar, Tape, Values};
