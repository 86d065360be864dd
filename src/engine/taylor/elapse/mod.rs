//! The choices for a flowpipe in one location. The operations are those of `trusted::taylor`.
//!
//! | Part | Chooses |
//! |---|---|
//! | `stepper`, `pipe` | The length, the degree and the tube of each step |
//! | `first_order` | The same where the flow is not smooth |
//! | `bisection` | Where to halve a domain |
//! | `guard` | The windows of a guard, and how each is enclosed |
//! | `aggregate` | The axes of a hull |
//! | `sums` | The sums of constraints that bound a polytope |

mod aggregate;
mod bisection;
mod estimates;
mod failure;
mod first_order;
mod guard;
mod pipe;
mod stepper;
mod sums;

pub(crate) use aggregate::aggregate;
pub(crate) use failure::Failure;
pub(crate) use guard::{GuardIntersection, Hit};
pub(crate) use pipe::Integrator;
pub(crate) use sums::advisor;
