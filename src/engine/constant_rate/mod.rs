//! The analysis of constant-rate automata. `docs/constant-rates.md` describes it.

mod attempt;
mod cover;
mod reach;
#[cfg(test)]
mod tests;
pub(crate) mod verdict;

use super::outcome::Outcome;
use super::task::{Engine, Goal, Role, Share, Task, Unsupported};
use crate::settings::{self, Settings};
use crate::trusted::model::Class;
use crate::trusted::work::SECOND;
use reach::Explorer;

/// Exact reachability, with abstraction refined from spurious paths.
pub(crate) struct ConstantRate;

impl Engine for ConstantRate {
    fn name(&self) -> &'static str {
        "exact reachability"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Cone
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        !settings.is_prescribed() && !settings.is_polynomial()
    }

    fn role(&self) -> Role {
        Role::Decider
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        match task.model.class() {
            Class::ConstantRate if task.goal != Goal::Lemma => Ok(Share::Dominant),
            _ => Err(String::new()),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        analyze_with(task, SECOND)
    }
}

/// Every limit on effort is a multiple of `second`.
fn analyze_with(task: &Task, second: u64) -> Outcome {
    let mut explorer = Explorer::new(task.model, &task.budget);
    match task.goal {
        Goal::Verdict => verdict::decide(task, &mut explorer, second),
        Goal::Invariants | Goal::Lemma => cover::cover(task, &mut explorer, second),
    }
}
