//! The time elapse over fixed directions, with offsets rounded outward.
//!
//! A set is a list of bounds `d · x <= b`. It is closed under the flow when `d · x + L(d · x) / λ <= b`
//! on the set for each of them, which is the cone iteration's fixed point read from the side of the
//! constraints. No vertex is ever computed. The search for the bounds runs in floating point, and
//! counts only after the same tests have passed in a rigorous [`Program`].

mod directions;
mod dynamics;
mod form;
mod grid;
mod integration;
mod iteration;
mod map;
mod program;
mod rationalize;
mod scales;
mod spectrum;
mod strengthen;
mod trajectory;

pub(crate) use directions::{Seeds, Template, derive_directions};
pub(crate) use dynamics::Dynamics;
pub(crate) use form::{Cut, Form, Offset};
pub(crate) use grid::Grid;
pub(crate) use integration::Series;
pub(crate) use iteration::{Elapse, Tests};
pub(crate) use map::AffineMap;
pub(crate) use program::{Estimate, Program, Solver};
pub(crate) use scales::estimate_scales;
