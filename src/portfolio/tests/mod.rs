//! The cone engine and the choice of engines, on whole models.

mod cones;
mod differential;
mod racing;
mod random;

use super::method::Method;
use crate::engine::{Answer, Evidence, Goal, Outcome, Task, farkas};
use crate::formats;
use crate::settings::Settings;
use crate::trusted::check::{self, Certificate, Claim};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

fn model(text: &str) -> Model {
    formats::parse_toml(text).unwrap_or_else(|error| panic!("{error}\n{text}")).model
}

fn task<'a>(model: &'a Model, settings: &'a Settings, goal: Goal) -> Task<'a> {
    Task { model, settings, goal, certify: false, budget: Budget::unlimited() }
}

/// Runs one method, and passes whatever invariant it gives through the checker.
fn checked(method: Method, task: &Task) -> Outcome {
    let outcome = method.run(task);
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
