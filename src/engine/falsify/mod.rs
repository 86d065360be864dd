//! The search for a run into the unsafe set. A run that it reports has been accepted by the checker.

mod adjoint;
mod confirm;
mod extremes;
mod mutate;
mod request;
mod search;
mod shooting;
mod start;
#[cfg(test)]
mod tests;
mod tuning;

use super::outcome::{Answer, Evidence, GaveUp, Outcome};
use super::task::{Engine, Role, Share, Unsupported};
use super::task::{Goal, Patience, Task};
use crate::settings::{self};
use crate::trusted::limits::Stop;
use crate::trusted::model::Class;
pub(crate) use extremes::{Extremes, SIGNS};
pub(crate) use search::{extremes, search};
pub(crate) use tuning::SearchLimits;

/// Simulation, steered by gradients and by chance.
pub(crate) struct Falsifier;

impl Engine for Falsifier {
    fn name(&self) -> &'static str {
        "the search for a run"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Auto
    }

    fn role(&self) -> Role {
        Role::Falsifier
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        match (task.goal, task.model.class()) {
            (Goal::Verdict, Class::ConstantRate) => Ok(Share::Minor),
            (_, class)
                if class == Class::ConstantRate || task.settings.is_prescribed() && task.wants_cover() =>
            {
                Err(String::new())
            }
            _ => Ok(Share::Fair),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        analyze(task)
    }
}

fn analyze(task: &Task) -> Outcome {
    let (model, hints) = (task.model, Vec::from_iter(task.hint.cloned()));
    let is_patient = task.patience == Patience::Full && task.goal == Goal::Verdict;
    let mut findings = search(
        model,
        &hints,
        if is_patient { SearchLimits::NORMAL } else { SearchLimits::QUICK },
        &task.budget,
    );
    if findings.run.is_none()
        && is_patient
        && SearchLimits::THOROUGH.patience(model) > SearchLimits::NORMAL.patience(model)
    {
        let later =
            search(model, &hints, SearchLimits::THOROUGH, &task.budget.weighted(tuning::THOROUGH_COST));
        (findings.run, findings.closest) = (later.run, later.closest.or(findings.closest));
    }
    let reason = findings.closest.map(|closest| closest.describe(model)).unwrap_or_default();
    Outcome {
        method: "a search by simulation, with the run validated".into(),
        answer: findings.run.map_or(Answer::Unknown(GaveUp { reason, ..GaveUp::default() }), Answer::Unsafe),
        evidence: Evidence::Missing("no invariant was proved".into()),
        stop: None,
        ..Outcome::stopped(Stop::Interrupted)
    }
}
