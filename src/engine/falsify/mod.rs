//! The search for a run into the unsafe set. A run that it reports has been accepted by the checker.

mod adjoint;
mod confirm;
mod mutate;
mod request;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use request::{Effort, Hint};
pub(crate) use search::search;
