//! Template flowpipes of an affine flow in one location.
//!
//! Floating point proposes steps, directions and multipliers here. Each bound is what the checker's
//! rule makes of those multipliers, so a flowpipe comes with its proof.

mod directions;
mod follow;
mod hull;
mod interpolant;
mod program;
mod simplex;
mod step;

pub(crate) use directions::{Directions, flow_directions};
pub(crate) use follow::{AtHorizon, Image, Start, is_missed};
pub(crate) use hull::{Piece, Solve, Template, hull};
pub(crate) use program::{Frame, Slice};
pub(crate) use step::Spectrum;
