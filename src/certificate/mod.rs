//! Proofs and unsafe runs, as plain data.

mod invariant;
mod run;

pub(crate) use invariant::{Cover, Invariant, Region};
pub(crate) use run::Run;

/// The evidence in a certificate.
#[derive(Clone, Debug)]
pub(crate) enum Proof {
    Run(Run),
}
