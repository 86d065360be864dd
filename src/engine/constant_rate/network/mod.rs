//! Networks, a few components at a time.
//!
//! Each piece of the unsafe set is decided on an `abstraction` that leaves most components out. A run of
//! that is a `sketch`, to which `extension` adds the other components one by one. If all can follow, the
//! network is unsafe. If one cannot, `refinement` takes it into the abstraction, or conjectures that it is
//! never where the run needed it. `docs/networks.md` has the details.

mod abstraction;
mod extension;
mod insertion;
mod refinement;
mod sketch;
#[cfg(test)]
mod tests;
mod topology;

use super::ConstantRate;
use super::tuning::{HEAD_START, MIN_COMPONENTS};
use crate::engine::outcome::Outcome;
use crate::engine::task::{Engine, Goal, Role, Share, Task, Unsupported};
use crate::settings::{self, Settings};
use crate::trusted::work::SECOND;

/// Exact reachability on parts of a network, refined from the runs that the rest cannot follow.
pub(crate) struct NetworkAbstraction;

impl Engine for NetworkAbstraction {
    fn name(&self) -> &'static str {
        "network abstraction"
    }

    fn family(&self) -> settings::Engine {
        ConstantRate.family()
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        ConstantRate.is_wanted(settings)
    }

    fn role(&self) -> Role {
        Role::Decider
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        let model = task.model;
        // A lemma speaks of whole locations, so a part could make no use of it.
        let is_plain = !model.has_switches() && model.assumed.is_empty();
        let has_target = task.goal == Goal::Verdict && model.unsafe_states.iter().flatten().next().is_some();
        match is_plain && has_target && model.components.len() >= MIN_COMPONENTS {
            true => ConstantRate.applies(task),
            false => Err(String::new()),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        // To spend is to wait until the others have done as much.
        task.budget.spend(HEAD_START).map_or_else(Outcome::stopped, |()| refinement::decide(task, SECOND))
    }
}
