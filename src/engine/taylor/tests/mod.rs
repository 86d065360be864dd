//! The Taylor-model engine on whole models.

mod attractors;
mod flows;
mod jumps;
mod sampled;
mod singular;

use crate::engine::outcome::{Answer, Evidence, GaveUp, Outcome};
use crate::engine::task::{Goal, Task};
use crate::settings::Settings;
use crate::testing::model;
use crate::trusted::check::{Abstraction, Lemma, Proof, Rejection, Step};
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// Checks a proof as a file would hold it.
fn check(model: &Model, proof: &Proof, excludes: bool) -> Result<Lemma, Rejection> {
    let proof = serde_json::from_str(&serde_json::to_string(proof).unwrap()).unwrap();
    let excludes = model.unsafe_states.as_ref().filter(|_| excludes).map(|sets| (0..sets.len()).collect());
    let step = Step { abstraction: Abstraction { excludes, ..Abstraction::default() }, proof };
    Lemma::check(model, step, &[], &Budget::unlimited())
}

/// Every finished cover must have a proof that checks, and that states the cover if it was wanted.
fn analyze(model: &Model, goal: Goal) -> Outcome {
    let outcome = super::analyze(&Task::new(model, &Settings::default(), goal, Budget::unlimited()));
    if let Some(invariant) = &outcome.invariant {
        let Evidence::Proposed(proof @ Proof::Taylor(own)) = &outcome.evidence else { panic!("no proof") };
        let lemma =
            check(model, proof, matches!(outcome.answer, Answer::Safe)).unwrap_or_else(|why| panic!("{why}"));
        assert_eq!(own.invariant(model).ok().as_ref(), (goal == Goal::Invariants).then_some(invariant));
        assert_eq!(lemma.statement().is_ok(), goal == Goal::Invariants);
    }
    outcome
}

/// A model with one location `a`. `rest` holds more top-level lines.
fn single(variables: &str, flow: &str, initial: &str, rest: &str) -> String {
    let variables: Vec<_> = variables.split(' ').collect();
    format!("variables = {variables:?}\nlocations.a.flow = \"{flow}\"\ninitial.a = \"{initial}\"\n{rest}\n")
}

fn against(text: &str, bad: &str) -> Model {
    model(&format!("unsafe.\"*\" = \"{bad}\"\n{text}"))
}

fn verdict(text: &str, bad: &str) -> Result<Proof, Box<GaveUp>> {
    match analyze(&against(text, bad), Goal::Verdict) {
        Outcome { answer: Answer::Unknown(gave_up), .. } => Err(gave_up.into()),
        Outcome { evidence: Evidence::Proposed(proof), .. } => Ok(proof),
        _ => panic!("a verdict without a proof"),
    }
}

/// The model is proved against `missed`. A run does reach `met`, so neither that proof nor another holds.
#[track_caller]
fn twins(text: &str, missed: &str, met: &str) {
    let proof = verdict(text, missed).unwrap_or_else(|gave_up| panic!("{missed}: {}", gave_up.reason));
    assert!(check(&against(text, met), &proof, true).is_err(), "{met} is reachable");
    assert!(verdict(text, met).is_err(), "{met} is reachable");
}

/// At the horizon, the first variables hold their exact ranges and at most `slack` more.
#[track_caller]
fn ends_in(text: &str, exact: &[(f64, f64)], slack: f64) {
    let outcome = analyze(&model(text), Goal::Invariants);
    let ends = outcome.at_horizon.unwrap_or_else(|| panic!("{:?}", outcome.answer));
    for (end, (lo, hi)) in ends.into_iter().zip(exact.iter().copied()) {
        // The closed forms are evaluated in floating point.
        let (exact, noise) = (Interval { lo, hi }, Interval::ball(1e-14));
        assert!(
            (end + noise).encloses(exact) && (exact + Interval::ball(slack)).encloses(end),
            "{end:?} for {exact:?}"
        );
    }
}
