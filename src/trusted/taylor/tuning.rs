//! The tuned numbers of the operations. Any values are sound, but a stored certificate may fail
//! under others, since its choices were made for the sets that these give.

/// A step multiplies dense matrices, and past this size one would outlast the checks of the budget.
pub(crate) const MAX_VARIABLES: usize = 400;
/// The degree, table size, order and cutoff of the Jacobian. It only scales the remainder, so a few digits
/// do.
pub(crate) const JACOBIAN_DEGREE: usize = 2;
pub(crate) const JACOBIAN_MONOMIALS: usize = 60;
pub(crate) const JACOBIAN_ORDER: usize = 5;
pub(crate) const JACOBIAN_CUTOFF: f64 = 1e-5;
/// The most terms of a function's series. Near a singularity more would add little.
pub(crate) const SERIES_TERMS: usize = 40;
/// On an argument of a larger radius, the plain range of an entire function is tighter than its series.
pub(crate) const SERIES_REACH: f64 = 8.0;
/// A bound is tight enough once the nonlinear terms are this share of the variation.
pub(crate) const RANGE_SLACK: f64 = 1e-3;
/// The most rounds of domain contraction. At a tangency it converges only slowly.
pub(crate) const CONTRACTIONS: usize = 24;
/// Another round follows only if a side of width 2 has shrunk below this.
pub(crate) const CONTRACTED_WIDTH: f64 = 1.9;
/// A side thinner than this share of the box counts as this thick, and gets no parameter.
pub(crate) const THIN_SIDE: f64 = 1e-3;
/// A side of a domain is not contracted below this width, where rounding would undo the gain.
pub(crate) const LEAST_WIDTH: f64 = 1e-13;
/// The most tests that are played off against each other in a cell. The cost is their square.
pub(crate) const CONFLICTING_TESTS: usize = 8;
/// A side of a box gets a parameter if its width is more than this share of its size.
pub(crate) const WIDE_SIDE: f64 = 1e-12;
/// A remainder below this share of its polynomial is only rounding, and earns no generator.
pub(crate) const ROUNDING_SHARE: f64 = 1e-11;
/// The rounds that solve an implicit equation. Each gains a digit or so on a set that is fit for a step.
pub(crate) const NEWTON_STEPS: usize = 20;
