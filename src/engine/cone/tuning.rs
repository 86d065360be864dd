//! The tuned numbers of the exact cone iteration. They trade time for precision, never soundness.

use crate::trusted::number::{Rational, RationalExt};

/// λ = 0 is cheap and bounds what drifts. A positive λ then follows curved runs within that.
pub(super) const DEFAULT_SCHEDULE: [u8; 2] = [0, 2];
/// The polyhedra that one location keeps apart before further ones are merged. Each has its own time
/// elapse.
pub(super) const LIST_LENGTH: usize = 16;
/// The entries that a location's hull takes in before it is widened. Short cycles close by then.
pub(super) const HULLS_BEFORE_WIDENING: usize = 3;

/// By default the plain steps end at this many generators, since each step may double them.
pub(super) const MAX_GENERATORS: usize = 2000;
/// How far a coefficient of a guess may be moved to make it simple, when the greatest is 1. Coarse ones
/// find simple limits, and fine ones lose less.
pub(super) const TOLERANCES: [f64; 3] = [1.0 / 32.0, 1.0 / 512.0, 1.0 / 65536.0];
/// Generators that move at least this share of their last move are not taken to converge.
pub(super) const SLOWEST_RATE: f64 = 0.99;
/// The most generators whose limits are guessed at once. More would make each later step costly.
pub(super) const MOST_GUESSED: usize = 48;

/// Enough plain steps to cover a few units of time, since each covers `1 / λ`.
pub(super) fn default_steps(lambda: &Rational) -> usize {
    8 + (3.0 * lambda.to_f64()).clamp(0.0, 56.0) as usize
}
