//! Mathematics that knows nothing of automata. None of it has to be trusted.

pub(crate) mod affine;
pub(crate) mod expand;
mod foreign;
mod fraction;
pub(crate) mod graph;
mod integer;
pub(crate) mod linear;
pub(crate) mod lp;
pub(crate) mod polyhedra;
mod polynomial;
pub(crate) mod sos;

pub(crate) use fraction::simplest;
pub(crate) use integer::{Int, clear_denominators, dot, normalize};
pub(crate) use polynomial::{Monomial, Polynomial};
