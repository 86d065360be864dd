//! Exact convex polyhedra and linear programs. Nothing here knows of time.

mod halfspace;
pub(crate) mod lp;

pub(crate) use halfspace::Halfspace;
