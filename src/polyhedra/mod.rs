//! Exact convex polyhedra and linear programs. Nothing here knows of time.

mod dd;
mod faces;
mod generator;
mod halfspace;
mod image;
pub(crate) mod lp;
mod polyhedron;
mod query;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use generator::Generator;
pub(crate) use halfspace::Halfspace;
pub(crate) use polyhedron::Polyhedron;
