//! Interval arithmetic, for the checker and the engines alike.
//!
//! It trusts only that `+ - * /` and `sqrt` on `f64` are correctly rounded, as IEEE 754 demands.
//! The exact result then lies between the two neighbours of the computed one. A result that is
//! known to be exact is not widened, so a bound such as `x >= 0` survives.

mod elementary;
mod exponential;
mod interval;
mod matrix;
pub(crate) mod series;
#[cfg(test)]
mod tests;

pub(crate) use exponential::{Exponentials, power_of_two_above};
pub(crate) use interval::{Interval, exactly};
pub(crate) use matrix::{Matrix, reachable};
