//! What the portfolio answers.

use super::*;
use crate::portfolio::conclusion::Conclusion;
use crate::portfolio::domain::search;
use crate::portfolio::search::Start;
use crate::settings::Engine;
use crate::trusted::limits::Stop;
use crate::trusted::work::MILLISECOND;

fn run(task: &Task) -> Outcome {
    crate::portfolio::run(task, ENGINES).outcome
}

const NODE: &str = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/unstable-node.toml"));

#[test]
fn every_choice_of_engine_finds_the_run_and_no_engine_alone_proves_its_model() {
    // From (0, 1), x = (e^t - e^3t) / 2 falls without bound.
    let twin = model(&format!("{}[unsafe]\nmain = 'x <= -5'", NODE.split("[unsafe]").next().unwrap()));
    for engine in [Engine::Auto, Engine::Cone, Engine::Flowpipe, Engine::Taylor] {
        let settings = Settings { engine: Some(engine), ..Settings::default() };
        assert!(matches!(run(&task(&twin, &settings, Goal::Verdict)).answer, Answer::Unsafe(_)), "{engine}");
    }
    let settings = Settings::default();
    let task = task(&twin, &settings, Goal::Verdict);
    for engine in ENGINES.iter().filter(|engine| engine.applies(&task).is_ok()) {
        let outcome = engine.run(&Task { budget: task.budget.with_work(200 * MILLISECOND), ..task.clone() });
        assert!(!is_safe(&outcome), "{}", engine.name());
    }
}

#[test]
fn answers_and_certificates_do_not_depend_on_the_cores() {
    let nav = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/nav01.toml"));
    let unsafe_node = format!("{}[unsafe]\nmain = 'x <= -5'", NODE.split("[unsafe]").next().unwrap());
    for text in
        [nav, &unsafe_node, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/rotation.toml"))]
    {
        let (model, settings) = (model(text), Settings::default());
        let task = task(&model, &settings, Goal::Verdict);
        let [one, two, many] = [1, 2, 7].map(|cores| {
            Conclusion::new(&task, ENGINES, search(&task, ENGINES, Start { cores, ..Start::default() }))
                .proof
                .unwrap()
                .certificate(&model)
                .to_json()
        });
        assert!(one == two && two == many, "{text}");
    }
}

#[test]
fn a_refuted_property_does_not_hold_up_the_invariants() {
    let twin = model(&format!("{}[unsafe]\nmain = 'x <= -5'", NODE.split("[unsafe]").next().unwrap()));
    let outcome = run(&task(&twin, &Settings::default(), Goal::Invariants));
    assert!(matches!(outcome.answer, Answer::Unsafe(_)) && outcome.invariant.is_some());
}

/// Pitfall 9: at time 3, x = t² is 9. No convex invariant of the flow comes near that.
#[test]
fn a_flowpipe_takes_over_where_cones_are_too_coarse() {
    let parabola = |bad: &str| {
        let flow = "locations.a.flow = \"x' = y & y' = 2\"\ninitial.a = 'x = 0 & y = 0'";
        model(&format!("variables = ['x', 'y']\n{flow}\nunsafe.a = '{bad}'\nanalysis.horizon = 3"))
    };
    let answer = |bad| run(&task(&parabola(bad), &Settings::default(), Goal::Verdict)).answer;
    assert!(matches!(answer("x >= 9.1"), Answer::Safe));
    assert!(matches!(answer("x >= 9"), Answer::Unsafe(_)));
}

#[test]
fn a_proof_by_taylor_models_is_checked() {
    let (oscillator, settings) = (
        model(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/van-der-pol.toml"))),
        Settings::default(),
    );
    let conclusion = crate::portfolio::run(&task(&oscillator, &settings, Goal::Verdict), ENGINES);
    assert!(is_safe(&conclusion.outcome) && conclusion.engine == Engine::Taylor);
    let certificate = conclusion.proof.unwrap().certificate(&oscillator);
    assert!(certificate.to_json().contains("\"format\":2"));
    check::check(&oscillator, &certificate, false, &Budget::unlimited()).unwrap();
}

#[test]
fn a_spent_budget_proves_nothing() {
    let (node, settings) = (model(NODE), Settings::default());
    for goal in [Goal::Verdict, Goal::Invariants] {
        let budget = Budget::unlimited().with_timeout(std::time::Duration::ZERO);
        let outcome = run(&Task { budget, ..task(&node, &settings, goal) });
        assert!(matches!(outcome.answer, Answer::Unknown(_)));
        assert_eq!((outcome.stop, outcome.invariant), (Some(Stop::Time), None));
    }
}

#[test]
fn a_nonlinear_model_is_refused_by_the_affine_engines() {
    let oscillator = model(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/van-der-pol.toml")));
    let exact = Settings { exact: Some(true), ..Settings::default() };
    for settings in [exact, Settings { engine: Some(Engine::Flowpipe), ..Settings::default() }] {
        let outcome = run(&task(&oscillator, &settings, Goal::Verdict));
        assert!(matches!(outcome.answer, Answer::Unknown(gave_up) if gave_up.reason.contains("nonlinear")));
    }
}
