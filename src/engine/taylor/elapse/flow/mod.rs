//! The time elapse: validated steps, flowpipes, and where they meet a guard.

mod crossing;
mod field;
mod guard;
mod pipe;
mod remainder;
mod series;
mod step;

use crate::trusted::function::Function;
use crate::trusted::limits::Stop;
pub(crate) use guard::{Guard, GuardIntersection, Hit};
pub(crate) use pipe::{Flowpipe, Segment, System};

/// Why a flowpipe cannot go on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Failure {
    /// The argument of this function comes near a singularity.
    Singular(Function),
    /// The flow depends on this variable, which has no bounds.
    Unbounded(usize),
    /// The states grow ever faster.
    BlowUp,
    /// The remainder has outgrown what a step can validate.
    Wide,
    /// The steps or sets allowed to the attempt are spent.
    Exhausted,
    Stopped(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}
