//! Exact convex polyhedra and linear programs. Nothing here knows of time.

mod halfspace;

pub(crate) use halfspace::Halfspace;
