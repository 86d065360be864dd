//! Template flowpipes of an affine flow in one location.
//!
//! Floating point proposes steps, directions and multipliers here. Each bound is what the checker's
//! rule makes of those multipliers, so a flowpipe comes with its proof.

mod directions;
mod hull;
mod interpolant;
mod pace;
mod pipe;
mod program;
mod simplex;

pub(crate) use directions::{Directions, flow_directions};
pub(crate) use hull::{Effort, Piece, Template, hull};
pub(crate) use pace::{Pace, Spectrum};
pub(crate) use pipe::{Start, Way};
pub(crate) use program::{Frame, Slice};
