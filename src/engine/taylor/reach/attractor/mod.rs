//! Proofs for all time, by a *trap*: a box on an attractor whose own runs all come back into it.
//!
//! A run in floating point finds the attractor and proposes the box, so a flow without one costs no
//! flowpipe. The proof needs only the rules `widen`, `flow`, `split`, `merge` and `inside`.

mod cycle;
mod equilibrium;
mod orbit;
mod section;

pub(super) use cycle::through_cycle;
pub(super) use equilibrium::around_equilibrium;
