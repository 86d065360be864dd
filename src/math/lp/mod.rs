//! Linear programs with free variables, solved by walking along the edges of the feasible set.
//!
//! Both solvers keep a point and one edge for each dimension. An edge either belongs to an active
//! row, which it alone leaves, or is free to be followed both ways. A pivot costs one pass over the
//! rows, which suits programs with few variables and many constraints, and every query starts where
//! the last one ended.

mod exact;
mod float;
#[cfg(test)]
mod tests;

pub(crate) use exact::Lp;
pub(crate) use float::FloatLp;

/// The supremum of an objective.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Optimum<T> {
    Empty,
    Unbounded,
    Value(T),
}
