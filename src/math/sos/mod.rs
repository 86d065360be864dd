//! Sums of squares: which polynomials are not negative on a set.

mod division;
mod echelon;
mod fact;
mod gram;
mod positivity;
mod program;
mod sdp;
#[cfg(test)]
mod tests;

pub(crate) use division::Substitution;
pub(crate) use echelon::{Echelon, vector};
pub(crate) use fact::Fact;
pub(crate) use positivity::{loosened, nonnegative_modulo, refute, supremum};
pub(crate) use program::{Claim, MAX_MONOMIALS, Product, Program, Sum};
