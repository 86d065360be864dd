//! The engines and the portfolio, on whole models.

mod answers;
mod cones;
mod differential;
mod lemmas;
mod random;
mod ranges;

use crate::engine::cone::ExactCones;
use crate::engine::template::{SetIntegration, TemplateCones};
use crate::engine::{Answer, ENGINES, Engine, Evidence, Goal, Outcome, Patience, Task, farkas};
use crate::settings::Settings;
use crate::testing::model;
use crate::trusted::check::{self, Certificate, Claim};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

fn task<'a>(model: &'a Model, settings: &'a Settings, goal: Goal) -> Task<'a> {
    Task { patience: Patience::Brief, ..Task::new(model, settings, goal, Budget::unlimited()) }
}

/// Runs one engine, and passes whatever invariant it gives through the checker.
fn checked(engine: &dyn Engine, task: &Task) -> Outcome {
    let outcome = engine.run(task);
    if let (Some(invariant), Evidence::Inductive) = (&outcome.invariant, &outcome.evidence) {
        let safe = matches!(outcome.answer, Answer::Safe) && task.model.unsafe_states.is_some();
        let claimed =
            Model { unsafe_states: task.model.unsafe_states.clone().filter(|_| safe), ..task.model.clone() };
        let proof = farkas::certify(&claimed, invariant, &Budget::unlimited()).unwrap();
        let certificate =
            Certificate::new(&claimed, if safe { Claim::Safe } else { Claim::Invariant }, proof);
        check::check(&claimed, &certificate, !safe, &Budget::unlimited()).unwrap();
    }
    outcome
}

fn is_safe(outcome: &Outcome) -> bool {
    matches!(outcome.answer, Answer::Safe)
}
