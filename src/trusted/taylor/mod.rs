//! Taylor models, after Chen, Ábrahám and Sankaranarayanan (RTSS 2012): the operations that the
//! engine tries and that the checker repeats.
//!
//! Each encloses its true result whatever [`choices`] it is given. None of them makes such a choice.
//!
//! | Part | Job |
//! |---|---|
//! | `arithmetic` | Taylor models and their ranges |
//! | `formula` | The model's expressions as code; inputs and relations as noises |
//! | `geometry` | Sets of states: images, domain contraction, hulls |
//! | `flow` | Validated steps, flowpipes, and their crossing of a surface |
//! | `reach` | States that enter a location, jumps, and boxes around segments |

pub(crate) mod arithmetic;
pub(crate) mod choices;
pub(crate) mod flow;
pub(crate) mod formula;
pub(crate) mod geometry;
pub(crate) mod reach;
#[cfg(test)]
mod tests;
pub(crate) mod tuning;
