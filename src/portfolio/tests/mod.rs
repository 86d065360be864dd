//! The engines and the portfolio, on whole models.

mod answers;
mod cones;
mod differential;
mod lemmas;
mod nonlinear;
mod random;
mod ranges;

use crate::engine::cone::ExactCones;
use crate::engine::template::{SetIntegration, TemplateCones};
use crate::engine::{Answer, ENGINES, Engine, Evidence, Goal, Outcome, Patience, Task, farkas};
use crate::settings::Settings;
use crate::testing::model;
use crate::trusted::check::{self, Certificate, Claim, Proof};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::Model;

fn task<'a>(model: &'a Model, settings: &'a Settings, goal: Goal) -> Task<'a> {
    Task { patience: Patience::Brief, ..Task::new(model, settings, goal, Budget::unlimited()) }
}

/// The proof of an outcome's cover, if it has evidence for one.
fn proof_of(model: &Model, outcome: &Outcome, budget: &Budget) -> Option<Result<Proof, Stop>> {
    match (&outcome.evidence, &outcome.invariant) {
        (Evidence::Proposed(proof), _) => Some(Ok(proof.clone())),
        (Evidence::Inductive, Some(cover)) => Some(farkas::certify(model, cover, budget)),
        (Evidence::Integrated(closed, pipes), _) => {
            Some(farkas::certify_with_pipes(model, closed, pipes, budget))
        }
        _ => None,
    }
}

/// Runs one engine, and passes whatever invariant it gives through the checker.
fn checked(engine: &dyn Engine, task: &Task) -> Outcome {
    let outcome = engine.run(task);
    let safe = is_safe(&outcome) && task.model.unsafe_states.is_some();
    let claimed =
        Model { unsafe_states: task.model.unsafe_states.clone().filter(|_| safe), ..task.model.clone() };
    let proof = proof_of(&claimed, &outcome, &Budget::unlimited());
    assert!(proof.is_some() || !safe, "{} has no evidence", engine.name());
    if let Some(proof) = proof {
        let certificate =
            Certificate::new(&claimed, if safe { Claim::Safe } else { Claim::Invariant }, proof.unwrap());
        check::check(&claimed, &certificate, !safe, &Budget::unlimited()).unwrap();
    }
    outcome
}

fn is_safe(outcome: &Outcome) -> bool {
    matches!(outcome.answer, Answer::Safe)
}
