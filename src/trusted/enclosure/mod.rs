//! The checker's own interval arithmetic.
//!
//! It trusts only that `+ - * /` and `sqrt` on `f64` are correctly rounded, as IEEE 754 demands.
//! The exact result then lies between the two neighbours of the computed one.

mod elementary;
mod interval;
mod matrix;
#[cfg(test)]
mod tests;

pub(crate) use interval::{Interval, exactly};
pub(crate) use matrix::Matrix;
