//! The Taylor-model engine on whole models.

mod flows;
mod jumps;
mod sampled;

use crate::engine::outcome::{Answer, GaveUp, Outcome};
use crate::engine::task::{Goal, Task};
use crate::settings::Settings;
use crate::testing::model;
use crate::trusted::enclosure::Interval;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

fn analyze(model: &Model, goal: Goal) -> Outcome {
    super::analyze(&Task::new(model, &Settings::default(), goal, Budget::unlimited()))
}

/// A model with one location `a`. `rest` holds more top-level lines.
fn single(variables: &str, flow: &str, initial: &str, rest: &str) -> String {
    let variables: Vec<_> = variables.split(' ').collect();
    format!("variables = {variables:?}\nlocations.a.flow = \"{flow}\"\ninitial.a = \"{initial}\"\n{rest}\n")
}

fn verdict(text: &str, bad: &str) -> Result<(), Box<GaveUp>> {
    match analyze(&model(&format!("unsafe.\"*\" = \"{bad}\"\n{text}")), Goal::Verdict).answer {
        Answer::Unknown(gave_up) => Err(gave_up.into()),
        _ => Ok(()),
    }
}

/// The model is proved against `missed`, and not against `met`, which a run does reach.
#[track_caller]
fn twins(text: &str, missed: &str, met: &str) {
    if let Err(gave_up) = verdict(text, missed) {
        panic!("{missed}: {}", gave_up.reason);
    }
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
