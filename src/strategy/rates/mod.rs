//! The analysis of constant-rate automata. `docs/constant-rates.md` describes it.

mod cover;
#[cfg(test)]
mod tests;
mod verdict;

use super::{Goal, Outcome, Task};
use crate::limits::Stop;
use crate::reach::rates::Explorer;
use crate::settings::Engine;

/// The effort of roughly a second.
const SECOND: u64 = 200_000_000;

pub(crate) fn analyze(task: &Task) -> Outcome {
    let mut explorer = Explorer::new(task.model, &task.budget);
    match task.goal {
        Goal::Verdict => verdict::decide(task, &mut explorer, task.certify),
        Goal::Invariants => cover::cover(task, &mut explorer),
    }
}

/// An outcome that has not proved anything yet.
fn blank(method: &str, steps: u64, stop: Stop) -> Outcome {
    Outcome { method: format!("constant rates, {method}"), steps, ..Outcome::stopped(Engine::Cone, stop) }
}
