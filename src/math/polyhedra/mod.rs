//! Exact convex polyhedra and linear programs. Nothing here knows of time.

pub(crate) mod dd;
pub(crate) mod faces;
mod generator;
mod halfspace;
mod image;
mod listing;
mod polyhedron;
mod query;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use generator::Generator;
pub(crate) use halfspace::Halfspace;
pub use listing::convert_listing;
pub(crate) use polyhedron::Polyhedron;
