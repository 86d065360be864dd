//! Time elapse in one location as a fixed point over cones of functions.
//!
//! The method is that of Sankaranarayanan, Sipma and Manna, "Fixed Point Iteration for Computing the
//! Time Elapse Operator" (HSCC 2006).

mod domain;
mod dynamics;
mod iteration;
mod narrowing;
mod refinement;
#[cfg(test)]
mod tests;

pub use domain::{Cone, Flow};
pub(crate) use dynamics::{Dynamics, Elapsed};
