//! What becomes of an engine's answer when the engine is at fault.

use super::*;
use crate::Invariants;
use crate::engine::{Evidence, Share};
use crate::settings;
use crate::trusted::model::{Cover, Invariant};
use crate::{Verdict, Verification};

type Work = fn(&Task) -> Outcome;

struct Faulty(Work);

impl Engine for Faulty {
    fn name(&self) -> &'static str {
        "a faulty engine"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Cone
    }

    fn applies(&self, _: &Task) -> Result<Share, String> {
        Ok(Share::Fair)
    }

    fn run(&self, task: &Task) -> Outcome {
        self.0(task)
    }
}

/// Unsafe: `x` grows past 2.
fn problem() -> Problem {
    let text = "variables = ['x']\nlocations.a = { flow = \"x' = 1\", invariant = 'x <= 5' }\n\
                initial.a = '0 <= x <= 1'\nunsafe.a = 'x >= 2'";
    text.parse::<Problem>().unwrap().with_certificates()
}

/// The claim that the initial states are all there is.
fn false_claim(task: &Task, evidence: Evidence) -> Outcome {
    let cover = Cover { regions: vec![task.model.initial[0].constraints.clone().into()], ..Cover::default() };
    let invariant = Some(Invariant::from_iter([(vec![0], cover)]));
    Outcome { answer: Answer::Safe, invariant, evidence, stop: None, ..Outcome::stopped(Stop::Time) }
}

fn verify(work: Work) -> Verification {
    problem().analyze(
        &[Box::leak(Box::new(Faulty(work)))],
        Goal::Verdict,
        &Budget::unlimited(),
        Verification::new,
    )
}

fn invariants(work: Work) -> Invariants {
    let problem = problem();
    problem.analyze(
        &[Box::leak(Box::new(Faulty(work)))],
        Goal::Invariants,
        &Budget::unlimited(),
        |finished| Invariants::new(&problem, finished),
    )
}

#[test]
fn a_panic_or_a_false_proof_claims_nothing() {
    let for_another_flow = |task: &Task| {
        let text = "variables = ['x']\nlocations.a = { flow = \"x' = 0\", invariant = 'x <= 5' }\n\
                    initial.a = '0 <= x <= 1'\nunsafe.a = 'x >= 2'";
        let (still, cover) =
            (text.parse::<Problem>().unwrap(), false_claim(task, Evidence::Inductive).invariant);
        let proof = crate::engine::farkas::certify(&still.model, &cover.unwrap(), &task.budget).unwrap();
        false_claim(task, Evidence::Proposed(proof))
    };
    let faults: [(Work, &str); 4] = [
        (|_| panic!("a fault"), "a fault"),
        (|task| false_claim(task, Evidence::Inductive), "no proof"),
        (|task| false_claim(task, Evidence::Missing("this engine has none".into())), "no proof"),
        (for_another_flow, "rejected"),
    ];
    for (engines, cause) in faults {
        let result = verify(engines);
        assert_eq!(result.verdict(), Verdict::Unknown);
        assert!(
            result.reason().is_some_and(|text| text.starts_with("internal error") && text.contains(cause))
        );
        assert!(result.analysis().certificate().is_none() && result.to_json().contains(r#""checked":false"#));
        assert!(result.to_string().contains("certificate: none was written"));
        let result = invariants(engines);
        assert_eq!(result.range("x"), Some((None, Some(5.into()))));
        assert!(result.to_string().starts_with("stopped: internal error"));
    }
}

#[test]
fn a_partial_cover_is_labelled_with_a_time_that_it_reaches() {
    let partial = |task: &Task| Outcome {
        answer: Answer::Unknown(GaveUp {
            holds_until: Some(0.1999999999),
            reason: "a pole".into(),
            ..GaveUp::default()
        }),
        partial: false_claim(task, Evidence::Inductive).invariant,
        ..Outcome::stopped(Stop::Time)
    };
    let result = invariants(partial);
    assert_eq!(result.horizon(), "0.199999".parse().ok());
    assert!(result.to_string().contains("hold up to time 0.199999"));
    assert!(result.to_json().contains(r#""horizon":"199999/1000000""#));
    assert!(result.analysis().certificate().is_none());
    assert!(verify(partial).to_string().contains("no run is unsafe up to time 0.199999"));
}

#[test]
fn an_unsafe_run_is_shown_although_no_time_is_left() {
    for flow in ["x' = 1", "x' = x"] {
        let text = format!(
            "variables = ['x']\nlocations.a.flow = \"{flow}\"\ninitial.a = 'x = 1'\nunsafe.a = 'x >= 2'"
        );
        let problem: Problem = text.parse().unwrap();
        let result =
            problem.analyze(crate::engine::ENGINES, Goal::Verdict, &Budget::unlimited(), |finished| {
                finished.budget.cancel();
                Verification::new(finished)
            });
        let Answer::Unsafe(found) = &result.answer else { panic!("x grows without bound") };
        assert!(found.rows.last().unwrap().state[0].to_f64() >= 2.0);
        assert!(result.to_json().contains(r#""run":[{"time":"0","location":"a","state":{"x":"1"}},{"#));
    }
}
