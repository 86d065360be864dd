//! Time elapse in one location as a fixed point over cones of functions.
//!
//! A cone is held as its region: the polyhedron on which none of its functions is negative.

mod domain;
mod dynamics;
mod iteration;
mod narrowing;
mod refinement;
#[cfg(test)]
mod tests;

pub use domain::{Cone, Flow};
pub(crate) use dynamics::{Dynamics, Elapsed};
