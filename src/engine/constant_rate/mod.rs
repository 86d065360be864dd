//! Exact polyhedral reachability for constant rates (linear hybrid automata), with abstraction refinement.
//!
//! The time elapse adds the cone of the rates to a polyhedron; see the survey of hybrid systems by Doyen,
//! Frehse, Pappas and Platzer. The first pass tracks no variable and keeps one hull per location. A path
//! to the unsafe set is solved as a linear program: a solution is an unsafe run, and a refutation says
//! which variables to track or which sets to keep apart. `docs/constant-rates.md` has the details.

mod attempt;
mod cover;
mod network;
mod reach;
#[cfg(test)]
mod tests;
mod tuning;
pub(crate) mod verdict;

use super::outcome::Outcome;
use super::task::{Engine, Goal, Role, Share, Task, Unsupported};
use crate::settings::{self, Settings};
use crate::trusted::model::Class;
use crate::trusted::work::SECOND;
pub(crate) use network::NetworkAbstraction;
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
