//! The analysis of constant-rate automata. `docs/constant-rates.md` describes it.

mod attempt;
mod cover;
mod reach;
#[cfg(test)]
mod tests;
pub(crate) mod verdict;

use super::outcome::{Goal, Outcome, Task};
use crate::settings::Engine;
use crate::trusted::limits::Stop;
use reach::Explorer;

/// The effort of roughly a second.
const SECOND: u64 = 200_000_000;

pub(crate) fn analyze(task: &Task) -> Outcome {
    analyze_with(task, SECOND)
}

/// Every limit on effort is a multiple of `second`.
fn analyze_with(task: &Task, second: u64) -> Outcome {
    let mut explorer = Explorer::new(task.model, &task.budget);
    match task.goal {
        Goal::Verdict => verdict::decide(task, &mut explorer, second),
        Goal::Invariants => cover::cover(task, &mut explorer, second),
    }
}

/// An outcome that has neither a result nor a reason for that yet.
fn blank(method: &str, steps: u64) -> Outcome {
    let method = format!("constant rates, {method}");
    Outcome { method, steps, stop: None, ..Outcome::stopped(Engine::Cone, Stop::Interrupted) }
}
